//! Results that are right, but may not be what was meant.

use crate::support::Folder;

#[test]
fn every_command_warns_of_a_long_run_that_ends_in_deadlock() {
    let folder = Folder::new();
    for command in [
        "solve",
        "sweep --vary A.servers=1:2",
        "sensitivity --parameter A.service_rate",
        "optimize --over A.servers=1:2 --maximize throughput",
    ] {
        for (options, warnings) in
            [("", 1), ("--format json", 1), ("--quiet", 0), ("--set resolution_rate=1", 0)]
        {
            let arguments =
                format!("{command} models/one-node.json --measure throughput {options}");
            let output = folder.run(&arguments);
            assert!(output.status.success(), "{arguments}");
            let said = String::from_utf8_lossy(&output.stderr);
            assert_eq!(said.matches("resolution_rate").count(), warnings, "{arguments}: {said}");
        }
    }
}

#[test]
fn an_option_that_would_have_no_effect_is_refused() {
    let folder = Folder::new();
    for (command, option) in [
        ("export --to a.csv", "--output b.csv"),
        ("export --to a.csv", "--format latex"),
        ("export --to a.csv", "--digits 3"),
        ("sweep --vary A.servers=1", "--replications 9"),
        ("sweep --vary A.servers=1", "--horizon 9"),
        ("sweep --vary A.servers=1 --plot a.svg", "--style lines"),
        ("solve", "--seed 1"),
        ("sensitivity", "--engine parallel"),
        ("simulate", "--guard count"),
        ("simulate", "--exact"),
        ("check", "--by-state"),
        ("solve", "--x-label days"),
        ("optimize --over A.servers=1:2 --minimize throughput", "--maximize throughput"),
        ("validate", "--column time"),
        ("validate", "--precision 0.1"),
        ("validate --times ciw-times.csv", "--warmup 9"),
        ("validate --records ciw-records.csv", "--seed 1"),
    ] {
        let name = option.split(' ').next().unwrap();
        folder.refuses(&format!("{command} models/one-node.json {option}"), &[name]);
    }
    assert!(!folder.path("a.csv").exists());
}

#[test]
fn json_carries_the_warnings_of_reading_the_file() {
    let folder = Folder::new();
    // The description is no UTF-8, so its encoding is a guess.
    let node = br#"{"name": "A", "arrival_rate": 1, "service_rate": 2, "queue_capacity": 1}"#;
    let start =
        b"{\"model\": \"network\", \"description\": \"K\xf6ln\", \"routing\": [[0]], \"nodes\": [";
    folder.write("m.json", [&start[..], node, b"]}"].concat());
    for command in [
        "solve",
        "solve --set A.servers=2",
        "check",
        "sweep --vary A.servers=1:2",
        "sensitivity",
        "optimize --over A.servers=1:2 --maximize throughput",
        "simulate --replications 20 --horizon 500",
        "validate --replications 20 --horizon 500",
        "export --to m.drn",
    ] {
        let output = folder.run(&format!("{command} m.json --format json"));
        let said = String::from_utf8(output.stderr).unwrap();
        let warning = said.lines().next().unwrap().strip_prefix("warning: ").unwrap();
        let json: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(json["warnings"][0], warning, "{command}");
    }
}
