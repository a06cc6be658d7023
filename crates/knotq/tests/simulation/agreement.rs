//! The simulator against the exact answers, and the honesty of its statistics.

use knotq::{Evidence, Model, Options, Report};
use serde_json::json;

use crate::support::{measure, model, open_network, solved};

fn validated(model: &Model, options: &Options) -> knotq::Validation {
    knotq::validate(model, Evidence::simulator(), options).unwrap()
}

#[test]
fn every_example_validates() {
    // The hospital has no chain that fits, and a disk array loses its data too seldom for plain runs.
    for example in knotq::examples().iter().filter(|it| !["hospital", "raid6"].contains(&it.name()))
    {
        let validation = validated(
            &Model::example(example.name()).unwrap(),
            &Options::new().significance(0.001),
        );
        assert!(validation.is_consistent(), "{validation}");
        assert!(
            validation.checks().iter().filter(|check| check.consistent.is_some()).count() >= 3,
            "{validation}"
        );
    }
}

#[test]
fn random_networks_validate_with_and_without_resolution() {
    let options =
        Options::new().significance(1e-4).replications(100).horizon(300.0).max_events(100_000);
    for seed in 0..40 {
        let plain = model(&open_network(seed));
        let validation = validated(&plain.with("resolution_rate", 1.5).unwrap(), &options);
        assert!(validation.is_consistent(), "seed {seed}: {validation}");
        if measure(&plain, "mean_time_to_total_deadlock") < 100.0 {
            let validation = validated(
                &plain,
                &options.clone().replications(2000).measure("mean_time_to_total_deadlock"),
            );
            assert!(validation.is_consistent(), "seed {seed}: {validation}");
        }
    }
}

#[test]
fn intervals_cover_the_truth_95_times_in_100() {
    let tandem = Model::example("tandem-sensitivity")
        .unwrap()
        .with_all([("buffer_a", 2), ("buffer_b", 1)])
        .unwrap();
    let network = Model::example("multi-server").unwrap().with("resolution_rate", 2).unwrap();
    for (model, horizon) in [(tandem, 1000.0), (network, 100.0)] {
        let exact = solved(&model);
        let (mut covered, mut intervals) = (0, 0);
        for seed in 0..300 {
            let simulation = knotq::simulate(
                &model,
                &Options::new().seed(seed).replications(40).horizon(horizon),
            )
            .unwrap();
            for (name, estimate) in
                simulation.estimates().filter(|(name, _)| !name.starts_with("variance"))
            {
                covered += u32::from(
                    (estimate.interval[0]..=estimate.interval[1])
                        .contains(&exact.measure(name).unwrap().to_f64()),
                );
                intervals += 1;
            }
        }
        let coverage = f64::from(covered) / f64::from(intervals);
        // The room for skew makes them a little wider than they need be where there is none.
        assert!((0.94..0.975).contains(&coverage), "{coverage}");
    }
}

#[test]
fn false_alarms_are_no_more_frequent_than_stated() {
    let model = Model::example("multi-server").unwrap().with("resolution_rate", 2).unwrap();
    let options = Options::new().significance(0.05).replications(20).horizon(200.0);
    let alarms = (0..400)
        .filter(|&seed| !validated(&model, &options.clone().seed(seed)).is_consistent())
        .count();
    assert!(alarms <= 20, "{alarms} of 400");
}

#[test]
fn a_seed_gives_the_same_numbers_on_any_number_of_threads() {
    for name in ["tandem", "three-node", "ring"] {
        let on = |threads, seed| {
            let options =
                Options::new().threads(threads).seed(seed).replications(25).horizon(500.0);
            knotq::simulate(&Model::example(name).unwrap(), &options)
                .unwrap()
                .render(knotq::Format::Csv)
        };
        assert_eq!(on(1, 9), on(3, 9));
        assert_ne!(on(1, 9), on(1, 10));
    }
}

#[test]
fn a_deadlock_too_rare_to_reach_is_not_estimated() {
    let rare = Model::example("two-node").unwrap().with("*.queue_capacity", 40).unwrap();
    let simulation =
        knotq::simulate(&rare, &Options::new().max_events(10_000).replications(1000)).unwrap();
    assert_eq!((simulation.estimates().count(), simulation.cut_off()), (0, 2));
    assert!(simulation.warnings()[0].contains("solve"));

    let validation = validated(
        &rare.with("resolution_rate", 1).unwrap(),
        &Options::new().max_events(10_000).horizon(5000.0),
    );
    let outcome = |name: &str| {
        validation.checks().iter().find(|check| check.measure == name).unwrap().consistent
    };
    assert_eq!(
        [outcome("mean_time_to_deadlock"), outcome("deadlock_probability"), outcome("throughput")],
        [None, None, Some(true)]
    );
}

#[test]
fn a_long_run_that_ends_in_deadlock_says_so() {
    let simulation =
        knotq::simulate(&Model::example("one-node").unwrap(), &Options::new().horizon(100.0))
            .unwrap();
    assert!(simulation.warnings()[0].starts_with("32 of 32 runs ended in an unresolved deadlock"));
}

#[test]
fn hundreds_of_unlimited_queues_in_series_are_each_m_m_1() {
    let nodes: Vec<_> = (0..300).map(|node| json!({"name": format!("n{node}"), "service_rate": 2, "arrival_rate": u8::from(node == 0)})).collect();
    let routing: serde_json::Map<_, _> =
        (1..300).map(|to| (format!("n{}", to - 1), json!({format!("n{to}"): 1}))).collect();
    let line = model(&json!({"model": "network", "nodes": nodes, "routing": routing}));
    let options =
        Options::new().replications(8).warmup(1000.0).horizon(2500.0).measure("mean_sojourn_time");
    let sojourn = knotq::simulate(&line, &options).unwrap().estimate("mean_sojourn_time").unwrap();
    assert!(
        (sojourn.value - 300.0).abs() < 4.0 * sojourn.standard_error
            && sojourn.standard_error < 6.0,
        "{sojourn:?}"
    );

    let overloaded =
        knotq::simulate(&line.with("n7.service_rate", 0.5).unwrap(), &options).unwrap();
    assert!(overloaded.warnings()[0].contains("n7"));
}
