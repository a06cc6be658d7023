//! The chance of reaching a target by a time, from every state at once, by stepping backwards.

use std::sync::Arc;

use num_traits::{One, Zero};
use rayon::prelude::*;

use super::stepper::Stepper;
use super::{NEGLIGIBLE, mixing_error};
use crate::graph::NONE;
use crate::graph::rates::Rates;
use crate::graph::region::Region;
use crate::numbers::scalar::ROUNDOFF;
use crate::solvers::solver::Solved;
use crate::{Rational, Result, Settings, Time, Wide};

/// The most moves that are gathered, in some tens of seconds, and the most steps.
const MAX_WORK: usize = 10_000_000_000;
const MAX_STEPS: usize = 1_000_000;

/// For each place of a region, all of which lead to the target. `None` if the steps are too many.
pub(crate) fn reached_by(
    region: &Arc<Region>,
    rates: &Rates<Wide>,
    target: &[bool],
    time: &Rational,
    settings: &Settings,
) -> Result<Option<Solved<Wide>>> {
    let stepper = Stepper::new(region, rates, settings)?;
    let mean = Wide::from(&stepper.steps_by(time));
    let budget = MAX_STEPS.min(MAX_WORK / stepper.work(region.len()));
    if mean > Wide::from(budget as f64) {
        return Ok(None);
    }
    let mut entering = vec![Wide::ZERO; region.len()];
    for exit in stepper.exits(|state| usize::from(!target[state])) {
        if exit.sink == 0 {
            entering[exit.place] = exit.chance;
        }
    }
    let most_moves = (0..region.len()).map(|place| region.moves(place).count()).max().unwrap_or(0);
    let step_error = stepper.error_after(0) + most_moves as f64 * ROUNDOFF;
    let mut reached = vec![Wide::ZERO; region.len()];
    let (mut sums, mut weight, mut total) = (reached.clone(), Wide::one(), Wide::ZERO);
    for steps in 0..=2 * budget {
        let relative_error = (steps + 1) as f64 * step_error + mixing_error(steps);
        if stepper.time == Time::Discrete && mean == Wide::from(steps as f64) {
            return Ok(Some(Solved { values: reached, relative_error }));
        }
        if stepper.time == Time::Continuous {
            sums.iter_mut().zip(&reached).for_each(|(sum, &chance)| *sum += weight * chance);
            total += weight;
            weight *= mean / Wide::from((steps + 1) as f64);
            if is_spent(weight, Wide::from((steps + 2) as f64), mean, &sums) {
                let values = sums.into_iter().map(|sum| sum / total).collect();
                return Ok(Some(Solved { values, relative_error }));
            }
        }
        reached = step(&stepper, &entering, &reached);
        settings.report("stepping", steps as u64, None)?;
    }
    Ok(None)
}

/// Whether the Poisson weights from this one on can change no sum. Past the mean they fall faster
/// than a geometric series of ratio mean / `beyond`.
fn is_spent(weight: Wide, beyond: Wide, mean: Wide, sums: &[Wide]) -> bool {
    if weight.is_zero() {
        return true;
    }
    let gap = beyond - mean;
    gap >= Wide::one() && {
        let least = weight * beyond / gap / Wide::from(NEGLIGIBLE);
        sums.iter().all(|&sum| sum >= least)
    }
}

/// The chances of having reached the target, with one more step to do so.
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
    (0..reached.len()).into_par_iter().with_min_len(4096).map(from).collect()
}
