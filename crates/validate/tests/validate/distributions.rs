//! Verdicts on unlimited queues, and on stays, service levels and counts.

use knotq::{Data, Evidence, Model, Options, Validation};
use serde_json::json;

use crate::support::{cases, model, rich_service};

const NAMES: [&str; 12] = [
    "A.empty_probability",
    "A.customers_over_3",
    "A.queue_over_1",
    "A.customers_p90",
    "A.queue_p90",
    "A.service_level@0",
    "A.service_level@1",
    "A.waiting_time_p90",
    "A.sojourn_time_tail@2",
    "A.sojourn_time_p90",
    "sojourn_time_tail@3",
    "sojourn_time_p90",
];

/// An unlimited queue that is blocked, and so has no product form.
fn line(arrival_rate: f64) -> Model {
    let nodes = json!([{"name": "A", "arrival_rate": arrival_rate, "service_rate": 2},
        {"name": "B", "service_rate": 2, "queue_capacity": 1}]);
    model(&json!({"model": "network", "nodes": nodes, "routing": {"A": {"B": 1}}}))
}

fn records(model: &Model, seed: u64, horizon: f64) -> String {
    let mut csv = Vec::new();
    knotq::write_records(model, &Options::new().seed(seed).horizon(horizon), &mut csv).unwrap();
    String::from_utf8(csv).unwrap()
}

fn judged(model: &Model, csv: String, options: &Options) -> Validation {
    knotq::validate(model, Evidence::records(Data::bytes(csv)), options).unwrap()
}

fn outcome(verdict: &Validation, name: &str) -> Option<bool> {
    let check = verdict.checks().iter().find(|check| check.measure == name);
    check.unwrap_or_else(|| panic!("no {name} in {verdict}")).consistent
}

#[test]
fn each_distribution_of_an_unlimited_queue_is_tested() {
    let options = Options::new().measures(NAMES).horizon(5000.0);
    let bundled = knotq::validate(&line(0.9), Evidence::simulator(), &options).unwrap();
    let right = judged(&line(0.9), records(&line(0.9), 0, 20_000.0), &options);
    let wrong = judged(&line(0.9), records(&line(1.2), 0, 20_000.0), &options);
    for name in NAMES {
        for (verdict, passes) in [(&bundled, true), (&right, true), (&wrong, false)] {
            assert_eq!(outcome(verdict, name), Some(passes), "{name}: {verdict}");
        }
    }
    assert!(wrong.to_string().contains("A.customers_p90 is above"), "{wrong}");
    let usual = judged(&line(0.9), records(&line(0.9), 1, 20_000.0), &Options::new());
    assert_eq!(outcome(&usual, "A.mean_customers"), Some(true), "{usual}");
}

#[test]
fn right_records_of_random_services_have_the_solved_distributions() {
    let mut tested = 0;
    for seed in cases(12) {
        let mut network = rich_service(seed);
        network["resolution_rate"] = 2.into();
        let (network, names) = (model(&network), NAMES.iter().map(|&name| name.to_owned()));
        let by_class = ["y.sojourn_time_tail@1", "y.A.service_level@0.5", "y.A.sojourn_time_p50"];
        let options = Options::new().measures(names.chain(by_class.map(str::to_owned)));
        let solved = match knotq::solve(&network, &options) {
            Ok(solution) => solution,
            Err(error) => error.partial().unwrap().clone(),
        };
        let names = Vec::from_iter(solved.measures().map(|(name, _)| name));
        let options = Options::new().measures(names.iter().copied()).significance(1e-4);
        let verdict = judged(&network, records(&network, seed, 8000.0), &options);
        assert!(verdict.is_consistent(), "seed {seed}: {verdict}");
        let passed = verdict.checks().iter().filter(|check| check.consistent.is_some());
        tested += passed.filter(|check| names.contains(&&*check.measure)).count();
    }
    assert!(tested >= 8 * cases(12).count(), "{tested}");
}

#[test]
fn a_stay_in_the_network_needs_the_numbers_of_the_customers() {
    let csv = records(&line(0.9), 0, 8000.0).replacen("id_number", "other", 1);
    let verdict = judged(&line(0.9), csv, &Options::new().measure("sojourn_time_p90"));
    assert_eq!(outcome(&verdict, "sojourn_time_p90"), None);
    assert!(verdict.to_string().contains("no id_number"), "{verdict}");
}

#[test]
fn records_held_to_an_overloaded_network_are_told_why_it_has_no_measures() {
    let verdict = judged(&line(1.6), records(&line(0.9), 0, 8000.0), &Options::new());
    assert!(verdict.to_string().contains("1.6 come"), "{verdict}");
}

#[test]
fn an_estimated_percentile_of_a_count_may_lie_within_one_jump() {
    let node = json!({"name": "A", "arrival_rate": 1, "service_rate": 2});
    let queue = model(&json!({"model": "network", "nodes": [node]}));
    let passes = |row: &str| {
        let csv = format!("measure,estimate,standard_error\n{row}\n");
        let evidence = Evidence::estimates(Data::bytes(csv));
        knotq::validate(&queue, evidence, &Options::new()).unwrap().is_consistent()
    };
    // Over k customers are there for 2^-(k + 1) of the time, and a stay is exponential with a mean of 1.
    let right = ["A.customers_p90,3,0", "A.customers_p90,2.6,0.05", "sojourn_time_p50,0.7,0.01"];
    let wrong = ["A.customers_p90,2,0", "A.customers_p90,4.6,0.05", "A.service_level@0,0.6,0.01"];
    assert_eq!([right.map(passes), wrong.map(passes)], [[true; 3], [false; 3]]);
}
