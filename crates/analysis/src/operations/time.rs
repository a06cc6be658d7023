//! Operations at a time, and up to it.

use std::borrow::Cow;
use std::collections::BTreeMap;

use knotq_markov::{Distribution, Enclosure, Rational, Total, Wide};

use super::{
    Forwards, MOST_STARTS, Number, Operations, Origin, RATE_ROUNDINGS, Stops, unless_settled,
};
use crate::flags::{indicator, opposite};
use crate::{Result, too_large};

/// The probability that may be misplaced at each attempt. Most measures need only the first.
const SLACKS: [f64; 3] = [1e-26, 1e-180, 0.0];
/// A chain of this size gets the digits of every state in no time.
const FEW_STATES: usize = 300;
/// Less slack is not worth a pass for a result within this error, besides that of the steps.
const SHARP: f64 = 1e-11;
/// A ratio of sums of probabilities has up to so many times the error of each.
const GROWTH: f64 = 4.0;

/// A number for each state, and what is known of the errors of them all. Only a mean from the start
/// takes negative ones.
pub(crate) struct Values<T> {
    pub numbers: Vec<T>,
    relative_error: f64,
    /// How much more each may be, where some probability was too small to be found.
    slack: Wide,
}

impl<T: Number> Values<T> {
    /// 1 in a set, and 0 elsewhere.
    pub fn of_set(set: &[bool]) -> Self {
        Self { numbers: indicator(set), relative_error: 0.0, slack: Wide::default() }
    }

    /// What each state earns.
    pub fn of_rates(rates: Vec<T>) -> Self {
        Self {
            numbers: rates,
            relative_error: RATE_ROUNDINGS * T::ROUNDOFF,
            slack: Wide::default(),
        }
    }

    /// The probability from each state that an operation has found.
    pub fn of_chances(chances: Vec<Enclosure>) -> Self {
        let mut values = Self::of_set(&[]);
        for chance in chances {
            let error = chance.relative_error();
            values.numbers.push(match chance {
                Enclosure::Exact(exact) => T::from_rational(&exact),
                Enclosure::Ball { middle, .. } if error < 1.0 => {
                    values.relative_error = values.relative_error.max(error);
                    T::from_either(middle, Rational::default)
                }
                _ => {
                    let most = chance.bounds().map_or(1.0.into(), |[_, most]| most);
                    values.slack = values.slack.max(most);
                    T::zero()
                }
            });
        }
        values
    }

    /// Those of some states.
    pub fn at(&self, states: &[u32]) -> Vec<Enclosure> {
        let at = |&state: &u32| self.widen(Enclosure::new(&self.numbers[state as usize], 0.0));
        states.iter().map(at).collect()
    }

    /// A mean of the numbers, with their errors.
    fn widen(&self, mean: Enclosure) -> Enclosure {
        mean.widened(self.relative_error) + Enclosure::up_to(self.slack)
    }
}

impl<T: Number> Operations<'_, T> {
    /// Steps from the start to some times, which are in order, with less and less slack until what is
    /// asked has its digits. `read` makes what is kept of a distribution, and tells the worst relative
    /// error of the results at that time. Only an interruption fails the whole.
    pub fn distributions<A>(
        &self,
        mut times: Vec<Rational>,
        read: impl Fn(&Rational, Distribution<T>) -> (A, f64),
    ) -> Result<BTreeMap<Rational, Result<A>>> {
        self.release();
        let slacks = if self.chain.state_count() > FEW_STATES { &SLACKS[..] } else { &[0.0] };
        let mut found = BTreeMap::new();
        for &slack in slacks {
            let pass = T::distributions(self, &times, slack)?;
            for (time, distribution) in std::mem::take(&mut times).into_iter().zip(pass) {
                let kept = distribution.map(|distribution| {
                    let enough = GROWTH * distribution.relative_error() + SHARP;
                    let is_whole = distribution.absolute_error() == Wide::default();
                    let (kept, error) = read(&time, distribution);
                    times.extend((!is_whole && error > enough).then(|| time.clone()));
                    kept
                });
                // After a failure what is known stands, and less slack would only fail again.
                if kept.is_ok() || !found.contains_key(&time) {
                    found.insert(time, kept);
                }
            }
        }
        Ok(found)
    }

    /// The chance that a passage has reached its target by a time or, if it `is_negated`, has not.
    /// Neither is taken from 1.
    pub fn reach_by(
        &self,
        stops: &Stops,
        is_negated: bool,
        time: &Rational,
        origin: Origin,
    ) -> Result<Vec<Enclosure>> {
        let is_over = |state: usize| !stops.moving[state] || time.is_zero();
        let settled = |state: usize| is_over(state).then(|| stops.target[state] != is_negated);
        let forwards = |from: &Operations<T>| T::reach_by(from, stops, is_negated, time);
        unless_settled(origin, settled, |origin| {
            self.by_stepping(origin, &forwards, &|| {
                let goals = if is_negated { &opposite(&stops.target) } else { &stops.target };
                self.step_back(&stops.moving, &Values::of_set(goals), &T::zeros(goals.len()), time)
            })
        })
    }

    /// The mean of some values at a time, if only the `moving` states are left.
    pub fn mean_at(
        &self,
        moving: &[bool],
        values: &Values<T>,
        time: &Rational,
        origin: Origin,
    ) -> Result<Vec<Enclosure>> {
        let read = |_: &Rational, distribution: Distribution<T>| {
            let mean = distribution.mean(|state| values.numbers[state].clone());
            let error = mean.as_ref().map_or(f64::INFINITY, |mean| mean.relative_error());
            (mean, error)
        };
        let forwards = |from: &Operations<T>| {
            from.release();
            let stopped = moving.contains(&false).then(|| from.chain.moving_only(moving));
            let chain = stopped.map_or(Cow::Borrowed(from.chain()), Cow::Owned);
            let stopped = Operations::new(chain, from.start.clone(), &from.settings);
            let mean = stopped.distributions(vec![time.clone()], read)?[time].clone()??;
            Ok(values.widen(mean.into()))
        };
        let backwards = || self.step_back(moving, values, &T::zeros(moving.len()), time);
        self.by_stepping(origin, &forwards, &backwards)
    }

    /// The mean of what is earned by a time. The `rates` may be negative only from the start.
    pub fn reward_by(
        &self,
        rates: &[T],
        time: &Rational,
        origin: Origin,
    ) -> Result<Vec<Enclosure>> {
        let forwards = |from: &Operations<T>| {
            from.release();
            T::reward_by(from, rates, time)
        };
        self.by_stepping(origin, &forwards, &|| {
            let nothing = Values::of_rates(T::zeros(rates.len()));
            self.step_back(&vec![true; rates.len()], &nothing, rates, time)
        })
    }

    /// From each state, the mean of some values after one move. A state without moves stays.
    pub fn mean_after_move(&self, values: &Values<T>) -> Values<T> {
        let mean = |state: usize| {
            let moves = || self.chain.moves(state);
            let total = Total::of(moves().map(|(_, rate)| rate.clone()));
            if total.is_zero() {
                return values.numbers[state].clone();
            }
            Total::of(moves().map(|(to, rate)| rate.clone() * values.numbers[to].clone())) / total
        };
        // Above and below the line there is a rounded rate and a sum, and then a product and a quotient.
        let relative_error = values.relative_error + 8.0 * T::ROUNDOFF;
        Values { numbers: (0..values.numbers.len()).map(mean).collect(), relative_error, ..*values }
    }

    /// Goes `backwards` for many states or in fractions, unless the time is too far for that.
    fn by_stepping(
        &self,
        origin: Origin,
        forwards: Forwards<T>,
        backwards: &dyn Fn() -> Result<Option<Values<T>>>,
    ) -> Result<Vec<Enclosure>> {
        if let Origin::Each(states) = origin
            && (T::IS_EXACT || !self.are_few(states))
        {
            if let Some(values) = backwards()? {
                return Ok(values.at(states));
            }
            if states.len() > MOST_STARTS {
                return Err(too_large(
                    "that time is too many steps away to be reached from every state: \
                     ask for an earlier one, or from fewer states",
                ));
            }
        }
        self.forwards(origin, forwards)
    }

    fn step_back(
        &self,
        moving: &[bool],
        values: &Values<T>,
        rates: &[T],
        time: &Rational,
    ) -> Result<Option<Values<T>>> {
        self.release();
        let found = T::step_back(self, moving, [&values.numbers, rates], time)?;
        Ok(found.map(|(numbers, error)| Values {
            numbers,
            relative_error: values.relative_error + error,
            slack: values.slack,
        }))
    }
}
