//! Multilevel iteration, on chains that are large enough to have levels.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use knotq_markov::{Answer, Chain, Method, Settings, Time};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};

use crate::closed_forms::product_form_error;
use crate::reference::{Queues, relative_error};

type Moves = Vec<(usize, usize, f64)>;

fn by(method: Method) -> Settings {
    Settings::default().method(method)
}

#[track_caller]
fn assert_agree(iterated: &Answer, eliminated: &Answer) {
    let error = relative_error(*iterated.finite().unwrap(), *eliminated.finite().unwrap());
    let allowed = iterated.relative_error() + eliminated.relative_error();
    assert!(error <= allowed && iterated.relative_error() < 1e-9, "{iterated:?}, {eliminated:?}");
}

#[track_caller]
fn assert_same_long_run(chain: &Chain) {
    let [iterated, eliminated] =
        [Method::Iterative, Method::Direct].map(|method| chain.long_run(0, &by(method)).unwrap());
    for state in 0..chain.state_count() {
        let [a, b] = [&iterated, &eliminated].map(|found| found.probability([state]).unwrap());
        assert_agree(&a, &b);
    }
}

fn explored(loads: &[f64], room: u32) -> Chain {
    Chain::explore(&Queues { loads: loads.to_vec(), room }, &Settings::default()).unwrap()
}

/// The moves of an explored chain, without its coordinates, with those of each queue at a pace.
fn paced(chain: &Chain, paces: &[f64]) -> Moves {
    let mut moves = Vec::new();
    for from in 0..chain.state_count() {
        for (to, rate) in chain.moves(from) {
            let changed = chain.state(from).iter().zip(chain.state(to)).position(|(&a, b)| a != b);
            moves.push((from, to, rate * paces[changed.unwrap()]));
        }
    }
    moves
}

fn of_moves(moves: Moves) -> Chain {
    let states = moves.iter().map(|&(from, to, _)| from.max(to) + 1).max().unwrap();
    Chain::from_moves(Time::Continuous, states, moves).unwrap()
}

#[test]
fn every_state_is_within_the_bound_however_unlikely() {
    let shapes = [(vec![0.99, 1.01], 30), (vec![0.3, 0.5, 0.7, 0.2], 12), (vec![1e-25, 1e-20], 14)];
    for (loads, room) in shapes.into_iter().chain([(vec![1e3, 0.01], 150), (vec![1.0], 2000)]) {
        let chain = explored(&loads, room);
        let queues = Queues { loads, room };
        let (error, bound) = product_form_error(&queues, &chain, Method::Iterative);
        assert!(error <= bound && bound < 1e-9, "{:?}: {error:e}, claimed {bound:e}", queues.loads);
    }
}

#[test]
fn a_balanced_chain_takes_hardly_more_cycles_for_being_large() {
    let cycles = |room| {
        let count = Arc::new(AtomicU64::new(0));
        let counter = Arc::clone(&count);
        let settings = by(Method::Iterative).on_progress(move |progress| {
            counter.fetch_add(u64::from(progress.phase == "iterating"), Relaxed);
            ControlFlow::Continue(())
        });
        let found = explored(&[1.0; 3], room).long_run(0, &settings).unwrap();
        let share = found.probability([0]).unwrap().to_f64() * f64::from(room + 1).powi(3);
        assert!((share - 1.0).abs() < 1e-10);
        count.load(Relaxed)
    };
    assert!(cycles(15) <= 40 && cycles(47) <= 50);
}

#[test]
fn stiff_chains_converge() {
    let chain = explored(&[2.0, 0.5, 1.0, 3.0], 4);
    for paces in [[1.0, 1e-9, 1e-9, 1e-9], [1e-15, 1.0, 1.0, 1.0], [1.0, 1e-4, 1e-8, 1e-12]] {
        assert_same_long_run(&of_moves(paced(&chain, &paces)));
    }
}

#[test]
fn the_order_of_the_states_does_not_matter() {
    let chain = explored(&[0.9, 1.1], 200);
    // Multiplying by a number with no factor in common with 201² shuffles the states.
    let shuffled = |state: usize| state * 10_007 % chain.state_count();
    let moves = paced(&chain, &[1.0, 1e-6]).into_iter();
    assert_same_long_run(&of_moves(
        moves.map(|(a, b, rate)| (shuffled(a), shuffled(b), rate)).collect(),
    ));
}

/// Groups of states in a ring, linked weakly, with rates that differ by some orders within each.
fn nearly_decomposable(seed: u64) -> Moves {
    let mut random = Random::seed_from_u64(seed);
    let (groups, size) = (random.random_range(2..12), random.random_range(17..60));
    let (weakness, spread) = (random.random_range(0.0..10.0), random.random_range(0.1..4.0));
    let mut moves = Vec::new();
    for from in 0..groups * size {
        let first = from / size * size;
        for to in [(from + 1) % size, random.random_range(0..size)] {
            moves.push((from, first + to, 10f64.powf(-random.random_range(0.0..spread))));
        }
        if from == first {
            let to = (first + size + random.random_range(0..size)) % (groups * size);
            moves.push((from, to, 10f64.powf(-weakness)));
        }
    }
    moves
}

#[test]
fn random_nearly_decomposable_chains_converge() {
    // On the last four, the first groups straddle a weak link.
    for seed in (0..40).chain([280, 435, 576, 630]) {
        assert_same_long_run(&of_moves(nearly_decomposable(seed)));
    }
}

#[test]
fn the_mean_from_every_state_and_the_variance_need_no_elimination() {
    for loads in [[1.2, 1.0], [0.9, 0.8], [0.2, 0.3], [1e-6, 1e-5]] {
        let chain = explored(&loads, 40);
        let [mut iterated, mut eliminated] = [Method::Iterative, Method::Direct]
            .map(|method| chain.absorption(0, [chain.state_count() - 1], &by(method)).unwrap());
        assert_agree(&iterated.variance().unwrap(), &eliminated.variance().unwrap());
        for (a, b) in
            iterated.mean_by_state().unwrap().iter().zip(eliminated.mean_by_state().unwrap())
        {
            assert_agree(a, &b);
        }
    }
}

#[test]
fn a_nearly_constant_time_has_its_variance_by_iteration() {
    // A hundred steps, each of which is repeated with a chance of 2⁻³⁰.
    let again = 2f64.powi(-30);
    let moves = (0..100).flat_map(|at| [(at, at, again), (at, at + 1, 1.0 - again)]);
    let chain = Chain::from_moves(Time::Discrete, 101, moves).unwrap();
    let found = chain.absorption(0, [100], &by(Method::Iterative)).unwrap().variance().unwrap();
    let error = (found.to_f64() * (1.0 - again).powi(2) / (100.0 * again) - 1.0).abs();
    assert!(error <= found.relative_error(), "{found:?}");
}

#[test]
fn auto_iterates_on_many_dimensions_with_the_same_digits_on_any_threads() {
    let solve_on = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let found = explored(&[0.4; 4], 16).long_run(0, &Settings::default()).unwrap();
            (found.method(), found.probabilities().to_vec())
        })
    };
    let alone = solve_on(1);
    assert!(alone.0 == Method::Iterative && alone == solve_on(3));
}

#[test]
fn auto_turns_to_elimination_when_iteration_fails() {
    // The first queue all but stands still.
    let stiff = of_moves(paced(&explored(&[0.9; 6], 4), &[1e-40, 1.0, 1.0, 1.0, 1.0, 1.0]));
    let found = stiff.long_run(0, &Settings::default()).unwrap();
    assert_eq!(found.method(), Method::Direct);
    let empty = (0.1 / (1.0 - 0.9f64.powi(5))).powi(6);
    approx::assert_relative_eq!(
        found.probability([0]).unwrap().to_f64(),
        empty,
        max_relative = 1e-12
    );
}
