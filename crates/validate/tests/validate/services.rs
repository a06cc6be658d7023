//! Verdicts on records with classes and reneging.

use knotq::{Data, Evidence, Model, Options};

use crate::lines::{failures, judged};
use crate::support::{cases, model, rich_service};

#[test]
fn differential_right_records_of_every_feature_pass() {
    for seed in cases(30) {
        let mut network = rich_service(seed);
        network["resolution_rate"] = 2.into();
        let network = model(&network);
        let verdict = judged(&network, &network, seed, 1e-5);
        assert!(verdict.is_consistent(), "seed {seed}: {verdict}");
    }
}

fn centre() -> Model {
    let centre = Model::example("call-centre").unwrap().with("agents.queue_capacity", 6).unwrap();
    centre.with("standard.agents.admission_limit", 24).unwrap()
}

#[test]
fn each_fault_is_named() {
    let faults = [
        ("standard.priority", "0", "agents.priority_order"),
        ("standard.agents.admission_limit", "25", "agents.admission_limit"),
        ("standard.agents.admission_limit", "23", "agents.rejected_only_when_full"),
        ("standard.agents.reneging_rate", "0.7", "standard.agents.reneging_rate"),
        ("premium.agents.arrival_rate", "1.4", "premium.agents.arrival_rate"),
        ("premium.agents.service_time", "4.6", "premium.agents.service_rate"),
    ];
    for (path, value, check) in faults {
        let faulty = centre().with(path, value).unwrap();
        let verdict = judged(&centre(), &faulty, 0, 0.01);
        assert!(failures(&verdict).contains(&check), "{path}: {verdict}");
    }
    let patient = centre().with("premium.agents.reneging_rate", 0).unwrap();
    assert!(failures(&judged(&patient, &centre(), 0, 0.01)).contains(&"agents.patience"));
}

#[test]
fn records_must_name_the_classes_of_the_model() {
    let header = "node,arrival_date,service_start_date,service_end_date,exit_date,destination";
    let files = [
        (format!("{header}\n1,0,0,1,1,-1\n"), "no column `customer_class`"),
        (format!("{header},customer_class\n1,0,0,1,1,-1,gold\n"), "`gold` is no class"),
    ];
    for (text, fault) in files {
        let error =
            knotq::validate(&centre(), Evidence::records(Data::bytes(text)), &Options::new())
                .unwrap_err();
        assert!(error.to_string().contains(fault), "{error}");
    }
}

#[test]
fn a_customer_who_is_never_served_breaks_no_rule() {
    let starved = model(&serde_json::json!({
        "model": "network",
        "nodes": [{"name": "A", "service_time": 1, "queue_capacity": 3}],
        "classes": [
            {"name": "x", "nodes": {"A": {"initial_customers": 2}}, "routing": {"A": {"A": 1}}},
            {"name": "y", "priority": 1, "nodes": {"A": {"initial_customers": 1}}},
            {"name": "z", "nodes": {"A": {"arrival_rate": 1}}},
        ],
        "resolution_rate": 1,
    }));
    let verdict = judged(&starved, &starved, 0, 0.01);
    assert!(verdict.is_consistent() && verdict.to_string().contains("stay for ever"), "{verdict}");
}
