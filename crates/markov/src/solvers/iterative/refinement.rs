//! From a rough vector to one that the checker can vouch for, with its witness.
//!
//! The checker's bound is the residual times the mean number of moves since the reference, which is
//! 1e6 on a large flat chain and 1e12 on a stiff one. So the residual must be far below a double's
//! rounding, and the vector is kept with twice a double's digits.

use rayon::prelude::*;

use super::equations::Equations;
use super::linear::Linear;
use super::precise::{Heights, Precise};
use super::{Effort, Failure};
use crate::Wide;
use crate::solvers::checker::Proposal;

/// The error that is aimed for.
const TARGET: f64 = 2e-11;
/// What one round can be trusted to gain, as the linear cycle's shares are in single precision.
const GAIN: f64 = 1e-6;
/// The witness is to lose as much at each state as flows through it, give or take this share.
const LEEWAY: f64 = 0.6;
/// Up to this height, single precision cannot spoil a round that has reached its tolerance.
const SAFE_HEIGHT: f64 = 1e6;
const MOST_ROUNDS: usize = 8;

pub(super) struct Refined {
    values: Precise,
    /// The witness over the values.
    heights: Heights,
    reference: usize,
}

/// The best that some rounds of refinement make of `values`.
pub(super) fn refine(
    equations: &Equations,
    mut linear: Linear,
    values: Precise,
    effort: &mut Effort,
) -> Result<Refined, Failure> {
    let mut refined =
        Refined { values, heights: Heights::default(), reference: linear.reference() };
    // Until there is a witness, this is a guess at its largest height.
    let (mut height, mut is_witnessed) = (2.0 * linear.recurrence(), false);
    for _ in 0..MOST_ROUNDS {
        let residuals = equations.residuals(&refined.values);
        let (residual, needed) = (refined.largest(&residuals), TARGET / 4.0 / height);
        let mut is_right = residual <= 2.0 * needed;
        if !is_right {
            let tolerance = needed.max(GAIN * residual);
            let (changes, is_reached) = linear.solve(residuals, residual, tolerance, effort)?;
            refined.values.change(&changes);
            // A round that was asked for much less than it can gain is trusted without a look at
            // the residuals, which the checker takes anyway.
            let was_easy = needed > 10.0 * GAIN * residual;
            is_right = is_reached && was_easy && is_witnessed && !equations.is_anchored();
        }
        if is_right && is_witnessed {
            break;
        }
        if !is_witnessed {
            is_witnessed = refined.improve_witness(equations, &mut linear, effort)?;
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
        residuals
            .par_iter()
            .enumerate()
            .with_min_len(1 << 15)
            .map(size)
            .reduce(|| 0.0, f32::max)
            .into()
    }

    /// Takes the witness one round further, if need be. Tells whether it is now good enough.
    fn improve_witness(
        &mut self,
        equations: &Equations,
        linear: &mut Linear,
        effort: &mut Effort,
    ) -> Result<bool, Failure> {
        let shortfalls = equations.shortfalls(&self.values, &self.heights);
        let largest = self.largest(&shortfalls);
        if largest <= 1.4 * LEEWAY {
            return Ok(true);
        }
        let tolerance = LEEWAY.max(GAIN * largest);
        let (changes, is_reached) = linear.solve(shortfalls, largest, tolerance, effort)?;
        self.heights.add(changes);
        Ok(is_reached && self.heights.largest() < SAFE_HEIGHT)
    }
}
