//! What a chain comes to by a time, from every state at once, by stepping backwards.

use num_traits::Zero;
use rayon::prelude::*;

use super::NEGLIGIBLE;
use super::poisson::{mixing_error, weight_from};
use super::stepper::Stepper;
use crate::graph::{NONE, Region};
use crate::numbers::ROUNDOFF;
use crate::solvers::Problem;
use crate::tasks::ROWS_PER_TASK;
use crate::{Chain, Rational, Result, Settings, Time, Total, Wide};

/// The most moves that are gathered: some tens of seconds.
const MAX_WORK: usize = 10_000_000_000;
/// The most steps, which bounds their rounding and the time on a small chain.
const MAX_STEPS: usize = 1_000_000;

/// From each state: the mean of the `values` of the state at a time, and of what is earned at the
/// `rates` until then, with the relative error of all. Neither is negative. Only the `moving` states
/// are left, or earn. There is no result if the time is too many steps away.
pub fn means_by(
    chain: &Chain<Wide>,
    moving: &[bool],
    [values, rates]: [&[Wide]; 2],
    time: &Rational,
    settings: &Settings,
) -> Result<Option<(Vec<Wide>, f64)>> {
    let gains = |it: usize| values[it] > Wide::ZERO || (moving[it] && rates[it] > Wide::ZERO);
    let stops: Vec<bool> = moving.iter().map(|moves| !moves).collect();
    let is_hopeful = chain.leading_to(&(0..moving.len()).map(gains).collect::<Vec<_>>(), &stops);
    let region = Region::of(&chain.graph, |state| moving[state] && is_hopeful[state]);
    let found = |means: Vec<Wide>, relative_error: f64| {
        let mut all = values.to_vec();
        region.scatter(means, &mut all);
        Ok(Some((all, relative_error)))
    };
    if region.len() == 0 || time.is_zero() {
        return found(Vec::new(), 0.0);
    }
    let problem =
        Problem { region: region.clone(), rates: chain.numbers()?, settings: settings.clone() };
    let stepper = Stepper::new(&problem)?;
    let mean = Wide::from(&stepper.steps_by(time));
    let budget = MAX_STEPS.min(MAX_WORK / stepper.work(region.len()));
    if mean > Wide::from(budget as f64) {
        return Ok(None);
    }
    let (mut reached, mut entering) = (region.map(|state| values[state]), Vec::new());
    for (place, &state) in region.states.iter().enumerate() {
        let gains = region.exits(place).map(|(to, kind)| stepper.chances.moves[kind] * values[to]);
        entering.push(Total::of(gains.chain([rates[state as usize] / stepper.step_rate])));
    }
    let largest = |values: &[Wide]| values.iter().copied().fold(Wide::ZERO, Wide::max);
    // More than any mean can grow to in the steps below, which are at most twice the budget.
    let ceiling = largest(&reached) + largest(&entering) * Wide::from(4.0 * budget as f64);
    let most_moves = (0..region.len()).map(|place| region.moves(place).count()).max().unwrap_or(0);
    let step_error = stepper.error_after(0) + most_moves as f64 * ROUNDOFF;
    let (mut sums, mut weight, mut total) = (vec![Wide::ZERO; region.len()], Wide::ONE, Wide::ZERO);
    for steps in 0..=2 * budget {
        let relative_error = (steps + 1) as f64 * step_error + mixing_error(steps);
        if stepper.time == Time::Discrete && mean == Wide::from(steps as f64) {
            return found(reached, relative_error);
        }
        if stepper.time == Time::Continuous {
            sums.iter_mut().zip(&reached).for_each(|(sum, &chance)| *sum += weight * chance);
            total += weight;
            weight *= mean / Wide::from((steps + 1) as f64);
            if is_spent(steps + 1, weight * ceiling, mean, &sums) {
                return found(sums.into_iter().map(|sum| sum / total).collect(), relative_error);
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
