//! Each measure is within its stated error of the fraction that it stands for.

use std::fmt::Write;

use knotq::markov::{Rational, Wide};
use knotq::{Method, Model, Options, Solution};
use serde_json::json;

use crate::support::{model, open_network, solved, value};

#[track_caller]
fn assert_within_stated_error(solution: &Solution, name: &str, truth: &Rational) {
    let found = Rational::try_from(value(solution, name)).unwrap();
    let stated = solution.relative_error().unwrap();
    let (gap, size) = (Wide::from(&(found - truth)).abs(), Wide::from(truth).abs());
    assert!(gap <= size * Wide::from(stated), "{name} is off by {gap} in {size}, not {stated:e}");
    assert!(stated < 1e-9, "{name}: {stated:e}");
}

/// Holds every finite measure to its fraction, and tells how many there were.
#[track_caller]
fn compare_with_fractions(model: &Model, options: &Options) -> usize {
    let rounded = knotq::solve(model, options).unwrap();
    let exact = knotq::solve(model, &options.clone().exact(true)).unwrap();
    let mut compared = 0;
    for (name, value) in exact.measures() {
        if let Some(truth) = value.exact() {
            assert_within_stated_error(&rounded, name, truth);
            compared += 1;
        }
    }
    compared
}

fn chain_file(name: &str, text: &str) -> Model {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), text).unwrap();
    Model::from_path(folder.path().join(name)).unwrap()
}

#[test]
fn the_levels_of_networks_the_tandem_and_the_ring() {
    let mut models = vec![
        Model::example("tandem").unwrap(),
        Model::example("ring").unwrap().with("nodes", 3).unwrap(),
    ];
    for seed in 0..40 {
        let network = model(&open_network(seed)).with("resolution_rate", 0.7).unwrap();
        // Fractions of larger chains take too long.
        if solved(&network).states().unwrap() <= 100 {
            models.push(network);
        }
    }
    assert!(models.len() > 20, "{}", models.len());
    for model in models {
        assert!(compare_with_fractions(&model, &Options::new().method(Method::Direct)) >= 9);
    }
}

#[test]
fn a_convolution_counts_the_servers_of_every_node() {
    let ring_of_nodes = |servers: u32| {
        let node = |index: usize| {
            let customers = if index == 0 { 40 } else { 0 };
            let rate = format!("0.{}", 1 + index % 3);
            json!({"name": format!("n{index}"), "service_rate": rate, "servers": servers,
                "initial_customers": customers})
        };
        let row = |from: usize| (0..30).map(|to| u8::from(to == (from + 1) % 30)).collect();
        let routing: Vec<Vec<u8>> = (0..30).map(row).collect();
        let nodes: Vec<_> = (0..30).map(node).collect();
        model(&json!({"model": "network", "nodes": nodes, "routing": routing}))
    };
    let options = Options::new().method(Method::ProductForm);
    assert!(compare_with_fractions(&ring_of_nodes(35), &options) > 150);
    let stated = |servers| solved(&ring_of_nodes(servers)).relative_error().unwrap();
    assert!(stated(35) >= stated(1) + 30.0 * 34.0 * f64::EPSILON / 2.0);
}

#[test]
fn a_row_of_a_hundred_thousand_probabilities() {
    let mut text = String::from("dtmc\n");
    for to in 1..=100_000 {
        writeln!(text, "0 {to} 0.00001").unwrap();
    }
    let names = ["mean_time_to_absorption", "absorption_probability.7"];
    let solution = knotq::solve(&chain_file("fan.tra", &text), &Options::new().measures(names));
    let solution = solution.unwrap();
    assert_within_stated_error(&solution, names[0], &Rational::ONE);
    assert_within_stated_error(&solution, names[1], &(Rational::ONE / Rational::from(100_000)));
}

#[test]
fn a_states_gain_that_its_moves_nearly_cancel() {
    let text = "@type: CTMC\n@parameters\n\n@reward_models\nprofit\n@nr_states\n2\n@model\n\
        state 0 !3 [0.3000000001] init\n\taction 0 [-0.1]\n\t\t1 : 3\n\
        state 1 !1 [0]\n\taction 0 [0]\n\t\t1 : 1\n";
    let truth = Rational::ONE / Rational::from(30_000_000_000u64);
    let solution = solved(&chain_file("profit.drn", text));
    assert_within_stated_error(&solution, "reward_to_absorption.profit", &truth);
}
