//! Stays, service levels and counts: the simulator against closed forms, and against the solver.

use knotq::{Evidence, Model, Options};
use serde_json::{Value, json};

use crate::support::{cases, model, open_network, rich_network, rich_service};

fn network(nodes: Value, routing: Value) -> Model {
    model(&json!({"model": "network", "nodes": nodes, "routing": routing}))
}

fn runs() -> Options {
    Options::new().replications(32).horizon(5000.0)
}

/// Asserts that each measure is estimated to a few percent, and is near its exact value.
#[track_caller]
fn assert_near(model: &Model, options: Options, exact: &[(&str, f64)]) {
    let runs = knotq::simulate(model, &options.measures(exact.iter().map(|it| it.0))).unwrap();
    for &(name, exact) in exact {
        let found = runs.estimate(name).unwrap_or_else(|| panic!("no {name} in {runs}"));
        let is_near = (found.value - exact).abs() <= 4.0 * found.standard_error;
        assert!(is_near && found.standard_error <= 0.04 * exact, "{name}: {found:?}, not {exact}");
    }
}

#[test]
fn one_server_has_geometric_counts_and_exponential_stays() {
    let queue = network(json!([{"name": "A", "arrival_rate": 1, "service_rate": 2}]), json!({}));
    let exact = [
        ("A.empty_probability", 0.5),
        ("A.customers_over_2", 0.125),
        ("A.queue_over_2", 0.0625),
        ("A.customers_p90", 3.0),
        ("A.queue_p90", 2.0),
        ("A.service_level@0", 0.5),
        ("A.service_level@1", 1.0 - 0.5 / 1f64.exp()),
        ("A.sojourn_time_tail@2", (-2f64).exp()),
        ("A.sojourn_time_p90", 10f64.ln()),
    ];
    assert_near(&queue, runs(), &exact);
}

#[test]
fn the_stay_in_a_jackson_line_is_a_sum_of_exponential_times() {
    let nodes = json!([{"name": "A", "arrival_rate": 1, "service_rate": 2}, {"name": "B", "service_rate": 3}]);
    // Its tail is 2x - x², where x is exp(-t).
    let tail = 2.0 * (-2f64).exp() - (-4f64).exp();
    let exact = [("sojourn_time_tail@2", tail), ("sojourn_time_p81", -(0.1f64.ln()))];
    assert_near(&network(nodes, json!({"A": {"B": 1}})), runs(), &exact);
}

#[test]
fn those_who_are_lost_or_give_up_count_against_a_service_level() {
    // Erlang's loss formula gives 1/5 for two servers at a load of 1.
    let node = json!({"name": "A", "arrival_rate": 1, "service_rate": 1, "servers": 2, "queue_capacity": 0});
    let exact = [("A.service_level@0", 0.8), ("A.service_level@9", 0.8)];
    assert_near(&network(json!([node]), json!({})), runs(), &exact);
    // All leave at the rate 1, served or not, so the count is Poisson. Services end at the rate 1 - 1/e.
    let node = json!({"name": "A", "arrival_rate": 1, "service_rate": 1, "reneging_rate": 1});
    let empty = (-1f64).exp();
    let exact = [
        ("A.service_level@0", empty),
        ("A.service_level@99", 1.0 - empty),
        ("A.sojourn_time_tail@1", empty),
        ("sojourn_time_p50", 2f64.ln()),
    ];
    assert_near(&network(json!([node]), json!({})), runs(), &exact);
}

#[test]
fn a_stay_in_the_network_belongs_to_the_class_at_admission() {
    let nodes = json!([{"name": "A", "service_rate": 1, "servers": "unlimited"}]);
    let classes = json!([{"name": "new", "nodes": {"A": {"arrival_rate": 1}}, "routing": {"A": {"old.A": 1}}},
        {"name": "old", "nodes": {"A": {"arrival_rate": 1}}}]);
    let ageing = model(&json!({"model": "network", "nodes": nodes, "classes": classes}));
    let once = (-1f64).exp();
    let exact = [
        ("new.sojourn_time_tail@1", 2.0 * once),
        ("old.sojourn_time_tail@1", once),
        ("new.A.sojourn_time_tail@1", once),
    ];
    assert_near(&ageing, runs(), &exact);
}

#[test]
fn stays_that_outlast_the_window_are_not_missed() {
    let node = json!({"name": "A", "arrival_rate": 20, "service_rate": 1, "servers": "unlimited"});
    // The window is half as long as the stays that are counted.
    let options = Options::new().replications(400).warmup(30.0).horizon(31.0);
    let exact = [("A.sojourn_time_tail@2", (-2f64).exp()), ("sojourn_time_tail@2", (-2f64).exp())];
    assert_near(&network(json!([node]), json!({})), options, &exact);
}

#[test]
fn a_node_is_empty_at_a_time_as_a_two_state_chain_is() {
    let node = json!({"name": "A", "arrival_rate": 1, "service_rate": 1, "queue_capacity": 0});
    let exact =
        [("A.empty_probability@0", 1.0), ("A.empty_probability@0.5", 0.5 + 0.5 / 1f64.exp())];
    assert_near(&network(json!([node]), json!({})), Options::new().replications(4000), &exact);
}

#[test]
fn a_fixed_service_is_no_longer_than_itself() {
    let node = json!({"name": "A", "arrival_rate": 1, "service_time": {"distribution": "deterministic", "value": 0.3}});
    let queue = network(json!([node]), json!({}));
    assert_near(&queue, runs(), &[("A.sojourn_time_tail@0.3", 0.3)]);
    let runs = knotq::simulate(&queue, &runs().measure("sojourn_time_p50")).unwrap();
    let [low, high] = runs.estimate("sojourn_time_p50").unwrap().interval;
    assert!((low..=high).contains(&0.3) && high - low < 0.003, "{low} to {high}");
}

#[test]
fn only_what_the_layout_settles_has_no_width() {
    let nodes = json!([{"name": "A", "saturated": true, "service_rate": 1, "servers": 2},
        {"name": "B", "service_rate": 50, "queue_capacity": 7},
        {"name": "C", "service_rate": 1, "servers": "unlimited"}]);
    let line = network(nodes, json!({"A": {"B": 1}, "B": {"C": 1}}));
    let interval = |name| {
        let options = runs().horizon(300.0).measure(name);
        knotq::simulate(&line, &options).unwrap().estimate(name).unwrap().interval
    };
    for name in ["A.empty_probability", "A.customers_over_2", "B.queue_over_7", "C.queue_over_0"] {
        assert_eq!(interval(name), [0.0; 2], "{name}");
    }
    for name in ["A.customers_over_1", "C.service_level@0", "B.sojourn_time_tail@0"] {
        assert_eq!(interval(name), [1.0; 2], "{name}");
    }
    assert_eq!(interval("A.customers_p99.999"), [2.0; 2]);
    assert!(interval("B.queue_over_6")[1] > 0.0 && interval("B.service_level@1")[0] < 1.0);
}

/// Each measure of a distribution that a network has.
fn names(network: &Value) -> Vec<String> {
    let named = |list: &Value| {
        let items = list.as_array().into_iter().flatten();
        Vec::from_iter(items.map(|it| format!("{}.", it["name"].as_str().unwrap())))
    };
    let stays = ["sojourn_time_tail@1.5", "sojourn_time_p80"];
    let counts =
        ["empty_probability", "customers_over_1", "queue_over_0", "customers_p80", "queue_p90"];
    let mut names = Vec::new();
    for class in named(&network["classes"]).into_iter().chain([String::new()]) {
        names.extend(stays.map(|key| format!("{class}{key}")));
        for node in named(&network["nodes"]) {
            let keys = stays.iter().chain(&["service_level@0", "service_level@0.6"]);
            let keys = keys.chain(counts.iter().filter(|_| class.is_empty()));
            names.extend(keys.map(|key| format!("{class}{node}{key}")));
        }
    }
    names
}

/// Holds the simulator to each measure that is solved, and tells how many were tested.
fn tested_against_solved(network: &Value, seed: u64) -> usize {
    let (names, model) = (names(network), model(network));
    let solved = knotq::solve(&model, &Options::new().measures(&names).max_memory(4 << 20));
    let Some(solution) = solved.as_ref().map_or_else(knotq::Error::partial, Some) else { return 0 };
    let options = runs().horizon(2000.0).seed(seed).significance(1e-5);
    let options = options.measures(solution.measures().map(|(name, _)| name));
    let verdict = knotq::validate(&model, Evidence::simulator(), &options);
    let verdict = verdict.unwrap_or_else(|error| panic!("{network}: {error}"));
    assert!(verdict.is_consistent(), "{network}: {verdict}");
    verdict.checks().iter().filter(|check| check.consistent.is_some()).count()
}

/// The same for some random networks, after a `change` to each.
fn assert_random_networks_agree(draw: fn(u64) -> Value, change: fn(&mut Value)) {
    let (mut networks, mut tested) = (0, 0);
    for seed in cases(10) {
        let mut network = draw(seed);
        network["resolution_rate"] = 1.5.into();
        change(&mut network);
        (networks, tested) = (networks + 1, tested + tested_against_solved(&network, seed));
    }
    assert!(tested >= 5 * networks, "only {tested} measures were tested");
}

/// Gives the first node an unlimited queue, and servers enough to keep up with most networks.
fn unlimit(network: &mut Value) {
    let node = network["nodes"][0].as_object_mut().unwrap();
    node.retain(|key, _| !["queue_capacity", "when_full"].contains(&key.as_str()));
    node["servers"] = 3.into();
}

#[test]
fn random_networks_with_rework_and_resolution_are_solved_as_simulated() {
    assert_random_networks_agree(open_network, |_| {});
}

#[test]
fn random_lines_with_breakdowns_and_saturation_are_solved_as_simulated() {
    assert_random_networks_agree(rich_network, |_| {});
}

#[test]
fn random_services_with_classes_and_reneging_are_solved_as_simulated() {
    assert_random_networks_agree(rich_service, |_| {});
}

#[test]
fn random_networks_with_an_unlimited_queue_are_solved_as_simulated() {
    assert_random_networks_agree(open_network, unlimit);
}

#[test]
fn random_lines_with_an_unlimited_queue_are_solved_as_simulated() {
    assert_random_networks_agree(rich_network, unlimit);
}

#[test]
fn random_services_with_an_unlimited_queue_are_solved_as_simulated() {
    assert_random_networks_agree(rich_service, unlimit);
}
