//! Judging whether the steps have brought a distribution to its final shape, and how soon they
//! will.

use crate::numbers::ROUNDOFF;
use crate::solvers::checker::stray_mass;
use crate::{Total, Wide};

/// Two vectors have one shape if they agree to twelve digits, besides the rounding of their steps.
const SHAPE_TOLERANCE: f64 = 1e-12;
/// Roundings in stepping do not line up, so a shape is allowed fewer for each step than their
/// bound.
const ROUNDINGS_PER_STEP: usize = 4;
/// The times that a deviation is taken to fall by e before the shape has settled. Twelve digits
/// take 27, but the estimate is a reason to give up, and so errs low.
const FOLDINGS: f64 = 8.0;
/// A distribution that is this near to its limit is never given up on.
const NEARLY_SETTLED: f64 = 1e-6;

/// How far two vectors may differ after some `steps`, entry by entry, and still count as having one
/// shape.
pub(super) fn shape_tolerance(steps: usize) -> f64 {
    SHAPE_TOLERANCE + (ROUNDINGS_PER_STEP * steps) as f64 * ROUNDOFF
}

/// Whether the last step changed next to nothing but the scale.
pub(super) fn is_still(now: &[Wide], before: &[Wide], scale: Wide, tolerance: f64) -> bool {
    let allowed = Total::of(now.iter().copied()) * Wide::from(tolerance);
    stray_mass(now, before, scale, tolerance).is_some_and(|moving| moving <= allowed)
}

/// About how many more steps it takes for a distribution to have the shape of `limit` to twelve
/// digits. No later step moves it further than the last one did, and as it nears they shrink.
pub(super) fn steps_to_settle([now, before]: &[Vec<Wide>; 2], limit: &[Wide]) -> f64 {
    let far = distance(now, limit);
    if far < NEARLY_SETTLED { 0.0 } else { FOLDINGS * far / distance(now, before) }
}

/// The sum of the differences between two vectors, each scaled to sum to 1.
pub(super) fn distance(a: &[Wide], b: &[Wide]) -> f64 {
    let [to_a, to_b] = [a, b].map(|vector| Wide::ONE / Total::of(vector.iter().copied()));
    a.iter().zip(b).map(|(&a, &b)| (a * to_a - b * to_b).abs().saturating_f64()).sum()
}
