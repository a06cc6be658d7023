//! The variance of a time to absorption, by whichever of two formulas loses less.
//!
//! The second moment less the squared mean is accurate when the time is spread out, as a rare
//! event's is. The law of total variance is accurate when the time is nearly constant.

use std::collections::VecDeque;

use crate::graph::NONE;
use crate::numbers::total::{Total, relative_to_truth, signed_sum, vouched};
use crate::{Absorption, Answer, Method, Result, Scalar, Time, Wide};

/// How much the first formula may magnify its inputs' error before the second is tried.
const TOLERATED_LOSS: f64 = 8.0;
/// By iteration the second takes as long again, which is not spent on bettering this error.
const SHARP: f64 = 1e-9;

impl<T: Scalar> Absorption<T> {
    /// The variance of the time. Infinite unless the target is certain.
    pub fn variance(&mut self) -> Result<Answer<T>> {
        if !self.certain {
            return Ok(Answer::infinite());
        }
        if self.is_constant() {
            return Ok(Answer::new(T::zero(), 0.0));
        }
        let (mut variance, input_error) = self.variance_from_moments()?;
        let cancels = variance.relative_error() > TOLERATED_LOSS * input_error;
        if cancels && (variance.relative_error() > SHARP || self.method() == Some(Method::Direct)) {
            match self.variance_from_steps() {
                Ok(second) if second.relative_error() < variance.relative_error() => {
                    variance = second
                }
                Err(error) if error.is_interruption() => return Err(error),
                _ => {}
            }
        }
        vouched(variance, "the time is so nearly constant that the terms of its variance")
    }

    /// Whether every path to the target takes the same time. Arithmetic could only find nearly 0.
    fn is_constant(&self) -> bool {
        let Some(start) = self.region.place(self.start) else { return true };
        if self.time == Time::Continuous {
            return false;
        }
        // The steps to each place, and last those to the target.
        let mut steps = vec![NONE; self.region.len() + 1];
        steps[start] = 0;
        let mut queue = VecDeque::from([start]);
        while let Some(place) = queue.pop_front() {
            for &to in self.region.graph.successors(self.region.states[place] as usize) {
                let inside = self.region.place(to as usize);
                let next = inside.unwrap_or(self.region.len());
                if steps[next] == NONE {
                    steps[next] = steps[place] + 1;
                    queue.extend(inside);
                } else if steps[next] != steps[place] + 1 {
                    return false;
                }
            }
        }
        true
    }

    /// E[τ²] − E[τ]², where E[τ²] = 2·Σ(ν·A⁻¹), less E[τ] in discrete time. Also the error of
    /// those terms.
    fn variance_from_moments(&mut self) -> Result<(Answer<T>, f64)> {
        let first = self.occupancy()?;
        let second = self.solver()?.occupancy(&first.values)?;
        let total = |values: &[T]| Total::of(values.iter().cloned());
        let (mean, half_moment) = (total(&first.values), total(&second.values));
        let step = if self.time == Time::Discrete { T::one() } else { T::zero() };
        let square = mean.clone() * (mean + step);
        let error = first.relative_error
            + first.relative_error.max(second.relative_error)
            + 4.0 * T::ROUNDOFF;
        let terms = [half_moment.clone() + half_moment, T::zero() - square];
        Ok((signed_sum(terms.into_iter(), error), error))
    }

    /// The variance that each visit adds, by how long it lasts and by where it leads, summed over
    /// the visits expected.
    fn variance_from_steps(&mut self) -> Result<Answer<T>> {
        let occupancy = self.occupancy()?;
        let ones = vec![T::one(); self.region.len()];
        let means = self.solver()?.cost_to_go(&ones)?;
        let (mut variance, mut doubt) = (Total::default(), Wide::ZERO);
        let mut outcomes = Vec::new();
        for (&state, time) in self.region.states.iter().zip(&occupancy.values) {
            outcomes.clear();
            for (to, kind) in self.region.graph.moves(state as usize) {
                if self.time == Time::Discrete || to != state as usize {
                    let place = self.region.place(to);
                    let mean = place.map_or(T::zero(), |place| means.values[place].clone());
                    outcomes.push(Outcome { place, rate: self.rates[kind].clone(), mean });
                }
            }
            let pace = Total::of(outcomes.iter().map(|outcome| outcome.rate.clone()));
            if self.time == Time::Continuous {
                variance.add(time.clone() / pace.clone());
            }
            let (spread, noise) = spread(&outcomes, pace, means.relative_error);
            // The root of a spread is a norm, so errors in the means move it by theirs at most.
            doubt += time.to_wide() * (Wide::from(2.0) * (spread.to_wide() * noise).sqrt() + noise);
            variance.add(time.clone() * spread);
            self.settings.report("finding the variance", state.into(), None)?;
        }
        let variance: T = variance.value();
        let lost =
            if doubt == Wide::ZERO { 0.0 } else { (doubt / variance.to_wide()).saturating_f64() };
        let error = occupancy.relative_error + self.rates.relative_error() + 8.0 * T::ROUNDOFF;
        Ok(Answer::new(variance, error + relative_to_truth(lost)))
    }
}

/// A move, with the mean time to go from where it leads.
struct Outcome<T> {
    place: Option<usize>,
    rate: T,
    mean: T,
}

/// Σ rate·(mean − average)² over a state's moves, whose rates sum to `pace`, and a bound on the same
/// for the errors of the means. Means are taken from the likeliest's, so a sure step gives 0 for both.
fn spread<T: Scalar>(outcomes: &[Outcome<T>], pace: T, mean_error: f64) -> (T, Wide) {
    let mut likeliest = &outcomes[0];
    for outcome in outcomes {
        if outcome.rate > likeliest.rate {
            likeliest = outcome;
        }
    }
    let gap = |outcome: &Outcome<T>| outcome.mean.clone() - likeliest.mean.clone();
    let average = Total::of(outcomes.iter().map(|one| one.rate.clone() * gap(one))) / pace;
    let (mut spread, mut noise) = (Total::default(), Wide::ZERO);
    for outcome in outcomes {
        let deviation = gap(outcome) - average.clone();
        spread.add(outcome.rate.clone() * deviation.clone() * deviation);
        if outcome.place != likeliest.place {
            let size = outcome.mean.to_wide() + likeliest.mean.to_wide();
            let error = size * Wide::from(mean_error + 8.0 * T::ROUNDOFF);
            noise += outcome.rate.to_wide() * error * error;
        }
    }
    (spread.value(), noise)
}
