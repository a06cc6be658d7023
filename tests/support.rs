//! Shorthands and random networks, which the test binaries of several crates include by their path.

#![allow(dead_code, unused_imports, unused_macros, reason = "each binary uses only some")]

use knotq::{Evidence, Model, Options, Solution};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

/// Asserts a relative difference, with no absolute allowance that would hide small values.
macro_rules! assert_close {
    ($left:expr, $right:expr, $tolerance:expr) => {
        approx::assert_relative_eq!($left, $right, max_relative = $tolerance, epsilon = 0.0)
    };
}
pub(crate) use assert_close;

pub fn model(json: &Value) -> Model {
    Model::from_json(&json.to_string()).unwrap()
}

pub fn solved(model: &Model) -> Solution {
    knotq::solve(model, &Options::new()).unwrap()
}

#[track_caller]
pub fn value(solution: &Solution, name: &str) -> f64 {
    solution.measure(name).unwrap_or_else(|| panic!("no {name} in\n{solution}")).to_f64()
}

/// One measure, found on its own.
#[track_caller]
pub fn measure(model: &Model, name: &str) -> f64 {
    value(&knotq::solve(model, &Options::new().measure(name)).unwrap(), name)
}

pub fn random(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

pub const NAMES: [&str; 8] = ["A", "B", "C", "D", "E", "F", "G", "H"];

/// An open network of up to three nodes, with arrivals at the first and a way out of each.
pub fn open_network(seed: u64) -> Value {
    let mut random = random(seed);
    let count = random.random_range(1..=3);
    let mut tenths = |from: u32, to: u32| f64::from(random.random_range(from..to)) / 10.0;
    let node = |index: usize| {
        json!({
            "name": NAMES[index],
            "arrival_rate": if index == 0 { tenths(5, 40) } else { tenths(0, 3) * 10.0 },
            "service_rate": tenths(10, 60),
            "servers": (tenths(1, 3) * 10.0).round(),
            "queue_capacity": (tenths(0, 3) * 10.0).round(),
        })
    };
    let nodes: Vec<Value> = (0..count).map(node).collect();
    let routing: Vec<Vec<f64>> =
        (0..count).map(|_| (0..count).map(|_| tenths(0, 4)).collect()).collect();
    json!({"model": "network", "nodes": nodes, "routing": routing})
}

/// A small network that may have any feature. Its first node is a source, and each has a way out.
pub fn rich_network(seed: u64) -> Value {
    let mut random = random(seed);
    let count = random.random_range(1..=3);
    let is_capped = random.random_bool(0.3);
    let mut nodes = Vec::new();
    for (index, name) in NAMES[..count].iter().enumerate() {
        let mut node = json!({
            "name": name,
            "service_time": phased_time(&mut random),
            "servers": random.random_range(1..=2),
            "queue_capacity": random.random_range(0..=1),
        });
        if index == 0 || random.random_bool(0.2) {
            if random.random_bool(0.5) {
                node["saturated"] = true.into();
            } else {
                node["interarrival_time"] = phased_time(&mut random);
            }
        }
        if random.random_bool(0.25) {
            node["failure_rate"] = 0.4.into();
            node["repair_time"] = phased_time(&mut random);
        }
        if random.random_bool(0.25) {
            node["when_full"] = "lose".into();
        }
        if is_capped && random.random_bool(0.3) {
            node["servers"] = "unlimited".into();
        }
        nodes.push(node);
    }
    let mut chance = || if random.random_bool(0.5) { 0.3 } else { 0.0 };
    let routing: Vec<Vec<f64>> =
        (0..count).map(|_| (0..count).map(|_| chance()).collect()).collect();
    let mut network = json!({"model": "network", "nodes": nodes, "routing": routing});
    if is_capped {
        network["system_capacity"] = random.random_range(1..=4).into();
    }
    network
}

/// A small network of two or three classes that may have any feature. Each class has a way out of each node.
pub fn rich_service(seed: u64) -> Value {
    let mut random = random(seed);
    let names = &NAMES[..random.random_range(1..=2)];
    let class_names = &["x", "y", "z"][..if random.random_bool(0.2) { 3 } else { 2 }];
    let mut nodes = Vec::new();
    for name in names {
        let mut node = json!({
            "name": name,
            "service_time": 0.8,
            "servers": random.random_range(1..=2),
            "queue_capacity": random.random_range(0..=3 - names.len() + usize::from(class_names.len() == 2 && nodes.is_empty())),
        });
        if random.random_bool(0.1) {
            (node["failure_rate"], node["repair_time"]) = (0.4.into(), 1.into());
        }
        if random.random_bool(0.15) {
            node["when_full"] = "lose".into();
        }
        nodes.push(node);
    }
    let mut classes = Vec::new();
    for (number, class_name) in class_names.iter().enumerate() {
        let mut class = json!({"name": class_name, "priority": random.random_range(0..=1), "nodes": {}, "routing": {}});
        for (index, &name) in names.iter().enumerate() {
            class["nodes"][name] = random_traffic(&mut random, number == 0, index == 0);
            for to in names {
                let new_class = class_names[random.random_range(0..class_names.len())];
                if random.random_bool(0.35) {
                    class["routing"][name][to] = 0.2.into();
                }
                if new_class != *class_name && random.random_bool(0.35) {
                    class["routing"][name][format!("{new_class}.{to}")] = 0.2.into();
                }
            }
        }
        classes.push(class);
    }
    let mut network = json!({"model": "network", "nodes": nodes, "classes": classes});
    if random.random_bool(0.25) {
        network["system_capacity"] = random.random_range(2..=5).into();
    }
    network
}

fn random_traffic(
    random: &mut Xoshiro256PlusPlus,
    is_first_class: bool,
    is_first_node: bool,
) -> Value {
    let mut traffic = json!({});
    if is_first_class && random.random_bool(0.15) {
        traffic["saturated"] = true.into();
    } else if is_first_node || random.random_bool(0.3) {
        traffic["interarrival_time"] =
            if random.random_bool(0.2) { phased_time(random) } else { 1.5.into() };
    }
    if random.random_bool(0.3) {
        traffic["service_time"] = phased_time(random);
    }
    if random.random_bool(0.3) {
        traffic["reneging_rate"] = 0.7.into();
    }
    if random.random_bool(0.2) {
        traffic["admission_limit"] = random.random_range(1..=3).into();
    }
    if is_first_class && random.random_bool(0.15) {
        traffic["initial_customers"] = 1.into();
    }
    traffic
}

fn phased_time(random: &mut Xoshiro256PlusPlus) -> Value {
    let mean = f64::from(random.random_range(5..20)) / 10.0;
    match random.random_range(0..6) {
        0 => json!({"mean": mean, "phases": 2}),
        1 => json!({"mean": mean, "cv": 0.8}),
        2 => json!({"mean": mean, "scv": 2}),
        3 => json!({"initial": [0.4, 0.6], "generator": [[-2, 1], [0.5, -1.5]]}),
        _ => mean.into(),
    }
}

/// A network of these nodes, with the keys of `rest` beside them.
pub fn network(nodes: Value, mut rest: Value) -> Model {
    (rest["model"], rest["nodes"]) = ("network".into(), nodes);
    model(&rest)
}

/// Solves for some measures, and holds each to its truth within the stated error, which must be below
/// `worst`. A truth that was worked out in doubles may itself be off by a few roundings.
#[track_caller]
pub fn assert_within_error(
    model: &Model,
    options: Options,
    truths: &[(&str, f64)],
    worst: f64,
) -> Solution {
    let solution =
        knotq::solve(model, &options.measures(truths.iter().map(|&(name, _)| name))).unwrap();
    let error = solution.relative_error().unwrap();
    assert!(error < worst, "{solution}");
    for &(name, truth) in truths {
        let found = value(&solution, name);
        assert!(
            (found - truth).abs() <= (error + 1e-13) * truth,
            "{name} is not {truth}:\n{solution} {found}"
        );
    }
    solution
}

/// Machines in series with these times and waiting places. The first never starves.
pub fn saturated_line(times: &[Value], places: &[u32]) -> Value {
    let mut nodes = vec![
        json!({"name": "A", "service_time": times[0], "saturated": true, "queue_capacity": 0}),
    ];
    let mut routing = json!({});
    for index in 1..times.len() {
        nodes.push(json!({"name": NAMES[index], "service_time": times[index], "queue_capacity": places[index - 1]}));
        routing[NAMES[index - 1]] = json!({NAMES[index]: 1});
    }
    json!({"model": "network", "nodes": nodes, "routing": routing})
}

/// So many random cases, or as many as `KNOTQ_CASES` says.
pub fn cases(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("KNOTQ_CASES").map_or(usual, |count| count.parse().unwrap())
}

/// Holds the simulator to the exact answer on random networks, but for those that seldom deadlock.
pub fn assert_solved_as_simulated(draw: fn(u64) -> Value, replications: u64) {
    for seed in cases(30) {
        let mut network = draw(seed);
        network["resolution_rate"] = (seed % 3).into();
        let options =
            Options::new().seed(seed).significance(1e-5).replications(replications).horizon(2000.0);
        let network = model(&network);
        let is_rare = knotq::check(&network).can_deadlock()
            && measure(&network, "mean_time_to_deadlock") > 500.0;
        if !is_rare {
            let verdict = knotq::validate(&network, Evidence::simulator(), &options).unwrap();
            assert!(verdict.is_consistent(), "seed {seed}: {verdict}");
        }
    }
}

/// Simulation as the method, to a precision.
pub fn by_simulation(precision: f64) -> Options {
    Options::new().method(knotq::Method::Simulation).precision(precision)
}

/// Asserts that each measure is estimated to a precision, and is near its exact value.
pub fn assert_estimated(model: &Model, names: &[&str], precision: f64) {
    let exact = knotq::solve(model, &Options::new().measures(names.iter().copied())).unwrap();
    let found =
        knotq::solve(model, &by_simulation(precision).measures(names.iter().copied())).unwrap();
    for name in names {
        let estimate = found.simulation().unwrap().estimate(name).unwrap();
        let ([low, high], exact) = (estimate.interval, value(&exact, name));
        assert!(
            (estimate.value - exact).abs() <= 4.0 * estimate.standard_error,
            "{name}: {estimate:?}, not {exact}"
        );
        assert!(high - low <= 2.0 * precision * estimate.value, "{name}: {estimate:?}");
    }
}
