//! A property as a result: at the start, or in each state.

use std::cmp::Ordering;

use knotq_markov::{Enclosure, WORST_ERROR, is_vouched_for};
use knotq_prism::{Filter, Operation, Property, Term, Type};

use super::checker::{Checker, is_faint};
use crate::operations::{Number, Origin};
use crate::outcome::Found;
use crate::{Doubt, Error, Result, inaccurate, invalid};

/// A result with a larger relative error than this is worth finding in fractions, if its terms cancel.
const ROUGH: f64 = 1e-9;

impl<T: Number> Checker<'_, T> {
    /// With several starts a truth value must hold in all, and numbers that differ give two results.
    pub(super) fn results(
        &self,
        name: &str,
        property: &Property,
        origin: Origin,
    ) -> Result<Vec<Found>> {
        let is_truth = property.kind == Type::Truth;
        let found = |name: &str, values| Found { is_truth, ..Found::new(name, values) };
        if let Origin::Each(states) = origin {
            return Ok(vec![found(name, self.vouched(&property.term, states)?)]);
        }
        let values = self.at_start(&property.term)?;
        let [least, most] =
            [Ordering::Less, Ordering::Greater].map(|side| Enclosure::extreme(&values, side));
        Ok(match (least.compare(&most), least.bounds().zip(most.bounds())) {
            (Some(Ordering::Less), _) if !is_truth => vec![
                found(&format!("{name}.min"), vec![least]),
                found(&format!("{name}.max"), vec![most]),
            ],
            // They are within their errors of each other, so one value with a wider error stands for all.
            (None, Some(([low, _], [_, high]))) if least.middle() != most.middle() => {
                vec![found(name, vec![Enclosure::new(&low, 0.0) + Enclosure::up_to(high - low)])]
            }
            _ => vec![found(name, vec![least])],
        })
    }

    /// The values of a term over its own states if it is a range, and else over those of the start.
    fn at_start(&self, term: &Term) -> Result<Vec<Enclosure>> {
        let starts: Vec<u32> = self.operations.start().states().map(|state| state as u32).collect();
        let Term::Operation(operation) = term else { return self.vouched(term, &starts) };
        match &**operation {
            Operation::Filter(Filter::Range, _, inner, among) => {
                self.vouched(inner, &self.among(among)?)
            }
            Operation::Filter(Filter::Print, _, inner, among) => {
                self.among(among).and_then(|_| self.at_start(inner))
            }
            Operation::Filter(Filter::ArgMin | Filter::ArgMax, ..) => self.vouched(term, &starts),
            // Any other filter is the same everywhere.
            Operation::Filter(..) => self.vouched(term, &starts[..1]),
            _ => self.vouched(term, &starts),
        }
    }

    /// The values of a term in some states, each with enough digits to be a result.
    fn vouched(&self, term: &Term, states: &[u32]) -> Result<Vec<Enclosure>> {
        let tolerance = if matches!(term, Term::Chain(..)) { ROUGH } else { WORST_ERROR };
        let values = self.values_within(tolerance, term, states)?;
        for value in &values {
            if matches!(value, Enclosure::Infinite { is_negative: true }) {
                return Err(invalid("it is minus infinity, which no result can be"));
            } else if is_faint(value) {
                return Err(inaccurate("the probability at that time is too small to vouch for"));
            } else if !is_vouched_for(value.relative_error()) {
                return Err(Error::Unsure(Doubt::Cancellation));
            }
        }
        Ok(values)
    }
}
