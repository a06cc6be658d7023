//! Tests of estimates against exact values.

use statrs::distribution::{Binomial, ContinuousCDF, DiscreteCDF, Gamma, Normal, Poisson};

use super::unseen::{AMPLE_FOR_VARIANCE, OF_VARIANCE};
use super::{Estimate, student};

/// With fewer episodes than this to expect, a mean over them is too skewed to test.
const FEWEST_EPISODES: f64 = 100.0;
/// With fewer successes than this to expect, a proportion says nothing.
const FEWEST_SUCCESSES: f64 = 5.0;
/// With fewer times than this, their coefficient of variation is too skewed to test: for any gap, and for a glaring one.
const FEWEST_FOR_VARIATION: [usize; 2] = [200, 30];
/// Its standard error is taken as so many times the asymptotic one, for its long upper tail.
const VARIATION_MARGIN: f64 = 1.25;
/// From this mean on, a count or a sum of exponential times is normal, and the exact functions lose their digits.
const NORMAL_MEAN: f64 = 1e6;
/// The same for the variance of a binomial count.
const NORMAL_VARIANCE: f64 = 1e5;
/// A gap of this many standard errors counts, however rare the thing measured.
const GLARING_GAP: f64 = 5.0;
/// So does an exact p-value below this.
const GLARING_P_VALUE: f64 = 1e-5;

fn two_sided(lower_tail: f64, upper_tail: f64) -> f64 {
    (2.0 * lower_tail.min(upper_tail)).min(1.0)
}

/// The same for a count that was `seen`.
fn two_sided_count(law: &impl DiscreteCDF<u64, f64>, seen: u64) -> f64 {
    two_sided(law.cdf(seen), seen.checked_sub(1).map_or(1.0, |fewer| law.sf(fewer)))
}

/// The chance that something is above 0, if it is estimated at so many standard errors above, from
/// `count` observations.
pub fn chance_above_zero(gap: f64, count: usize) -> f64 {
    if gap.is_finite() { student(count).cdf(gap) } else { f64::from(gap != f64::NEG_INFINITY) }
}

/// The p-value of an estimate that is normal with a known standard error.
pub fn test_normal(estimate: f64, standard_error: f64, exact: f64) -> f64 {
    if estimate == exact {
        1.0
    } else {
        2.0 * Normal::standard().sf(((estimate - exact) / standard_error).abs())
    }
}

/// The p-value of a gap of so many standard errors, which are found from `count` observations.
pub fn test_student(gap: f64, count: usize) -> f64 {
    // No gap over no spread is not a number.
    if gap.is_nan() { 1.0 } else { 2.0 * student(count).sf(gap) }
}

/// The p-value of a mean from `count` runs or batches, where one episode adds about
/// `grain` to it. `None` if it is too rare to test, and the gap is not glaring.
pub fn test_metric(estimate: Estimate, count: usize, grain: f64, exact: f64) -> Option<f64> {
    let Estimate { value, standard_error, .. } = estimate;
    let is_rare = exact < FEWEST_EPISODES * grain && value < 3.0 * FEWEST_EPISODES * grain;
    if exact == 0.0 && value == 0.0 && (is_rare || count < 2) {
        return Some(1.0);
    } else if count < 2 || (grain == 0.0 && standard_error == 0.0) {
        // Nothing then tells how far chance could move it.
        return None;
    }
    let p_value = |gap: f64| test_student(gap, count);
    if exact < 0.0 || value < 0.0 {
        // With rewards below 0, a missing episode could move it either way.
        let gap = (value - exact).abs() / standard_error.hypot(Estimate::UNSEEN_COUNT * grain);
        return (exact.abs() >= FEWEST_EPISODES * grain || gap >= GLARING_GAP)
            .then(|| p_value(gap));
    }
    // A run that sees too few episodes also sees too little spread, and one that sees none, none.
    let spread = standard_error * (exact / value.max(grain)).max(1.0).sqrt();
    let gap = (value - exact).abs() / spread.hypot(Estimate::UNSEEN_COUNT * grain);
    if !is_rare {
        return Some(p_value(gap));
    }
    let gap = if value > exact {
        // Skew only makes an excess look smaller, as a large episode swells the standard error too.
        // The floor is for small counts, which can be the same in every batch.
        (value - exact) / standard_error.max(value / count as f64)
    } else if value > 2.0 * standard_error {
        gap
    } else {
        // With hardly an episode seen, nothing tells how large they are.
        return None;
    };
    (gap >= GLARING_GAP).then(|| p_value(gap))
}

/// The p-value of the coefficient of variation of `count` exponential times. `None` if they are too
/// few, and the gap is not glaring.
pub fn test_variation(variation: f64, count: usize) -> Option<f64> {
    // It is 1, with a standard error of 1/√n.
    let gap = variation.ln().abs() * (count as f64).sqrt() / VARIATION_MARGIN;
    (count >= FEWEST_FOR_VARIATION[usize::from(gap >= GLARING_GAP)])
        .then(|| test_normal(gap, 1.0, 0.0))
}

/// The p-value of the mean of `count` times with a known variance. Their sum is taken to be gamma,
/// which allows for its skew and is exact for exponential times.
pub fn test_mean(estimate: f64, count: usize, exact: f64, variance: f64) -> f64 {
    let shape = count as f64 * exact * exact / variance;
    if shape > NORMAL_MEAN || shape.is_nan() {
        return test_normal(estimate, (variance / count as f64).sqrt().max(1e-12 * exact), exact);
    }
    let tails = Gamma::new(shape, shape)
        .map(|mean| (mean.cdf(estimate / exact), mean.sf(estimate / exact)));
    tails.map_or(0.0, |(lower, upper)| two_sided(lower, upper))
}

/// The p-value of the variance of `count` times.
pub fn test_variance(estimate: Estimate, count: usize, exact: f64) -> Option<f64> {
    // The sample's own kurtosis is mostly too low, so an exponential time's is the least assumed.
    let spread =
        (estimate.standard_error / estimate.value).max((OF_VARIANCE / count as f64).sqrt());
    let gap = if estimate.value == exact { 0.0 } else { (estimate.value / exact).ln() };
    (count >= AMPLE_FOR_VARIANCE).then(|| test_normal(gap, spread, 0.0))
}

/// The exact p-value of a Poisson count. `None` if too few were to be expected, and were seen.
pub fn test_count(count: u64, expected: f64) -> Option<f64> {
    if expected > NORMAL_MEAN {
        return Some(test_normal(count as f64, expected.sqrt(), expected));
    }
    let p_value = two_sided_count(&Poisson::new(expected).ok()?, count);
    (expected >= FEWEST_SUCCESSES || p_value < GLARING_P_VALUE).then_some(p_value)
}

/// The p-value of a count of renewals in some stretches of time, whose gaps have this squared
/// coefficient of variation. `None` if they are too few to be normal, and the gap is not glaring.
pub fn test_renewals(count: u64, expected: f64, scv: f64, stretches: usize) -> Option<f64> {
    // Each stretch cuts a gap at both ends, which moves the count however steady the gaps are.
    let ends = stretches as f64 * (3.0 + scv);
    let gap = ((count as f64 - expected).abs() - ends).max(0.0);
    let p_value = test_normal(gap, (scv * expected).max(1.0).sqrt(), 0.0);
    let is_glaring = scv <= 1.0 && p_value < GLARING_P_VALUE.powi(2);
    (expected >= FEWEST_EPISODES * scv.max(1.0) || is_glaring).then_some(p_value)
}

/// The p-value of the largest distance between a distribution function and that of `count`
/// observations: Kolmogorov's limit, with Stephens's correction for small samples.
pub fn test_distance(distance: f64, count: usize) -> f64 {
    let root = (count as f64).sqrt();
    let scaled = distance * (root + 0.12 + 0.11 / root);
    let term = |k: i32| 2.0 * (-1f64).powi(k - 1) * (-2.0 * (f64::from(k) * scaled).powi(2)).exp();
    // Below 0.2 the chance is 1 to twelve digits, and above, fifty terms give all of its own.
    if scaled < 0.2 { 1.0 } else { (1..=50).map(term).sum::<f64>().clamp(0.0, 1.0) }
}

/// The exact p-value of so many successes. `None` if too few were to be expected, and were seen.
pub fn test_proportion(successes: usize, count: usize, exact: f64) -> Option<f64> {
    let variance = count as f64 * exact * (1.0 - exact);
    if variance > NORMAL_VARIANCE {
        return Some(test_normal(successes as f64, variance.sqrt(), count as f64 * exact));
    }
    let binomial = Binomial::new(exact.clamp(0.0, 1.0), count as u64).ok()?;
    let p_value = two_sided_count(&binomial, successes as u64);
    (exact == 0.0 || exact * count as f64 >= FEWEST_SUCCESSES || p_value < GLARING_P_VALUE)
        .then_some(p_value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_glaring_gap_counts_however_rare_the_measure() {
        let metric = |value, standard_error, exact| {
            test_metric(Estimate::about(value, standard_error, 24), 24, 1.0, exact)
        };
        assert!(metric(5.0, 0.2, 2.0).unwrap() < 1e-9);
        assert!(metric(10.0, 3.0, 60.0).unwrap() < 1e-5);
        assert!(test_count(12, 1.0).unwrap() < 1e-8);
        assert!(test_proportion(10, 1000, 0.001).unwrap() < 1e-6);
        assert_eq!(test_variation(0.0, 50), Some(0.0));
        // A small gap, or one where nothing was seen, still proves nothing.
        assert_eq!([metric(5.0, 2.0, 2.0), metric(0.0, 0.0, 60.0), test_count(3, 1.0)], [None; 3]);
    }
}
