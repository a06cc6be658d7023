//! `solve` and `example`.

use serde_json::Value;

use crate::support::{Folder, assert_near, project};

/// The values come from a separate implementation of the rules, in 60 digits or in fractions.
#[test]
fn reference_values_hold_within_the_stated_error() {
    let cases: Vec<Value> =
        serde_json::from_slice(&std::fs::read(project("tests/data/reference.json")).unwrap())
            .unwrap();
    let folder = Folder::new();
    for case in cases {
        let result = folder
            .write("m.json", case["model"].to_string())
            .json(&format!("solve m.json {}", case["options"].as_str().unwrap()));
        let claimed = result["relative_error"].as_f64().map_or(1.0, |error| error + f64::EPSILON);
        for (name, truth) in case["measures"].as_object().unwrap() {
            let (found, truth) = (&result["measures"][name], truth.as_str().unwrap());
            let tolerance = claimed.min(case["tolerance"].as_f64().unwrap());
            match (found.as_str().and_then(|found| found.split_once('e')), truth.split_once('e')) {
                (Some(found), Some(truth)) => {
                    assert_eq!(found.1, truth.1, "{name}");
                    assert_near(
                        &found.0.parse::<f64>().unwrap().into(),
                        truth.0.parse().unwrap(),
                        tolerance,
                    );
                }
                _ if truth == "inf" => assert_eq!(found, truth),
                _ => assert_near(found, truth.parse().unwrap(), tolerance),
            }
        }
    }
}

#[test]
fn every_model_file_is_a_described_example_that_solves() {
    let folder = Folder::new();
    let listing = folder.text("example");
    let files = std::fs::read_dir(project("models")).unwrap().map(|entry| entry.unwrap().path());
    let models: Vec<_> = files.filter(|path| path.extension().unwrap() != "props").collect();
    assert_eq!(listing.lines().count(), models.len());
    for (name, description) in listing.lines().map(|line| line.split_once(' ').unwrap()) {
        assert!(description.trim().len() > 10, "{name}");
        let path = models.iter().find(|path| path.file_stem().unwrap() == name).unwrap();
        let file = format!("models/{}", path.file_name().unwrap().display());
        assert_eq!(folder.text(&format!("example {name}")), folder.read(&file));
        let how = if name == "hospital" {
            "--method simulation --precision 0.1 --measure throughput"
        } else {
            ""
        };
        assert!(
            !folder.json(&format!("solve {file} {how}"))["measures"]
                .as_object()
                .unwrap()
                .is_empty()
        );
    }
}

#[test]
fn measures_keep_the_names_and_the_order_that_were_typed() {
    let csv = Folder::new().text("solve models/two-node.json --measure first_deadlock_probability.B+A,mean_time_to_deadlock --format csv --digits 5");
    assert_eq!(
        csv,
        "measure,value\nfirst_deadlock_probability.B+A,1\nmean_time_to_deadlock,168.62\n"
    );
}

#[test]
fn what_does_not_apply_or_fit_is_refused() {
    let folder = Folder::new();
    folder.refuses(
        "solve models/two-node.json --measure mean_time_to_dedlock",
        &["`mean_time_to_deadlock`"],
    );
    folder.refuses("solve models/two-node.json --method fixed-point", &["fixed-point", "network"]);
    folder.refuses(
        "solve models/two-node.json --set A.queue_capacity=unlimited --by-state",
        &["A.queue_capacity"],
    );
    folder.refuses(
        "solve models/two-node.json --set '*.queue_capacity=1e9'",
        &["1.0e18 states", "limit"],
    );
    folder.refuses("solve models/ring.json --set nodes=40 --method direct", &["states"]);
    folder.refuses(
        "solve models/ring.json --set 2.exit_probability=0.5 --method published",
        &["symmetric"],
    );
    folder.refuses("solve models/two-node.json --threads 0", &["threads"]);
}
