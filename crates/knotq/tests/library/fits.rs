//! Times that are solved as a fit, against what the true times give.

use knotq::{ErrorKind, Format, Model, Options, Report};
use serde_json::{Value, json};

use crate::support::{assert_close, model, saturated_line, solved, value};

fn queue(mut node: Value) -> Model {
    node["name"] = "A".into();
    model(&json!({"model": "network", "nodes": [node], "routing": {}}))
}

fn fixed(value: f64) -> Value {
    json!({"distribution": "deterministic", "value": value})
}

/// The share lost and the mean wait in M/G/1 with room for `room` in all, from the chain of what
/// departures leave behind. The service takes each of some equally likely times.
fn embedded_chain(rate: f64, times: &[f64], room: usize) -> [f64; 2] {
    let mean = |term: &dyn Fn(f64) -> f64| {
        times.iter().map(|&time| term(time)).sum::<f64>() / times.len() as f64
    };
    let arrivals = |count: usize| {
        let factorial: f64 = (1..=count).map(|factor| factor as f64).product();
        mean(&|time| (-rate * time).exp() * (rate * time).powi(count as i32) / factorial)
    };
    let more_than = |count: usize| 1.0 - (0..=count).map(arrivals).sum::<f64>();
    // As many departures cross each level downwards as upwards.
    let mut left = vec![1.0];
    for level in 0..room - 1 {
        let up = |(from, weight): (usize, &f64)| weight * more_than(level + 1 - from.max(1));
        left.push(left.iter().enumerate().map(up).sum::<f64>() / arrivals(0));
    }
    let total: f64 = left.iter().sum();
    let admitted = 1.0 / (left[0] / total + rate * mean(&|time| time));
    let waiting = |(present, weight): (usize, &f64)| present.saturating_sub(1) as f64 * weight;
    let queue = left.iter().enumerate().map(waiting).sum::<f64>() / total * admitted
        + (room - 1) as f64 * (1.0 - admitted);
    [1.0 - admitted, queue / (rate * admitted)]
}

fn quantiles(quantile: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..20_000).map(|step| quantile((f64::from(step) + 0.5) / 20_000.0)).collect()
}

#[test]
fn the_estimated_error_covers_the_true_one_and_is_of_its_size() {
    let weibull = quantiles(|share| (-(1.0 - share).ln() * 4.0 / std::f64::consts::PI).sqrt());
    let laws = [
        (fixed(1.0), vec![1.0]),
        (json!({"distribution": "uniform", "low": 0, "high": 2}), quantiles(|u| 2.0 * u)),
        (json!({"distribution": "uniform", "low": 0.7, "high": 1.3}), quantiles(|u| 0.7 + 0.6 * u)),
        (
            json!({"distribution": "weibull", "mean": 1, "scv": 4.0 / std::f64::consts::PI - 1.0}),
            weibull,
        ),
        (json!({"distribution": "empirical", "values": [0.2, 0.3, 2.5]}), vec![0.2, 0.3, 2.5]),
    ];
    for (law, times) in laws {
        for (rate, places) in [(0.5, 1), (0.8, 5), (1.3, 3)] {
            let node = json!({"arrival_rate": rate, "service_time": law, "queue_capacity": places});
            let solution = solved(&queue(node));
            assert_eq!(solution.relative_error(), None);
            let truths = embedded_chain(rate, &times, places + 1);
            for (name, truth) in ["loss_probability", "A.mean_waiting_time"].into_iter().zip(truths)
            {
                let (error, stated) = (
                    (value(&solution, name) / truth - 1.0).abs(),
                    solution.fit_error_of(name).unwrap(),
                );
                let case = format!("{name} of {law} at {rate}: {error} against {stated}");
                assert!(error <= stated && stated < 0.03 + 10.0 * error, "{case}");
                assert!(stated <= solution.fit_error().unwrap());
            }
        }
    }
}

#[test]
fn a_fixed_time_is_extrapolated_to_four_digits_and_printed_with_those_that_are_sure() {
    let node = json!({"arrival_rate": 0.8, "service_time": fixed(1.0), "queue_capacity": 5});
    let solution =
        knotq::solve(&queue(node), &Options::new().measure("A.mean_waiting_time")).unwrap();
    assert_close!(value(&solution, "A.mean_waiting_time"), 1.405_506_428_552_3, 1e-4);
    assert!(!solution.render(Format::Text).contains("1.405"), "{solution}");
    let result: Value = serde_json::from_str(&solution.render(Format::Json)).unwrap();
    assert!(result["relative_error"].is_null());
    assert_eq!(result["fit_error"], result["fit_errors"]["A.mean_waiting_time"]);
    assert_eq!(result["measures"]["A.mean_waiting_time"], value(&solution, "A.mean_waiting_time"));
}

#[test]
fn steady_times_of_unlike_spreads_each_get_their_own() {
    // The second queue never affects the first, whose time is the more variable.
    let first = json!({"distribution": "uniform", "low": 0.5, "high": 1.5});
    let nodes = json!([
        {"name": "A", "arrival_rate": 0.8, "service_time": first, "queue_capacity": 2},
        {"name": "B", "arrival_rate": 0.8, "service_time": fixed(1.0), "queue_capacity": 2},
    ]);
    let solution = solved(&model(&json!({"model": "network", "nodes": nodes, "routing": {}})));
    for (name, times) in
        [("A.mean_waiting_time", quantiles(|u| 0.5 + u)), ("B.mean_waiting_time", vec![1.0])]
    {
        let error = (value(&solution, name) / embedded_chain(0.8, &times, 3)[1] - 1.0).abs();
        assert!(error < 0.003 && error <= solution.fit_error_of(name).unwrap(), "{name}: {error}");
    }
}

#[test]
fn machines_in_lockstep_never_wait_for_each_other() {
    let line = model(&saturated_line(&[fixed(1.0), fixed(1.0)], &[0]));
    let solution = knotq::solve(&line, &Options::new().measure("throughput")).unwrap();
    assert_close!(value(&solution, "throughput"), 1.0, 1e-3);
}

#[test]
fn what_no_number_of_phases_can_tell_is_left_to_simulation() {
    let in_step = model(&saturated_line(&[fixed(1.0), fixed(1.0)], &[2]));
    let ties = queue(
        json!({"interarrival_time": fixed(1.0), "service_time": fixed(1.0), "queue_capacity": 0}),
    );
    let listed = json!({"distribution": "empirical", "values": [0.5, 0.5, 2]});
    let listed_ties = queue(
        json!({"interarrival_time": fixed(1.0), "service_time": listed, "queue_capacity": 0}),
    );
    let ticking =
        queue(json!({"interarrival_time": fixed(1.0), "service_rate": 2, "queue_capacity": 2}));
    let nodes = json!([
        {"name": "A", "arrival_rate": 0.5, "service_time": fixed(1.0), "queue_capacity": 2},
        {"name": "B", "service_time": fixed(0.5), "queue_capacity": 2},
    ]);
    let never_waits =
        model(&json!({"model": "network", "nodes": nodes, "routing": {"A": {"B": 1}}}));
    // Its true loss is 0.01, and that of its fit 0.0002.
    let even = json!({"distribution": "uniform", "low": 0, "high": 2});
    let seldom_busy =
        queue(json!({"interarrival_time": even, "service_time": 0.02, "queue_capacity": 0}));
    for (network, name) in [
        (&seldom_busy, "loss_probability"),
        (&in_step, "B.mean_queue_length"),
        (&ties, "throughput"),
        (&listed_ties, "throughput"),
        (&ticking, "A.mean_customers@10"),
        (&never_waits, "B.mean_waiting_time"),
        (&ticking.with("max_phases", 2).unwrap(), "throughput"),
    ] {
        let error = knotq::solve(network, &Options::new().measure(name)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Inaccurate, "{error}");
        assert!(error.to_string().contains("--method simulation"), "{error}");
    }
}

#[test]
fn erlangs_loss_formula_holds_for_any_time() {
    let erlang_b = |servers: u32, load: f64| {
        (1..=servers).fold(1.0, |lost, count| load * lost / (f64::from(count) + load * lost))
    };
    let lognormal = json!({"distribution": "lognormal", "mean": 2, "cv": 0.1});
    let ward = queue(
        json!({"arrival_rate": 140, "service_time": lognormal, "servers": 300, "queue_capacity": 0}),
    );
    let limited = queue(
        json!({"arrival_rate": 3, "service_time": fixed(2.0), "servers": 9, "admission_limit": 7}),
    );
    let capped =
        queue(json!({"arrival_rate": 3, "service_time": fixed(2.0), "servers": "unlimited"}));
    for (network, truth) in [
        (ward, erlang_b(300, 280.0)),
        (limited, erlang_b(7, 6.0)),
        (capped.with("system_capacity", 5).unwrap(), erlang_b(5, 6.0)),
    ] {
        let solution = solved(&network);
        assert!(solution.fitted().is_empty() && solution.relative_error().unwrap() < 1e-11);
        assert_close!(value(&solution, "loss_probability"), truth, 1e-11);
    }
}

#[test]
fn a_gamma_time_that_is_erlangs_is_no_fit() {
    let gamma = json!({"distribution": "gamma", "mean": 1, "cv": 0.5});
    let network = queue(json!({"arrival_rate": 0.5, "service_time": gamma, "queue_capacity": 1}));
    let exact = knotq::solve(&network, &Options::new().exact(true)).unwrap();
    assert_eq!((exact.relative_error(), exact.fit_error()), (Some(0.0), None));
    let other = network.with("A.service_time.cv", 2).unwrap();
    let error = knotq::solve(&other, &Options::new().exact(true)).unwrap_err();
    assert!(error.message().contains("A.service_time is solved as a fit"), "{error}");
}

#[test]
fn a_nodes_measure_that_nobody_asked_for_is_left_out_and_named() {
    let line = model(&saturated_line(&[fixed(1.0), fixed(1.0)], &[2]));
    let solution =
        solved(&line.with_all([("*.failure_rate", "0.05"), ("*.repair_time", "4")]).unwrap());
    assert!(solution.fit_error_of("throughput").unwrap() < 0.01);
    assert!(solution.measure("B.full_probability").is_none());
    assert!(solution.warnings()[0].contains("B.full_probability"));
}
