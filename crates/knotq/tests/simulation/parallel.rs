//! The parallel engine against the sequential one, and the product form against the chain.

use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use knotq::{Engine, Format, Guard, Method, Model, Options, Report};
use rand::RngExt;
use serde_json::json;

use crate::support::{NAMES, assert_close, model, random, value};

const ENGINES: [Engine; 2] = [Engine::Parallel(Guard::Count), Engine::Parallel(Guard::Time)];

/// Runs in series, forks, joins, self-loops, several servers, and nodes that hold just everybody.
fn closed_network(seed: u64) -> Model {
    let mut random = random(seed);
    let count = random.random_range(1..=6);
    let customers: Vec<u32> =
        (0..count).map(|node| random.random_range(u32::from(node == 0)..3)).collect();
    let (mut nodes, mut routing) = (Vec::new(), serde_json::Map::new());
    for node in 0..count {
        let (next, other, servers) = (
            (node + 1) % count,
            random.random_range(0..count),
            [1, 1, 1, 2, 3][random.random_range(0..5)],
        );
        let forks = other != next && random.random_bool(0.4);
        let places = customers
            .iter()
            .sum::<u32>()
            .checked_sub(servers)
            .filter(|_| next != node && other != node && random.random_bool(0.3));
        let rate = random.random_range(1..6);
        nodes.push(json!({"name": NAMES[node], "service_rate": rate, "servers": servers, "initial_customers": customers[node], "queue_capacity": places}));
        routing.insert(
            NAMES[node].into(),
            if forks {
                json!({NAMES[next]: 0.6, NAMES[other]: 0.4})
            } else {
                json!({NAMES[next]: 1})
            },
        );
    }
    model(&json!({"model": "network", "nodes": nodes, "routing": routing}))
}

/// Fails, rather than hangs, if the work deadlocks.
fn watched(work: impl FnOnce() + Send + 'static) {
    let (done, waiting) = mpsc::channel();
    std::thread::spawn(move || {
        work();
        done.send(()).unwrap();
    });
    waiting.recv_timeout(Duration::from_secs(300)).expect("the work failed or hung");
}

#[test]
fn both_engines_and_guards_give_the_very_same_numbers() {
    watched(|| {
        for seed in 0..150 {
            let options = Options::new().seed(seed).replications(2).horizon(80.0);
            let run = |engine, threads| {
                knotq::simulate(
                    &closed_network(seed),
                    &options.clone().engine(engine).threads(threads),
                )
                .unwrap()
                .render(Format::Json)
            };
            for engine in ENGINES {
                assert_eq!(
                    run(engine, 1 + seed as usize % 5),
                    run(Engine::Sequential, 1),
                    "seed {seed}, {engine:?}"
                );
            }
        }
    });
}

#[test]
fn both_engines_give_the_very_same_distributions() {
    let keys = [
        "empty_probability",
        "customers_over_1",
        "queue_over_0",
        "customers_p70",
        "queue_p70",
        "service_level@0",
        "service_level@0.3",
        "waiting_time_tail@0.3",
        "waiting_time_p70",
        "sojourn_time_tail@0.5",
        "sojourn_time_p70",
    ];
    watched(move || {
        for seed in 0..30 {
            let options = Options::new().seed(seed).replications(4).horizon(200.0);
            let options = options.measures(keys.map(|key| format!("*.{key}")));
            let run = |engine, threads| {
                let options = options.clone().engine(engine).threads(threads);
                let runs = knotq::simulate(&closed_network(seed), &options).unwrap();
                assert!(runs.estimates().count() >= keys.len(), "seed {seed}: {runs}");
                runs.render(Format::Json)
            };
            for engine in ENGINES {
                assert_eq!(
                    run(engine, 1 + seed as usize % 3),
                    run(Engine::Sequential, 2),
                    "seed {seed}"
                );
            }
        }
    });
}

#[test]
fn the_closure_sees_the_same_services_on_every_engine() {
    watched(|| {
        for seed in 0..30 {
            let services = |engine| {
                let seen = Arc::new(Mutex::new(Vec::new()));
                let log = Arc::clone(&seen);
                let options =
                    Options::new().replications(1).horizon(40.0).engine(engine).threads(4);
                let note = move |service: knotq::Service| {
                    log.lock().unwrap().push((
                        service.node,
                        service.customer,
                        service.start.to_bits(),
                    ))
                };
                knotq::simulate(&closed_network(seed), &options.on_service(note)).unwrap();
                let mut seen = seen.lock().unwrap().clone();
                seen.sort_unstable();
                seen
            };
            let expected = services(Engine::Sequential);
            assert!(
                expected.len() > 10
                    && ENGINES.into_iter().all(|engine| services(engine) == expected),
                "seed {seed}"
            );
        }
    });
}

#[test]
fn a_panic_in_the_closure_is_an_error() {
    watched(|| {
        for engine in [Engine::Sequential, ENGINES[0], ENGINES[1]] {
            let options = Options::new()
                .engine(engine)
                .threads(3)
                .on_service(|service| assert!(service.start < 5.0, "out of paper"));
            assert!(
                knotq::simulate(&Model::example("four-clusters").unwrap(), &options)
                    .unwrap_err()
                    .to_string()
                    .contains("out of paper")
            );
        }
    });
}

#[test]
fn other_models_are_told_why_the_engine_does_not_apply() {
    let blocking =
        Model::example("central-server").unwrap().with("disk1.queue_capacity", 3).unwrap();
    for (model, reason) in
        [(Model::example("ward").unwrap(), "not closed"), (blocking, "blocked on disk1")]
    {
        assert!(
            knotq::simulate(&model, &Options::new().engine(ENGINES[1]))
                .unwrap_err()
                .to_string()
                .contains(reason)
        );
    }
    assert_eq!(knotq::check(&Model::example("four-clusters").unwrap()).loops()[3], ["a4", "b4"]);
}

#[test]
fn the_product_form_is_the_chains_long_run() {
    for seed in 0..40 {
        let [convolved, chain] = [Method::Auto, Method::Direct].map(|method| {
            knotq::solve(&closed_network(seed), &Options::new().method(method)).unwrap()
        });
        assert_eq!(
            (convolved.method(), convolved.measures().count()),
            (Method::ProductForm, chain.measures().count())
        );
        chain.measures().for_each(|(name, truth)| {
            assert_close!(value(&convolved, name), truth.to_f64(), 1e-12)
        });
    }
    // Its loads are equal, so each node is busy N/(N + 2) of the time.
    let crowded =
        Model::example("central-server").unwrap().with("cpu.initial_customers", 9998).unwrap();
    assert_close!(
        value(&knotq::solve(&crowded, &Options::new()).unwrap(), "cpu.utilization"),
        0.9998,
        1e-12
    );
}
