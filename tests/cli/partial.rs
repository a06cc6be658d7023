//! Results that lack some of their measures.

use serde_json::Value;

use crate::support::{Folder, assert_near};

const CLOSED: &str = "models/central-server.json --measure mean_customers,loss_probability";

#[test]
fn the_measures_that_hold_are_printed_and_the_other_is_named() {
    let folder = Folder::new();
    folder.refuses(&format!("solve {CLOSED}"), &["loss_probability", "nobody arrives"]);
    let printed = folder.exits(2, &format!("solve {CLOSED} --format json"));
    let json: Value = serde_json::from_str(&printed).unwrap();
    assert_near(&json["measures"]["mean_customers"], 18.0, 1e-14);
    assert!(json["errors"]["loss_probability"].as_str().unwrap().contains("nobody arrives"));
    assert_eq!(folder.json("solve models/central-server.json").get("errors"), None);
}

#[test]
fn a_partial_result_never_replaces_a_file() {
    let folder = Folder::new();
    folder.write("kept.csv", "yesterday's");
    let search = "--over cpu.servers=1:2 --maximize cpu.throughput";
    for command in [format!("solve {CLOSED}"), format!("optimize {CLOSED} {search}")] {
        let printed = folder.exits(2, &format!("{command} --output kept.csv --digits 6"));
        assert!(printed.contains("mean_customers,18"), "{printed}");
        assert_eq!(folder.read("kept.csv"), "yesterday's");
    }
}

#[test]
fn a_sweeps_row_has_its_error_beside_its_measures() {
    let command = format!("sweep {CLOSED} --vary cpu.initial_customers=5 --format json");
    let json: Value = serde_json::from_str(&Folder::new().exits(2, &command)).unwrap();
    assert_near(&json["rows"][0]["measures"]["mean_customers"], 5.0, 1e-14);
    assert!(json["rows"][0]["error"].as_str().unwrap().contains("loss_probability"));
}
