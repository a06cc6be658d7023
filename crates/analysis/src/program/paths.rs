//! `P`: the probability of a set of paths, as operations.
//!
//! The opposite of a set has goals of its own, so no probability is ever taken from 1.

use knotq_markov::{Enclosure, Rational, Time};
use knotq_prism::{Interval, Path, Term};

use super::checker::Checker;
use crate::Result;
use crate::flags::{but_not, members, opposite};
use crate::operations::{Number, Origin, Stops, Values};

/// `left U right` over an interval, or its opposite.
struct Until {
    /// How long a path must stay in the left side before the interval, if that starts after time 0. In
    /// discrete time one more move follows, as the state at the interval's start need not be of that side.
    lead: Option<Rational>,
    left: Vec<bool>,
    /// The passage within the interval, whose target is the right side.
    stops: Stops,
    /// The interval's length, if it has an end.
    length: Option<Rational>,
    is_negated: bool,
}

impl<T: Number> Checker<'_, T> {
    /// From each of some states.
    pub(super) fn chances(&self, path: &Path, states: &[u32]) -> Result<Vec<Enclosure>> {
        let operations = self.operations;
        let until = match path {
            Path::Next(goal) => {
                return Ok(operations
                    .mean_after_move(&Values::of_set(&self.flags(goal)?))
                    .at(states));
            }
            Path::Until(left, right, interval) => self.until(left, right, interval, false)?,
            Path::NotUntil(left, right, interval) => self.until(left, right, interval, true)?,
        };
        let within = |states: &[u32]| match &until.length {
            Some(time) => {
                operations.reach_by(&until.stops, until.is_negated, time, Origin::Each(states))
            }
            None => {
                // Where no failure can be reached the answer is 1, so those states need not be solved.
                let Stops { moving, target } = self.endless(&until);
                let at_risk = operations.can_reach(&but_not(&opposite(&moving), &target), &moving);
                let stops = Stops::within(&moving, opposite(&at_risk));
                operations.reach(&stops, &stops.target, Origin::Each(states))
            }
        };
        let Some(lead) = &until.lead else { return within(states) };
        let mut values = Values::of_chances(within(&self.chain.all_states())?);
        if self.is_discrete() {
            values = operations.mean_after_move(&values);
        }
        let outcome = T::from_count(until.is_negated.into());
        members(&opposite(&until.left)).for_each(|state| values.numbers[state] = outcome.clone());
        operations.mean_at(&until.left, &values, lead, Origin::Each(states))
    }

    /// For each state of the chain, whether that probability is above 0.
    pub(super) fn is_possible(&self, path: &Path) -> Result<Vec<bool>> {
        let operations = self.operations;
        let until = match path {
            Path::Next(goal) => return Ok(operations.can_move_to(&self.flags(goal)?)),
            Path::Until(left, right, interval) => self.until(left, right, interval, false)?,
            Path::NotUntil(left, right, interval) => self.until(left, right, interval, true)?,
        };
        let mut possible = match &until.length {
            Some(time) => {
                let goals = until.stops.target.iter().map(|&is| is != until.is_negated).collect();
                operations.can_be_in(goals, &until.stops.moving, time)?
            }
            None => {
                let Stops { moving, target } = self.endless(&until);
                operations.can_reach(&target, &moving)
            }
        };
        let Some(lead) = &until.lead else { return Ok(possible) };
        if self.is_discrete() {
            possible = operations.can_move_to(&possible);
        }
        members(&opposite(&until.left)).for_each(|state| possible[state] = until.is_negated);
        operations.can_be_in(possible, &until.left, lead)
    }

    fn until(
        &self,
        left: &Term,
        right: &Term,
        interval: &Interval,
        is_negated: bool,
    ) -> Result<Until> {
        let Interval { lower, upper } = interval;
        if upper.as_ref().is_some_and(|upper| upper < lower) {
            let now = Interval { lower: Rational::ZERO, upper: Some(Rational::ZERO) };
            return self.until(&Term::FALSE, &Term::FALSE, &now, is_negated);
        }
        let left = self.flags(left)?;
        Ok(Until {
            lead: (!lower.is_zero()).then(|| lower - Rational::from(u8::from(self.is_discrete()))),
            stops: Stops::within(&left, self.flags(right)?),
            left,
            length: upper.as_ref().map(|upper| upper - lower),
            is_negated,
        })
    }

    /// The passage in an interval without an end. It stops where the right side is out of reach, and
    /// those states are the target of the opposite.
    fn endless(&self, Until { stops, is_negated, .. }: &Until) -> Stops {
        let hopeless = opposite(&self.operations.can_reach(&stops.target, &stops.moving));
        let moving = but_not(&stops.moving, &hopeless);
        Stops { moving, target: if *is_negated { hopeless } else { stops.target.clone() } }
    }

    pub(super) fn is_discrete(&self) -> bool {
        self.chain.rounded.time() == Time::Discrete
    }
}
