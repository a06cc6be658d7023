//! The value of a property's term in some states.
//!
//! A part is worked out only in the states that need it. What rounding leaves in doubt is worked out
//! again in fractions.

use std::cmp::Ordering;

use knotq_expr::{Operation as _, enclose, to_whole};
use knotq_markov::{Enclosure, Rational, Scalar};
use knotq_prism::{Comparison, Operation, Span, Term};
use rayon::prelude::*;

use super::chain::ProgramChain;
use super::escape::Effect;
use crate::flags::{flagged, indicator, members};
use crate::operations::{Number, Operations};
use crate::{Doubt, Error, Result, invalid};

/// A part with a larger relative error than this has lost all its digits.
const LOST: f64 = 0.25;

/// Lowers a program's terms to operations in one kind of number.
pub(super) struct Checker<'a, T: Scalar> {
    pub chain: &'a ProgramChain<'a>,
    pub operations: &'a Operations<'a, T>,
}

/// Puts an error that has no place yet at a property's.
pub(super) fn placed(error: Error, span: &Span) -> Error {
    let Error::Model(mut error) = error else { return error };
    error.span.get_or_insert(span.clone());
    error.into()
}

/// The states of a label or of an expression.
pub(super) fn states_named(chain: &ProgramChain, name: &str) -> Result<Vec<usize>> {
    let checker = Checker { chain, operations: &chain.operations() };
    Ok(members(&checker.flags(&chain.program.set_named(name)?.term)?).collect())
}

impl<T: Number> Checker<'_, T> {
    /// For each state of the chain, whether a term holds.
    pub fn flags(&self, term: &Term) -> Result<Vec<bool>> {
        let count = self.chain.rounded.state_count();
        if let Term::Whole(truth) = term {
            return Ok(vec![*truth != 0; count]);
        }
        let holding = self.holding(term, &self.chain.all_states())?;
        Ok(flagged(count, holding.into_iter().map(|state| state as usize)))
    }

    /// Those of some states, which are in order, in which a term holds.
    pub fn holding(&self, term: &Term, states: &[u32]) -> Result<Vec<u32>> {
        let among = |holds: &dyn Fn(usize) -> bool| {
            states.iter().copied().filter(|&state| holds(state as usize)).collect()
        };
        Ok(match term {
            _ if states.is_empty() => Vec::new(),
            _ if term.is_plain() => self
                .chain
                .in_each(states, |state, fields| Ok(term.holds(fields)?.then_some(state)))?,
            Term::Not(inner) => without(states, &self.holding(inner, states)?),
            Term::All(terms) => {
                terms.iter().try_fold(states.to_vec(), |left, term| self.holding(term, &left))?
            }
            Term::Any(terms) => {
                let mut left = states.to_vec();
                for term in terms {
                    left = without(&left, &self.holding(term, &left)?);
                }
                without(states, &left)
            }
            Term::Compare(_, comparison, sides) => self.compared(*comparison, sides, states)?,
            Term::Operation(operation) if **operation == Operation::IsInitial => {
                among(&|state| state < self.chain.graph.initial)
            }
            Term::Operation(operation) if **operation == Operation::IsDeadlocked => {
                among(&|state| self.chain.rounded.moves(state).next().is_none())
            }
            _ => chosen(states, self.values(term, states)?, |truth| !truth.is_zero()),
        })
    }

    /// The value of a term in each of some states, which are in order.
    pub fn values(&self, term: &Term, states: &[u32]) -> Result<Vec<Enclosure>> {
        self.values_within(LOST, term, states)
    }

    /// The same, but fractions are tried for a relative error above `tolerance`.
    pub fn values_within(
        &self,
        tolerance: f64,
        term: &Term,
        states: &[u32],
    ) -> Result<Vec<Enclosure>> {
        let found = self.evaluate(term, states);
        let is_rough = |value: &Enclosure| value.relative_error() > tolerance && !is_faint(value);
        let is_in_doubt = match &found {
            Ok(values) => values.iter().any(is_rough),
            Err(error) => matches!(error, Error::Unsure(_)),
        };
        match is_in_doubt.then(|| self.in_fractions(|exact| exact.evaluate(term, states))).flatten()
        {
            Some(exact) => exact,
            None => found,
        }
    }

    /// What some work finds in fractions, unless it has been done in those, or they cannot tell.
    fn in_fractions<A>(
        &self,
        work: impl FnOnce(&Checker<Rational>) -> Result<A>,
    ) -> Option<Result<A>> {
        if T::IS_EXACT {
            return None;
        }
        match work(&Checker { chain: self.chain, operations: self.chain.exact_operations()? }) {
            Err(Error::Chain(error)) if !error.is_interruption() => None,
            Err(Error::NoFraction) => None,
            found => Some(found),
        }
    }

    fn evaluate(&self, term: &Term, states: &[u32]) -> Result<Vec<Enclosure>> {
        let values = match term {
            _ if states.is_empty() => Vec::new(),
            _ if term.is_plain() => {
                self.chain.in_each(states, |_, fields| Ok(Some(term.real(fields)?.into())))?
            }
            Term::Chain(_, first, rest) => {
                rest.iter().try_fold(self.values(first, states)?, |left, (operator, term)| {
                    let pairs = left.into_par_iter().zip(self.values(term, states)?);
                    // Gathered first, so that which fault is told does not depend on the threads.
                    let all: Vec<_> = pairs.map(|(a, b)| enclose(a, *operator, b)).collect();
                    all.into_iter().collect::<std::result::Result<_, _>>().map_err(invalid)
                })?
            }
            Term::Rounded(rounding, inner) => {
                let whole = |value| match to_whole(&value, *rounding).map_err(invalid)? {
                    Some(whole) => Ok(Rational::from(whole).into()),
                    None => Err(Error::Unsure(Doubt::Rounding)),
                };
                self.values(inner, states)?.into_iter().map(whole).collect::<Result<_>>()?
            }
            Term::Cases(_, cases, last) => self.cases(cases, last, states)?,
            Term::Operation(operation) => match &**operation {
                Operation::Chance(path) => {
                    self.chain.uncut_chances(Effect::on(path), self.chances(path, states)?)
                }
                Operation::LongRun(set) => self.long_run(&indicator(&self.flags(set)?), states)?,
                Operation::Reward(structure, earning) => {
                    let values = self.rewards(*structure, earning, states)?;
                    self.chain.uncut_rewards(*structure, earning, values)?
                }
                Operation::Filter(filter, _, property, among) => {
                    self.filtered(*filter, property, among, states)?
                }
                Operation::IsInitial | Operation::IsDeadlocked => self.truths(term, states)?,
            },
            _ => self.truths(term, states)?,
        };
        if values.iter().any(|value| matches!(value, Enclosure::Undefined)) {
            return Err(invalid("its arithmetic on infinity has no value"));
        }
        Ok(values)
    }

    fn compared(
        &self,
        comparison: Comparison,
        sides: &[Term; 2],
        states: &[u32],
    ) -> Result<Vec<u32>> {
        let orders = match self.orders_by_graph(sides, states)? {
            Some(orders) => orders,
            None => self.orders(sides, states)?,
        };
        Ok(chosen(states, orders, |&order| comparison.accepts(order)))
    }

    /// How a probability compares with 0 or with 1, which the graph alone tells.
    fn orders_by_graph(
        &self,
        [left, right]: &[Term; 2],
        states: &[u32],
    ) -> Result<Option<Vec<Ordering>>> {
        let (Term::Operation(operation), Some(level)) = (left, right.constant()) else {
            return Ok(None);
        };
        if let Some(escape) = &self.chain.escape {
            // The graph beyond a cut is unknown. The digits near 1 are those of the opposite paths.
            let Some(opposite) = operation.complement().filter(|_| level.value.is_one()) else {
                return Ok(None);
            };
            let sides = [Term::Whole(0), Term::Operation(opposite.into())];
            return escape.of_opposite(|| self.orders(&sides, states)).map(Some);
        }
        let can_recur = |set: &Term| Ok::<_, Error>(self.operations.can_recur(&self.flags(set)?));
        let is_possible = match (&**operation, level.value.is_zero(), level.value.is_one()) {
            (Operation::Chance(path), true, _) => self.is_possible(path)?,
            (Operation::Chance(path), _, true) => self.is_possible(&path.clone().negated())?,
            (Operation::LongRun(set), true, _) => can_recur(set)?,
            (Operation::LongRun(set), _, true) => can_recur(&set.clone().negated())?,
            _ => return Ok(None),
        };
        let strictly = if level.value.is_zero() { Ordering::Greater } else { Ordering::Less };
        let order =
            |&state: &u32| if is_possible[state as usize] { strictly } else { Ordering::Equal };
        Ok(Some(states.iter().map(order).collect()))
    }

    fn orders(&self, sides: &[Term; 2], states: &[u32]) -> Result<Vec<Ordering>> {
        let (left, right) = (self.values(&sides[0], states)?, self.values(&sides[1], states)?);
        let orders: Option<_> = left.par_iter().zip(&right).map(|(a, b)| a.compare(b)).collect();
        let orders =
            orders.map(Ok).or_else(|| self.in_fractions(|exact| exact.orders(sides, states)));
        orders.unwrap_or(Err(Error::Unsure(Doubt::Comparison)))
    }

    fn truths(&self, term: &Term, states: &[u32]) -> Result<Vec<Enclosure>> {
        Ok(truths_of(states, &self.holding(term, states)?))
    }

    fn cases(&self, cases: &[(Term, Term)], last: &Term, states: &[u32]) -> Result<Vec<Enclosure>> {
        let (mut left, mut found) = (states.to_vec(), Vec::new());
        let cases = cases.iter().map(|(condition, value)| (condition, value));
        for (condition, value) in cases.chain([(&Term::TRUE, last)]) {
            let chosen = self.holding(condition, &left)?;
            found.extend(chosen.iter().copied().zip(self.values(value, &chosen)?));
            left = without(&left, &chosen);
        }
        found.sort_by_key(|&(state, _)| state);
        Ok(found.into_iter().map(|(_, value)| value).collect())
    }
}

/// Whether it is a probability that is too small to be found.
pub(super) fn is_faint(value: &Enclosure) -> bool {
    matches!(value, Enclosure::Ball { middle, radius } if middle == radius)
}

/// Those of some states whose values pass a test.
pub(super) fn chosen<A>(states: &[u32], values: Vec<A>, test: impl Fn(&A) -> bool) -> Vec<u32> {
    states.iter().zip(values).filter(|(_, value)| test(value)).map(|(&state, _)| state).collect()
}

/// For each of some states, whether it is among the `others`, which are in order.
pub(super) fn truths_of(states: &[u32], others: &[u32]) -> Vec<Enclosure> {
    states.iter().map(|state| others.binary_search(state).is_ok().into()).collect()
}

/// Those of some states that are not among the `others`. Both are in order.
fn without(states: &[u32], others: &[u32]) -> Vec<u32> {
    let mut others = others.iter().peekable();
    states.iter().copied().filter(|state| others.next_if_eq(&state).is_none()).collect()
}
