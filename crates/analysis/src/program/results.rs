//! A property as a result: at the start, or in each state.

use std::cmp::Ordering;

use knotq_markov::{Answer, Method, Scalar, WORST_ERROR, Wide};
use knotq_prism::{Filter, Operation, Property, Term, Type};

use super::amount::{Amount, TOO_FAINT};
use super::checker::{Checked, Checker, Trouble};
use super::filters::NO_STATES;
use super::system::ProgramSystem;
use crate::{Outcome, Result, Value};

/// A result with a larger relative error than this is worth finding in fractions, if its terms cancel.
const ROUGH: f64 = 1e-9;

impl<T: Scalar> Checker<'_, T> {
    /// The values of a term in some states, each with enough digits to be a result.
    fn results(&self, term: &Term, states: &[u32]) -> Checked<Vec<Amount>> {
        let amounts = self.amounts(term, states)?;
        if amounts.iter().any(|amount| matches!(amount, Amount::Faint(_))) {
            return Err(knotq_markov::Error::Inaccurate(TOO_FAINT.into()).into());
        }
        let worst = amounts
            .iter()
            .map(|amount| if let Amount::Rounded(_, error) = amount { *error } else { 0.0 })
            .fold(0.0, f64::max);
        if worst <= ROUGH || (worst <= WORST_ERROR && !matches!(term, Term::Chain(..))) {
            return Ok(amounts);
        }
        match self.or_exactly(
            Err(Trouble::Unsure("its terms cancel so far that too few digits are left")),
            |exact| exact.amounts(term, states),
        ) {
            Err(Trouble::Unsure(_)) if worst <= WORST_ERROR => Ok(amounts),
            found => found,
        }
    }

    /// The least and the most of a property: over its own states if it is a range, and else over the `starts`.
    fn extremes(&self, term: &Term, starts: &[u32]) -> Checked<[Amount; 2]> {
        let amounts = match term {
            Term::Operation(operation)
                if let Operation::Filter(Filter::Range, _, inner, among) = &**operation =>
            {
                self.results(inner, &self.holding(among, &self.all_states())?)?
            }
            Term::Operation(operation)
                if let Operation::Filter(Filter::Print, _, inner, among) = &**operation =>
            {
                self.holding(among, &self.all_states())?.first().ok_or(NO_STATES)?;
                return self.extremes(inner, starts);
            }
            Term::Operation(operation) if is_same_everywhere(operation) => {
                self.results(term, &starts[..1])?
            }
            _ => self.results(term, starts)?,
        };
        let [least, most] =
            [Ordering::Less, Ordering::Greater].map(|side| Amount::extreme(&amounts, side));
        least.zip(most).map(Into::into).ok_or(NO_STATES)
    }
}

fn is_same_everywhere(operation: &Operation) -> bool {
    matches!(operation, Operation::Filter(filter, ..) if !matches!(filter, Filter::ArgMin | Filter::ArgMax))
}

/// The results of a number that lies between the `least` and the `most`.
fn one_or_two(name: &str, least: Amount, most: Amount) -> Vec<(String, Amount)> {
    match (least.compare(&most), least.rounded(), most.rounded()) {
        (Some(Ordering::Less), ..) => {
            vec![(format!("{name}.min"), least), (format!("{name}.max"), most)]
        }
        // They are within their errors of each other, so one value with a wider error stands for all.
        (None, Some((low, low_error)), Some((high, high_error))) if low != high => {
            let error = 3.0 * high_error.max(low_error) + 4.0 * Wide::ROUNDOFF;
            vec![(name.to_owned(), Amount::Rounded(low, error))]
        }
        _ => vec![(name.to_owned(), least)],
    }
}

impl<T: Scalar> ProgramSystem<'_, T> {
    /// With several starts a truth value must hold in all, and numbers that differ give two results.
    pub(super) fn push_result(
        &self,
        outcome: &mut Outcome,
        name: &str,
        property: &Property,
    ) -> Result<()> {
        let term = &property.term;
        let starts: Vec<u32> = self.course.start.states().map(|state| state as u32).collect();
        let found = self.exactly_or_rounded(self.checker.extremes(term, &starts), |rounded| {
            rounded.extremes(term, &starts)
        });
        let [least, most] =
            found.map_err(|trouble| self.checker.explained(trouble, Some(&property.span)))?;
        let results = if property.kind == Type::Truth {
            vec![(name.to_owned(), least)]
        } else {
            one_or_two(name, least, most)
        };
        for (name, amount) in results {
            let value = self.admit(outcome, property, &amount)?;
            outcome.measures.push((name, value));
        }
        Ok(())
    }

    pub(super) fn column(&self, outcome: &mut Outcome, property: &Property) -> Result<Vec<Value>> {
        let (term, states) = (&property.term, self.checker.all_states());
        let found = self.exactly_or_rounded(self.checker.results(term, &states), |rounded| {
            rounded.results(term, &states)
        });
        let amounts =
            found.map_err(|trouble| self.checker.explained(trouble, Some(&property.span)))?;
        amounts.iter().map(|amount| self.admit(outcome, property, amount)).collect()
    }

    fn admit(&self, outcome: &mut Outcome, property: &Property, amount: &Amount) -> Result<Value> {
        outcome.note(self.has_iterated().then_some(Method::Iterative));
        Ok(match (amount, amount.rounded()) {
            _ if property.kind == Type::Truth => Value::of_truth(!amount.is_zero()),
            (Amount::Exact(value), _) if T::ROUNDOFF == 0.0 => Value::of(value),
            (_, Some((value, error))) => outcome.admit(&Answer::new(value, error)),
            (Amount::Infinite(1.0), _) => Value::INFINITE,
            _ => {
                return Err(self.checker.explained(
                    Trouble::Undefined("it is minus infinity, which no result can be"),
                    Some(&property.span),
                ));
            }
        })
    }
}
