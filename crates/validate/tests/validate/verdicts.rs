//! Verdicts on other simulators' output: right ones, and ones with the classic faults.

use std::collections::VecDeque;

use knotq::markov::{Chain, Time};
use knotq::{Data, Evidence, Model, Options, Validation};
use rand::RngExt;
use serde_json::json;

use crate::support::{model, random, solved};

/// A feeds B, which has no waiting place.
fn line() -> Model {
    let nodes = [
        json!({"name": "A", "arrival_rate": 2, "service_rate": 3, "queue_capacity": 3}),
        json!({"name": "B", "service_rate": 2.5, "queue_capacity": 0}),
    ];
    model(&json!({"model": "network", "nodes": nodes, "routing": {"A": {"B": 1}}}))
}

fn records(model: &Model, seed: u64, horizon: f64) -> Vec<u8> {
    let mut csv = Vec::new();
    knotq::write_records(model, &Options::new().seed(seed).horizon(horizon), &mut csv).unwrap();
    csv
}

fn judged(model: &Model, csv: Vec<u8>, significance: f64) -> Validation {
    knotq::validate(
        model,
        Evidence::records(Data::bytes(csv)),
        &Options::new().significance(significance),
    )
    .unwrap()
}

fn failed(validation: &Validation) -> Vec<&str> {
    validation
        .checks()
        .iter()
        .filter(|check| check.consistent == Some(false))
        .map(|check| &*check.measure)
        .collect()
}

#[test]
fn false_alarms_on_correct_records_stay_within_the_stated_rate() {
    let alarms = (0..300)
        .filter(|&seed| !judged(&line(), records(&line(), seed, 600.0), 0.1).is_consistent())
        .count();
    // The significance is shared out among tests that are far from independent, so it is a ceiling.
    assert!(alarms <= 30, "{alarms} of 300");
}

#[test]
fn a_wrong_parameter_is_named() {
    let faults = [
        ("A.queue_capacity", "4", "A.capacity"),
        ("B.service_rate", "2.625", "B.service_rate"),
        ("routing.A.B", "0.99", "A.exit_probability"),
    ];
    for (path, value, culprit) in faults {
        let validation =
            judged(&line(), records(&line().with(path, value).unwrap(), 1, 10_000.0), 0.01);
        assert!(failed(&validation).contains(&culprit), "{validation}");
    }
}

/// A simulator of `line` that shares nothing with knotq's.
fn independent_records(blocked_server_goes_on: bool) -> Vec<u8> {
    let (mut random, mut csv) = (
        random(5),
        "node,arrival_date,service_start_date,service_end_date,exit_date,destination\n".to_owned(),
    );
    let mut draw = |rate: f64| -random.random::<f64>().ln() / rate;
    let (mut now, mut a_free, mut b_free, mut inside) = (0.0, 0.0f64, 0.0f64, VecDeque::new());
    while now < 5000.0 {
        now += draw(2.0);
        inside.retain(|&leaves| leaves > now);
        if inside.len() == 4 {
            csv += &format!("A,{now},,,{now},\n");
            continue;
        }
        let started = a_free.max(now);
        let ended = started + draw(3.0);
        let left = b_free.max(ended);
        (a_free, b_free) = (if blocked_server_goes_on { ended } else { left }, left + draw(2.5));
        inside.push_back(left);
        csv +=
            &format!("A,{now},{started},{ended},{left},B\nB,{left},{left},{b_free},{b_free},-1\n");
    }
    csv.into_bytes()
}

#[test]
fn a_blocked_server_that_goes_on_serving_is_caught() {
    assert!(judged(&line(), independent_records(false), 0.01).is_consistent());
    assert!(failed(&judged(&line(), independent_records(true), 0.01)).contains(&"A.mean_blocked"));
}

#[test]
fn a_cycle_taken_for_a_knot_is_caught() {
    let node = json!({"name": "A", "arrival_rate": 3, "service_rate": 1, "servers": 2, "queue_capacity": 0});
    let network = model(&json!({"model": "network", "nodes": [node], "routing": [[0.5]]}));
    // State 3 has one server blocked on its own node, which is a cycle, and state 4 has both.
    let moves =
        [(0, 1, 3.0), (1, 0, 0.5), (1, 2, 3.0), (2, 1, 1.0), (2, 3, 1.0), (3, 1, 0.5), (3, 4, 0.5)];
    let chain = Chain::from_moves(Time::Continuous, 5, moves).unwrap();
    let verdict = |stop: usize| {
        let time = |run| {
            chain
                .walk(0, 1, run)
                .take_while(|&(state, _)| state != stop)
                .map(|(_, stay)| stay)
                .sum::<f64>()
        };
        let times: String = (0..200).map(|run| format!("{}\n", time(run))).collect();
        knotq::validate(&network, Evidence::times(Data::bytes(times), None), &Options::new())
            .unwrap()
            .is_consistent()
    };
    assert_eq!([verdict(4), verdict(3)], [true, false]);
}

#[test]
fn records_that_end_in_deadlock_say_so() {
    let network = Model::example("two-node").unwrap().with("*.queue_capacity", 5).unwrap();
    assert!(
        judged(&network, records(&network, 2, 20_000.0), 0.001)
            .to_string()
            .contains("The network deadlocked: nobody leaves A+B")
    );
}

#[test]
fn a_service_rate_that_is_five_percent_off_fails_the_default_simulation() {
    let tandem = Model::example("tandem").unwrap();
    let simulation =
        knotq::simulate(&tandem.with("service_rate_a", 10.5).unwrap(), &Options::new()).unwrap();
    let rows: String = simulation
        .estimates()
        .map(|(name, found)| format!("{name},{},{}\n", found.value, found.standard_error))
        .collect();
    let validation =
        knotq::validate(&tandem, Evidence::estimates(Data::bytes(rows)), &Options::new()).unwrap();
    assert!(
        !validation.is_consistent()
            && validation.checks().len() == solved(&tandem).measures().count()
    );
}

#[test]
fn tables_are_read_as_people_save_them_and_bad_cells_are_named() {
    let network = Model::example("multi-server").unwrap();
    let mean = |text: String| {
        knotq::validate(&network, Evidence::times(Data::bytes(text), None), &Options::new())
            .map(|found| found.checks()[0].estimate)
    };
    let table = |head: &str, row: &dyn Fn(u32) -> String| {
        head.to_owned() + &(1..=40).map(row).collect::<String>()
    };
    let saved = [
        table("", &|run| format!("{run}.25\n")),
        table("Zeit\r\n", &|run| format!("{run},25\r\n")),
        table("My runs;\n;\nRun;Time to deadlock\n", &|run| format!("{run};{run},25\n")),
        table(",0\n", &|run| format!("{run}, \"{run}.25\",\n\n")),
    ];
    assert!(saved.into_iter().all(|text| mean(text).unwrap() == Some(20.75)));
    for (head, fault) in [
        ("time\nNaN\n", "line 2: column 1"),
        ("1.5\n2.5\noops\n", "line 3"),
        ("time\n-1\n", "above 0"),
    ] {
        assert!(
            mean(table(head, &|run| format!("{run}.25\n")))
                .unwrap_err()
                .to_string()
                .contains(fault),
            "{head}"
        );
    }
    assert!(mean("1.5\n2.5\n".into()).unwrap_err().to_string().contains("at least 30"));
}

#[test]
fn a_time_near_the_largest_double_gets_a_verdict() {
    let node = json!({"name": "A", "arrival_rate": 1, "service_rate": 1, "queue_capacity": 0});
    let network = model(&json!({"model": "network", "nodes": [node], "routing": [[0.5]]}));
    let times = Data::bytes("1\n".repeat(50) + "1.7e308\n");
    let verdict = knotq::validate(&network, Evidence::times(times, None), &Options::new()).unwrap();
    assert!(failed(&verdict).contains(&"time_to_deadlock_distribution"), "{verdict}");
}

#[test]
fn a_measure_that_times_cannot_test_gets_a_warning() {
    let warnings = |options: Options| {
        let times = Evidence::times(Data::bytes("1\n2\n".repeat(25)), None);
        let verdict = knotq::validate(&Model::example("one-node").unwrap(), times, &options);
        verdict.unwrap().warnings().join("\n")
    };
    assert!(warnings(Options::new().measure("mean_time_to_deadlock")).contains("has no effect"));
    assert_eq!(warnings(Options::new()), "");
}
