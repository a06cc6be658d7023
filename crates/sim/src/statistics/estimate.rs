//! Estimates from independent observations, with their intervals.

use statrs::distribution::{Binomial, ContinuousCDF, DiscreteCDF, Normal};

use super::student;

/// The chance that an interval or a bound misses the true value.
const MISS: f64 = 0.05;

/// An estimate with its uncertainty.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate.
    pub value: f64,
    /// Its standard error; infinite if there was only one observation.
    pub standard_error: f64,
    /// The ends of a 95% confidence interval.
    pub interval: [f64; 2],
}

impl Estimate {
    /// An estimate that is about normal, from so many observations.
    pub(super) fn about(value: f64, standard_error: f64, count: usize) -> Self {
        let standard_error = if count > 1 { standard_error } else { f64::INFINITY };
        let margin = standard_error * t_quantile(count);
        Self { value, standard_error, interval: [value - margin, value + margin] }
    }

    /// Moves out the end of the interval on the side to which the `deviations` behind it have their long
    /// tail, by the first term of the Edgeworth expansion of Student's statistic.
    fn skewed_as(mut self, deviations: impl Iterator<Item = f64>) -> Self {
        let powers = |[squares, cubes]: [f64; 2], x: f64| [squares + x * x, cubes + x * x * x];
        let [squares, cubes] = deviations.fold([0.0; 2], powers);
        let t = (self.interval[1] - self.value) / self.standard_error;
        let shift = cubes / squares.powf(1.5) * (2.0 * t * t + 1.0) / 6.0 * self.standard_error;
        if shift.is_finite() {
            self.interval[usize::from(shift > 0.0)] += shift;
        }
        self
    }

    /// Cuts the interval to a `range` that the true value lies in. A value that is outside by more than
    /// roundings stays there, as it shows a fault.
    pub(crate) fn within(self, [least, most]: [f64; 2]) -> Self {
        let nearest = self.value.clamp(least, most);
        if (self.value - nearest).abs() > Self::ROUNDINGS * nearest.abs() {
            return self;
        }
        let standard_error = if least == most { 0.0 } else { self.standard_error };
        let interval = self.interval.map(|end| end.clamp(least, most));
        Self { value: nearest, standard_error, interval }
    }

    /// The share of a value that the roundings of a run's sums may come to.
    pub(crate) const ROUNDINGS: f64 = 1e-9;

    /// With 95% confidence, fewer than this many were to be expected of something that was never seen.
    pub(crate) const UNSEEN_COUNT: f64 = 3.0;

    /// An estimate whose logarithm is about normal, from so many observations.
    pub(crate) fn in_proportion(value: f64, standard_error: f64, count: usize) -> Self {
        let factor = (t_quantile(count) * standard_error / value).exp();
        Self { value, standard_error, interval: [value / factor, value * factor] }
    }

    /// Something that was never seen, and is below a bound.
    pub(crate) fn unseen(bound: f64) -> Self {
        Self { interval: [0.0, bound], ..certain(0.0) }.with_some_error()
    }

    /// The same value, so many times less surely.
    pub(crate) fn stretched(self, factor: f64) -> Self {
        let Self { value, standard_error, interval } = self;
        let interval = interval.map(|end| value + (end - value) * factor);
        Self { value, standard_error: standard_error * factor, interval }
    }

    /// The share that is left beside this one.
    pub(crate) fn complement(self) -> Self {
        let Self { value, standard_error, interval: [low, high] } = self;
        Self { value: 1.0 - value, standard_error, interval: [1.0 - high, 1.0 - low] }
    }

    /// The same for a positive multiple.
    pub(crate) fn times(self, factor: f64) -> Self {
        let Self { value, standard_error, interval } = self;
        let interval = interval.map(|end| end * factor);
        Self { value: value * factor, standard_error: standard_error * factor, interval }
    }

    /// Runs that all agree have no spread, though their interval has a width. This takes the error from that.
    pub(crate) fn with_some_error(self) -> Self {
        let [low, high] = self.interval;
        if self.standard_error > 0.0 || low == high {
            return self;
        }
        Self { standard_error: (high - low) / Self::UNSEEN_COUNT, ..self }
    }

    /// How far its interval reaches from it, as a share of it. A precision is a bound on this.
    pub fn relative_width(self) -> f64 {
        let [low, high] = self.interval;
        if low == high {
            return 0.0;
        }
        (self.value - low).max(high - self.value) / self.value.abs()
    }

    /// The greatest of some sorted observations that a quantile is above with 95% confidence, or else 0.
    pub(crate) fn least_quantile(sorted: &[f64], chance: f64) -> f64 {
        let Ok(below) = Binomial::new(chance, sorted.len() as u64) else { return 0.0 };
        let (mut sure, mut unsure) = (0, sorted.len());
        while sure < unsure {
            let middle = sure.midpoint(unsure);
            if below.cdf(middle as u64) <= MISS { sure = middle + 1 } else { unsure = middle }
        }
        sure.checked_sub(1).map_or(0.0, |rank| sorted[rank])
    }

    /// A proportion, with Wilson's interval, which is not empty when nothing was seen.
    pub(crate) fn proportion(successes: usize, count: usize) -> Self {
        /// Wilson's interval ends too near to a count of 1, 2 or 3. These are the means of the Poisson
        /// counts that reach so many once in twenty times.
        const LEAST_MEANS: [f64; 4] = [0.0, 0.0513, 0.3554, 0.8177];
        let least = |seen: usize| LEAST_MEANS.get(seen).map_or(1.0, |mean| mean / count as f64);
        let [low, high] = [least(successes), 1.0 - least(count - successes)];
        let (value, count, z) = (successes as f64 / count as f64, count as f64, z_quantile());
        let variance = value * (1.0 - value) / count;
        let (shift, margin) =
            (z * z / (2.0 * count), z * (variance + (z / (2.0 * count)).powi(2)).sqrt());
        let interval = [-margin, margin]
            .map(|margin| ((value + shift + margin) / (1.0 + 2.0 * shift)).clamp(0.0, 1.0));
        let interval = [interval[0].min(low), interval[1].max(high)];
        Self { value, standard_error: variance.sqrt(), interval }
    }

    /// A quantile of sorted observations, between the order statistics that bracket it. `None` if
    /// they are too few for that.
    pub(crate) fn quantile(sorted: &[f64], chance: f64) -> Option<Self> {
        if sorted.last() == Some(&f64::INFINITY)
            && Self::least_quantile(sorted, chance).is_infinite()
        {
            return Some(certain(f64::INFINITY));
        }
        let (middle, z) = (sorted.len() as f64 * chance, z_quantile());
        let margin = z * (middle * (1.0 - chance)).sqrt();
        let at = |rank: f64| {
            sorted.get((rank as usize).checked_sub(1)?).copied().filter(|value| value.is_finite())
        };
        let interval = [at((middle - margin).floor())?, at((middle + margin).ceil() + 1.0)?];
        let standard_error = (interval[1] - interval[0]) / (2.0 * z);
        Some(Self { value: at(middle.ceil())?, standard_error, interval })
    }
}

/// A value that is known for sure, as is the infinite mean of times of which one never ends.
pub fn certain(value: f64) -> Estimate {
    Estimate { value, standard_error: 0.0, interval: [value; 2] }
}

/// The mean of some observations.
pub fn mean(values: &[f64]) -> Estimate {
    if values.contains(&f64::INFINITY) {
        return certain(f64::INFINITY);
    }
    let unit = unit_of(values.iter().copied());
    let (mean, variance) = moments(values.iter().map(|value| value / unit));
    Estimate::about(mean * unit, (variance / values.len() as f64).sqrt() * unit, values.len())
        .skewed_as(values.iter().map(|value| value / unit - mean))
}

/// The sum of the numerators over the sum of the denominators, unless that is 0.
pub fn ratio(parts: &[[f64; 2]]) -> Option<Estimate> {
    let [above, below] = [0, 1].map(|side| parts.iter().map(|part| part[side]).sum::<f64>());
    let value = (below > 0.0).then(|| above / below)?;
    let residuals = parts.iter().map(|[above, below]| above - value * below);
    let unit = unit_of(residuals.clone());
    let residuals = residuals.map(|residual| residual / unit);
    let (_, variance) = moments(residuals.clone());
    let standard_error = (variance * parts.len() as f64).sqrt() * unit / below;
    Some(Estimate::about(value, standard_error, parts.len()).skewed_as(residuals))
}

/// A unit in which the squares of some values stay within a double's range. It is a power of two, so
/// it changes no digit.
fn unit_of(values: impl Iterator<Item = f64>) -> f64 {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    let largest = values.map(f64::abs).fold(0.0, f64::max);
    if largest.is_normal() { f64::from_bits(largest.to_bits() & EXPONENT_BITS) } else { 1.0 }
}

/// The mean and the unbiased variance.
pub(super) fn moments(values: impl ExactSizeIterator<Item = f64> + Clone) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.clone().sum::<f64>() / count;
    (mean, values.map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0).max(1.0))
}

fn z_quantile() -> f64 {
    Normal::standard().inverse_cdf(1.0 - MISS / 2.0)
}

fn t_quantile(count: usize) -> f64 {
    student(count).inverse_cdf(1.0 - MISS / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_run_that_differs_widens_the_interval_on_its_own_side() {
        // A Poisson count with the mean 4.2 is at most 1 in 8 cases of 100.
        let mut values = [1.0; 1000];
        values[0] = 0.0;
        let [low, high] = mean(&values).interval;
        assert!((1.0 - 0.0046..1.0 - 0.0042).contains(&low) && high < 1.001, "{low} to {high}");
    }

    #[test]
    fn a_standard_error_has_the_scale_of_its_values() {
        // 1 and 3 have the mean 2 and the variance 2, so the mean's standard error is 1.
        for scale in [1e-200, 1.0, 1e200] {
            let mean = mean(&[scale, 3.0 * scale]);
            let ratio = ratio(&[[scale, 1.0], [3.0 * scale, 1.0]]).unwrap();
            for estimate in [mean, ratio] {
                assert!((estimate.value / scale - 2.0).abs() < 1e-14, "{estimate:?}");
                assert!((estimate.standard_error / scale - 1.0).abs() < 1e-14, "{estimate:?}");
            }
        }
    }
}
