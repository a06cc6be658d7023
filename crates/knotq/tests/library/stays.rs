//! How long customers stay, and how soon they are served.

use knotq::{Method, Model, Options};
use serde_json::json;

use crate::support::{
    assert_close, assert_within_error, cases, measure, model, network, rich_network, rich_service,
    value,
};

#[test]
fn the_stays_in_a_jackson_line_are_independent() {
    let line = network(
        json!([{"name": "A", "arrival_rate": 1, "service_rate": 3}, {"name": "B", "service_rate": 4}]),
        json!({"routing": {"A": {"B": 1}}}),
    );
    // They are exponential, at the rates 2 and 3.
    let tail = |time: f64| 3.0 * (-2.0 * time).exp() - 2.0 * (-3.0 * time).exp();
    let truths = [
        ("sojourn_time_tail@1", tail(1.0)),
        ("sojourn_time_tail@20", tail(20.0)),
        ("B.sojourn_time_p95", 20f64.ln() / 3.0),
        ("A.service_level@0.5", 1.0 - (-1f64).exp() / 3.0),
    ];
    let solution = assert_within_error(&line, Options::new(), &truths, 1e-10);
    assert_eq!(solution.method(), Method::ProductForm);
    assert_within_error(&line, Options::new().method(Method::Direct), &truths, 1e-9);
    assert_within_error(&line, Options::new(), &[("sojourn_time_tail@300", tail(300.0))], 1e-9);
}

#[test]
fn several_servers_at_the_ends_of_a_line_leave_its_formula_true() {
    let line = network(
        json!([{"name": "A", "arrival_rate": 0.2, "service_rate": 1, "servers": 2}, {"name": "B", "service_rate": 2},
               {"name": "C", "service_rate": 1, "servers": 2}]),
        json!({"routing": {"A": {"B": 0.8}, "B": {"C": 0.5}}}),
    );
    let formula = knotq::solve(&line, &Options::new().measure("sojourn_time_tail@2")).unwrap();
    assert_eq!(formula.method(), Method::ProductForm);
    let truths = [("sojourn_time_tail@2", value(&formula, "sojourn_time_tail@2"))];
    assert_within_error(&line, Options::new().method(Method::Direct), &truths, 1e-6);
}

#[test]
fn rework_makes_a_stay_more_variable_than_its_visits() {
    // Takács, "A Single-Server Queue with Feedback": with an exit chance q, the mean square of the stay
    // is 2(2q − q²)μ / ((qμ − λ)²((2q − q²)μ − (1 − q)λ)).
    let (rate, exit) = (4.0, 0.5);
    let looped = network(
        json!([{"name": "A", "arrival_rate": 0.5, "service_rate": rate}]),
        json!({"routing": {"A": {"A": 0.5}}}),
    );
    let either = (2.0 * exit - exit * exit) * rate;
    let square = 2.0 * either / (1.5 * 1.5 * (either - 0.25));
    let (times, tails) = tails(&looped, "", 14);
    let moment: f64 = times.iter().zip(tails).map(|(time, tail)| tail * time * time / 2.0).sum();
    assert_close!(moment, square, 1e-8);
}

/// The tail of a stay at times that are spaced by a quarter in their logarithm. The trapezoid rule on those
/// converges faster than any power of its step.
fn tails(model: &Model, whose: &str, last_step: i32) -> (Vec<f64>, Vec<f64>) {
    let times: Vec<f64> = (-80..=last_step).map(|step| (f64::from(step) / 4.0).exp()).collect();
    let names = times.iter().map(|time| format!("{whose}sojourn_time_tail@{time:e}"));
    let solution = knotq::solve(model, &Options::new().measures(names)).unwrap();
    (times, solution.measures().map(|(_, tail)| tail.to_f64()).collect())
}

#[test]
fn differential_the_area_under_a_stays_tail_is_the_mean_of_littles_law() {
    for seed in cases(24) {
        let (mut network, whose) = match seed % 4 {
            0 => (rich_network(seed), ""),
            1 => (rich_network(seed), "A."),
            2 => (rich_service(seed), ""),
            _ => (rich_service(seed), "y.A."),
        };
        network["resolution_rate"] = 2.into();
        let (network, name) = (model(&network), format!("{whose}mean_sojourn_time"));
        let Ok(mean) = knotq::solve(&network, &Options::new().measure(&name)) else { continue };
        let (times, tails) = tails(&network, whose, 28);
        let area: f64 = times.iter().zip(tails).map(|(time, tail)| tail * time / 4.0).sum();
        assert!((area / value(&mean, &name) - 1.0).abs() < 1e-6, "seed {seed}: {area}, and {mean}");
    }
}

#[test]
fn differential_the_share_served_at_once_is_where_the_service_level_starts() {
    for seed in cases(100) {
        let mut network = if seed % 2 == 0 { rich_network(seed) } else { rich_service(seed) };
        network["resolution_rate"] = 2.into();
        let names = ["*.service_level@0", "*.service_level@1e-12"];
        let Ok(levels) = knotq::solve(&model(&network), &Options::new().measures(names)) else {
            continue;
        };
        let levels: Vec<f64> = levels.measures().map(|(_, level)| level.to_f64()).collect();
        let (at_once, soon) = levels.split_at(levels.len() / 2);
        assert!(
            at_once.iter().zip(soon).all(|(one, other)| (one - other).abs() < 1e-10),
            "seed {seed}: {levels:?}"
        );
    }
}

#[test]
fn those_who_hang_up_or_are_lost_count_against_the_service_level() {
    // The states 0, 1 and 2 have the weights 1, 10 and 10²/21. One who waits is served first with the chance 1/21.
    let centre = network(
        json!([{"name": "A", "arrival_rate": 10, "service_rate": 1, "queue_capacity": 1, "reneging_rate": 20}]),
        json!({}),
    );
    let level = |time: f64| (1.0 - 10.0 * (-21.0 * time).exp_m1() / 21.0) / (11.0 + 100.0 / 21.0);
    let truths = [
        ("A.service_level@0", level(0.0)),
        ("A.service_level@0.1", level(0.1)),
        ("A.service_level@99", level(99.0)),
    ];
    assert_within_error(&centre, Options::new(), &truths, 1e-11);
    assert!(measure(&centre, "A.waiting_time_tail@0.5") < 1e-4);

    let saturated =
        network(json!([{"name": "A", "saturated": true, "service_rate": 1}]), json!({}));
    for name in ["A.service_level@0", "A.service_level@1"] {
        let error = knotq::solve(&saturated, &Options::new().measure(name)).unwrap_err();
        assert!(error.to_string().contains("saturated"), "{error}");
    }
}

#[test]
fn a_low_priority_waits_for_a_busy_period() {
    let classes = json!([
        {"name": "x", "nodes": {"A": {"arrival_rate": 0.3}}},
        {"name": "y", "priority": 1, "nodes": {"A": {"arrival_rate": 0.2}}},
    ]);
    let queue = network(json!([{"name": "A", "service_rate": 1}]), json!({"classes": classes}));
    assert_within_error(
        &queue,
        Options::new(),
        &[("x.A.waiting_time_tail@3", 0.5 * (-2.1f64).exp())],
        1e-9,
    );
    let (times, tails) = tails(&queue, "y.", 20);
    let area: f64 = times.iter().zip(tails).map(|(time, tail)| tail * time / 4.0).sum();
    assert_close!(area, 1.0 + 0.5 / (0.7 * 0.5), 1e-7);
}

#[test]
fn a_stay_at_a_fixed_service_is_within_its_fit_error_or_refused() {
    let fixed = |rate: f64| {
        network(
            json!([{"name": "A", "arrival_rate": rate, "service_time": {"distribution": "deterministic", "value": 1}}]),
            json!({}),
        )
    };
    let near_corner = knotq::solve(&fixed(0.2), &Options::new().measure("sojourn_time_tail@2.2"));
    assert!(near_corner.unwrap_err().to_string().contains("has a longest value"));

    // Erlang's sum for the wait, which is the stay less 1.
    let term = |ended: i32| {
        let left = -0.8 * (7.5 - f64::from(ended));
        left.powi(ended) / (1..=ended).map(f64::from).product::<f64>() * (-left).exp()
    };
    let (name, truth) = ("sojourn_time_tail@8.5", 1.0 - 0.2 * (0..=7).map(term).sum::<f64>());
    let solution = knotq::solve(&fixed(0.8), &Options::new().measure(name)).unwrap();
    assert_close!(value(&solution, name), truth, solution.fit_error().unwrap());
}

#[test]
fn a_closed_network_has_counts_by_its_product_form() {
    let pair = network(
        json!([{"name": "A", "service_rate": 1, "initial_customers": 3}, {"name": "B", "service_rate": 1}]),
        json!({"routing": {"A": {"B": 1}, "B": {"A": 1}}}),
    );
    let truths = [
        ("A.empty_probability", 0.25),
        ("A.queue_over_0", 0.5),
        ("A.customers_p50", 1.0),
        ("A.customers_over_3", 0.0),
        ("B.service_level@0", 1.0 / 3.0),
    ];
    for method in [Method::ProductForm, Method::Direct] {
        assert_within_error(&pair, Options::new().method(method), &truths, 1e-12);
    }
}

#[test]
fn a_name_that_is_no_measure_says_what_it_lacks() {
    let queue = network(
        json!([{"name": "A", "service_rate": 2}]),
        json!({"classes": [{"name": "x", "nodes": {"A": {"arrival_rate": 1}}}]}),
    );
    for (name, words) in [
        ("A.service_level", "needs a time"),
        ("service_level@1", "is of a node"),
        ("x.A.queue_over_3", "not given by class"),
        ("A.customers_over_2.5", "whole number"),
        ("A.customers_over_2@5", "takes no time"),
        ("sojourn_time_p100", "between 0 and 100"),
    ] {
        let error = knotq::solve(&queue, &Options::new().measure(name)).unwrap_err();
        assert!(error.to_string().contains(words), "{name}: {error}");
    }
}
