//! Rare deadlocks by splitting, against the exact solver and against plain runs.

use knotq::{ErrorKind, Format, Model, Options, Report};
use rand::RngExt;
use serde_json::{Value, json};

use crate::support::{assert_estimated, by_simulation, cases, measure, model, random};

const MEAN: &str = "mean_time_to_deadlock";

/// Two nodes that feed each other, with further keys for each.
fn pair(places: u32, more: [Value; 2]) -> Value {
    let mut nodes = [
        json!({"name": "A", "arrival_rate": 2, "service_time": 0.1, "queue_capacity": places}),
        json!({"name": "B", "arrival_rate": 2, "service_time": 0.125, "queue_capacity": places}),
    ];
    for (node, more) in nodes.iter_mut().zip(more) {
        node.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    }
    json!({"model": "network", "nodes": nodes, "routing": {"A": {"B": 0.25}, "B": {"A": 0.15}}})
}

fn plain_pair(places: u32) -> Model {
    model(&pair(places, [json!({}), json!({})]))
}

/// Wards or queues in a ring, with some other routes.
fn light_network(seed: u64) -> Model {
    let mut random = random(seed);
    let (count, is_wards) = (random.random_range(2..=3), seed % 2 == 1);
    let (mut nodes, mut routing) = (Vec::new(), vec![vec![0.0; count]; count]);
    for index in 0..count {
        let size = random.random_range(4..=18 / count);
        let (servers, places) = if is_wards { (size, 0) } else { (1, size + 2) };
        let rate = random.random_range(1..=4);
        let arrivals =
            f64::from(rate) * servers as f64 * f64::from(random.random_range(5..20)) / 100.0;
        nodes.push(
            json!({"name": format!("N{index}"), "arrival_rate": arrivals, "service_rate": rate,
            "servers": servers, "queue_capacity": places}),
        );
        routing[index][(index + count - 1) % count] = [0.0, 0.1][random.random_range(0..2)];
        routing[index][(index + 1) % count] = 0.25;
    }
    model(&json!({"model": "network", "nodes": nodes, "routing": routing}))
}

#[test]
fn intervals_cover_the_exact_mean_of_random_networks() {
    let (mut covered, mut all) = (0, 0);
    for seed in cases(12) {
        let network = light_network(seed);
        let exact = measure(&network, MEAN);
        let found = knotq::solve(&network, &by_simulation(0.3).seed(seed).measure(MEAN)).unwrap();
        let estimate = found.simulation().unwrap().estimate(MEAN).unwrap();
        assert!(exact > 1e5 && found.to_string().contains("split runs"), "{seed}: {exact}");
        assert!((estimate.value / exact).ln().abs() < 0.6, "{seed}: {estimate:?}, not {exact}");
        covered += u32::from((estimate.interval[0]..estimate.interval[1]).contains(&exact));
        all += 1;
    }
    assert!(4 * covered >= 3 * all, "{covered} of {all}");
}

#[test]
fn every_measure_of_a_rare_time_is_estimated() {
    let names = [
        MEAN,
        "variance_time_to_deadlock",
        "time_to_deadlock_p90",
        "time_to_deadlock_cdf@4",
        "time_to_deadlock_cdf@1e6",
    ];
    assert_estimated(&plain_pair(10), &names, 0.3);
}

#[test]
fn phases_breakdowns_and_impatience_are_drawn_again_fairly() {
    let variants = [
        [
            json!({"service_time": {"mean": 0.1, "phases": 3}}),
            json!({"service_time": {"mean": 0.125, "scv": 3}}),
        ],
        [json!({"failure_rate": 0.5, "repair_time": {"mean": 0.4, "phases": 2}}), json!({})],
    ];
    for more in variants {
        assert_estimated(&model(&pair(10, more)), &[MEAN], 0.2);
    }
    let mut classes = pair(4, [json!({"arrival_rate": 0}), json!({"arrival_rate": 0})]);
    let routing = classes.as_object_mut().unwrap().remove("routing");
    classes["classes"] = json!([
        {"name": "patient", "nodes": {"A": {"arrival_rate": 1}, "B": {"arrival_rate": 1}}, "routing": routing},
        {"name": "hasty", "priority": 1, "nodes": {"A": {"arrival_rate": 1, "reneging_rate": 2}}},
    ]);
    assert_estimated(&model(&classes), &[MEAN], 0.2);
}

#[test]
fn times_without_phases_agree_with_plain_runs() {
    let times = [
        json!({"distribution": "lognormal", "mean": 0.1, "cv": 1.5}),
        json!({"distribution": "deterministic", "value": 0.125}),
    ];
    let network = model(&pair(2, times.map(|time| json!({"service_time": time}))));
    let name = "time_to_deadlock_cdf@1";
    let plain =
        knotq::simulate(&network, &Options::new().measure(name).replications(400_000)).unwrap();
    let split = knotq::simulate(&network, &Options::new().measure(name).precision(0.1)).unwrap();
    assert!(split.to_string().contains("split runs"), "{split}");
    let [plain, split] = [plain, split].map(|runs| runs.estimate(name).unwrap());
    let error = plain.standard_error.hypot(split.standard_error);
    assert!(
        (plain.value - split.value).abs() < 4.0 * error && error < 0.2 * plain.value,
        "{plain:?} {split:?}"
    );
}

#[test]
fn a_start_near_deadlock_counts() {
    let crowded = |customers: u32| json!({"initial_customers": customers});
    for customers in [8, 13] {
        let network = model(&pair(12, [crowded(customers), crowded(customers)]));
        assert_estimated(&network, &[MEAN, "time_to_deadlock_cdf@1e5"], 0.3);
    }
}

#[test]
fn a_rare_type_of_a_common_deadlock_is_estimated() {
    let mut network = pair(1, [json!({}), json!({"arrival_rate": 0.5, "queue_capacity": 8})]);
    network["routing"]["A"]["A"] = json!(0.3);
    assert_estimated(&model(&network), &["first_deadlock_probability.A+B"], 0.3);
}

#[test]
fn too_few_events_give_bounds_and_no_interval() {
    let options = by_simulation(0.2).measure(MEAN).max_events(1_000_000);
    let error = knotq::solve(&plain_pair(40), &options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Inaccurate);
    let runs = error.partial().unwrap().simulation().unwrap();
    let [low, high] = runs.bounds(MEAN).unwrap();
    assert!(runs.estimate(MEAN).is_none() && low > 1e4);
    assert!((low..high).contains(&measure(&plain_pair(40), MEAN)));
}

#[test]
fn the_trace_tells_which_node_fills_first_on_any_threads() {
    let network = model(&pair(14, [json!({"arrival_rate": 0.5}), json!({"arrival_rate": 4})]));
    let told = |threads| {
        let options = by_simulation(0.3).measure(MEAN).trace(true).threads(threads);
        knotq::solve(&network, &options).unwrap().render(Format::Json)
    };
    let text = told(1);
    assert_eq!(text, told(3));
    // A fills only with what B sends it or blocks, and B is much the busier.
    let trace = &serde_json::from_str::<Value>(&text).unwrap()["trace"];
    assert_eq!((&trace["type"], &trace["nodes"][0]["node"]), (&json!("A+B"), &json!("B")));
    assert!(trace["nodes"][0]["fills_first"].as_f64().unwrap() > 0.5);
    assert!(trace["slide_time"].as_f64() > trace["nodes"][0]["full_before"].as_f64());
}

#[test]
fn a_breakdown_that_the_runs_never_meet_leaves_no_interval() {
    let slow_phase =
        json!({"initial": [0.999_999, 0.000_001], "generator": [[-10, 0], [0, -0.01]]});
    for more in
        [json!({"failure_rate": 1e-6, "repair_time": 100}), json!({"service_time": slow_phase})]
    {
        let network = model(&pair(12, [more, json!({})]));
        let options = by_simulation(0.3).measure(MEAN).max_events(10_000_000);
        let error = knotq::solve(&network, &options).unwrap_err();
        let [low, high] = error.partial().unwrap().simulation().unwrap().bounds(MEAN).unwrap();
        assert!(
            error.message().contains("breakdown") && (low..high).contains(&measure(&network, MEAN))
        );
    }
}
