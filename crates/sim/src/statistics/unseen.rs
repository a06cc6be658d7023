//! Room in an interval for what the runs have seen little or nothing of.
//!
//! Runs that saw too little of something also saw too little spread, and those that saw none of it
//! agree exactly.

use super::estimate::{Estimate, certain, moments};

/// The squared relative error of the variance of one exponential time.
pub(super) const OF_VARIANCE: f64 = 8.0;
/// From so many times on, their own fourth moment is trusted.
pub(super) const AMPLE_FOR_VARIANCE: usize = 1000;

/// What a mean could be, whatever the runs saw.
#[derive(Clone, Copy)]
pub(crate) struct Room {
    /// About how much one episode adds to it.
    pub grain: f64,
    /// Episodes that no run has seen may come in a bunch of so many.
    pub bunch: f64,
    /// The least and the most that the model allows.
    pub range: [f64; 2],
    /// An error that the spread of the runs need not show at all, however much they vary.
    pub hidden: f64,
    /// Whether it is a share near 1, whose episodes take from it.
    pub is_nearly_all: bool,
}

impl Room {
    /// For the mean of so many times, of which one that was missed may be longer or shorter by an `episode`.
    pub fn of_times(episode: f64, count: usize) -> Self {
        let range = [0.0, f64::INFINITY];
        Self { grain: episode / count as f64, bunch: 1.0, range, hidden: 0.0, is_nearly_all: false }
    }

    pub fn widen(self, estimate: Estimate) -> Estimate {
        let Estimate { value, standard_error, interval: [low, high] } = estimate;
        if !value.is_finite() {
            return estimate;
        }
        if self.is_nearly_all {
            let range = [1.0 - self.range[1], 1.0 - self.range[0]];
            let rest = Self { range, is_nearly_all: false, ..self }.widen(estimate.complement());
            return rest.complement();
        }
        let (below, mut above) = (value - low, high - value);
        if value > 0.0 && self.range[0] >= 0.0 {
            // A sum of few episodes is skewed even where its sample is not.
            let margin = below.min(above);
            above = above.max(margin + 2.0 * margin * (margin / value));
        }
        let agree = standard_error <= Estimate::ROUNDINGS * value.abs();
        let error = self.hidden.max(if agree { self.grain * self.bunch } else { 0.0 });
        let [below, above] = [below, above].map(|side| side.hypot(Estimate::UNSEEN_COUNT * error));
        let standard_error = standard_error.hypot(error);
        Estimate { value, standard_error, interval: [value - below, value + above] }
            .within(self.range)
    }
}

/// The variance of some times, of which one that was missed may differ by an `episode`.
pub(crate) fn variance(times: &[f64], episode: f64) -> Estimate {
    if times.contains(&f64::INFINITY) {
        return certain(f64::INFINITY);
    }
    let ((mean, variance), count) = (moments(times.iter().copied()), times.len() as f64);
    if variance.sqrt() <= Estimate::ROUNDINGS * times[0] {
        return Estimate::unseen(Estimate::UNSEEN_COUNT * episode * episode / count);
    }
    let (_, spread) = moments(times.iter().map(|time| (time - mean).powi(2)));
    // A sample's fourth moment is mostly too low.
    let least = if times.len() < AMPLE_FOR_VARIANCE { OF_VARIANCE } else { 0.0 };
    let error = (spread / count).sqrt().max(variance * (least / count).sqrt());
    Estimate::in_proportion(variance, error, times.len())
}
