//! The ring's three methods against each other and against their equations.

use knotq::{Method, Model, Options, Solution};
use rand::RngExt;
use serde_json::{Value, json};

use crate::support::{assert_close, model, random, solved, value};

pub fn ring(nodes: usize, arrival: impl Into<Value>, exit: impl Into<Value>) -> Model {
    model(
        &json!({"model": "ring", "nodes": nodes, "arrival_probability": arrival.into(), "exit_probability": exit.into()}),
    )
}

fn by(method: Method, ring: &Model) -> Solution {
    knotq::solve(ring, &Options::new().method(method)).unwrap()
}

#[test]
fn the_three_methods_give_their_known_values() {
    let known =
        [(0.2, 0.05, [0.544_11, 0.075_01, 0.070_19]), (0.9, 0.1, [0.159_29, 0.240_82, 0.211_19])];
    for (p, q, full_chances) in known {
        for (method, full) in
            [Method::Published, Method::FixedPoint, Method::Direct].into_iter().zip(full_chances)
        {
            let solution = by(method, &ring(7, p, q));
            assert!((value(&solution, "occupancy_2") - full).abs() < 5e-6, "{solution}");
            assert_close!(value(&solution, "occupancy_0"), q / (p + q), 1e-12);
            assert_close!(
                value(&solution, "occupancy_1") + value(&solution, "occupancy_2"),
                p / (p + q),
                1e-12
            );
        }
    }
}

#[test]
fn the_fixed_point_of_random_rings_satisfies_its_equations() {
    for seed in 0..300 {
        let mut random = random(seed);
        let nodes = random.random_range(2..60);
        let scale = [1.0, 1e-2, 1e-5][seed as usize % 3];
        let mut draw = |scale: f64| match random.random_range(0..8) {
            0 | 1 => 0.0,
            2 if scale == 1.0 => 1.0,
            _ => scale * random.random_range(0.01..1.0),
        };
        let (p, q): (Vec<f64>, Vec<f64>) = (0..nodes).map(|_| (draw(1.0), draw(scale))).unzip();
        let names = (1..=nodes)
            .flat_map(|node| (0..3).map(move |messages| format!("{node}.occupancy_{messages}")));
        let options = Options::new().method(Method::FixedPoint).measures(names);
        let solution = knotq::solve(&ring(nodes, p.clone(), q.clone()), &options);
        let solution = solution.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let chances: Vec<f64> = solution.measures().map(|(_, chance)| chance.to_f64()).collect();
        let of = |node: usize| [0, 1, 2].map(|messages| chances[3 * (node % nodes) + messages]);
        for node in nodes..2 * nodes {
            let ([empty, one, two], p) = (of(node), p[node % nodes]);
            let comes_in = (1.0 - of(node - 1)[0]) * (1.0 - q[(node - 1) % nodes]);
            let stays = (1.0 - q[node % nodes]) * of(node + 1)[2];
            assert!(
                (two - (empty * p * comes_in + one * comes_in * stays + two * stays)).abs() < 1e-12,
                "seed {seed}"
            );
            assert!(
                (empty - (empty * (1.0 - p) + one * (1.0 - stays)) * (1.0 - comes_in)).abs()
                    < 1e-12,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_ring_that_repeats_a_pattern_has_the_patterns_fixed_point() {
    let pattern = by(Method::FixedPoint, &ring(2, json!([0.3, 0.6]), json!([0.001, 0.002])));
    let repeated = solved(&ring(20_000, [0.3, 0.6].repeat(10_000), [0.001, 0.002].repeat(10_000)));
    assert_close!(
        value(&repeated, "mean_sojourn_time"),
        value(&pattern, "mean_sojourn_time"),
        1e-10
    );
}

#[test]
fn probabilities_of_0_and_1_are_allowed() {
    for method in [Method::FixedPoint, Method::Published, Method::Direct] {
        assert_eq!(value(&by(method, &ring(3, 0, 0)), "occupancy_0"), 1.0);
        assert_close!(value(&by(method, &ring(3, 1, 1)), "throughput"), 1.5, 1e-14);
        assert_eq!(value(&by(method, &ring(3, 0.5, 0)), "mean_sojourn_time"), f64::INFINITY);
    }
    assert_eq!(value(&solved(&ring(3, json!([0.5, 0, 1]), 0)), "occupancy_0"), 0.0);
}

#[test]
fn the_chain_that_is_never_stored_is_the_stored_one() {
    for (p, q) in [
        (json!([0.3, 0.9]), json!([0.2, 1])),
        (json!([0.4, 0, 0.8, 0.1, 0.6]), json!([0.1, 0.3, 0.05, 0.9, 0.2])),
    ] {
        let ring = ring(p.as_array().unwrap().len(), p, q);
        let options = Options::new().measures([
            "mean_sojourn_time",
            "1.occupancy_2",
            "2.occupancy_1",
            "mean_messages@7",
        ]);
        let [stored, implicit] = [Method::Direct, Method::Iterative]
            .map(|method| knotq::solve(&ring, &options.clone().method(method)).unwrap());
        for (name, truth) in stored.measures() {
            assert_close!(
                value(&implicit, name),
                truth.to_f64(),
                implicit.relative_error().unwrap()
            );
        }
    }
}

#[test]
fn the_default_is_the_full_chain_wherever_that_is_quick() {
    let pair = solved(&ring(2, json!([0.5, 0.01]), 0.02));
    assert_close!(value(&pair, "occupancy_2"), 2.397_900_822_369_729e-2, 1e-12);
    for (nodes, arrival, exit) in [(8, 0.3, 0.25), (8, 1.0, 0.5), (8, 1e-4, 1e-4), (11, 0.3, 0.25)]
    {
        let solution = solved(&ring(nodes, arrival, exit));
        assert!(solution.states().is_some() && solution.relative_error().unwrap() < 1e-8);
        assert_close!(value(&solution, "occupancy_0"), exit / (arrival + exit), 1e-8);
    }
    // One node takes messages and one delivers them, so few of the 3¹⁰ states are reached.
    let (mut arrival, mut exit) = ([0.0; 10], [0.0; 10]);
    (arrival[0], exit[9]) = (1.0, 0.02);
    let sparse = solved(&ring(10, json!(arrival), json!(exit)));
    assert_close!(value(&sparse, "occupancy_2"), 0.009_596, 1e-4);
    assert_eq!(solved(&ring(30, 0.3, 0.25)).method(), Method::FixedPoint);
}
