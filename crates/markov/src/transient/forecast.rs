//! The distribution of a rare event's time from two solves, with no step taken.
//!
//! Let o be the mean times spent in the states, and v = o·A⁻¹. The chance of leaving after time t
//! is the flow of o·exp(−A·t) out of the region. If every o/v is within a share τ of one number θ,
//! then v, and so o, decays at a rate within τ of θ, for all t. That τ is about the time to mix
//! over the time to leave, so the rarer the event, the better the forecast.

use super::settling::distance;
use super::stepper::{Exits, Stepper, outflows};
use super::tail::{RATE_ROUNDINGS, Tail};
use super::{Probability, VAST};
use crate::numbers::{ROUNDOFF, dense};
use crate::solvers::Solver;
use crate::solvers::checker::ratio_range;
use crate::{Result, Time, Total, Wide};

/// An error that stepping, with its own roundings, would not better by much.
const SHARP: f64 = 1e-10;
/// The moves that stepping may gather in order to better a forecast: some seconds' work.
const AFFORDABLE: f64 = 3e9;
/// The times that a deviation must fall by e to be below the 1e-12 that a tail tolerates.
const FOLDINGS: f64 = 27.0;
/// A forecast's error is made of several of its solves' errors. Within this many, it is as sharp as
/// they allow.
const SOLVE_ERRORS: f64 = 20.0;

#[derive(Clone, Copy)]
pub(super) struct Forecast {
    tail: Tail,
    time: Time,
    /// The chances of reaching the target, and of being lost, with their error.
    ends: [Wide; 2],
    solve_error: f64,
    /// About the steps that it would take for the tail to appear.
    settling: f64,
}

impl Forecast {
    pub fn new(
        stepper: &Stepper,
        exits: &Exits,
        start: &[(usize, Wide)],
        solver: &mut Solver,
    ) -> Result<Option<Self>> {
        let first = solver.occupancy(&dense(stepper.region.len(), start))?;
        let second = solver.occupancy(&first.values)?;
        let Some(width) = ratio_range(&first.values, &second.values) else { return Ok(None) };
        let [mean, moment] = [&first, &second].map(|one| Total::of(one.values.iter().copied()));
        let rate = mean / moment / stepper.step_rate;
        // The errors of the first solve are in the second's source too.
        let solve_error = first.relative_error + stepper.error_after(0);
        let error =
            width + 2.0 * first.relative_error + second.relative_error + RATE_ROUNDINGS * ROUNDOFF;
        let ends =
            outflows(exits, |exit| first.values[exit.place] * exit.chance * stepper.step_rate);
        let settling = FOLDINGS * distance(&first.values, &second.values) / rate.saturating_f64();
        let tail = Tail::at_rate(Wide::ONE, rate, error);
        Ok(tail.map(|tail| Self { tail, time: stepper.time, ends, solve_error, settling }))
    }

    /// The chances that the target has and has not been reached after a mean number of steps.
    pub fn at(&self, mean: Wide) -> Option<[Probability; 2]> {
        let drained = self.tail.at(mean, self.time)?;
        // Beyond a few hundred foldings the error of what is left is huge, and what is left is
        // nothing.
        let uncertainty = drained.left * Wide::from(self.tail.error_of_left(mean).min(VAST));
        let chance = |value: Wide, uncertainty: Wide| Probability {
            value,
            error: self.solve_error + (uncertainty / value).saturating_f64(),
        };
        let reached = self.ends[0] * drained.gone;
        let rest = self.ends[1] * drained.gone + drained.left;
        Some([chance(reached, self.ends[0] * uncertainty), chance(rest, uncertainty)])
    }

    /// Whether a result with this error is to be preferred to stepping so far.
    pub fn is_preferred(&self, error: f64, steps: f64, stepper: &Stepper) -> bool {
        let work = self.settling.min(steps) * stepper.work(stepper.region.len()) as f64;
        error <= SHARP + SOLVE_ERRORS * self.solve_error || work > AFFORDABLE
    }
}
