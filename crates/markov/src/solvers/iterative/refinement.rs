//! From a rough vector to one that the checker can vouch for, with its witness.
//!
//! The checker's bound is the residual times the mean number of moves since the reference, which is
//! 1e6 on a large flat chain and 1e12 on a stiff one. So the residual must be far below a double's
//! rounding, and the vector is kept with twice a double's digits.

use rayon::prelude::*;

use super::equations::Equations;
use super::linear::LinearCycle;
use super::precise::{Heights, Precise};
use super::{CycleBudget, Failure, TARGET};
use crate::Wide;
use crate::solvers::checker::Proposal;

/// What one round can be trusted to gain, as the linear cycle's shares are in single precision.
const GAIN: f64 = 1e-6;
/// The witness is to lose as much at each state as flows through it, give or take this share.
const LEEWAY: f64 = 0.6;
/// Up to this height, single precision cannot spoil a round that has reached its tolerance.
const SAFE_HEIGHT: f64 = 1e6;
/// A round can gain six digits, so this many are more than twice a double's digits can use.
const MOST_ROUNDS: usize = 8;
/// A witness that falls short by no more than this is kept. Any share below 1 leaves the positive
/// net flow that the checker needs.
const ACCEPTED_SHORTFALL: f64 = 1.4 * LEEWAY;
/// A round that is asked to gain less than this is trusted without a look at the residuals, which
/// the checker takes anyway.
const EASY_GAIN: f64 = 10.0 * GAIN;
/// Entries that are worth a task, where each is a comparison in single precision.
const RESIDUALS_PER_TASK: usize = 1 << 15;

pub(super) struct Refined {
    values: Precise,
    /// The witness over the values.
    heights: Heights,
    reference: usize,
}

/// The best that some rounds of refinement make of `values`.
pub(super) fn refine(
    equations: &Equations,
    mut linear: LinearCycle,
    values: Precise,
    budget: &mut CycleBudget,
) -> Result<Refined, Failure> {
    let mut refined =
        Refined { values, heights: Heights::default(), reference: linear.reference() };
    // Until there is a witness, this is a guess at its largest height.
    let (mut height, mut is_witnessed) = (2.0 * linear.recurrence(), false);
    for _ in 0..MOST_ROUNDS {
        let residuals = equations.residuals(&refined.values);
        // The checker's error is about twice the residual times the height. A round aims for half
        // of the residual that the target allows.
        let (residual, needed) = (refined.largest(&residuals), TARGET / 4.0 / height);
        let mut is_right = residual <= 2.0 * needed;
        if !is_right {
            let tolerance = needed.max(GAIN * residual);
            let (changes, is_reached) = linear.solve(residuals, residual, tolerance, budget)?;
            refined.values.change(&changes);
            let was_easy = needed > EASY_GAIN * residual;
            is_right = is_reached && was_easy && is_witnessed && !equations.is_anchored();
        }
        if is_right && is_witnessed {
            break;
        }
        if !is_witnessed {
            is_witnessed = refined.improve_witness(equations, &mut linear, budget)?;
            height = refined.heights.largest();
        }
    }
    Ok(refined)
}

impl Refined {
    pub fn propose<R>(&self, check: impl FnOnce(&Proposal) -> R) -> R {
        check(&Proposal {
            values: &|state| self.values.get(state).total(),
            witness: &|state| self.values.get(state).total().times_total(self.heights.get(state)),
            reference: self.reference,
        })
    }

    /// The values, all positive whatever the corrections have done to them.
    pub fn into_rounded(self) -> Vec<Wide> {
        let positive =
            |value: Wide| if value.is_positive_and_finite() { value } else { 1.0.into() };
        self.values.into_rounded().map(positive).collect()
    }

    /// The largest residual that matters.
    fn largest(&self, residuals: &[f32]) -> f64 {
        let size = |(state, residual): (usize, &f32)| {
            if state == self.reference { 0.0 } else { residual.abs() }
        };
        let residuals = residuals.par_iter().enumerate().with_min_len(RESIDUALS_PER_TASK);
        residuals.map(size).reduce(|| 0.0, f32::max).into()
    }

    /// Takes the witness one round further, if need be. Tells whether it is now good enough.
    fn improve_witness(
        &mut self,
        equations: &Equations,
        linear: &mut LinearCycle,
        budget: &mut CycleBudget,
    ) -> Result<bool, Failure> {
        let shortfalls = equations.shortfalls(&self.values, &self.heights);
        let largest = self.largest(&shortfalls);
        if largest <= ACCEPTED_SHORTFALL {
            return Ok(true);
        }
        let tolerance = LEEWAY.max(GAIN * largest);
        let (changes, is_reached) = linear.solve(shortfalls, largest, tolerance, budget)?;
        self.heights.add(changes);
        Ok(is_reached && self.heights.largest() < SAFE_HEIGHT)
    }
}
