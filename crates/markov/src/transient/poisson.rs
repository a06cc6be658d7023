//! Bounds for the Poisson number of steps that uniformization takes.

use super::VAST;
use crate::Wide;
use crate::numbers::ROUNDOFF;

/// Added to a multiple of a number of steps, so that a Poisson chance between the two is negligible
/// for a small number too.
pub(super) const SPARE_STEPS: usize = 400;

/// The relative error that Poisson weights add to a sum of some `terms`. Each weight comes from
/// its neighbour by three roundings, and joins two sums.
pub(super) fn mixing_error(terms: usize) -> f64 {
    (5 * terms + 4) as f64 * ROUNDOFF
}

/// Chernoff's bound on the chance that a Poisson number with a larger `mean` is `count` at most.
pub(super) fn chance_of_so_few(count: usize, mean: Wide) -> Wide {
    let (count, mean) = (count.max(1) as f64, mean.saturating_f64().min(VAST));
    if mean <= count {
        return Wide::ONE;
    }
    Wide::exp_of_minus((mean - count - count * (mean / count).ln()).max(0.0))
}

/// Whether a Poisson number of this mean is beyond `steps`, but for a chance of e⁻³⁰⁰.
pub(super) fn is_far(mean: Wide, steps: usize) -> bool {
    mean > Wide::from((4 * steps + SPARE_STEPS) as f64)
}

/// A bound on the sum of the weights from that of `count` steps on, which is `weight`. They fall
/// faster than a geometric series of ratio mean / (count + 1). `None` until `count` reaches the
/// mean.
pub(super) fn weight_from(count: usize, weight: Wide, mean: Wide) -> Option<Wide> {
    let beyond = Wide::from((count + 1) as f64);
    let gap = beyond - mean;
    (gap >= Wide::ONE).then(|| weight * beyond / gap)
}
