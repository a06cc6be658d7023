//! A first guess for a chain whose chances fall steeply away from its usual states.
//!
//! Cycles from a uniform guess take long to carve such a slope. But there a state is reached mostly
//! by going straight to it, so a few sweeps outwards from the usual states come close.

use rayon::prelude::*;

use super::level::Level;
use crate::Wide;
use crate::numbers::Real;
use crate::tasks::ENTRIES_PER_TASK;

/// The most pairs of sweeps that may be needed to reach every state. If more are, the numbering
/// does not follow the slope, and the guess would be poor.
const MOST_PASSES: usize = 8;

/// The largest number of doublings or halvings between two vectors.
pub(super) fn doublings<T: Real>(old: &[T], new: &[T]) -> u64 {
    let between = |(old, new): (&T, &T)| old.widen().exponent().abs_diff(new.widen().exponent());
    old.par_iter().zip(new).with_min_len(ENTRIES_PER_TASK).map(between).max().unwrap_or(0)
}

/// The vector that sweeps outwards from the busiest state give, if the last pass changed no entry
/// by `most_doublings` doublings.
pub(super) fn outwards<T: Real>(level: &Level<T>, most_doublings: u64) -> Option<Vec<Wide>> {
    let centre = level.busiest();
    let mut values = vec![Wide::ZERO; level.len()];
    values[centre] = Wide::ONE;
    for _ in 0..MOST_PASSES {
        let before = values.clone();
        // In one block, so that a single sweep can carry the flow all the way.
        for state in (0..level.len()).chain((0..level.len()).rev()).filter(|&state| state != centre)
        {
            let mut inflow = Wide::ZERO;
            for index in level.pattern.row(state) {
                let origin = level.pattern.origins[index] as usize;
                inflow += values[origin] * level.weights.get(index).widen();
            }
            values[state] = inflow * level.stays[state].widen();
        }
        if !before.contains(&Wide::ZERO) {
            return (doublings(&before, &values) < most_doublings).then_some(values);
        }
    }
    None
}
