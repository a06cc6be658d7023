//! Whether a network keeps up with its arrivals.

use knotq::{Model, Options};
use rand::RngExt;
use serde_json::{Value, json};

use crate::support::{assert_close, cases, measure, model, network, random, saturated_line};

#[track_caller]
fn refusal(model: &Model) -> String {
    knotq::solve(model, &Options::new().measure("mean_customers")).unwrap_err().to_string()
}

#[track_caller]
fn assert_refused(model: &Model, words: &[&str]) {
    let message = refusal(model);
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[test]
fn a_line_is_told_the_most_that_it_can_pass() {
    let line = network(
        json!([{"name": "A", "arrival_rate": 0.7, "service_rate": 1}, {"name": "B", "service_rate": 1, "queue_capacity": 0}]),
        json!({"routing": {"A": {"B": 1}}}),
    );
    assert_refused(&line, &["A has a load of 1.05", "0.7 come", "at most 0.666667"]);
    assert_refused(
        &line.clone().with("A.arrival_rate", "2/3").unwrap(),
        &["A is at its very limit"],
    );
    assert_close!(
        measure(&line.with("A.arrival_rate", 0.6666).unwrap(), "throughput"),
        0.6666,
        1e-9
    );

    let failing = json!([{"name": "A", "arrival_rate": 0.8, "service_rate": 1, "failure_rate": 0.05, "repair_time": 5}]);
    assert_refused(&network(failing, json!({})), &["a load of 1,", "at most 0.8"]);
}

#[test]
fn only_those_who_get_through_count() {
    // One server with no queue passes 3/4 of these arrivals in a unit of time.
    let thinned = |rate: f64| {
        network(
            json!([{"name": "A", "arrival_rate": 3, "service_rate": 1, "queue_capacity": 0}, {"name": "B", "service_rate": rate}]),
            json!({"routing": {"A": {"B": 1}}}),
        )
    };
    assert_close!(measure(&thinned(0.76), "B.utilization"), 0.75 / 0.76, 1e-10);
    assert_refused(&thinned(0.74), &["B has a load", "0.75 come", "at most 0.74"]);
}

#[test]
fn queues_that_block_each_other_are_judged_together() {
    let merge = |first: f64, second: f64| {
        network(
            json!([{"name": "A", "arrival_rate": first, "service_rate": 2}, {"name": "B", "arrival_rate": second, "service_rate": 2},
                   {"name": "C", "service_rate": 1, "queue_capacity": 0}]),
            json!({"routing": {"A": {"C": 1}, "B": {"C": 1}}}),
        )
    };
    // A long queue at B would leave A under half of C, but B's is soon gone.
    assert_close!(measure(&merge(0.6, 0.05), "throughput"), 0.65, 1e-6);
    // Either could keep up alone, and C has a load below 1. Together they get 52/53 through it.
    assert_refused(&merge(0.495, 0.495), &["grows for ever", "at most 0.490566"]);
    assert_refused(&merge(0.8, 0.15), &["A has a load"]);
}

/// Lu and Kumar's line, A → B → B → A, in which each node favours its long service.
fn reentrant(long: f64) -> Model {
    let step = |name: &str, priority: u32, node: &str, time: f64, next: Value| json!({"name": name, "priority": priority, "nodes": {node: {"service_time": time}}, "routing": {node: next}});
    let mut first = step("first", 1, "A", long / 10.0, json!({"second.B": 1}));
    first["nodes"]["A"]["arrival_rate"] = 1.into();
    let classes = json!([
        first,
        step("second", 0, "B", long, json!({"third.B": 1})),
        step("third", 1, "B", long / 10.0, json!({"fourth.A": 1})),
        step("fourth", 0, "A", long, json!({})),
    ]);
    network(json!([{"name": "A"}, {"name": "B"}]), json!({"classes": classes}))
}

#[test]
fn loads_below_one_do_not_vouch_for_a_reentrant_line() {
    // The two long services never overlap, so they share one server in effect.
    assert_refused(&reentrant(0.6), &["neither shown nor ruled out"]);
    assert_close!(measure(&reentrant(0.01), "throughput"), 1.0, 1e-6);
}

#[test]
fn a_fit_does_not_vouch_for_its_times_near_the_limit() {
    // The line passes one for each longer of two services: 1/1.74925, and less than its fit does.
    let time = json!({"distribution": "empirical", "values": [0.001, 0.001, 0.001, 3.997]});
    let line = network(
        json!([{"name": "A", "arrival_rate": 0.58, "service_time": time}, {"name": "B", "service_time": time, "queue_capacity": 0}]),
        json!({"routing": {"A": {"B": 1}}}),
    );
    assert_refused(&line, &["neither shown nor ruled out"]);
    assert_close!(measure(&line.with("A.arrival_rate", 0.1).unwrap(), "throughput"), 0.1, 1e-9);

    // The steady first node loses nobody, though its phases lose a fifth.
    let uniform =
        |low: f64, high: f64| json!({"distribution": "uniform", "low": low, "high": high});
    let steady = network(
        json!([{"name": "A", "interarrival_time": uniform(0.95, 1.05), "service_time": uniform(0.85, 0.9), "queue_capacity": 0},
               {"name": "B", "service_rate": 0.9}]),
        json!({"routing": {"A": {"B": 1}}}),
    );
    assert_refused(&steady, &["neither shown nor ruled out"]);
}

#[test]
fn a_fit_tells_an_overload_that_is_beyond_its_error() {
    // The longer of an exponential and a fixed time, both of mean 1, takes 1 + 1/e.
    let fixed = json!({"distribution": "deterministic", "value": 1});
    let line = network(
        json!([{"name": "A", "arrival_rate": 0.9, "service_rate": 1}, {"name": "B", "service_time": fixed, "queue_capacity": 0}]),
        json!({"routing": {"A": {"B": 1}}}),
    );
    assert_refused(&line, &["grows for ever", "at most 0.731"]);
}

#[test]
fn a_low_priority_is_left_what_the_others_spare() {
    let shared = |rate: f64| {
        let classes = json!([
            {"name": "x", "nodes": {"A": {"arrival_rate": 2, "reneging_rate": 50}}},
            {"name": "y", "priority": 1, "nodes": {"A": {"arrival_rate": rate}}},
        ]);
        network(json!([{"name": "A", "service_rate": 1}]), json!({"classes": classes}))
    };
    assert_close!(measure(&shared(0.5), "y.throughput"), 0.5, 1e-9);
    assert_refused(&shared(0.98), &["y.A has a load", "0.98 come"]);
}

#[test]
fn those_blocked_at_a_delay_are_a_queue() {
    let conveyor = network(
        json!([{"name": "A", "arrival_rate": 0.5, "service_rate": 1, "servers": "unlimited"}, {"name": "B", "service_rate": 1, "queue_capacity": 0}]),
        json!({"routing": {"A": {"B": 1}}}),
    );
    assert_close!(measure(&conveyor, "A.mean_blocked"), 0.5, 1e-9);
    assert_refused(&conveyor.with("A.arrival_rate", 1.1).unwrap(), &["B has a load of 1.1"]);
}

#[test]
fn a_deadlock_leaves_an_unlimited_queue_no_long_run() {
    let jamming = network(
        json!([{"name": "A", "arrival_rate": 0.1, "service_rate": 1}, {"name": "B", "service_rate": 1, "queue_capacity": 0}]),
        json!({"routing": {"A": {"B": 1}, "B": {"B": 0.1}}}),
    );
    assert_refused(&jamming, &["can deadlock", "no long run"]);
    assert_close!(measure(&jamming.with("resolution_rate", 1).unwrap(), "throughput"), 0.1, 1e-10);
}

#[test]
fn differential_a_line_is_solved_just_below_its_limit_and_refused_just_above() {
    for seed in cases(24) {
        let mut random = random(seed);
        let count = random.random_range(2..=3);
        let time =
            |_| json!({"mean": random.random_range(1..=3), "phases": random.random_range(1..=2)});
        let times: Vec<Value> = (0..count).map(time).collect();
        let mut line =
            saturated_line(&times, &[random.random_range(0..=2), random.random_range(0..=1)]);
        let failing = &mut line["nodes"][random.random_range(0..count)];
        (failing["failure_rate"], failing["repair_time"]) = (0.05.into(), 3.into());
        let most = measure(&model(&line), "throughput");

        // Half of them get their customers through a fast node that is unlimited too.
        let is_fed = seed % 2 == 1;
        (line["nodes"][0]["saturated"], line["nodes"][0]["queue_capacity"]) =
            (false.into(), Value::Null);
        if is_fed {
            line["nodes"].as_array_mut().unwrap().push(json!({"name": "H", "service_rate": 50}));
            line["routing"]["H"] = json!({"A": 1});
        }
        let path = if is_fed { "H.arrival_rate" } else { "A.arrival_rate" };
        let at_load = |load: f64| model(&line).with(path, load * most).unwrap();
        assert_refused(&at_load(1.001), &["A has a load of 1.001"]);
        let load = if is_fed { 0.2 } else { 0.999 };
        assert_close!(measure(&at_load(load), "throughput"), load * most, 1e-8);
    }
}
