//! Handing out the fields of a state, and the numbers of rates, to the rules that need them.

use std::ops::Range;

use knotq_markov::{Error, FieldRole, Rational};
use knotq_model::{Network, Time};

use crate::Result;
use crate::network::lines::Cuts;
use crate::network::rates::{RateId, Rates};

/// The most fields that a state may have. A chain with more could not be explored.
const MAX_FIELDS: u64 = 100_000;
/// A time with a larger `scv` than this has a phase that outlasts many services.
const ERRATIC: u32 = 2;

pub(super) struct Layout<'a> {
    pub network: &'a Network,
    pub cuts: &'a Cuts,
    pub rates: Rates,
    /// The largest value of each field. The first fields count the customers at each node.
    pub bounds: Vec<u32>,
    /// What each field is to the solver.
    pub roles: Vec<FieldRole>,
}

/// One phase of a time.
#[derive(Clone, PartialEq)]
pub(super) struct Phase<E> {
    /// The other phases that it leads to, each with its rate.
    pub steps: Vec<(RateId, u32)>,
    /// What happens as the time ends, if it can end here.
    pub end: Option<E>,
}

impl Layout<'_> {
    /// Adds a field, unless it could only be 0.
    pub fn field(&mut self, bound: u32, role: FieldRole) -> Option<usize> {
        (bound > 0).then(|| {
            self.bounds.push(bound);
            self.roles.push(role);
            self.bounds.len() - 1
        })
    }

    /// Adds so many fields that are alike. They hold `what`, as an error calls it.
    pub fn fields(
        &mut self,
        count: u64,
        bound: u32,
        role: FieldRole,
        what: &str,
    ) -> Result<Range<usize>> {
        let first = self.bounds.len();
        if first as u64 + count > MAX_FIELDS {
            return Err(too_many(what));
        }
        (0..count).for_each(|_| _ = self.field(bound, role));
        Ok(first..self.bounds.len())
    }

    /// The phases of a time. `end` numbers what happens as it ends at a rate.
    pub fn phases<E>(
        &mut self,
        time: &Time,
        mut end: impl FnMut(&mut Rates, &Rational) -> E,
    ) -> Vec<Phase<E>> {
        let (time, rates) = (time.phases(self.network.max_phases), &mut self.rates);
        let phase = |(steps, rate): (Vec<(usize, Rational)>, &Rational)| Phase {
            end: (!rate.is_zero()).then(|| end(rates, rate)),
            steps: steps.into_iter().map(|(to, rate)| (rates.add(rate, &[]), to as u32)).collect(),
        };
        time.steps.into_iter().zip(&time.ends).map(phase).collect()
    }
}

/// What the phase of a time is to the solver.
pub(super) fn role_of(time: &Time) -> FieldRole {
    if time.scv > ERRATIC.into() { FieldRole::Mode } else { FieldRole::Phase }
}

pub(super) fn too_many(what: &str) -> crate::Error {
    Error::TooLarge(format!("the network has too many {what} for its states to be listed")).into()
}
