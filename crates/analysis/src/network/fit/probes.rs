//! Phase-type times that have a fit's mean and spread, and differ from it in shape.
//!
//! One has many very short times, and the other a long tail. Each is a steadier two-moment form, in
//! place of which an exponential time is sometimes taken. What a probe does to a measure, scaled by how
//! much further the true time is from the fit, estimates what the true time does.

use knotq_markov::Rational;
use knotq_model::{Law, Phases, Time, to_f64};

use super::signature::Signature;

/// The mean of the very short times, as a share of the whole mean.
const SHORT: u8 = 16;
/// The long times are doubled until they have the true third moment, but no more often than this.
const MOST_DOUBLINGS: usize = 20;
/// With this, the estimate covered over 99% of 3,700 exact errors of M/G/1/K and G/M/1/K queues,
/// under 30 laws. Without it, 95%.
const SAFETY: f64 = 2.0;
/// A smaller difference in shape than this is that of the quadrature.
const NO_DIFFERENCE: f64 = 1e-10;

/// The probes for a time, each with the factor that turns its effect into an estimate of error.
pub(super) fn probes(time: &Time, max_phases: u32) -> Vec<(Time, f64)> {
    let fit = Time::of_moments(time.mean.clone(), time.scv_in_chain(max_phases));
    let of_fit = Signature::of(&fit);
    // Extrapolation ends at the gamma time with the true spread.
    let solved = if fit.scv == time.scv { of_fit } else { Signature::of_gamma(to_f64(&time.scv)) };
    let gap = Signature::of(time).minus(solved);
    let short = mixed(&fit, &(Rational::ONE / Rational::from(SHORT)));
    let mut length = Rational::ONE + &fit.scv;
    let mut long = mixed(&fit, &length);
    for _ in 0..MOST_DOUBLINGS {
        let added = |long: &Time| Signature::of(long).minus(of_fit).third_moment;
        if long.as_ref().is_some_and(|long| added(long) >= gap.third_moment) {
            break;
        }
        length *= Rational::from(2u8);
        long = mixed(&fit, &length);
    }
    let weighted = |probe: Time| {
        let size = gap.size_in(Signature::of(&probe).minus(of_fit));
        (size > NO_DIFFERENCE).then_some((probe, SAFETY * size))
    };
    [short, long].into_iter().flatten().filter_map(weighted).collect()
}

/// The time with the moments of `fit` that is sometimes exponential, with `length` times its mean.
/// Otherwise it is the two-moment form with one phase more.
fn mixed(fit: &Time, length: &Rational) -> Option<Time> {
    let one = || Rational::ONE;
    // With c the spread, the rest has c/(1 + c). Matching the mean square is a quadratic in the chance.
    let (c, a) = (to_f64(&fit.scv), to_f64(length));
    let rest = 1.0 + c / (1.0 + c);
    let [square, linear, constant] =
        [(2.0 - rest) * a * a, 1.0 + c + 2.0 * a * a - 2.0 * rest * a, 1.0 + c - rest];
    let chance = 2.0 * constant / (linear + (linear * linear - 4.0 * square * constant).sqrt());
    if !(chance > 0.0 && chance < 1.0 && chance * a < 1.0) {
        return None;
    }
    // The rest makes up for the rounding of the chance, so the moments are exact. It is rounded down,
    // so that the rest is no steadier than was meant, and takes no further phase.
    let chance = Rational::try_from(chance * (1.0 - 1e-9)).ok()?;
    let otherwise = one() - &chance;
    let mean = (one() - &chance * length) / &otherwise;
    let mean_square =
        (one() + &fit.scv - Rational::from(2u8) * &chance * length.sqr()) / &otherwise;
    let rest = Time::of_moments(&mean * &fit.mean, mean_square / mean.sqr() - one());
    let Phases { mut initial, mut steps, mut ends, is_rounded } = rest.phases(1);
    initial[0] = otherwise;
    initial.push(chance);
    steps.push(Vec::new());
    ends.push(one() / (length * &fit.mean));
    Some(Time { law: Law::Phases(Phases { initial, steps, ends, is_rounded }), ..fit.clone() })
}

#[cfg(test)]
mod tests {
    use knotq_model::parse_number;

    use super::*;

    fn time(scv: &str, law: Law) -> Time {
        Time { mean: 7.into(), scv: parse_number(scv).unwrap(), law }
    }

    #[test]
    fn one_probe_is_less_skewed_than_the_fit_and_one_more() {
        for scv in ["0.1", "0.36", "1", "4", "50"] {
            let fit = Signature::of(&time(scv, Law::TwoMoment));
            let skews: Vec<f64> = probes(&time(scv, Law::Lognormal), 10)
                .iter()
                .map(|(probe, _)| Signature::of(probe).minus(fit).third_moment)
                .collect();
            assert!(
                matches!(skews[..], [short, long] if short < 0.0 && long > 0.0),
                "{scv}: {skews:?}"
            );
        }
    }

    #[test]
    fn a_limit_of_erlang_times_needs_none() {
        assert!(probes(&time("0", Law::Deterministic), 10).is_empty());
        assert!(probes(&time("0.013", Law::Gamma), 10).is_empty());
    }
}
