//! Exact answers, and matrices.

use knotq_markov::nalgebra::{DMatrix, dmatrix};
use knotq_markov::{Chain, Rational, Settings, Time};
use proptest::prelude::*;

use crate::random::{connected, exact_stationary, seeded};
use crate::reference::{exact, negated_generator, solve};

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn lifting_gives_the_very_fractions((count, moves) in prop_oneof![connected(5, 1), connected(25, 6)]) {
        let chain = Chain::from_moves(Time::Continuous, count, moves.clone()).unwrap().map_rates(|&rate| exact(rate));
        let found = chain.long_run(0, &Settings::default()).unwrap();
        prop_assert_eq!(found.probabilities(), exact_stationary(count, &moves));
        let means = solve(negated_generator(count - 1, &moves), vec![Rational::ONE; count - 1]);
        let by_state = chain.absorption(0, [count - 1], &Settings::default()).unwrap().mean_by_state().unwrap();
        prop_assert!(by_state.iter().zip(&means).all(|(found, truth)| found.finite() == Some(truth)));
    }
}

#[test]
fn short_fractions_and_a_pivot_that_the_first_prime_divides() {
    for rate in [4u64, 1000, (1 << 61) - 1] {
        let moves = [(0, 1), (1, 0), (1, 2)].map(|(from, to)| (from, to, Rational::from(rate)));
        let mean = Chain::from_moves(Time::Continuous, 3, moves)
            .unwrap()
            .absorption(0, [2], &Settings::default())
            .unwrap()
            .mean()
            .unwrap();
        assert_eq!(mean.finite(), Some(&(Rational::from(3) / Rational::from(rate))));
    }
}

#[test]
fn chains_come_from_and_go_to_each_kind_of_matrix() {
    let generator = dmatrix![-3.0, 1.0, 2.0; 0.5, -1.5, 1.0; 0.0, 0.0, 0.0];
    let chain = Chain::from_matrix(Time::Continuous, &generator).unwrap();
    let chain = Chain::from_matrix(Time::Continuous, &chain.generator().unwrap()).unwrap();
    let chain = Chain::from_matrix(Time::Continuous, &chain.generator_csr().unwrap()).unwrap();
    assert_eq!(chain.generator_dense().unwrap(), generator);
    assert!(Chain::from_matrix(Time::Continuous, &generator.transpose()).is_err());

    let (states, times) = chain.fundamental_matrix([2], &Settings::default()).unwrap();
    let product = times.map(|time| time.saturating_f64()) * -generator.view((0, 0), (2, 2));
    assert!(states == [0, 1] && (product - DMatrix::identity(2, 2)).abs().max() < 1e-15);
}

#[test]
fn steps_in_fractions_have_their_closed_forms_and_refuse_what_does_not_fit_the_chain() {
    let part = |above: u8, below: u8| Rational::from(above) / Rational::from(below);
    let moves = [(0, 0, part(1, 2)), (0, 1, part(1, 2))];
    let (coin, settings) =
        (Chain::from_moves(Time::Discrete, 2, moves).unwrap(), Settings::default());
    let (start, steps, rates) = (0.into(), part(3, 1), [part(1, 1), part(0, 1)]);
    let mut passage = coin.absorption(0, [1], &settings).unwrap();
    assert_eq!(passage.exact_cdf(&steps), Some(part(7, 8)));
    assert_eq!(coin.exact_distribution(&start, &steps).unwrap().probabilities()[0], part(1, 8));
    assert_eq!(coin.exact_reward_until(&start, &rates, &steps), Some(part(7, 4)));

    assert!(coin.exact_distribution(&2.into(), &steps).is_none());
    assert!(coin.exact_reward_until(&start, &rates[..1], &steps).is_none());
    assert!(coin.reward_until(&start, &[], &steps, &settings).is_err());
    assert!(coin.discounted(&Rational::ZERO, &settings).is_err());
    assert!(passage.reward_by_state(&rates[..1]).is_err());
    assert!(passage.survival(&-steps).is_err());
}
