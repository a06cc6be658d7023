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
    // All times are rounded to the grid: down or to 0 if their mean is high, and else up or to infinity.
    let is_high = seen > mean;
    let values =
        if is_high { [&[0.0], &*grid].concat() } else { [&*grid, &[f64::INFINITY]].concat() };
    let rounded =
        |&time: &f64| values[grid.partition_point(|&at| at < time || is_high && at == time)];
    let sum: f64 = times.iter().map(rounded).sum();
    let name = |&time: &f64| oracle.cdf_name(if is_high { oracle.just_before(time) } else { time });
    let names = Vec::from_iter(grid.iter().map(name));
    let solution = oracle.rounded_values(&names)?;
    let shares =
        Vec::from_iter(names.iter().map(|it| solution.measure(it).map_or(1.0, Value::to_f64)));
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let sums = (0..SAMPLES).map(|_| draw_sum(&values, &shares, times.len() as u64, &mut random));
    let side = if is_high { 1.0 } else { -1.0 };
    let is_extreme = |drawn: &f64| side * drawn >= side * sum * (1.0 - side * TIE);
    Ok(by_gamma.max(2.0 * sums.filter(is_extreme).count() as f64 / SAMPLES as f64).min(1.0))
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

/// The sum of a sample of values, of which so many are `left` to draw. `shares` holds the chance of each value
/// or an earlier one, for all but the last. Drawing how often each comes costs the same for any size of sample.
fn draw_sum(values: &[f64], shares: &[f64], mut left: u64, random: &mut Xoshiro256PlusPlus) -> f64 {
    let (mut sum, mut passed) = (0.0, 0.0);
    for (value, &share) in values.iter().zip(shares.iter().chain(&[1.0])) {
        let chance = if share < 1.0 { ((share - passed) / (1.0 - passed)).max(0.0) } else { 1.0 };
        let drawn = Binomial::new(left, chance).map_or(left, |law| law.sample(random));
        (sum, left, passed) = (sum + drawn as f64 * value, left - drawn, share);
        if left == 0 {
            break;
        }
    }
    sum
}
