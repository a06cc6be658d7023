//! Chains whose answers are known.

use knotq_markov::{Chain, Method, Rational, Settings, Time, Wide};

use crate::reference::{Queues, assert_vouched, exact, relative_error};

/// The largest error of any state's probability, and the bound that was claimed.
pub fn product_form_error(queues: &Queues, chain: &Chain, method: Method) -> (f64, f64) {
    let explored = Chain::explore(queues, &Settings::default()).unwrap();
    let (found, marginals) =
        (chain.long_run(0, &Settings::default().method(method)).unwrap(), queues.marginals());
    let error = |(state, &chance): (usize, &Wide)| {
        let factors = explored.state(state).into_iter().zip(&marginals);
        relative_error(
            chance,
            factors.fold(Wide::from(1.0), |product, (length, of)| product * of[length as usize]),
        )
    };
    (
        found.probabilities().iter().enumerate().map(error).fold(0.0, f64::max),
        found.relative_error(),
    )
}

#[test]
fn independent_queues_have_a_product_form_in_every_state() {
    let shapes = [
        (vec![0.5], 300),
        (vec![0.9, 1.2], 120),
        (vec![0.3, 0.7, 2.0], 17),
        (vec![1e-9, 1e-7], 90),
    ];
    for (loads, room) in shapes {
        let queues = Queues { loads, room };
        let explored = Chain::explore(&queues, &Settings::default()).unwrap();
        // Without its states' fields, the same chain is ordered by its graph alone.
        let moves = (0..explored.state_count())
            .flat_map(|from| explored.moves(from).map(move |(to, &rate)| (from, to, rate)));
        let listed = Chain::from_moves(Time::Continuous, explored.state_count(), moves).unwrap();
        for chain in [&explored, &listed] {
            let (error, bound) = product_form_error(&queues, chain, Method::Direct);
            assert!(
                error < 1e-12 && error < bound,
                "{:?}: {error:e}, claimed {bound:e}",
                queues.loads
            );
        }
    }
}

/// Most parts of the grid are alike, and are eliminated once. Each start is within one of them.
#[test]
fn a_second_queue_does_not_change_the_time_for_the_first_to_fill() {
    for (load, room) in [(0.75, 90), (2f64.powi(-30), 60)] {
        let settings = Settings::default().method(Method::Direct);
        let chain = Chain::explore(&Queues { loads: vec![load, 1.25], room }, &settings).unwrap();
        let full = || (0..chain.state_count()).filter(|&state| chain.state(state)[0] == room);
        for start in (0..chain.state_count() * 3 / 4).step_by(499) {
            let mean = chain.absorption(start, full(), &settings).unwrap().mean().unwrap();
            assert_vouched(&mean, &time_to_climb(load, chain.state(start)[0], room), 1e-11);
        }
    }
}

/// The mean time for one queue to grow from one length to another.
fn time_to_climb(load: f64, from: u32, to: u32) -> Rational {
    // The time to climb one step is (1 + the time to climb the one before) / load.
    let (mut step, mut sum) = (Rational::ZERO, Rational::ZERO);
    for length in 0..to {
        step = (Rational::ONE + step) / exact(load);
        if length >= from {
            sum += &step;
        }
    }
    sum
}

#[test]
fn a_birth_and_death_chain_takes_its_known_time_to_fill() {
    for (load, room) in [(0.5, 60), (0.125, 1000), (1.5, 400)] {
        let chain =
            Chain::explore(&Queues { loads: vec![load], room }, &Settings::default()).unwrap();
        let truth = time_to_climb(load, 0, room);
        let mean =
            chain.absorption(0, [room as usize], &Settings::default()).unwrap().mean().unwrap();
        assert_vouched(&mean, &truth, 1e-12);
    }
}

#[test]
fn a_nearly_constant_time_keeps_the_digits_of_its_variance() {
    let stages = 2000;
    let erlang = Chain::from_moves(
        Time::Continuous,
        stages + 1,
        (0..stages).map(|stage| (stage, stage + 1, 4.0)),
    )
    .unwrap();
    let variance =
        erlang.absorption(0, [stages], &Settings::default()).unwrap().variance().unwrap();
    assert_vouched(&variance, &Rational::from(125), 1e-11);

    let variance_with = |stay: f64| {
        let chain =
            Chain::from_moves(Time::Discrete, 3, [(0, 1, 1.0), (1, 1, stay), (1, 2, 1.0 - stay)])
                .unwrap();
        chain.absorption(0, [2], &Settings::default()).unwrap().variance().unwrap()
    };
    assert_eq!(variance_with(0.0).to_f64(), 0.0);
    assert_vouched(&variance_with(0.75), &Rational::from(12), 1e-12);
    assert_vouched(&variance_with(1e-100), &exact(1e-100), 1e-12);
}

#[test]
fn the_digits_do_not_depend_on_the_threads() {
    let solve_on = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let chain = Chain::explore(
                &Queues { loads: vec![0.9, 0.8, 1.1], room: 27 },
                &Settings::default(),
            )
            .unwrap();
            let settings = Settings::default().method(Method::Direct);
            let mean =
                chain.absorption(0, [chain.state_count() - 1], &settings).unwrap().mean().unwrap();
            (mean, chain.long_run(0, &settings).unwrap().probabilities().to_vec())
        })
    };
    let alone = solve_on(1);
    assert!(alone == solve_on(2) && alone == solve_on(5));
}
