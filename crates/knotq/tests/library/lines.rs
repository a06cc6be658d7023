//! General times, breakdowns, saturation and the other rules of real lines.

use knotq::{Changes, Method, Model, Options};
use serde_json::{Value, json};

use crate::support::{
    NAMES, assert_close, assert_solved_as_simulated, cases, measure, model, rich_network,
    saturated_line, solved, value,
};

fn one_node(mut node: Value) -> Model {
    node["name"] = "A".into();
    model(&json!({"model": "network", "nodes": [node], "routing": {}}))
}

/// The mean wait of M/G/1, from the rate of arrivals and the first two moments of a service.
fn pollaczek_khinchine(rate: f64, [first, second]: [f64; 2]) -> f64 {
    rate * second / (2.0 * (1.0 - rate * first))
}

#[test]
fn waits_follow_pollaczek_and_khinchine() {
    for scv in [0.1, 0.25, 0.37, 0.999, 1.0, 1.001, 4.0] {
        let time = json!({"mean": 2, "scv": scv});
        let queue =
            one_node(json!({"arrival_rate": 0.2, "service_time": time, "queue_capacity": 400}));
        let wait = pollaczek_khinchine(0.2, [2.0, 4.0 * (1.0 + scv)]);
        assert_close!(measure(&queue, "A.mean_waiting_time"), wait, 1e-10);
    }
}

#[test]
fn breakdowns_lengthen_a_service_by_a_poisson_sum_of_repairs() {
    let queue = one_node(json!({
        "arrival_rate": 0.25, "service_time": {"mean": 1, "phases": 3}, "queue_capacity": 400,
        "failure_rate": 0.2, "repair_time": {"mean": 2, "phases": 2},
    }));
    let stretch = 1.0 + 0.2 * 2.0;
    let moments = [stretch, stretch * stretch * (1.0 + 1.0 / 3.0) + 0.2 * 6.0];
    let solution = solved(&queue);
    assert_close!(
        value(&solution, "A.mean_waiting_time"),
        pollaczek_khinchine(0.25, moments),
        1e-10
    );
    assert_close!(value(&solution, "A.utilization"), 0.25, 1e-10);
    assert_close!(value(&solution, "A.mean_down"), 0.25 * 0.2 * 2.0, 1e-10);
}

#[test]
fn the_true_times_are_simulated() {
    let times = [
        (json!({"distribution": "deterministic", "value": 1}), 1.0),
        (json!({"distribution": "uniform", "low": 0.5, "high": 1.5}), 1.0 + 1.0 / 12.0),
        (json!({"distribution": "triangular", "low": 0, "mode": 0, "high": 3}), 1.5),
        (json!({"distribution": "lognormal", "mean": 1, "sd": 0.8}), 1.64),
        (json!({"distribution": "weibull", "mean": 1, "cv": 0.4}), 1.16),
        (json!({"distribution": "gamma", "mean": 1, "scv": 2}), 3.0),
        (json!({"distribution": "empirical", "values": [0.5, 0.5, 2]}), 1.5),
    ];
    let options = Options::new().measure("A.mean_waiting_time").horizon(5e4).replications(10);
    for (time, second_moment) in times {
        let queue = one_node(json!({"arrival_rate": 0.5, "service_time": time}));
        let estimate =
            knotq::simulate(&queue, &options).unwrap().estimate("A.mean_waiting_time").unwrap();
        let gap = estimate.value - pollaczek_khinchine(0.5, [1.0, second_moment]);
        assert!(gap.abs() < 4.0 * estimate.standard_error, "{time}: {estimate:?}");
        assert!(estimate.standard_error < 0.02 * estimate.value);
    }
}

#[test]
fn erlangs_loss_formula_needs_only_the_mean() {
    let times = [
        json!({"mean": 2, "phases": 4}),
        json!({"mean": 2, "scv": 30}),
        json!({"initial": [0.5, 0.5], "generator": [[-1, 0], [0, "-1/3"]]}),
        json!({"distribution": "lognormal", "mean": 2, "cv": 0.6}),
    ];
    for (time, rate) in times.iter().flat_map(|time| [(time, 1.5), (time, 1e-6)]) {
        let erlang = (1..=5).fold(1.0, |loss, servers| {
            2.0 * rate * loss / (f64::from(servers) + 2.0 * rate * loss)
        });
        let node =
            json!({"arrival_rate": rate, "service_time": time, "servers": 5, "queue_capacity": 0});
        assert_close!(measure(&one_node(node), "loss_probability"), erlang, 1e-11);
    }
}

#[test]
fn a_saturated_line_makes_as_much_backwards() {
    let mut times = [
        json!({"mean": 1, "cv": 0.6}),
        json!(1.4),
        json!({"mean": 0.7, "scv": 3}),
        json!({"mean": 1.1, "phases": 2}),
    ];
    let mut places = [0, 3, 1];
    let mut throughputs = Vec::new();
    for fragile in [1, 2] {
        let mut line = saturated_line(&times, &places);
        line["nodes"][fragile]["failure_rate"] = 0.05.into();
        line["nodes"][fragile]["repair_time"] = 4.into();
        throughputs.push(measure(&model(&line), "throughput"));
        times.reverse();
        places.reverse();
    }
    assert_close!(throughputs[0], throughputs[1], 1e-11);
}

#[test]
fn three_machines_without_buffers_give_hunts_fraction() {
    let line = model(&saturated_line(&[json!(1), json!(1), json!(1)], &[0, 0]));
    let solution = knotq::solve(&line, &Options::new().exact(true)).unwrap();
    assert_eq!(solution.measure("throughput").unwrap().exact().unwrap().to_string(), "22/39");
    let irrational = line.with("B.service_time.cv", 0.6).unwrap();
    let refusal = knotq::solve(&irrational, &Options::new().exact(true)).unwrap_err();
    assert!(refusal.to_string().contains("B.service_time"), "{refusal}");
}

#[test]
fn an_open_product_form_is_the_limit_of_long_queues() {
    let nodes = json!([
        {"name": "A", "arrival_rate": 1, "service_rate": 2, "servers": 3},
        {"name": "B", "arrival_rate": 0.5, "service_time": 0.2},
    ]);
    let open =
        model(&json!({"model": "network", "nodes": nodes, "routing": [[0.1, 0.6], [0.3, 0]]}));
    let formula = solved(&open);
    assert_eq!(formula.method(), Method::ProductForm);
    let long = open.with("system_capacity", 45).unwrap();
    for name in ["throughput", "mean_sojourn_time", "A.mean_waiting_time", "B.idle_probability"] {
        assert_close!(value(&formula, name), measure(&long, name), 1e-11);
    }
    let refusal =
        knotq::solve(&open.with("B.service_time", 1).unwrap(), &Options::new()).unwrap_err();
    assert!(refusal.message().contains('B') && refusal.message().contains("load"), "{refusal}");
}

#[test]
fn a_mean_or_a_rate_keeps_the_shape() {
    let time = json!({"distribution": "triangular", "low": 1, "mode": 2, "high": 6});
    let queue = one_node(json!({"arrival_rate": 0.1, "service_time": time, "queue_capacity": 200}));
    let second_moment = 9.0 + (1.0 + 4.0 + 36.0 - 2.0 - 6.0 - 12.0) / 18.0;
    for (path, setting) in [("A.service_time", "1.5"), ("A.service_rate", "2/3")] {
        let halved = solved(&queue.with(path, setting).unwrap());
        assert_eq!(halved.fitted(), ["A.service_time"]);
        assert_close!(
            value(&halved, "A.mean_waiting_time"),
            pollaczek_khinchine(0.1, [1.5, second_moment / 4.0]),
            1e-10
        );
    }
}

#[test]
fn differential_every_feature_solved_and_simulated() {
    assert_solved_as_simulated(rich_network, 200);
}

#[test]
fn differential_check_foresees_the_deadlocks_of_the_chain() {
    for seed in cases(300) {
        let network = model(&rich_network(seed));
        let (_, states) = network.chain(&Options::new()).unwrap();
        let structure = knotq::check(&network);
        assert!(structure.is_certain());
        assert_eq!(
            structure.can_deadlock(),
            states.iter().any(|state| state.ends_with("deadlock")),
            "seed {seed}"
        );
    }
}

#[test]
fn differential_each_servers_time_is_accounted_for() {
    for seed in cases(100) {
        let mut network = rich_network(seed);
        network["resolution_rate"] = 1.into();
        let solution = solved(&model(&network));
        for (node, name) in network["nodes"].as_array().unwrap().iter().zip(NAMES) {
            let Some(servers) = node["servers"].as_f64() else { continue };
            let of = |metric: &str| {
                solution.measure(&format!("{name}.{metric}")).map_or(0.0, knotq::Value::to_f64)
            };
            let held = (of("mean_blocked") + of("mean_down")) / servers;
            assert_close!(of("utilization") + held + of("idle_probability"), 1.0, 1e-10);
            if let Some(mean) =
                node["service_time"].as_f64().or(node["service_time"]["mean"].as_f64())
            {
                assert_close!(of("throughput") * mean, of("utilization") * servers, 1e-10);
            }
        }
    }
}

#[test]
fn sensitivity_ranks_the_machines() {
    // Alike as they are, the middle machine both blocks and starves a neighbour.
    let line = model(&saturated_line(&[json!(1), json!(1), json!(1)], &[1, 1]));
    let table = knotq::sensitivity(&line, &Changes::new(), &Options::new()).unwrap();
    let [middle, first, last] = table.ranking() else { panic!("{table}") };
    assert_eq!((&*middle.0, first.1), ("B", last.1));
    // If all work 1% faster, the line does.
    assert_close!(middle.1 + first.1 + last.1, 1.0, 2e-4);
}

#[test]
fn a_study_says_what_solve_says_of_a_fit() {
    let steady = json!({"distribution": "deterministic", "value": 1});
    let line = model(&saturated_line(&[json!(1), steady, json!(2)], &[0, 0]));
    let changes =
        Changes::new().parameter("A.service_time").parameter("B.service_time").percents("0");
    let table = knotq::sensitivity(&line, &changes, &Options::new()).unwrap().to_string();
    assert!(table.contains("times are fitted") && !table.contains("bottleneck"), "{table}");
}
