//! The limits that the manual states hold to the unit.

use knotq::{ChainOptions, ErrorKind, Method, Model, Options};
use serde_json::json;

use crate::support::{measure, model};

/// A walk along a line to its absorbing end.
fn line(states: usize) -> Model {
    let moves = (0..states).map(|from| (from, (from + 1).min(states - 1), 1.0));
    Model::from_matrix(states, moves, &ChainOptions::new()).unwrap()
}

#[test]
fn exact_answers_stop_at_thirty_thousand_states() {
    let options = Options::new().exact(true).measure("mean_time_to_absorption");
    let solution = knotq::solve(&line(30_000), &options).unwrap();
    assert_eq!(solution.measure("mean_time_to_absorption").unwrap().to_f64(), 29_999.0);
    let error = knotq::solve(&line(30_001), &options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge);
    assert!(error.to_string().contains("30001"), "{error}");
}

#[test]
fn a_run_has_at_most_a_trillion_events() {
    for model in [line(3), Model::example("one-node").unwrap()] {
        let simulate = |events: u64| {
            knotq::simulate(&model, &Options::new().replications(2).max_events(events))
        };
        assert!(simulate(1_000_000_000_000).is_ok());
        let error = simulate(1_000_000_000_001).unwrap_err();
        assert!(error.to_string().contains("limited to 1e12 events"), "{error}");
    }
}

fn refusal(model: &Model, options: &Options) -> knotq::Error {
    let error = knotq::solve(model, options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge, "{error}");
    error
}

#[test]
fn fractions_that_would_be_too_long_are_refused_with_their_own_advice() {
    let large = Model::example("two-node").unwrap().with("*.queue_capacity", 130).unwrap();
    let error = refusal(&large, &Options::new().exact(true).measure("mean_time_to_deadlock"));
    assert!(error.message().contains("digits") && error.message().contains("leave out --exact"));
    assert!(!error.to_string().contains("--max-memory"), "{error}");
}

#[test]
fn a_chain_far_beyond_any_memory_is_refused_by_its_estimate() {
    let nodes = json!([
        {"name": "A", "arrival_rate": 200, "service_time": 0.001, "servers": 60, "queue_capacity": 0},
        {"name": "B", "service_time": 0.02, "servers": 12, "queue_capacity": 0},
    ]);
    let routing = json!({"A": {"B": 1}, "B": {"B": 0.05}});
    let pool = model(
        &json!({"model": "network", "nodes": nodes, "routing": routing, "system_capacity": 60}),
    );
    let error = refusal(&pool, &Options::new().max_memory(4_000_000_000));
    assert!(error.message().starts_with("a chain of about"), "{error}");
    assert!(error.help().unwrap().contains("simulation"), "{error}");
}

#[test]
fn a_chain_that_is_far_smaller_than_its_estimate_is_solved() {
    // Nobody overtakes, so of the 1e17 orders of the two classes only the rotations of one are met.
    let class = |name: &str| json!({"name": name, "nodes": {"A": {"initial_customers": 30}}});
    let nodes = json!([{"name": "A", "service_rate": 1}, {"name": "B", "service_rate": 1}]);
    let network = json!({"model": "network", "nodes": nodes, "classes": [class("x"), class("y")],
        "routing": {"A": {"B": 1}, "B": {"A": 1}}});
    assert!((measure(&model(&network), "A.mean_customers") - 30.0).abs() < 1e-9);
}

#[test]
fn the_columns_by_state_and_the_rates_of_a_second_iteration_count_against_the_limit() {
    let square = Model::example("two-node").unwrap().with("*.queue_capacity", 250).unwrap();
    let mean = Options::new().max_memory(40_000_000).measure("mean_time_to_deadlock");
    assert!(knotq::solve(&square, &mean).is_ok());
    assert!(refusal(&square, &mean.clone().by_state(true)).help().unwrap().contains("--by-state"));
    let iterated = mean.method(Method::Iterative).max_memory(45_000_000);
    assert!(knotq::solve(&square, &iterated).is_ok());
    refusal(&square, &iterated.measure("variance_time_to_deadlock"));
}

#[test]
fn a_percentile_may_be_all_of_the_targets_chance() {
    let percentile = |moves: &[(usize, usize, f64)], time| {
        let options = ChainOptions::new().time(time).target("1");
        let chain = Model::from_matrix(4, moves.iter().copied(), &options).unwrap();
        measure(&chain, "time_to_absorption_p50")
    };
    use knotq::markov::Time::{Continuous, Discrete};
    let ends = [(1, 1, 1.0), (2, 2, 1.0)];
    let detour = [(0, 1, 0.25), (0, 3, 0.25), (0, 2, 0.5), (3, 1, 1.0)];
    assert_eq!(percentile(&[&detour[..], &ends].concat(), Discrete), 2.0);
    let lingering = [(0, 1, 0.25), (0, 2, 0.25), (0, 0, 0.5), (3, 3, 1.0)];
    assert_eq!(percentile(&[&lingering[..], &ends].concat(), Discrete), f64::INFINITY);
    assert_eq!(percentile(&detour, Continuous), f64::INFINITY);
}
