//! What solving a model gives.

use std::collections::{HashMap, HashSet};

use knotq_markov::{Enclosure, is_vouched_for};
use knotq_model::{Measure, Query};

use crate::{
    Curves, Error, Method, Question, Remark, Result, Value, Warning, inaccurate, unless_interrupted,
};

/// The measures of a model, and how they were found.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// The size of the chain, if one was built.
    pub states: Option<usize>,
    /// The method that was used.
    pub method: Method,
    /// A bound for all values; `None` where the method approximates the model.
    pub relative_error: Option<f64>,
    /// In the order asked.
    pub measures: Vec<(String, Value)>,
    /// Each measure, column or curve that could not be found, by its name.
    pub failures: Vec<(String, Error)>,
    /// Why the values, though right, may not be what was meant.
    pub warnings: Vec<Warning>,
    /// How the usual measures were chosen.
    pub remarks: Vec<Remark>,
    /// Whether a long run was measured that can end in a deadlock which nothing resolves.
    pub ends_in_deadlock: bool,
    /// The paths of the times that were solved as a fit. The `relative_error` is then only the solver's.
    pub fitted: Vec<String>,
    /// If there are any, each measure's estimated relative distance from that of the true times.
    pub fit_errors: HashMap<String, f64>,
    /// If it was asked for.
    pub by_state: Option<ByState>,
    /// If they were asked for.
    pub curves: Option<Curves>,
}

/// Values for each state.
#[derive(Clone, Debug)]
pub struct ByState {
    /// The states in the model's terms.
    pub states: Vec<String>,
    /// Each column's name and values.
    pub columns: Vec<Column>,
}

pub(crate) type Column = (String, Vec<Value>);

/// A result of a measure, not yet vouched for: a value from the start, or one from each state.
pub(crate) struct Found {
    pub name: String,
    pub values: Vec<Enclosure>,
    /// Whether 1 and 0 stand for true and false.
    pub is_truth: bool,
}

impl Found {
    pub fn new(name: &str, values: Vec<Enclosure>) -> Self {
        Self { name: name.to_owned(), values, is_truth: false }
    }
}

impl Outcome {
    /// An outcome with no measures yet.
    pub fn new(states: Option<usize>, method: Method) -> Self {
        let approximates =
            matches!(method, Method::FixedPoint | Method::Published | Method::Simulation);
        Self {
            states,
            method,
            relative_error: (!approximates).then_some(0.0),
            measures: Vec::new(),
            failures: Vec::new(),
            warnings: Vec::new(),
            remarks: Vec::new(),
            ends_in_deadlock: false,
            fitted: Vec::new(),
            fit_errors: HashMap::new(),
            by_state: None,
            curves: None,
        }
    }

    /// The outcome of some `measures` from those of its parts, each with the measures that it was to find. Of
    /// two values for a measure the first stands. It is an error only if no part has an outcome.
    pub(crate) fn joined(
        measures: &[Measure],
        parts: Vec<(&[Measure], Result<Self>)>,
    ) -> Result<Self> {
        let (mut found, mut failures) = (Vec::new(), Vec::new());
        for (own, part) in parts {
            match unless_interrupted(part)? {
                Ok(part) => found.push(part),
                Err(error) if own.is_empty() => failures.push(("curves".to_owned(), error)),
                Err(error) => {
                    failures.extend(own.iter().map(|it| (it.name.clone(), error.clone())))
                }
            }
        }
        let Some(mut all) = found.into_iter().reduce(Self::join) else {
            return Err(failures.swap_remove(0).1);
        };
        all.failures.extend(failures);
        // The one query whose results have other names is that of each type of deadlock.
        let places: HashMap<&String, usize> = measures.iter().map(|it| &it.name).zip(0..).collect();
        let of_types = measures.iter().position(|measure| measure.query == Query::EachDeadlockType);
        all.measures.sort_by_key(|(name, _)| places.get(name).copied().or(of_types));
        Ok(all)
    }

    fn join(mut self, mut later: Self) -> Self {
        let known: HashSet<String> = self.measures.iter().map(|(name, _)| name.clone()).collect();
        if !later.fitted.is_empty() {
            later.fit_errors.extend(known.iter().map(|name| (name.clone(), 0.0)));
        }
        for warning in &mut later.warnings {
            if let Warning::BeyondPhases(names) = warning {
                names.retain(|name| !known.contains(name));
            }
        }
        later
            .warnings
            .retain(|it| *it != Warning::BeyondPhases(Vec::new()) && !self.warnings.contains(it));
        self.measures.extend(later.measures.into_iter().filter(|(name, _)| !known.contains(name)));
        self.failures.extend(later.failures.into_iter().filter(|(name, _)| !known.contains(name)));
        Self {
            states: self.states.max(later.states),
            method: if later.states >= self.states { later.method } else { self.method },
            relative_error: self
                .relative_error
                .zip(later.relative_error)
                .map(|(one, other)| one.max(other)),
            warnings: [self.warnings, later.warnings].concat(),
            remarks: [self.remarks, later.remarks].concat(),
            ends_in_deadlock: self.ends_in_deadlock || later.ends_in_deadlock,
            fitted: later.fitted,
            fit_errors: later.fit_errors,
            curves: self.curves.or(later.curves),
            ..self
        }
    }

    /// Turns results into values, if each has enough digits. The outcome's error then covers theirs.
    /// Every value of a measure or a column passes this test.
    pub(crate) fn admit(&mut self, results: Vec<Found>, is_exact: bool) -> Result<Vec<Column>> {
        let (mut worst, mut columns) = (0.0f64, Vec::new());
        for Found { name, values, is_truth } in results {
            let value = |found: Enclosure| match found {
                _ if is_truth => Value::from(!found.is_zero()),
                Enclosure::Exact(exact) if is_exact => Value::of(&exact),
                _ => {
                    let rounded = found.rounded();
                    worst = worst.max(rounded.relative_error());
                    rounded.middle().map_or(Value::INFINITE, Value::from)
                }
            };
            columns.push((name, values.into_iter().map(value).collect()));
        }
        if !is_vouched_for(worst) {
            return Err(inaccurate(format!(
                "its relative error may be {worst:.1e}, which leaves too few digits to vouch for"
            )));
        }
        self.relative_error = self.relative_error.map(|error| error.max(worst));
        Ok(columns)
    }

    /// What a piece of the work found. If it failed, that is recorded under its `name`. Only an
    /// interruption fails the whole.
    pub(crate) fn attempt<A>(&mut self, name: &str, found: Result<A>) -> Result<Option<A>> {
        let record = |error| self.failures.push((name.to_owned(), error));
        Ok(unless_interrupted(found)?.map_err(record).ok())
    }

    /// Adds the results of each measure. One that is undefined is left out, unless it was asked for.
    pub(crate) fn add_measures(
        &mut self,
        measures: &[Measure],
        results: Vec<Result<Vec<Found>>>,
        question: Question<'_>,
    ) -> Result<()> {
        let of_table_and_curves = std::mem::take(&mut self.failures);
        for (measure, results) in measures.iter().zip(results) {
            if question.measures.is_empty() && matches!(results, Err(Error::Undefined(_))) {
                continue;
            }
            let admitted = results.and_then(|results| self.admit(results, question.exact));
            for (name, mut values) in self.attempt(&measure.name, admitted)?.unwrap_or_default() {
                self.measures.extend(values.pop().map(|value| (name, value)));
            }
        }
        self.failures.extend(of_table_and_curves);
        let is_summed =
            |it: &Measure| matches!(it.query, Query::UpTo(..) | Query::RewardToTarget(_));
        if question.discount.is_some() && !measures.iter().any(is_summed) {
            self.warnings.push(Warning::UnusedDiscount);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use knotq_markov::Wide;

    use super::*;

    #[test]
    fn a_value_with_too_few_digits_fails_alone_and_leaves_no_trace() {
        let mut outcome = Outcome::new(None, Method::Direct);
        for (error, holds) in [(1e-12, true), (2e-6, false), (f64::NAN, false)] {
            let found = Found::new("x", vec![Enclosure::new(&Wide::from(1.0), error)]);
            let admitted = outcome.admit(vec![found], false);
            assert_eq!(outcome.attempt("x", admitted).unwrap().is_some(), holds);
        }
        assert_eq!(outcome.failures.len(), 2);
        assert!((1e-12..1.001e-12).contains(&outcome.relative_error.unwrap()));
    }
}
