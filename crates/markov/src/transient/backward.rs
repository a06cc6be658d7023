//! What a chain comes to by a time, from every state at once, by stepping backwards.

use std::sync::Arc;

use num_traits::{One, Zero};
use rayon::prelude::*;

use super::NEGLIGIBLE;
use super::poisson::{mixing_error, weight_from};
use super::stepper::Stepper;
use crate::graph::NONE;
use crate::graph::rates::Rates;
use crate::graph::region::Region;
use crate::numbers::scalar::ROUNDOFF;
use crate::numbers::total::Total;
use crate::solvers::solver::Solved;
use crate::tasks::ROWS_PER_TASK;
use crate::{Rational, Result, Settings, Time, Wide};

/// The most moves that are gathered: some tens of seconds.
const MAX_WORK: usize = 10_000_000_000;
/// The most steps, which bounds their rounding and the time on a small chain.
const MAX_STEPS: usize = 1_000_000;

/// For each place of a region, the mean of two things together: the `value` of the state at `time`,
/// or at which the region is left before then, and what is earned at `rate` until then. Neither is
/// negative, and every place leads to some value or earning. `None` if the steps are too many.
pub(crate) fn means_by(
    region: &Arc<Region>,
    rates: &Rates<Wide>,
    [value, rate]: [&dyn Fn(usize) -> Wide; 2],
    time: &Rational,
    settings: &Settings,
) -> Result<Option<Solved<Wide>>> {
    let stepper = Stepper::new(region, rates, settings)?;
    let mean = Wide::from(&stepper.steps_by(time));
    let budget = MAX_STEPS.min(MAX_WORK / stepper.work(region.len()));
    if mean > Wide::from(budget as f64) {
        return Ok(None);
    }
    let (mut reached, mut entering) = (Vec::new(), Vec::new());
    for state in region.states.iter().map(|&state| state as usize) {
        let exits = region.graph.moves(state).filter(|&(to, _)| region.place(to).is_none());
        let gains = exits.map(|(to, kind)| stepper.chances.moves[kind] * value(to));
        entering.push(Total::of(gains.chain([rate(state) / stepper.step_rate()])));
        reached.push(value(state));
    }
    let largest = |values: &[Wide]| values.iter().copied().fold(Wide::ZERO, Wide::max);
    // More than any mean can grow to in the steps below, which are at most twice the budget.
    let ceiling = largest(&reached) + largest(&entering) * Wide::from(4.0 * budget as f64);
    let most_moves = (0..region.len()).map(|place| region.moves(place).count()).max().unwrap_or(0);
    let step_error = stepper.error_after(0) + most_moves as f64 * ROUNDOFF;
    let (mut sums, mut weight, mut total) =
        (vec![Wide::ZERO; region.len()], Wide::one(), Wide::ZERO);
    for steps in 0..=2 * budget {
        let relative_error = (steps + 1) as f64 * step_error + mixing_error(steps);
        if stepper.time == Time::Discrete && mean == Wide::from(steps as f64) {
            return Ok(Some(Solved { values: reached, relative_error }));
        }
        if stepper.time == Time::Continuous {
            sums.iter_mut().zip(&reached).for_each(|(sum, &chance)| *sum += weight * chance);
            total += weight;
            weight *= mean / Wide::from((steps + 1) as f64);
            if is_spent(steps + 1, weight * ceiling, mean, &sums) {
                let values = sums.into_iter().map(|sum| sum / total).collect();
                return Ok(Some(Solved { values, relative_error }));
            }
        }
        reached = step(&stepper, &entering, &reached);
        settings.report("stepping", steps as u64, None)?;
    }
    Ok(None)
}

/// Whether the terms from that of `count` steps on, which is at most `term`, can change no sum.
fn is_spent(count: usize, term: Wide, mean: Wide, sums: &[Wide]) -> bool {
    term.is_zero()
        || weight_from(count, term, mean).is_some_and(|rest| {
            let least = rest / Wide::from(NEGLIGIBLE);
            sums.iter().all(|&sum| sum >= least)
        })
}

/// The means with one more step to go.
fn step(stepper: &Stepper, entering: &[Wide], reached: &[Wide]) -> Vec<Wide> {
    let from = |place: usize| {
        let mut sum = entering[place] + stepper.chances.stays[place] * reached[place];
        for (to, kind) in stepper.region.moves(place) {
            if to != NONE {
                sum += stepper.chances.moves[kind] * reached[to as usize];
            }
        }
        sum
    };
    (0..reached.len()).into_par_iter().with_min_len(ROWS_PER_TASK).map(from).collect()
}
