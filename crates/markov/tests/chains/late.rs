//! Times that plain stepping would not reach, and chains that it need not cover.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use knotq_markov::{Chain, Error, Rational, Settings, Time, Wide};

use crate::reference::{Queues, exact, relative_error};

fn explored(loads: &[f64], room: u32) -> Chain {
    Chain::explore(&Queues { loads: loads.to_vec(), room }, &Settings::default()).unwrap()
}

/// Two queues that are killed at a constant rate, so that the time is exponential and, while they
/// live, they do not notice. The last state is the end.
fn killed(loads: &[f64], room: u32, rate: f64) -> Chain {
    let queues = explored(loads, room);
    let end = queues.state_count();
    let mut moves = Vec::new();
    for from in 0..end {
        moves.extend(queues.moves(from).map(|(to, &rate)| (from, to, rate)));
        moves.push((from, end, rate));
    }
    Chain::from_moves(Time::Continuous, end + 1, moves).unwrap()
}

#[test]
fn slack_misplaces_no_more_than_it_says() {
    let (chain, settings) = (explored(&[0.5, 0.8], 60), Settings::default());
    let times = [0.0, 0.5, 30.0, 400.0];
    let whole = chain.distributions_at(0, times, &settings).unwrap();
    for (rough, whole) in
        chain.distributions_within(&0.into(), times, 1e-20, &settings).unwrap().iter().zip(whole)
    {
        let error = Wide::from(rough.relative_error() + whole.relative_error());
        let mut misplaced = Wide::default();
        for (&found, &truth) in rough.probabilities().iter().zip(whole.probabilities()) {
            misplaced += ((found - truth).abs() - truth * error).max(Wide::default());
        }
        assert!(misplaced <= rough.absolute_error() && rough.absolute_error() < Wide::from(1e-19));
    }
}

#[test]
fn a_large_chain_drains_long_after_it_has_mixed() {
    let chain = killed(&[0.25, 0.5], 50, 1e-12);
    let (end, empty) = (chain.state_count() - 1, 0.75 * 0.5 / (1.0 - 0.5f64.powi(51)));
    let times = [3e3, 1e9, 2e12];
    let found = chain.distributions_within(&0.into(), times, 1e-26, &Settings::default()).unwrap();
    for (time, found) in times.into_iter().zip(found) {
        for (state, truth) in [(0, empty * (-time * 1e-12).exp()), (end, -(-time * 1e-12).exp_m1())]
        {
            let chance = found.probability([state]).unwrap();
            let error = (chance.to_f64() / truth - 1.0).abs();
            assert!(
                error <= chance.relative_error() && chance.relative_error() < 1e-9,
                "{chance:?}"
            );
        }
    }
}

#[test]
fn a_rare_end_is_forecast_with_no_need_to_mix() {
    // These queues take millions of steps to forget their start.
    let chain = killed(&[1.0, 1.0], 200, 1e-16);
    let mut passage = chain.absorption(0, [chain.state_count() - 1], &Settings::default()).unwrap();
    let median = passage.quantile(0.5).unwrap();
    let by_mean = passage.cdf(1e16).unwrap();
    for (found, truth) in [(median, 2f64.ln() * 1e16), (by_mean, -(-1f64).exp_m1())] {
        let error = relative_error(*found.finite().unwrap(), truth.into());
        assert!(error <= found.relative_error() && found.relative_error() < 1e-9, "{found:?}");
    }
}

#[test]
fn a_median_that_is_too_late_to_step_to_and_too_early_to_forecast_is_refused() {
    // The end comes after about 1e9, and the two halves of the chain mix in a thousandth of that.
    let queues = explored(&[0.5, 0.5], 55);
    let half = queues.state_count();
    let mut moves = vec![(0, half, 4e-6), (half, 0, 4e-6), (half, 2 * half, 1e-8)];
    for from in 0..half {
        for (to, &rate) in queues.moves(from) {
            moves.extend([(from, to, rate), (half + from, half + to, rate)]);
        }
    }
    let chain = Chain::from_moves(Time::Continuous, 2 * half + 1, moves).unwrap();
    let steps = Arc::new(AtomicU64::new(0));
    let counter = Arc::clone(&steps);
    let settings = Settings::default().on_progress(move |progress| {
        if progress.phase == "stepping" {
            counter.fetch_max(progress.done, Relaxed);
        }
        ControlFlow::Continue(())
    });
    let refusal = chain.absorption(0, [2 * half], &settings).unwrap().quantile(0.5).unwrap_err();
    assert!(matches!(&refusal, Error::Inaccurate(reason) if reason.contains("out of reach")));
    assert!(steps.load(Relaxed) < 100_000);
}

#[test]
fn a_time_beyond_a_slow_mode_of_a_large_chain_is_refused() {
    let queues = explored(&[0.5, 0.5], 40);
    let half = queues.state_count();
    let mut moves = vec![(0, half, 1e-10), (half, 0, 1e-10)];
    for from in 0..half {
        for (to, &rate) in queues.moves(from) {
            moves.extend([(from, to, rate), (half + from, half + to, rate)]);
        }
    }
    let chain = Chain::from_moves(Time::Continuous, 2 * half, moves).unwrap();
    let refusal =
        chain.distributions_within(&0.into(), [1e10], 1e-26, &Settings::default()).unwrap_err();
    assert!(matches!(&refusal, Error::Inaccurate(reason) if reason.contains("out of reach")));
}

#[test]
fn fractions_decide_a_tie_that_rounding_cannot() {
    let median = |nudge: Rational| {
        let half = exact(0.5);
        let moves = [
            (0, 2, &half + &nudge),
            (0, 1, &half - &nudge),
            (1, 3, Rational::ONE),
            (3, 2, Rational::ONE),
        ];
        let chain = Chain::from_moves(Time::Discrete, 4, moves).unwrap();
        let rounded = chain.round_rates::<Wide>(Rational::clone);
        rounded.absorption(0, [2], &Settings::default()).unwrap().quantile(0.5).unwrap().to_f64()
    };
    assert_eq!([1e-30, 0.0, -1e-30].map(|nudge| median(exact(nudge))), [1.0, 1.0, 3.0]);
}
