//! Each shortcut against its chain, and what it leaves to that.

use knotq_analysis::{Ends, Method, Outcome};

use crate::systems::{Asking, whole_chain};
use crate::{assert_near, model};

const CLOSED: &str = r#"{"model": "network", "routing": [[0.25, 0.75], [1, 0]], "nodes": [
    {"name": "A", "service_rate": 1, "servers": 2, "initial_customers": 4},
    {"name": "B", "service_rate": 2}]}"#;
const OPEN: &str = r#"{"model": "network", "routing": [[0]], "nodes": [
    {"name": "A", "arrival_rate": 1, "service_rate": 1, "servers": 2}]}"#;
const LINE: &str = r#"{"model": "network", "routing": {"A": {"B": 1}}, "nodes": [
    {"name": "A", "arrival_rate": 1, "service_rate": 2, "queue_capacity": 1},
    {"name": "B", "service_rate": 1, "queue_capacity": 0}]}"#;
const RING: &str =
    r#"{"model": "ring", "nodes": 3, "arrival_probability": 0.3, "exit_probability": 0.4}"#;
const OF_DEADLOCK: [&str; 4] = [
    "mean_time_to_deadlock",
    "variance_time_to_deadlock",
    "time_to_deadlock_cdf@2",
    "time_to_deadlock_p50",
];

fn by(method: Method) -> Asking {
    Asking { method, ..Asking::default() }
}

/// Holds a shortcut to the chain of a model, which a named start calls for.
#[track_caller]
fn check(text: &str, method: Method, names: &[&str], of_chain: &str) -> Outcome {
    let found = model(text, Ends::default()).solve(names, by(method));
    let truths = model(of_chain, whole_chain()).solve(names, by(Method::Direct));
    assert!(truths.states.is_some() && !found.measures.is_empty());
    assert_eq!(found.measures.len(), truths.measures.len());
    for ((name, found), (its_name, truth)) in found.measures.iter().zip(&truths.measures) {
        assert_eq!(name, its_name);
        assert_near(found.to_f64(), truth.to_f64(), name);
    }
    found
}

#[test]
fn a_product_form_gives_what_its_chain_does() {
    let long = OPEN.replace(r#""servers": 2"#, r#""servers": 2, "queue_capacity": 60"#);
    let waits = ["A.waiting_time_tail@0", "A.waiting_time_tail@2", "A.waiting_time_p95"];
    let mixed = [&OF_DEADLOCK[..], &["A.utilization"]].concat();
    for (text, names, of_chain) in [
        (CLOSED, &[][..], CLOSED),
        (CLOSED, &mixed, CLOSED),
        (OPEN, &[], &long),
        (OPEN, &waits, &long),
    ] {
        let outcome = check(text, Method::Auto, names, of_chain);
        assert_eq!((outcome.method, outcome.states), (Method::ProductForm, None));
    }
}

#[test]
fn a_network_that_cannot_deadlock_needs_no_chain_to_say_so() {
    let others = ["mean_time_to_total_deadlock", "first_deadlock_probability"];
    assert_eq!(check(LINE, Method::Auto, &OF_DEADLOCK, LINE).states, None);
    let outcome = check(CLOSED, Method::ProductForm, &others, CLOSED);
    assert_eq!((outcome.states, outcome.measures.len()), (None, 1));
}

#[test]
fn a_ring_that_is_stepped_or_approximated_gives_what_its_chain_does() {
    let mixed = ["mean_messages@4", "throughput", "occupancy_2@1", "mean_time_to_deadlock"];
    check(RING, Method::Iterative, &[], RING);
    check(RING, Method::Iterative, &mixed, RING);
    // These follow from the balance of flows, so the approximation has them right.
    let outcome =
        check(RING, Method::FixedPoint, &["throughput", "occupancy_0", "mean_hops"], RING);
    assert_eq!(outcome.relative_error, None);
}

#[test]
fn what_a_shortcut_declines_is_left_to_the_chain() {
    for declined in
        ["A.mean_customers@2", "A.waiting_time_tail@1", "cumulative_reward.A.throughput@2"]
    {
        assert!(check(CLOSED, Method::Auto, &["A.utilization", declined], CLOSED).states.is_some());
    }
    check(RING, Method::Iterative, &["throughput", "cumulative_reward.throughput@4"], RING);
}
