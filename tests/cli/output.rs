//! Where results go.

use std::process::Stdio;

use crate::support::Folder;

#[test]
fn an_output_file_is_replaced_only_by_a_complete_result() {
    let folder = Folder::new();
    folder.write("out.csv", "precious");
    folder.refuses("solve models/two-node.json --measure nonsense --output out.csv", &["nonsense"]);
    assert_eq!(folder.read("out.csv"), "precious");
    assert_eq!(folder.text("solve models/two-node.json --output out.csv"), "");
    assert!(
        folder.read("out.csv").starts_with("measure,value\nmean_time_to_deadlock,168.61794539286")
    );
    assert!(
        std::fs::read_dir(folder.path(".")).unwrap().all(|file| !file
            .unwrap()
            .file_name()
            .to_string_lossy()
            .starts_with(".knotq"))
    );
    folder.refuses(
        "solve models/two-node.json --output nowhere/out.csv",
        &["nowhere/out.csv", "folder"],
    );
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::new();
    let mut command =
        folder.command("solve models/two-node.json --set '*.queue_capacity=100' --by-state");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    Folder::new()
        .refuses("solve models/two-node.json --output /dev/full", &["/dev/full", "No space"]);
}

#[test]
fn an_output_is_never_an_input_or_another_output() {
    let folder = Folder::new();
    let model = folder.read("models/one-node.json");
    folder.write("m.json", &model).write("p.props", "P=? [ F true ]").write("times", "1\n2\n");
    folder.text("export m.json --to c.tra");
    std::fs::hard_link(folder.path("m.json"), folder.path("hard.json")).unwrap();
    std::fs::hard_link(folder.path("c.lab"), folder.path("labels")).unwrap();
    for (command, name) in [
        ("solve m.json -o models/../m.json", "m.json"),
        ("check m.json -o hard.json", "m.json"),
        ("solve models/raid6.prism --properties p.props -o p.props", "p.props"),
        ("validate m.json --times times -o times", "times"),
        ("validate m.json --records ciw-records.csv -o ciw-records.csv", "ciw-records.csv"),
        ("solve c.tra -o labels", "c.lab"),
        ("export c.tra --to ./c.tra", "c.tra"),
        ("export pandas-repair.csv --to pandas-repair.csv", "pandas-repair.csv"),
    ] {
        folder.refuses(command, &[name, "an input"]);
    }
    folder.refuses("simulate m.json --records new.csv -o ./new.csv", &["another output"]);
    assert!(folder.read("m.json") == model && !folder.path("new.csv").exists());
}

#[cfg(unix)]
#[test]
fn links_and_redirections_hide_no_file() {
    let folder = Folder::new();
    let link = |to: &str, name: &str| std::os::unix::fs::symlink(to, folder.path(name)).unwrap();
    link("models/one-node.json", "link.svg");
    folder.refuses("solve models/one-node.json --plot link.svg", &["an input"]);
    link("absent.csv", "dangling.csv");
    folder.refuses(
        "simulate models/ward.json --records absent.csv -o dangling.csv",
        &["another output"],
    );
    folder.text("export models/one-node.json --to c.tra");
    link("c.trew", "rewards");
    folder.refuses("solve c.tra -o rewards", &["c.trew", "belongs to an input"]);

    let model = std::fs::File::open(folder.path("models/ward.json")).unwrap();
    let output = folder.command("solve - -o models/ward.json").stdin(model).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("an input"), "{output:?}");
}

#[cfg(unix)]
#[test]
fn an_output_that_is_a_descriptor_adds_to_its_file() {
    let folder = Folder::new();
    let result = folder.text("solve models/one-node.json");
    for name in ["/dev/stdout", "/dev/fd/1"] {
        folder.write("log", "yesterday\n");
        let log = std::fs::File::options().append(true).open(folder.path("log")).unwrap();
        let mut command = folder.command(&format!("solve models/one-node.json -o {name}"));
        assert!(command.stdout(log).status().unwrap().success());
        assert_eq!(folder.read("log"), format!("yesterday\n{result}"));
    }
}

#[test]
fn a_read_only_file_is_not_replaced() {
    let folder = Folder::new();
    folder.write("kept.csv", "precious");
    let mut permissions = folder.path("kept.csv").metadata().unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(folder.path("kept.csv"), permissions).unwrap();
    for command in ["solve -o", "simulate --records", "export --to"] {
        folder.refuses(&format!("{command} kept.csv models/one-node.json"), &["read-only"]);
    }
    assert_eq!(folder.read("kept.csv"), "precious");
}

#[test]
fn a_name_that_promises_another_format_is_refused() {
    let folder = Folder::new();
    for (command, advice) in [
        ("solve -o x.xlsx", ".csv"),
        ("solve --format csv -o x.XLSX", ".csv"),
        ("solve -o x.png", "--plot"),
        ("solve -o x.mtx", "export"),
        ("simulate --records x.json", ".csv"),
        ("simulate --digraph x.svg", ".dot"),
    ] {
        folder.refuses(&format!("{command} models/one-node.json"), &[advice]);
    }
    folder.text("solve models/one-node.json -o run.log");
    assert_eq!(folder.read("run.log"), folder.text("solve models/one-node.json"));
}

#[test]
fn constants_come_in_one_list() {
    let folder = Folder::new();
    let moves = "[] x=0 -> p:(x'=1) + q:(x'=2) + 1-p-q:true;";
    folder.write(
        "m.prism",
        format!("dtmc const double p; const double q; module m x:[0..2]; {moves} endmodule"),
    );
    let json =
        folder.json(r#"solve m.prism --set p=0.1,q=0.3 --exact --property '"it": P=? [F x=1]'"#);
    assert_eq!(json["exact"]["it"], "1/4");
}
