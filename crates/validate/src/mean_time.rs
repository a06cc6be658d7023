//! The test of a mean time, which must hold however skewed the time is.
//!
//! The mean and the variance give a gamma law for the sum. Where one rare time makes most of the
//! variance, that law is far off. So a gap that looks significant is also held to samples drawn from
//! the exact distribution, on a grid of times.

use knotq_core::{ModelInternals, Result, Value};
use knotq_sim::statistics::{self, test_mean};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Binomial, Distribution};

use super::oracle::Oracle;

/// Sums that differ by this share are equal, but for the order of their terms.
const TIE: f64 = 1e-12;
/// So many resolve the p-values that matter.
const SAMPLES: usize = 20_000;
/// The grid has about this many quantiles of the times, and this many of each end's extremes.
const QUANTILES: usize = 100;
const EXTREMES: usize = 20;

/// The p-value of the mean of sorted times.
pub(super) fn test(oracle: Oracle<'_>, times: &[f64], mean: f64, variance: f64) -> Result<f64> {
    let seen = statistics::mean(times).value;
    let by_gamma = test_mean(seen, times.len(), mean, variance);
    if by_gamma >= oracle.significance || !seen.is_finite() {
        return Ok(by_gamma);
    }
    let grid = grid(times, oracle.model.is_discrete());
    let tail = if seen > mean {
        chance_of_as_much(oracle, times, &grid)?
    } else {
        chance_of_as_little(oracle, times, &grid)?
    };
    Ok(by_gamma.max(2.0 * tail).min(1.0))
}

/// Ascending times that follow the sample, and reach a little beyond it.
fn grid(times: &[f64], is_discrete: bool) -> Vec<f64> {
    let (least, most) = (times[0], times[times.len() - 1]);
    let beyond = [0.25, 1.0]
        .into_iter()
        .flat_map(|share| [least - share * (most - least), most + share * (most - least)])
        .map(|time| if is_discrete { time.round() } else { time });
    let mut grid: Vec<f64> = beyond.filter(|&time| time > 0.0 && time.is_finite()).collect();
    grid.extend(times.iter().step_by(times.len().div_ceil(QUANTILES)));
    grid.extend(times.iter().take(EXTREMES).chain(times.iter().rev().take(EXTREMES)));
    grid.sort_by(f64::total_cmp);
    grid.dedup();
    grid
}

/// The chance of a sum as large, with all times rounded down to the grid, or to 0.
fn chance_of_as_much(oracle: Oracle<'_>, times: &[f64], grid: &[f64]) -> Result<f64> {
    let shares = distribution(oracle, grid.iter().map(|&time| oracle.just_before(time)))?;
    let values = [&[0.0], grid].concat();
    let seen: f64 = times.iter().map(|&time| values[grid.partition_point(|&at| at <= time)]).sum();
    Ok(share_of_samples(&values, &shares, times.len(), |sum| sum >= seen * (1.0 - TIE)))
}

/// The chance of a sum as small, with all times rounded up to the grid, or to infinity.
fn chance_of_as_little(oracle: Oracle<'_>, times: &[f64], grid: &[f64]) -> Result<f64> {
    let shares = distribution(oracle, grid.iter().copied())?;
    let values = [grid, &[f64::INFINITY]].concat();
    let seen: f64 = times.iter().map(|&time| values[grid.partition_point(|&at| at < time)]).sum();
    Ok(share_of_samples(&values, &shares, times.len(), |sum| sum <= seen * (1.0 + TIE)))
}

/// The exact chance of having ended by each time.
fn distribution(oracle: Oracle<'_>, times: impl Iterator<Item = f64>) -> Result<Vec<f64>> {
    let names: Vec<String> = times.map(|time| oracle.cdf_name(time)).collect();
    let solution = oracle.rounded_values(&names)?;
    Ok(names.iter().map(|name| solution.measure(name).map_or(1.0, Value::to_f64)).collect())
}

/// The share of seeded samples of `count` values whose sum is extreme. `shares` holds the chance of
/// each value or an earlier one, for all but the last.
fn share_of_samples(
    values: &[f64],
    shares: &[f64],
    count: usize,
    is_extreme: impl Fn(f64) -> bool,
) -> f64 {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    // Drawing how often each value comes costs the same for any size of sample.
    let mut draw_sum = || {
        let (mut sum, mut left, mut passed) = (0.0, count as u64, 0.0);
        for (value, &share) in values.iter().zip(shares.iter().chain(&[1.0])) {
            let chance =
                if share < 1.0 { ((share - passed) / (1.0 - passed)).max(0.0) } else { 1.0 };
            let drawn = Binomial::new(left, chance).map_or(left, |law| law.sample(&mut random));
            (sum, left, passed) = (sum + drawn as f64 * value, left - drawn, share);
            if left == 0 {
                break;
            }
        }
        sum
    };
    (0..SAMPLES).filter(|_| is_extreme(draw_sum())).count() as f64 / SAMPLES as f64
}
