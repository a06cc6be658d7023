//! Accelerated power iteration, for a chain that is too large to store.
//!
//! That a step changes little proves nothing: a slow mode changes little too. The checker's witness
//! comes from a second, rough iteration, in which a little mass is fed in everywhere and taken out
//! at one state.

use rayon::prelude::*;

use super::anderson::{self, Anderson, Multiplicative};
use super::{Failure, TARGET};
use crate::numbers::{ROUNDOFF, first_largest, rescale};
use crate::solvers::Solved;
use crate::solvers::checker::check_long_run;
use crate::tasks::ENTRIES_PER_TASK;
use crate::{Distribution, Error, Method, Result, Settings, Wide};

/// A chain that needs more sweeps mixes too slowly for a method with no coarse levels.
const MAX_SWEEPS: usize = 200_000;
/// Convergence starts slowly, so its rate is not judged before this many sweeps.
const WARM_UP: usize = 4000;
/// The change below which no more is asked, as rounding alone causes nearly as much.
const FLOOR: f64 = 16.0 * ROUNDOFF;
/// Acceleration lets the scale drift, by a factor of 3 a sweep at most. It is reset this often.
const RESCALING: usize = 16;
/// Sweeps between two judgements of the rate of convergence.
const REVIEW: usize = 50;
/// The error of a step whose caller states none: that of a plain sum of 64 products.
const USUAL_STEP_ERROR: f64 = 64.0 * ROUNDOFF;
/// The vectors that are alive at once, besides the history: five of doubles.
const BYTES_PER_STATE: usize = 40;
/// The change at which the vector is good enough to choose the reference, and to tell what the goal
/// must be.
const ROUGH: f64 = 1e-9;
/// Until there is a witness, its largest height is guessed to be this many times the mean time
/// between visits to the reference.
const HEIGHT_PER_RECURRENCE: f64 = 10.0;
/// The iteration has stalled on rounding if, in this many sweeps, a change below [`NEAR_FLOOR`] has
/// not fallen to [`STALL_RATIO`] of what it was.
const STALL: usize = 12;
/// A converging iteration gains more than this in those sweeps.
const STALL_RATIO: f64 = 0.7;
/// The largest change that the rounding of a long step is taken to explain.
const NEAR_FLOOR: f64 = 64.0 * FLOOR;
/// If the change has not fallen to this share in half a review, the chain may be periodic.
const CYCLING_RATIO: f64 = 0.99;
/// The most mass that is fed in for the witness, as a share of each entry. Less keeps the response
/// linear, and more keeps it above rounding.
const MAX_FEED: f64 = 1e-7;
/// All that is fed in is taken out at the reference, and may be this share of its entry, which so
/// stays positive.
const MAX_DRAIN: f64 = 1e-2;
/// The witness's residual is brought this many times below the feed, so that its net flow is
/// positive everywhere.
const FEED_TOLERANCE: f64 = 3.0;

impl Distribution {
    /// The long run of a discrete-time chain that is too large to store, by accelerated power
    /// iteration. `step` overwrites its second argument with the first times the transition matrix,
    /// using only sums and products. Every state that `start` leads to must lead back to it. The
    /// stated error holds if `step` gets each entry right to 64 roundings.
    ///
    /// # Errors
    /// If the vectors do not fit in memory, or the iteration is cancelled or does not converge.
    pub fn by_stepping(
        state_count: usize,
        start: usize,
        step: impl FnMut(&[f64], &mut [f64]),
        settings: &Settings,
    ) -> Result<Self> {
        Self::by_stepping_within(state_count, start, step, USUAL_STEP_ERROR, settings)
    }

    /// As [`by_stepping`](Self::by_stepping), for a `step` that gets each entry right to a relative
    /// `step_error`.
    ///
    /// # Errors
    /// As [`by_stepping`](Self::by_stepping).
    pub fn by_stepping_within(
        state_count: usize,
        start: usize,
        mut step: impl FnMut(&[f64], &mut [f64]),
        step_error: f64,
        settings: &Settings,
    ) -> Result<Self> {
        let bytes = (anderson::BYTES_PER_STATE + BYTES_PER_STATE) as f64 * state_count as f64;
        settings.require_memory(bytes, || format!("iterating on {state_count} states"))?;
        let mut values = vec![0.0; state_count];
        let missing = || Error::Invalid(format!("there is no state {start}"));
        *values.get_mut(start).ok_or_else(missing)? = 1.0;
        let (witness, reference) = find(&mut step, &mut values, settings)?;
        let proven = check_long_run(&mut step, step_error, [&values, &witness], reference, start)?;
        let Solved { values, relative_error } = proven.into_solved();
        Ok(Self { method: Method::Iterative, ..Self::new(values, relative_error, Wide::ZERO) })
    }
}

/// Takes `values` to the fixed point, and returns a witness with its reference.
fn find(
    step: &mut impl FnMut(&[f64], &mut [f64]),
    values: &mut Vec<f64>,
    settings: &Settings,
) -> Result<(Vec<f64>, usize)> {
    let (anderson, spare) = (Anderson::new(values.len()), values.clone());
    let mut iteration = Iteration { anderson, spare, sweeps: 0, settings };
    let mut change = iteration.converge(values, ROUGH, &mut *step)?;
    // The bound is at least the change over the heaviest entry's share, so go that far at once.
    let (reference, heaviest) = first_largest(0, values.iter().copied().enumerate());
    // The mean number of steps between visits to the reference.
    let recurrence = values.iter().sum::<f64>() / heaviest;
    let goal = TARGET / (2.0 * HEIGHT_PER_RECURRENCE) / recurrence;
    if change > goal.max(FLOOR) {
        change = iteration.converge(values, goal, &mut *step)?;
    }
    let mut witness = iteration.heights(step, values, reference, recurrence)?;
    let goal = TARGET / 2.0 / witness.iter().copied().fold(1.0, f64::max);
    if change > goal.max(FLOOR) {
        iteration.converge(values, goal, &mut *step)?;
    }
    witness.iter_mut().zip(&*values).for_each(|(height, value)| *height *= value);
    Ok((witness, reference))
}

fn too_slow(sweeps: usize) -> Error {
    Error::Inaccurate(format!(
        "after {sweeps} sweeps the iteration has not converged, as the chain mixes too slowly: \
         use the direct method"
    ))
}

struct Iteration<'a> {
    anderson: Anderson,
    spare: Vec<f64>,
    sweeps: usize,
    settings: &'a Settings,
}

impl Iteration<'_> {
    /// Iterates until `apply` changes no entry by more than `goal`, or rounding prevents that.
    /// Returns the change that it makes to the `values` that are left.
    fn converge(
        &mut self,
        values: &mut Vec<f64>,
        goal: f64,
        mut apply: impl FnMut(&[f64], &mut [f64]),
    ) -> Result<f64> {
        // The least change so far, after each sweep.
        let mut least: Vec<f64> = Vec::new();
        self.anderson.forget();
        loop {
            if least.len().is_multiple_of(RESCALING) {
                rescale(values);
            }
            apply(values, &mut self.spare);
            let change = self.anderson.observe(&Multiplicative, values, &self.spare);
            let best = least.last().map_or(change.largest, |best| change.largest.min(*best));
            let taken = least.len();
            least.push(best);
            self.sweeps += 1;
            let is_stuck_on_rounding = taken > STALL
                && best < NEAR_FLOOR
                && best > STALL_RATIO * least[taken - STALL]
                && change.largest < 2.0 * best;
            if change.is_tiny || change.largest.is_infinite() {
                return Err(Failure::OutOfRange.into());
            } else if change.largest <= goal.max(FLOOR) || is_stuck_on_rounding {
                return Ok(change.largest);
            }
            // The rate at which the change has fallen, over the later half of the sweeps.
            let convergence_rate = (least[taken / 2] / best).ln() / (taken - taken / 2) as f64;
            let is_due = taken.is_multiple_of(REVIEW) && taken > WARM_UP;
            if self.sweeps > MAX_SWEEPS
                || (is_due && (best / goal.max(FLOOR)).ln() > convergence_rate * MAX_SWEEPS as f64)
            {
                return Err(too_slow(self.sweeps));
            }
            self.settings.report("iterating", self.sweeps as u64, None)?;
            if taken > REVIEW && best > CYCLING_RATIO * least[taken - REVIEW / 2] {
                // Averaging with the last vector makes the chain aperiodic.
                let pairs = self.spare.par_iter_mut().zip(&*values);
                pairs.for_each(|(new, &old)| *new = (*new + old) * 0.5);
                self.anderson.forget();
            } else {
                self.anderson.extrapolate(&Multiplicative, &change, &mut self.spare);
            }
            std::mem::swap(values, &mut self.spare);
        }
    }

    /// The witness over the values: for each state, about the mean number of steps since the chain
    /// was last at the reference.
    fn heights(
        &mut self,
        step: &mut impl FnMut(&[f64], &mut [f64]),
        values: &mut [f64],
        reference: usize,
        recurrence: f64,
    ) -> Result<Vec<f64>> {
        rescale(values);
        let (values, feed) = (&*values, (MAX_DRAIN / recurrence).min(MAX_FEED));
        let mut fed = values.to_vec();
        self.converge(&mut fed, feed / FEED_TOLERANCE, |old, new| {
            step(old, new);
            let entries = new.par_iter_mut().zip(values).with_min_len(ENTRIES_PER_TASK);
            entries.for_each(|(new, value)| *new += value * feed);
            new[reference] -= values[reference] * feed * recurrence;
        })?;
        let at_reference = fed[reference] / values[reference];
        for (fed, &value) in fed.iter_mut().zip(values) {
            *fed = if value == 0.0 { 0.0 } else { (*fed / value - at_reference) / feed };
        }
        Ok(fed)
    }
}
