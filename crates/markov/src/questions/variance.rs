//! The variance of a time to absorption, by whichever of two formulas loses less.
//!
//! The second moment less the squared mean is accurate when the time is spread out, as a rare
//! event's is. The law of total variance is accurate when the time is nearly constant.

use std::collections::VecDeque;

use crate::error::unless_interrupted;
use crate::graph::NONE;
use crate::numbers::{first_largest, relative_to_truth, share_of, signed_sum, vouched};
use crate::{Absorption, Answer, Method, Rational, Result, Scalar, Time, Total, Wide};

/// How much the first formula may magnify its inputs' error before the second is tried.
pub(super) const TOLERATED_LOSS: f64 = 8.0;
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
            let second = unless_interrupted(self.variance_from_steps())?;
            let is_better =
                |second: &Answer<T>| second.relative_error() < variance.relative_error();
            variance = second.filter(is_better).unwrap_or(variance);
        }
        vouched(variance, "the time is so nearly constant that the terms of its variance")
    }

    /// Whether every path to the target takes the same time. Arithmetic could only find nearly 0.
    fn is_constant(&self) -> bool {
        if self.region.len() == 0 || self.rates.time == Time::Continuous {
            return self.region.len() == 0;
        }
        // The steps to each place, and last those to the target.
        let (mut steps, mut queue) = (vec![NONE; self.region.len() + 1], VecDeque::new());
        for place in self.start.states().map(|state| self.region.place(state)) {
            steps[place.unwrap_or(self.region.len())] = 0;
            queue.extend(place);
        }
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
        let second = self.solver.occupancy(&first.values)?;
        let total = |values: &[T]| Total::of(values.iter().cloned());
        let (mean, half_moment) = (total(&first.values), total(&second.values));
        let error = first.relative_error
            + first.relative_error.max(second.relative_error)
            + 4.0 * T::ROUNDOFF;
        Ok((self.of_moments(mean, half_moment, error), error))
    }

    pub(super) fn of_moments(&self, mean: T, half_moment: T, error: f64) -> Answer<T> {
        let step = if self.rates.time == Time::Discrete { T::one() } else { T::zero() };
        let square = mean.clone() * (mean + step);
        signed_sum([half_moment.clone() + half_moment, T::zero() - square].into_iter(), error)
    }

    /// The variance that the start and each visit add, summed over the visits expected.
    fn variance_from_steps(&mut self) -> Result<Answer<T>> {
        let occupancy = self.occupancy()?;
        let ones = vec![T::one(); self.region.len()];
        let means = self.solver.cost_to_go(&ones)?;
        let mean_from = |state: usize| self.region.place(state).map(|at| means.values[at].clone());
        let start = |(state, chance): &(usize, Rational)| {
            Outcome::new(*state, T::from_rational(chance), mean_from(*state))
        };
        let starts: Vec<_> = self.start.chances().iter().map(start).collect();
        let (of_start, mut doubt) = spread(&starts, T::one(), means.relative_error);
        let mut variance = Total::default();
        variance.add(of_start);
        for (&state, time) in self.region.states.iter().zip(&occupancy.values) {
            let (added, unsure) = self.added_by(state as usize, mean_from, means.relative_error);
            variance.add(time.clone() * added);
            doubt += time.to_wide() * unsure;
            self.solver.problem.settings.report("finding the variance", state.into(), None)?;
        }
        Ok(self.of_steps(variance.value(), doubt, occupancy.relative_error))
    }

    /// A sum of what visits add, whose times have a relative `error`.
    pub(super) fn of_steps(&self, variance: T, doubt: Wide, error: f64) -> Answer<T> {
        let lost = relative_to_truth(share_of(doubt, variance.to_wide()));
        Answer::new(variance, error + self.rates.relative_error() + 10.0 * T::ROUNDOFF + lost)
    }

    /// The variance that a unit of time in a state adds, by how long a visit lasts and by where it
    /// leads, with the doubt in that. `mean_from` gives nothing for a target.
    pub(super) fn added_by(
        &self,
        state: usize,
        mean_from: impl Fn(usize) -> Option<T>,
        mean_error: f64,
    ) -> (T, Wide) {
        let is_discrete = self.rates.time == Time::Discrete;
        let moves = self.region.graph.moves(state).filter(|&(to, _)| is_discrete || to != state);
        let outcome =
            |(to, kind): (usize, usize)| Outcome::new(to, self.rates[kind].clone(), mean_from(to));
        let outcomes: Vec<_> = moves.map(outcome).collect();
        let pace = Total::of(outcomes.iter().map(|outcome| outcome.rate.clone()));
        let of_stay = if is_discrete { T::zero() } else { T::one() / pace.clone() };
        let (of_moves, doubt) = spread(&outcomes, pace, mean_error);
        (of_stay + of_moves, doubt)
    }
}

/// A move, with the mean time to go from where it leads.
struct Outcome<T> {
    /// All targets count as one, which is `None`.
    state: Option<usize>,
    rate: T,
    mean: T,
}

impl<T: Scalar> Outcome<T> {
    fn new(state: usize, rate: T, mean: Option<T>) -> Self {
        Self { state: mean.is_some().then_some(state), rate, mean: mean.unwrap_or_else(T::zero) }
    }
}

/// Σ rate·(mean − average)² over a state's moves, whose rates sum to `pace`, and what the errors of
/// the means may do to it. Means are taken from the likeliest's, so a sure step gives 0 for both.
fn spread<T: Scalar>(outcomes: &[Outcome<T>], pace: T, mean_error: f64) -> (T, Wide) {
    let (likeliest, _) =
        first_largest(&outcomes[0], outcomes.iter().map(|it| (it, it.rate.clone())));
    let gap = |outcome: &Outcome<T>| outcome.mean.clone() - likeliest.mean.clone();
    let average = Total::of(outcomes.iter().map(|one| one.rate.clone() * gap(one))) / pace;
    let (mut spread, mut noise) = (Total::default(), Wide::ZERO);
    for outcome in outcomes {
        let deviation = gap(outcome) - average.clone();
        spread.add(outcome.rate.clone() * deviation.clone() * deviation);
        if outcome.state != likeliest.state {
            let size = outcome.mean.to_wide() + likeliest.mean.to_wide();
            let error = size * Wide::from(mean_error + 8.0 * T::ROUNDOFF);
            noise += outcome.rate.to_wide() * error * error;
        }
    }
    let spread: T = spread.value();
    // The root of a spread is a norm, so errors in the means move it by theirs at most.
    let doubt = Wide::from(2.0) * (spread.to_wide() * noise).sqrt() + noise;
    (spread, doubt)
}
