//! Verdicts on lines: general times, and the rules that come with them.

use knotq::{Data, Evidence, Model, Options, Validation};
use serde_json::{Value, json};

use crate::support::{cases, model, rich_network, saturated_line};

pub fn judged(stated: &Model, simulated: &Model, seed: u64, significance: f64) -> Validation {
    let mut csv = Vec::new();
    knotq::write_records(
        simulated,
        &Options::new().seed(seed).horizon(4000.0).measure("throughput"),
        &mut csv,
    )
    .unwrap();
    knotq::validate(
        stated,
        Evidence::records(Data::bytes(csv)),
        &Options::new().significance(significance),
    )
    .unwrap()
}

pub fn failures(verdict: &Validation) -> Vec<&str> {
    verdict
        .checks()
        .iter()
        .filter(|check| check.consistent == Some(false))
        .map(|check| &*check.measure)
        .collect()
}

fn line(time: Value) -> Model {
    model(&saturated_line(&[json!(1), time], &[1]))
}

#[test]
fn differential_right_records_of_every_feature_pass() {
    for seed in cases(40) {
        let mut network = rich_network(seed);
        network["resolution_rate"] = 2.into();
        let network = model(&network);
        let verdict = judged(&network, &network, seed, 1e-5);
        assert!(verdict.is_consistent(), "seed {seed}: {verdict}");
    }
}

#[test]
fn a_shape_is_told_from_another_with_the_same_two_moments() {
    let named = |name: &str| line(json!({"distribution": name, "mean": 1, "cv": 1.5}));
    let verdict = judged(&named("gamma"), &named("lognormal"), 0, 0.01);
    assert_eq!(failures(&verdict), ["B.service_distribution"]);
}

#[test]
fn a_long_tail_raises_false_alarms_at_the_stated_rate() {
    let skewed = line(json!({"distribution": "lognormal", "mean": 1, "cv": 3}));
    // At 5% each, six or more alarms in 30 have a chance of 0.3%.
    assert!(
        (0..30).filter(|&seed| !judged(&skewed, &skewed, seed, 0.05).is_consistent()).count() < 6
    );
}

#[test]
fn each_rule_of_a_line_is_named_when_it_is_broken() {
    let line = line(json!({"distribution": "deterministic", "value": 1}));
    let changed = |changes: &[(&str, &str)]| line.with_all(changes.iter().copied()).unwrap();
    let fragile = changed(&[("B.failure_rate", "0.05"), ("B.repair_time", "4")]);
    let lossy = changed(&[("B.when_full", "lose")]);
    let faults = [
        (&line, &changed(&[("A.saturated", "false"), ("A.arrival_rate", "2")]), "A.never_starves"),
        (&changed(&[("system_capacity", "2")]), &line, "system_capacity"),
        (
            &changed(&[("system_capacity", "3")]),
            &changed(&[("system_capacity", "2")]),
            "A.never_starves",
        ),
        (&line, &lossy, "B.transfers"),
        (&lossy, &line, "A.blocked_only_when_full"),
        (&line, &changed(&[("B.service_time", "1.0001")]), "B.service_time"),
        (&fragile, &line, "B.service_time_with_repairs"),
    ];
    for (stated, simulated, fault) in faults {
        let verdict = judged(stated, simulated, 1, 0.01);
        assert!(failures(&verdict).contains(&fault), "{fault}: {verdict}");
        assert!(judged(stated, stated, 1, 0.001).is_consistent(), "{fault}");
    }
}

#[test]
fn a_fit_is_shown_beside_the_true_times_and_is_no_yardstick() {
    let steady = json!({"distribution": "deterministic", "value": 1});
    let clockwork = model(&saturated_line(&[steady.clone(), steady], &[0]));
    let verdict =
        knotq::validate(&clockwork, Evidence::simulator(), &Options::new().measure("throughput"))
            .unwrap();
    let check = &verdict.checks()[0];
    assert!(verdict.is_consistent() && check.approximation.as_ref().unwrap().to_f64() < 0.9);
    assert!((check.true_times.unwrap().value - 1.0).abs() < 1e-3);

    let estimates = Data::bytes("measure,estimate,standard_error\nthroughput,1,0.001\n");
    let refusal =
        knotq::validate(&clockwork, Evidence::estimates(estimates), &Options::new()).unwrap_err();
    assert!(refusal.message().contains("A.service_time is solved as a fit"));
}
