//! What a release promises: its flags, its JSON keys and its files.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::{Folder, assert_near, project};

const COMMANDS: [&str; 11] = [
    "solve",
    "check",
    "sweep",
    "sensitivity",
    "optimize",
    "simulate",
    "validate",
    "export",
    "example",
    "completions",
    "schema",
];

/// Each key by its path, with `*` for the items of a list.
fn keys(json: &Value, path: &str, found: &mut BTreeSet<String>) {
    found.insert(path.to_owned());
    match json {
        Value::Object(members) => {
            members.iter().for_each(|(key, value)| keys(value, &format!("{path}/{key}"), found))
        }
        Value::Array(items) => items
            .iter()
            .filter(|item| item.is_object())
            .for_each(|item| keys(item, &format!("{path}/*"), found)),
        _ => {}
    }
}

/// A line that has gone is a broken promise. One that is new is a new promise: add it to the file.
#[test]
fn the_flags_and_json_keys_are_those_on_record() {
    let (folder, mut surface) = (Folder::new(), BTreeSet::new());
    for command in COMMANDS {
        let help = folder.text(&format!("{command} --help"));
        assert!(help.rsplit("\n\n").next().unwrap().starts_with("Example:"), "{command}");
        let declarations = help
            .lines()
            .map(str::trim_start)
            .filter(|line| line.starts_with('-') && !line.starts_with("- "));
        let flags = declarations.flat_map(|line| {
            line.split([' ', ','])
                .filter(|word| !word.is_empty())
                .take_while(|word| word.starts_with('-'))
        });
        surface.extend(flags.map(|flag| format!("{command} {flag}")).chain([command.to_owned()]));
    }
    let runs = [
        "solve models/one-node.json --exact --by-state --set resolution_rate=1",
        "solve models/tandem.json",
        "solve models/ring.json",
        "solve models/one-node.json --set A.queue_capacity=unlimited --set A.reneging_rate=5 --measure throughput",
        "solve storm-ruin.drn",
        "check models/one-node.json",
        "check storm-ruin.drn",
        "check models/raid6.prism",
        "check models/hospital.json",
        "sweep models/one-node.json --vary A.servers=1 --simulate --replications 9 --exact",
        "sensitivity models/one-node.json --parameter A.servers --change -100,0",
        "optimize models/one-node.json --over A.servers=1:2 --maximize mean_time_to_deadlock",
        "simulate models/one-node.json --replications 9 --trace",
        "validate models/ring.json --set nodes=3 --horizon 2000",
        "solve models/machining-line.json --measure throughput",
        "sweep models/machining-line.json --vary mill.servers=1 --measure throughput",
        "sensitivity models/conwip-loop.json --change 0 --set system_capacity=2 --measure throughput --parameter place.service_time --parameter test.service_time",
        "validate models/machining-line.json --horizon 2000 --measure throughput",
        "solve models/one-node.json --method simulation --precision 0.5 --set A.queue_capacity=60 --set A.arrival_rate=1 --measure mean_time_to_deadlock --trace",
        "sweep models/ward.json --method simulation --precision 0.5 --vary ward.servers=9 --measure throughput",
        "sensitivity models/ward.json --method simulation --precision 0.5 --parameter ward.servers --change 0 --measure throughput",
        "optimize models/ward.json --method simulation --precision 0.5 --over ward.servers=9:9 --require throughput>=0",
        "simulate models/hospital.json --measure mean_time_to_deadlock --max-events 1000",
    ];
    for run in runs {
        keys(&folder.json(run), run.split(' ').next().unwrap(), &mut surface);
    }
    // These keys appear only where something is amiss.
    let stuck = "models/one-node.json --measure throughput --format json";
    for (status, run) in [
        (2, "solve --measure mean_sojourn_time"),
        (0, "sweep --vary A.servers=1"),
        (0, "sensitivity --parameter A.servers --change 0"),
        (0, "optimize --over A.servers=1:2 --maximize throughput"),
    ] {
        let json = serde_json::from_str(&folder.exits(status, &format!("{run} {stuck}"))).unwrap();
        keys(&json, run.split(' ').next().unwrap(), &mut surface);
    }
    let actual: String = surface.iter().map(|line| format!("{line}\n")).collect();
    let copy = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("surface.txt");
    std::fs::write(&copy, &actual).unwrap();
    assert!(
        actual == std::fs::read_to_string(project("tests/data/surface.txt")).unwrap(),
        "compare tests/data/surface.txt with {}",
        copy.display()
    );
}

/// These files are never edited.
#[test]
fn released_files_still_open() {
    let folder = Folder::new();
    let solved = |name: &str| {
        folder.json(&format!("solve '{}'", project("tests/data/released").join(name).display()))["measures"].clone()
    };
    for name in [
        "two-node.tra",
        "two-node.drn",
        "two-node.mtx",
        "two-node.csv",
        "two-node-moves.tsv",
        "two-node.umb",
    ] {
        assert_near(&solved(name)["mean_time_to_absorption"], 168.617_945_392_860_38, 1e-13);
    }
    assert_near(&solved("network.json")["mean_time_to_deadlock"], 168.617_945_392_860_38, 1e-13);
    assert_near(&solved("tandem.json")["deadlock_probability"], 0.321_838_298_271_953_5, 1e-13);
    let ring = project("tests/data/released/ring.json");
    let ring = folder.json(&format!("solve '{}' --method fixed-point", ring.display()));
    assert_near(&ring["measures"]["occupancy_0"], 0.417_010_731_068_98, 1e-10);
    assert_near(&solved("line.json")["throughput"], 0.757_899_624_810_290_2, 1e-10);
    assert_near(&solved("classes.json")["throughput"], 4.394_141_439_536_646, 1e-10);
    let array = project("tests/data/released/raid6.prism");
    let properties = array.with_extension("props");
    let run = format!("solve '{}' --properties '{}'", array.display(), properties.display());
    assert_near(&folder.json(&run)["measures"]["risk"], 7.218_903_277_320_337e-8, 1e-10);
}

#[test]
fn released_ways_to_simulate_still_run() {
    let folder = Folder::new();
    for run in [
        "simulate models/two-node.json --replications 200 --seed 7",
        "simulate models/multi-server.json --replications 50 --seed 1",
        "simulate models/ward.json --set resolution_rate=1 --horizon 500 --replications 4 --seed 2 --measure throughput,mean_customers,blocking_probability",
        "simulate models/tandem.json --horizon 500 --replications 4 --seed 3",
        "simulate models/ring.json --horizon 2000 --replications 4 --seed 4",
        "simulate models/central-server.json --horizon 20000 --replications 3 --seed 5 --engine parallel",
        "simulate storm-ruin.drn --replications 300 --seed 6",
        "simulate pandas-repair.csv --horizon 1e5 --replications 4 --seed 8",
        "simulate models/machining-line.json --horizon 20000 --replications 4 --seed 5 --measure throughput,drill.mean_queue_length",
        "simulate models/call-centre.json --horizon 200 --replications 4 --seed 6 --measure agents.reneging_probability,agents.waiting_time_tail@1/3",
        "solve models/ward.json --method simulation --precision 0.2 --seed 7 --measure throughput",
        "solve models/two-node.json --set *.queue_capacity=20 --method simulation --precision 0.5 --seed 8 --measure mean_time_to_deadlock",
        "simulate models/stop-and-wait.prism --properties models/stop-and-wait.props --replications 200 --seed 9 --measure transmissions",
    ] {
        let result = folder.json(run);
        let measures = result["measures"].as_object().unwrap();
        assert!(!measures.is_empty() && measures.values().all(Value::is_number), "{run}");
    }
}
