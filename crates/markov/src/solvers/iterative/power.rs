//! Accelerated power iteration, for a chain that is too large to store.
//!
//! That a step changes little proves nothing: a slow mode changes little too. The checker's witness
//! comes from a second, rough iteration, in which a little mass is fed in everywhere and taken out
//! at one state.

use rayon::prelude::*;

use super::Failure;
use super::anderson::{self, Anderson, Factors};
use crate::numbers::real::rescale;
use crate::numbers::scalar::ROUNDOFF;
use crate::solvers::checker::check_long_run;
use crate::solvers::solver::Solved;
use crate::{Distribution, Error, Method, Result, Settings, Wide};

const MAX_SWEEPS: usize = 200_000;
/// The start is slow, so the pace is not judged before this many sweeps.
const WARM_UP: usize = 4000;
/// The error that is aimed for.
const TARGET: f64 = 2e-11;
/// The change below which no more is asked, as rounding alone causes nearly as much.
const FLOOR: f64 = 16.0 * ROUNDOFF;
/// Acceleration lets the scale drift, by a factor of 3 a sweep at most. It is reset this often.
const RESCALING: usize = 16;
/// Progress is judged after this many sweeps.
const REVIEW: usize = 50;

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
        Self::by_stepping_within(state_count, start, step, 64.0 * ROUNDOFF, settings)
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
        let bytes = (anderson::BYTES_PER_STATE + 40) as f64 * state_count as f64;
        settings.require_memory(bytes, || format!("iterating on {state_count} states"))?;
        let mut values = vec![0.0; state_count];
        let missing = || Error::Invalid(format!("there is no state {start}"));
        *values.get_mut(start).ok_or_else(missing)? = 1.0;
        let (witness, reference) = find(&mut step, &mut values, settings)?;
        let Solved { values: probabilities, relative_error } =
            check_long_run(&mut step, step_error, [&values, &witness], reference, start)?
                .into_solved();
        let (absolute_error, method) = (Wide::ZERO, Method::Iterative);
        Ok(Self { probabilities, relative_error, absolute_error, method })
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
    let mut change = iteration.converge(values, 1e-9, &mut *step)?;
    // The bound is at least the change over the heaviest entry's share, so go that far at once.
    let (reference, recurrence) = heaviest(values);
    let goal = TARGET / 20.0 / recurrence;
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

/// The largest entry, and how many times that the whole is.
fn heaviest(values: &[f64]) -> (usize, f64) {
    let mut best = 0;
    for (state, &value) in values.iter().enumerate() {
        if value > values[best] {
            best = state;
        }
    }
    (best, values.iter().sum::<f64>() / values[best])
}

fn crawls(sweeps: usize) -> Error {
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
            let change = self.anderson.observe(&Factors, values, &self.spare);
            let (taken, best) = (
                least.len(),
                least.last().map_or(change.largest, |best| change.largest.min(*best)),
            );
            least.push(best);
            self.sweeps += 1;
            let is_stuck_on_rounding = taken > 12
                && best < 64.0 * FLOOR
                && best > 0.7 * least[taken - 12]
                && change.largest < 2.0 * best;
            if change.is_faint || change.largest.is_infinite() {
                return Err(Failure::OutOfRange.into());
            } else if change.largest <= goal.max(FLOOR) || is_stuck_on_rounding {
                return Ok(change.largest);
            }
            // The rate at which the change has fallen, over the later half of the sweeps.
            let pace = (least[taken / 2] / best).ln() / (taken - taken / 2) as f64;
            let is_due = taken.is_multiple_of(REVIEW) && taken > WARM_UP;
            if self.sweeps > MAX_SWEEPS
                || (is_due && (best / goal.max(FLOOR)).ln() > pace * MAX_SWEEPS as f64)
            {
                return Err(crawls(self.sweeps));
            }
            self.settings.report("iterating", self.sweeps as u64, None)?;
            if taken > REVIEW && best > 0.99 * least[taken - REVIEW / 2] {
                // Half a step ends any cycle that whole ones go round.
                self.spare
                    .par_iter_mut()
                    .zip(&*values)
                    .for_each(|(new, &old)| *new = (*new + old) * 0.5);
                self.anderson.forget();
            } else {
                self.anderson.extrapolate(&Factors, &change, &mut self.spare);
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
        let (values, feed) = (&*values, (1e-2 / recurrence).min(1e-7));
        let mut fed = values.to_vec();
        self.converge(&mut fed, feed / 3.0, |old, new| {
            step(old, new);
            let entries = new.par_iter_mut().zip(values).with_min_len(1 << 14);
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
