//! Unlimited queues against the textbook, and against far larger limits.

use knotq::{ChainOptions, Method, Model, Options};
use rand::RngExt;
use serde_json::{Value, json};

use crate::support::{
    NAMES, assert_close, assert_within_error, cases, measure, model, network, random, solved, value,
};

fn queue(node: Value) -> Model {
    network(json!([node]), json!({}))
}

fn by(method: Method) -> Options {
    Options::new().method(method)
}

#[test]
fn pollaczek_and_khinchine_hold_for_any_law_and_in_fractions() {
    for (time, scv) in [
        (json!({"distribution": "deterministic", "value": 1}), 0.0),
        (json!({"distribution": "lognormal", "mean": 1, "cv": 2}), 4.0),
        (json!({"distribution": "uniform", "low": 0, "high": 2}), 1.0 / 3.0),
        (json!({"distribution": "empirical", "values": [0.5, 1.5]}), 0.25),
    ] {
        let queue = queue(json!({"name": "A", "arrival_rate": 0.8, "service_time": time}));
        let truths = [("A.mean_waiting_time", 2.0 * (1.0 + scv)), ("A.empty_probability", 0.2)];
        let solution = assert_within_error(&queue, Options::new().exact(true), &truths, 1e-300);
        assert_eq!(solution.method(), Method::Formula);
    }
}

#[test]
fn the_chain_gives_those_means_at_any_load() {
    for idle in [0.5, 1.0 / 1024.0, 1.0 / 1048576.0] {
        for (time, scv) in
            [(json!({"mean": 1, "phases": 5}), 0.2), (json!({"mean": 1, "scv": 30}), 30.0)]
        {
            let rate = format!("{}/1048576", 1048576.0 * (1.0 - idle));
            let queue = queue(json!({"name": "A", "arrival_rate": rate, "service_time": time}));
            let wait = (1.0 - idle) * (1.0 + scv) / (2.0 * idle);
            let truths = [
                ("A.mean_waiting_time", wait),
                ("A.empty_probability", idle),
                ("A.service_level@0", idle),
            ];
            let solution =
                assert_within_error(&queue, by(Method::MatrixGeometric), &truths, 1e-12 / idle);
            assert!(solution.states().unwrap() < 20);
        }
    }
}

#[test]
fn breakdowns_count_into_the_formula() {
    let queue =
        queue(json!({"name": "A", "arrival_rate": 0.5, "service_time": {"mean": 1, "phases": 2},
        "failure_rate": 0.1, "repair_time": {"mean": 4, "scv": 3}}));
    let formula = solved(&queue);
    assert_eq!(formula.method(), Method::Formula);
    let truths = Vec::from_iter(formula.measures().map(|(name, found)| (name, found.to_f64())));
    assert_within_error(&queue, by(Method::MatrixGeometric), &truths, 1e-11);
    assert_within_error(&queue, by(Method::Direct), &truths, 1e-9);
}

fn two_classes(servers: u32, priority: u32, times: [Value; 2]) -> Model {
    network(
        json!([{"name": "A", "servers": servers}]),
        json!({"classes": [
            {"name": "x", "nodes": {"A": {"arrival_rate": 0.2, "service_time": times[0]}}},
            {"name": "y", "priority": priority, "nodes": {"A": {"arrival_rate": 0.3, "service_time": times[1]}}},
        ]}),
    )
}

#[test]
fn cobham_holds_by_formula_and_on_the_chain() {
    // The rest of a service is (0.2·1.5 + 0.3·2)/2, and the loads are 0.2 and 0.3.
    let single = two_classes(1, 1, [json!({"mean": 1, "phases": 2}), json!(1)]);
    let of_single = [("x.A.mean_waiting_time", 0.45 / 0.8), ("y.A.mean_waiting_time", 0.45 / 0.4)];
    // Two servers at a load of 1/2 make 1/3 wait, and end a service in a mean time of 1.
    let pair = two_classes(2, 1, [json!(2), json!(2)]);
    let of_pair = [("x.A.mean_waiting_time", 1.0 / 2.4), ("y.A.mean_waiting_time", 1.0 / 1.2)];
    for (queue, truths) in [(single, of_single), (pair, of_pair)] {
        assert_eq!(
            assert_within_error(&queue, Options::new(), &truths, 1e-14).method(),
            Method::Formula
        );
        assert_within_error(&queue, by(Method::Direct), &truths, 1e-9);
    }
}

#[test]
fn classes_that_share_a_queue_need_no_order() {
    let shared = two_classes(1, 0, [json!(3), json!({"mean": 1.3, "phases": 2})]);
    let wait = (0.2 * 18.0 + 0.3 * 1.69 * 1.5) / 2.0 / 0.01;
    let truths = [("x.A.mean_waiting_time", wait), ("y.A.mean_customers", 0.3 * (wait + 1.3))];
    assert_within_error(&shared, by(Method::MatrixGeometric), &truths, 1e-10);

    let impatient = two_classes(2, 0, [json!(3), json!(1)]).with("A.reneging_rate", 2).unwrap();
    let names = [
        "x.A.reneging_probability",
        "y.A.mean_queue_length",
        "x.A.sojourn_time_tail@2",
        "y.A.service_level@0.1",
    ];
    let ordered = impatient.clone().with("A.queue_capacity", 11).unwrap();
    let truths = names.map(|name| (name, measure(&ordered, name)));
    assert_within_error(&impatient, Options::new(), &truths, 1e-9);
}

#[test]
fn erlang_a_holds_though_overloaded() {
    let (arrivals, servers, patience) = (110.0, 100, 0.25);
    let mut weights = vec![1.0f64];
    for present in 1..600 {
        let leaving =
            f64::from(present.min(servers)) + patience * f64::from(present - present.min(servers));
        weights.push(weights[weights.len() - 1] * arrivals / leaving);
    }
    let mean = |of: &dyn Fn(usize) -> usize| {
        weights.iter().enumerate().map(|(at, weight)| weight * of(at) as f64).sum::<f64>()
            / weights.iter().sum::<f64>()
    };
    let queue = queue(
        json!({"name": "A", "arrival_rate": 110, "service_rate": 1, "servers": 100, "reneging_rate": 0.25}),
    );
    let truths = [
        (
            "A.reneging_probability",
            mean(&|present| present.saturating_sub(100)) * patience / arrivals,
        ),
        ("A.service_level@0", mean(&|present| usize::from(present < 100))),
        ("A.queue_over_300", mean(&|present| usize::from(present > 400))),
        ("A.empty_probability", mean(&|present| usize::from(present == 0))),
        ("A.loss_probability", 0.0),
    ];
    let solution = assert_within_error(&queue, Options::new(), &truths, 1e-9);
    assert!(solution.to_string().contains("cut at"));
}

#[test]
fn renewal_arrivals_see_a_geometric_queue() {
    // With two phases at the rate 2λ, one less the root of σ = (2λ / (2λ + 1 − σ))² solves
    // x² + (4λ − 1)x = 4λ(1 − λ).
    for rate in [0.5f64, 0.875, 0.9990234375] {
        let rest = 8.0 * rate * (1.0 - rate) / (4.0 * rate - 1.0 + (8.0 * rate + 1.0).sqrt());
        let arrivals =
            json!({"initial": [1, 0], "generator": [[-2.0 * rate, 2.0 * rate], [0, -2.0 * rate]]});
        let queue = queue(json!({"name": "A", "interarrival_time": arrivals, "service_rate": 1}));
        let truths = [
            ("A.mean_waiting_time", (1.0 - rest) / rest),
            ("A.service_level@0", rest),
            ("A.waiting_time_tail@100", (1.0 - rest) * (-100.0 * rest).exp()),
            ("sojourn_time_p99", 100f64.ln() / rest),
            ("A.customers_over_40", rate * (1.0 - rest).powi(40)),
        ];
        let solution = assert_within_error(&queue, Options::new(), &truths, 1e-9);
        assert_eq!(solution.method(), Method::MatrixGeometric);
    }
}

#[test]
fn a_far_count_keeps_its_digits_and_a_tie_is_decided() {
    let half = queue(json!({"name": "A", "arrival_rate": 1, "service_rate": 2}));
    for method in [Method::ProductForm, Method::MatrixGeometric, Method::Direct] {
        let solution = knotq::solve(&half, &by(method).measure("A.queue_over_2000")).unwrap();
        let found = solution.measure("A.queue_over_2000").unwrap().to_wide().unwrap();
        assert_close!(found.log10(), -2002.0 * 2f64.log10(), 1e-13);
    }
    let percentiles =
        ["p50", "p50.1", "p75", "p99.99"].map(|it| measure(&half, &format!("A.customers_{it}")));
    assert_eq!(percentiles, [0.0, 1.0, 1.0, 13.0]);
    let error = knotq::solve(&half, &by(Method::Direct).measure("A.customers_p75")).unwrap_err();
    assert!(error.to_string().contains("1 or 2"), "{error}");
}

#[test]
fn values_at_a_time_need_no_stability() {
    let delay = queue(
        json!({"name": "A", "arrival_rate": 40, "service_rate": 0.5, "servers": "unlimited"}),
    );
    let mean = -80.0 * (-1.5f64).exp_m1();
    let truths = [
        ("A.mean_customers@3", mean),
        ("A.empty_probability@3", (-mean).exp()),
        ("cumulative_reward.A.throughput@3", 120.0 - mean),
    ];
    assert_within_error(&delay, Options::new(), &truths, 1e-9);

    // So long after an overload began, the server has lost just the mean time that it was ever idle.
    let overloaded = queue(json!({"name": "A", "arrival_rate": 3, "service_rate": 1}));
    assert_within_error(&overloaded, Options::new(), &[("A.mean_customers@200", 400.5)], 1e-9);
    let both = Options::new().measures(["A.mean_customers@2", "A.mean_customers"]);
    assert!(knotq::solve(&overloaded, &both).unwrap_err().to_string().contains("load of 3"));
}

#[test]
fn a_target_may_be_a_length() {
    let queue = queue(json!({"name": "A", "arrival_rate": 1, "service_rate": 2}));
    let filling = queue.clone().with_ends(&ChainOptions::new().target("A=50")).unwrap();
    let steps: f64 = (1..=50).map(|length| 2f64.powi(length) - 1.0).sum();
    assert_within_error(&filling, Options::new(), &[("mean_time_to_absorption", steps)], 1e-12);
    let emptying = queue.with_ends(&ChainOptions::new().start("A=30").target("A=0")).unwrap();
    assert_within_error(&emptying, Options::new(), &[("mean_time_to_absorption", 30.0)], 1e-9);
    let overloaded = emptying.with("A.arrival_rate", 2.5).unwrap();
    let error = knotq::solve(&overloaded, &Options::new()).unwrap_err();
    assert!(error.to_string().contains("grows for ever"), "{error}");
}

#[test]
fn a_rare_deadlock_behind_an_overloaded_queue_is_that_of_a_saturated_line() {
    let line = |first: Value| {
        network(
            json!([first, {"name": "B", "service_rate": 9, "queue_capacity": 14}, {"name": "C", "service_rate": 9, "queue_capacity": 14}]),
            json!({"routing": {"A": {"B": 1}, "B": {"C": 0.2}, "C": {"B": 0.5}}}),
        )
    };
    let saturated =
        line(json!({"name": "A", "saturated": true, "service_rate": 1, "queue_capacity": 0}));
    let overloaded = line(json!({"name": "A", "arrival_rate": 2, "service_rate": 1}));
    let truth = measure(&saturated, "mean_time_to_deadlock");
    assert!(truth > 1e20);
    assert_within_error(&overloaded, Options::new(), &[("mean_time_to_deadlock", truth)], 1e-9);
}

#[test]
fn the_first_deadlock_needs_no_cut_at_any_load() {
    let line = |rate: f64| {
        network(
            json!([{"name": "A", "arrival_rate": rate, "service_time": {"mean": 1, "phases": 2}, "initial_customers": 5},
                   {"name": "B", "service_rate": 9, "queue_capacity": 1}, {"name": "C", "service_rate": 9, "queue_capacity": 1}]),
            json!({"routing": {"A": {"B": 1}, "B": {"B": 0.01, "C": 0.2}, "C": {"A": 0.01, "B": 0.5}}}),
        )
    };
    for rate in [0.3, 0.98, 1.5] {
        let cut = knotq::solve(&line(rate), &by(Method::Direct)).unwrap();
        let truths = Vec::from_iter(cut.measures().map(|(name, found)| (name, found.to_f64())));
        assert_eq!(truths.len(), 4);
        let found = solved(&line(rate));
        assert!(
            found.method() == Method::MatrixGeometric && found.states().unwrap() < 300,
            "{found}"
        );
        let error = found.relative_error().unwrap() + cut.relative_error().unwrap();
        truths.iter().for_each(|&(name, truth)| assert_close!(value(&found, name), truth, error));
    }
}

#[test]
fn many_servers_with_phases_have_their_tails_at_any_load() {
    let queue = |load: f64| {
        queue(
            json!({"name": "A", "arrival_rate": 8.0 * load, "servers": 8, "service_time": {"mean": 1, "phases": 3}}),
        )
    };
    let names = ["A.waiting_time_tail@0.5", "A.service_level@0.1", "sojourn_time_p99"];
    let cut = knotq::solve(&queue(0.7), &by(Method::Direct).measures(names)).unwrap();
    assert_within_error(
        &queue(0.7),
        by(Method::MatrixGeometric),
        &names.map(|name| (name, value(&cut, name))),
        1e-9,
    );
    // In heavy traffic the wait is all but exponential, about its mean.
    let heavy = queue(0.99999);
    assert_close!(
        measure(&heavy, "A.waiting_time_p95"),
        20f64.ln() * measure(&heavy, "A.mean_waiting_time"),
        1e-4
    );
}

#[test]
fn a_rare_long_repair_is_not_lost_behind_a_cut() {
    let failing = queue(
        json!({"name": "A", "arrival_rate": 0.1, "service_rate": 1, "failure_rate": 1e-27, "repair_rate": 1e-15}),
    );
    assert_close!(measure(&failing, "A.mean_customers"), 101.0 / 9.0, 1e-9);
    let error =
        knotq::solve(&failing, &by(Method::Direct).measure("A.mean_customers")).unwrap_err();
    assert!(error.to_string().contains("cut of the queues at A"), "{error}");

    let milder =
        failing.with("A.failure_rate", 1e-12).unwrap().with("A.repair_rate", 1e-3).unwrap();
    assert_within_error(
        &milder,
        by(Method::Direct),
        &[("A.mean_customers", measure(&milder, "A.mean_customers"))],
        1e-9,
    );
}

/// Up to three nodes at light loads, with any of the rules. One or two are unlimited, or else have a `limit`.
fn random_network(seed: u64, limit: Option<u32>) -> Model {
    let mut random = random(seed);
    let count = random.random_range(1..=3);
    let unlimited = [(); 2].map(|()| random.random_range(0..count));
    let [steady, failing] = [3, 6].map(|choices| random.random_range(0..choices));
    let has_classes = unlimited == [0, 0] && random.random_bool(0.5);
    let (mut nodes, mut routing) = (Vec::new(), json!({}));
    for (index, name) in NAMES[..count].iter().enumerate() {
        let time = json!({"mean": 0.5, "phases": if index == steady { 2 } else { 1 }});
        let mut node =
            json!({"name": name, "service_time": time, "servers": random.random_range(1..=2)});
        let loses = random.random_bool(0.3) || unlimited.contains(&index);
        node["when_full"] = if loses { "lose" } else { "block" }.into();
        node["queue_capacity"] = if unlimited.contains(&index) { json!(limit) } else { json!(0) };
        node["reneging_rate"] = random.random_bool(0.2).then_some(0.7).into();
        if index == failing {
            (node["failure_rate"], node["repair_rate"]) = (0.2.into(), 4.into());
        }
        for (to, other) in NAMES[..count].iter().enumerate() {
            let is_next = to == index + 1;
            if (is_next || random.random_bool(0.2)) && !(has_classes && to == 0) {
                routing[name][other] = if is_next { 0.6 } else { 0.1 }.into();
            }
        }
        nodes.push(node);
    }
    let mut network =
        json!({"model": "network", "nodes": nodes, "routing": routing, "resolution_rate": 4});
    if has_classes {
        network["classes"] = json!([
            {"name": "x", "nodes": {"A": {"arrival_rate": 0.1, "service_time": 0.3}}},
            {"name": "y", "priority": 1, "nodes": {"A": {"arrival_rate": 0.15}}},
        ]);
    } else {
        network["nodes"][0]["interarrival_time"] =
            json!({"mean": 4, "phases": random.random_range(1..=2)});
    }
    model(&network)
}

#[test]
fn differential_unlimited_queues_agree_with_far_larger_limits() {
    for seed in cases(24) {
        let last = NAMES[random(seed).random_range(1..=3usize) - 1];
        let of_last = [
            "mean_waiting_time",
            "service_level@0.2",
            "sojourn_time_tail@1",
            "customers_over_1",
            "queue_p99.9",
        ];
        let of_last = of_last.map(|name| format!("{last}.{name}"));
        let mut names = vec![
            "mean_customers",
            "throughput",
            "mean_customers@3",
            "A.waiting_time_tail@0.5",
            "A.service_level@0",
        ];
        names.extend(of_last.iter().map(String::as_str));
        let options = Options::new().measures(names.iter().copied());
        let limited = knotq::solve(&random_network(seed, Some(20)), &options).unwrap();
        let found = knotq::solve(&random_network(seed, None), &options).unwrap();
        let error = found.relative_error().unwrap() + limited.relative_error().unwrap();
        for name in names {
            let [found, truth] = [&found, &limited].map(|solution| value(solution, name));
            assert!(
                (found - truth).abs() <= error * truth,
                "{name} of seed {seed}: {found}, not {truth}"
            );
        }
    }
}
