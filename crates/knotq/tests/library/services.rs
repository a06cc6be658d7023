//! Classes, priorities, reneging and limits on admission.

use knotq::{Changes, Engine, ErrorKind, Evidence, Guard, Method, Model, Options};
use serde_json::{Value, json};

use crate::support::{
    assert_close, assert_solved_as_simulated, cases, measure, model, open_network, rich_service,
    solved, value,
};

/// One node, with a class for each entry and its priority.
fn counter(mut node: Value, classes: &[(Value, u32)]) -> Model {
    node["name"] = "A".into();
    let class = |((entry, priority), name): (&(Value, u32), &str)| json!({"name": name, "priority": priority, "nodes": {"A": entry}});
    let classes: Vec<Value> = classes.iter().zip(["x", "y", "z"]).map(class).collect();
    model(&json!({"model": "network", "nodes": [node], "classes": classes}))
}

#[test]
fn priorities_follow_cobham() {
    // Each class's rate of arrivals, mean service and scv.
    let loads = [(0.1, 1.0, 0.5), (0.15, 0.5, 1.0), (0.05, 1.0, 2.0)];
    let entry = |(&(rate, mean, scv), priority)| {
        (json!({"arrival_rate": rate, "service_time": {"mean": mean, "scv": scv}}), priority)
    };
    let classes: Vec<_> = loads.iter().zip(0..).map(entry).collect();
    let solution = solved(&counter(json!({"queue_capacity": 24}), &classes));
    let residual: f64 =
        loads.iter().map(|(rate, mean, scv)| rate * mean * mean * (1.0 + scv) / 2.0).sum();
    let mut ahead = 0.0;
    for ((rate, mean, _), class) in loads.into_iter().zip(["x", "y", "z"]) {
        let wait = residual / (1.0 - ahead) / (1.0 - ahead - rate * mean);
        assert_close!(value(&solution, &format!("{class}.A.mean_waiting_time")), wait, 1e-8);
        ahead += rate * mean;
    }
}

#[test]
fn reneging_follows_erlang_a() {
    let (arrivals, servers, patience) = (11.0, 10, 0.4);
    let node = json!({"name": "A", "arrival_rate": arrivals, "service_rate": 1, "servers": servers, "queue_capacity": 150, "reneging_rate": patience});
    let queue = model(&json!({"model": "network", "nodes": [node], "routing": {}}));
    let (mut weight, mut total, mut waiting, mut busy) = (1.0, 1.0, 0.0, 0.0);
    for present in 1..400_u32 {
        let queued = f64::from(present.saturating_sub(servers));
        weight *= arrivals / (f64::from(present.min(servers)) + queued * patience);
        total += weight;
        waiting += queued * weight;
        busy += if present >= servers { weight } else { 0.0 };
    }
    assert_close!(
        measure(&queue, "A.reneging_probability"),
        patience * waiting / total / arrivals,
        1e-12
    );
    assert_close!(measure(&queue, "A.mean_waiting_time"), waiting / total / arrivals, 1e-12);
    assert_close!(measure(&queue, "A.waiting_time_tail@0"), busy / total, 1e-12);
}

#[test]
fn a_closed_network_of_two_classes_has_its_product_form() {
    let (populations, thinking, serving) = ([3, 2], [2.0, 5.0], 0.7);
    let class = |name: &str, index: usize| json!({"name": name, "nodes": {"A": {"initial_customers": populations[index], "service_time": thinking[index]}}});
    let solution = solved(&model(&json!({
        "model": "network",
        "nodes": [{"name": "A", "servers": "unlimited"}, {"name": "B", "service_time": serving}],
        "routing": {"A": {"B": 1}, "B": {"A": 1}},
        "classes": [class("x", 0), class("y", 1)],
    })));
    let factorial = |count: i32| (1..=count).map(f64::from).product::<f64>();
    let (mut total, mut sums) = (0.0, [0.0; 2]);
    for x in 0..=populations[0] {
        for y in 0..=populations[1] {
            let mut weight =
                factorial(x + y) / factorial(x) / factorial(y) * f64::powi(serving, x + y);
            for (away, time) in [populations[0] - x, populations[1] - y].into_iter().zip(thinking) {
                weight *= f64::powi(time, away) / factorial(away);
            }
            total += weight;
            sums = [sums[0] + f64::from(x) * weight, sums[1] + f64::from(y) * weight];
        }
    }
    assert_close!(value(&solution, "x.B.mean_customers"), sums[0] / total, 1e-13);
    assert_close!(value(&solution, "y.B.mean_customers"), sums[1] / total, 1e-13);
}

#[test]
fn an_admission_limit_reserves_beds() {
    let classes =
        [(json!({"arrival_rate": 2}), 0), (json!({"arrival_rate": 3, "admission_limit": 4}), 0)];
    let ward = counter(json!({"servers": 6, "queue_capacity": 0, "service_rate": 1}), &classes);
    let mut weights = vec![1.0];
    for present in 0..6 {
        weights.push(weights[present] * if present < 4 { 5.0 } else { 2.0 } / (present + 1) as f64);
    }
    let share = |from: usize| weights[from..].iter().sum::<f64>() / weights.iter().sum::<f64>();
    assert_close!(measure(&ward, "x.loss_probability"), share(6), 1e-13);
    assert_close!(measure(&ward, "y.loss_probability"), share(4), 1e-13);
}

/// A network's arrivals, a quarter of them as the class `x` and the rest as `y`.
fn split_in_two(mut network: Value, priority: u32) -> Value {
    let mut classes = json!([{"name": "x"}, {"name": "y", "priority": priority}]);
    for node in network["nodes"].as_array_mut().unwrap() {
        let rate = node.as_object_mut().unwrap().remove("arrival_rate").unwrap().as_f64().unwrap();
        for (class, share) in [0.25, 0.75].into_iter().enumerate() {
            classes[class]["nodes"][node["name"].as_str().unwrap()] =
                json!({"arrival_rate": format!("{:.3}", share * rate)});
        }
    }
    network["classes"] = classes;
    network
}

#[test]
fn differential_two_identical_classes_give_the_results_of_one() {
    for seed in cases(25) {
        let mut network = open_network(seed);
        network["resolution_rate"] = 1.into();
        if network["nodes"].as_array().unwrap().len() > 2 {
            continue;
        }
        let one = solved(&model(&network));
        // With one priority they are one class to the chain, and with two they are not.
        let [merged, apart] =
            [0, 1].map(|priority| solved(&model(&split_in_two(network.clone(), priority))));
        assert_eq!(merged.states(), one.states());
        assert!(apart.states() > one.states());
        for (name, expected) in one.measures() {
            assert_close!(value(&merged, name), expected.to_f64(), 1e-11);
            assert_close!(value(&apart, name), expected.to_f64(), 1e-10);
        }
        for solution in [&merged, &apart] {
            assert_close!(value(solution, "x.throughput"), value(&one, "throughput") / 4.0, 1e-10);
        }
        assert_close!(
            value(&merged, "y.A.mean_sojourn_time"),
            value(&one, "A.mean_sojourn_time"),
            1e-11
        );
    }
}

#[test]
fn only_classes_that_share_a_priority_and_differ_need_an_order() {
    let queue = |priority: u32, time: f64| {
        let classes = [
            (json!({"arrival_rate": 0.4}), 0),
            (json!({"arrival_rate": 0.5, "service_time": time}), priority),
        ];
        counter(json!({"queue_capacity": 50, "service_time": 1}), &classes)
    };
    assert_eq!(solved(&queue(1, 0.5)).states(), Some(1 + 51 * 52));
    assert_eq!(solved(&queue(0, 1.0)).states(), Some(52));
    let refusal = knotq::solve(&queue(0, 0.5), &Options::new()).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::TooLarge);
    assert!(refusal.help().unwrap().contains("share a priority at A"), "{refusal:?}");
    assert_close!(knotq::check(&queue(0, 0.5)).estimated_states().log2(), 52.0, 0.03);
}

#[test]
fn an_open_product_form_with_classes_is_the_limit_of_long_queues() {
    let network = |places: Value| {
        model(&json!({
            "model": "network",
            "nodes": [{"name": "A", "servers": 2, "service_time": 0.1, "queue_capacity": places}, {"name": "B", "service_time": 0.1, "queue_capacity": places}],
            "classes": [
                {"name": "x", "nodes": {"A": {"arrival_rate": 0.3}}, "routing": {"A": {"B": 0.5, "y.B": 0.2}}},
                {"name": "y", "nodes": {"A": {"arrival_rate": 0.2}}},
            ],
        }))
    };
    let options = Options::new()
        .measure("x.throughput")
        .measure("y.throughput")
        .measure("*.B.mean_queue_length")
        .measure("y.A.waiting_time_tail@0.1");
    let [formula, chain] = [json!("unlimited"), json!(5)]
        .map(|places| knotq::solve(&network(places), &options).unwrap());
    assert_eq!((formula.method(), formula.measures().count()), (Method::ProductForm, 5));
    for (name, expected) in chain.measures() {
        assert_close!(value(&formula, name), expected.to_f64(), 1e-5);
    }
}

#[test]
fn a_knot_closes_when_a_patient_customer_takes_the_last_impatient_ones_place() {
    let network = model(&json!({
        "model": "network",
        "nodes": [{"name": "A", "queue_capacity": 1, "service_rate": 1}, {"name": "B", "queue_capacity": 0, "service_rate": 5}, {"name": "C", "queue_capacity": 0, "service_rate": 50}],
        "routing": {"A": {"B": 0.9}, "B": {"A": 0.9}, "C": {"A": 1}},
        "classes": [
            {"name": "hasty", "nodes": {"A": {"arrival_rate": 20, "reneging_rate": 0.3}}},
            {"name": "calm", "nodes": {"C": {"arrival_rate": 0.3}}},
        ],
    }));
    let options =
        Options::new().measure("mean_time_to_deadlock").replications(4000).significance(1e-4);
    let verdict = knotq::validate(&network, Evidence::simulator(), &options).unwrap();
    assert!(verdict.is_consistent() && verdict.checks()[0].consistent == Some(true), "{verdict}");
}

#[test]
fn differential_every_feature_solved_and_simulated() {
    assert_solved_as_simulated(rich_service, 100);
}

#[test]
fn differential_check_foresees_the_deadlocks_and_the_size_of_the_chain() {
    for seed in cases(150) {
        let network = model(&rich_service(seed));
        let ((_, states), structure) =
            (network.chain(&Options::new()).unwrap(), knotq::check(&network));
        assert!(structure.is_certain());
        assert_eq!(
            structure.can_deadlock(),
            states.iter().any(|state| state.ends_with("deadlock")),
            "seed {seed}"
        );
        assert_eq!(
            states.iter().collect::<std::collections::HashSet<_>>().len(),
            states.len(),
            "seed {seed}"
        );
        let misfit = structure.estimated_states() / states.len() as f64;
        assert!((0.1..300.0).contains(&misfit), "seed {seed}: {misfit}");
    }
}

#[test]
fn differential_classes_add_up_and_flows_balance() {
    for seed in cases(60) {
        let mut network = rich_service(seed);
        network["resolution_rate"] = 1.into();
        let solution = solved(&model(&network));
        let of = |name: String| solution.measure(&name).map_or(0.0, knotq::Value::to_f64);
        for name in [
            "throughput",
            "mean_customers",
            "A.mean_blocked",
            "A.mean_queue_length",
            "A.utilization",
            "A.throughput",
        ] {
            let parts: f64 =
                ["x", "y", "z"].map(|class| of(format!("{class}.{name}"))).iter().sum();
            assert_close!(parts, of(name.into()), 1e-9);
        }
        for class in network["classes"].as_array().unwrap() {
            let of = |metric: &str| of(format!("{}.A.{metric}", class["name"].as_str().unwrap()));
            let patience = class["nodes"]["A"]["reneging_rate"].as_f64().unwrap_or(0.0);
            assert_close!(of("reneging_probability"), patience * of("mean_waiting_time"), 1e-9);
        }
    }
}

#[test]
fn paths_take_the_class_first() {
    let ward = Model::example("urgent-ward")
        .unwrap()
        .with("ward.servers", 3)
        .unwrap()
        .with("ward.queue_capacity", 3)
        .unwrap();
    let wait = |changed: Model| measure(&changed, "urgent.ward.mean_waiting_time");
    let usual = wait(ward.clone());
    assert!(wait(ward.with("urgent.priority", 2).unwrap()) > usual);
    assert_close!(
        measure(&ward.with("routine.ward.admission_limit", 0).unwrap(), "routine.loss_probability"),
        1.0,
        1e-10
    );
    assert!(wait(ward.with("urgent.routing.ward.routine.rehab", 0).unwrap()) < usual);
    assert!(wait(ward.with("urgent.ward.reneging_rate", 1).unwrap()) < usual);
    let table = knotq::sensitivity(&ward, &Changes::new().percents("10"), &Options::new()).unwrap();
    assert!(
        table.elasticity("urgent.ward.service_time", "urgent.ward.mean_waiting_time").unwrap()
            > 0.0,
        "{table}"
    );
    assert_eq!(table.ranking()[0].0, "ward");
}

#[test]
fn the_parallel_engine_names_what_it_lacks() {
    let options = Options::new().engine(Engine::Parallel(Guard::Time));
    let message =
        |model: Model, options: &Options| knotq::simulate(&model, options).unwrap_err().to_string();
    let closed = Model::example("central-server").unwrap();
    assert!(message(Model::example("call-centre").unwrap(), &options).contains("classes"));
    assert!(message(closed.with("*.reneging_rate", 1).unwrap(), &options).contains("reneging"));
}

#[test]
fn a_start_is_the_state_that_it_names_in_every_order() {
    let network = model(&json!({
        "model": "network",
        "nodes": [{"name": "A", "service_rate": 1, "servers": 2, "queue_capacity": 0}, {"name": "C", "service_rate": 3, "queue_capacity": 0}],
        "routing": {"A": {"A": 0.3}, "C": {"A": 1}},
        "classes": [{"name": "x", "nodes": {"C": {"arrival_rate": 1}}}, {"name": "y", "nodes": {"C": {"arrival_rate": 2}}}],
    }));
    let table =
        knotq::solve(&network, &Options::new().measure("mean_time_to_deadlock").by_state(true))
            .unwrap();
    for (state, mean) in table.state_names().iter().zip(table.by_state().next().unwrap().1) {
        let started = network.with_ends(&knotq::ChainOptions::new().start(state)).unwrap();
        assert_close!(measure(&started, "mean_time_to_deadlock"), mean.to_f64(), 1e-12);
    }
}
