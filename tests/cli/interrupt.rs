//! Commands that are ended by a signal.

use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

use crate::support::Folder;

fn files_named(folder: &Folder, part: &str) -> usize {
    let files = std::fs::read_dir(folder.path(".")).unwrap().map(Result::unwrap);
    // The draft that only tries whether a folder can be written stays empty.
    let written = files.filter(|file| file.metadata().is_ok_and(|file| file.len() > 0));
    written.filter(|file| file.file_name().to_string_lossy().contains(part)).count()
}

/// Starts a command, and waits until it has written to a file with `part` in its name.
fn start(folder: &Folder, mut command: Command, part: &str) -> Child {
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while files_named(folder, part) == 0 {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(Duration::from_millis(5));
    }
    child
}

fn end(child: Child, signals: &[i32]) -> Output {
    for signal in signals {
        let kill = format!("kill -{signal} {}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }
    child.wait_with_output().unwrap()
}

const RECORDS: &str =
    "simulate models/ward.json --replications 2 --horizon 2e5 --records visits.csv";
const TERM: i32 = 15;

#[test]
fn a_signal_leaves_no_file_behind() {
    use signal_hook::consts::signal::*;
    for signal in [SIGTERM, SIGQUIT, SIGXCPU, SIGUSR1, SIGUSR2, SIGALRM] {
        let folder = Folder::new();
        // A job in the background would inherit that SIGQUIT is ignored, and some of these dump core.
        let mut command = Command::new("sh");
        command.args(["-c", &format!("ulimit -c 0; exec env --default-signal \"$0\" {RECORDS}")]);
        command.arg(env!("CARGO_BIN_EXE_knotq")).current_dir(folder.path("."));
        let output = end(start(&folder, command, ".knotq-"), &[signal]);
        assert_eq!(output.status.signal(), Some(signal));
        assert_eq!(files_named(&folder, ".knotq-") + files_named(&folder, "visits"), 0, "{signal}");
    }
}

#[test]
fn a_hang_up_that_was_to_be_ignored_still_is() {
    let folder = Folder::new();
    let mut command = Command::new("nohup");
    command.arg(env!("CARGO_BIN_EXE_knotq")).args(RECORDS.split(' ')).current_dir(folder.path("."));
    assert_eq!(end(start(&folder, command, ".knotq-"), &[1, TERM]).status.signal(), Some(TERM));
}

#[test]
fn an_interrupted_sweep_prints_its_rows_and_keeps_them() {
    let folder = Folder::new();
    folder.write("table.csv", "yesterday's");
    let sweep = "sweep models/two-node.json --threads 1 --vary A.arrival_rate";
    let command = folder.command(&format!("{sweep}=1:200000 -o table.csv"));
    let output = end(start(&folder, command, ".checkpoint"), &[TERM]);
    assert_eq!(output.status.signal(), Some(TERM));
    assert!(String::from_utf8_lossy(&output.stderr).contains("run the same command"));
    let rows = String::from_utf8(output.stdout).unwrap();
    assert_eq!(rows, folder.text(&format!("{sweep}=1:{} --format csv", rows.lines().count() - 1)));
    assert_eq!(
        (&*folder.read("table.csv"), files_named(&folder, ".checkpoint")),
        ("yesterday's", 1)
    );
}

#[test]
fn the_same_command_goes_on_from_what_was_kept() {
    let folder = Folder::new();
    for study in [
        "sweep --vary A.servers=1:3",
        "optimize --over A.servers=1:3 --maximize mean_time_to_deadlock",
    ] {
        let command = format!("{study} models/one-node.json");
        let whole = folder.text(&command);
        folder.refuses(&format!("{command} -o /dev/full"), &["No space", "points (3) are kept"]);
        assert!(folder.run(&format!("{command} --set A.arrival_rate=1")).stderr.is_empty());
        let resumed = folder.run(&command);
        assert!(String::from_utf8_lossy(&resumed.stderr).contains("points (3) of an earlier run"));
        assert_eq!((resumed.stdout, files_named(&folder, ".checkpoint")), (whole.into(), 0));
    }
}
