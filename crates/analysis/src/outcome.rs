//! What solving a model gives.

use std::collections::HashMap;

use knotq_markov::{Answer, Scalar, is_vouched_for};
use knotq_model::{Measure, Passage, Query};

use crate::bounded::{NoValue, Reading};
use crate::{Curves, Error, Method, Result, Value, refusal, unless_interrupted};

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
    pub warnings: Vec<String>,
    /// A remark on how the usual measures were chosen.
    pub remark: Option<String>,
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
    pub columns: Vec<(String, Vec<Value>)>,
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
            remark: None,
            ends_in_deadlock: false,
            fitted: Vec::new(),
            fit_errors: HashMap::new(),
            by_state: None,
            curves: None,
        }
    }

    /// Takes note of how a part was solved. One that was iterated on makes the whole iterative.
    pub fn note(&mut self, method: Option<knotq_markov::Method>) {
        if method == Some(knotq_markov::Method::Iterative) {
            self.method = Method::Iterative;
        }
    }

    /// The value of an answer, whose error the outcome's must now cover.
    pub fn admit<T: Scalar>(&mut self, answer: &Answer<T>) -> Value {
        // `max` would pass over an error that is no number.
        let own =
            if answer.relative_error().is_nan() { f64::INFINITY } else { answer.relative_error() };
        self.relative_error = self.relative_error.map(|error| error.max(own));
        answer.into()
    }

    /// Likewise for several.
    pub fn admit_all<T: Scalar>(&mut self, answers: &[Answer<T>]) -> Vec<Value> {
        answers.iter().map(|answer| self.admit(answer)).collect()
    }

    /// Adds a measure of a deadlock that cannot happen. It is one that needs no states.
    pub(crate) fn push_impossible<T: Scalar>(&mut self, name: &str, query: &Query) {
        match query {
            Query::EachDeadlockType => {}
            Query::Reach(_) | Query::Passage(Passage::Cdf(_)) => {
                self.push(name, &Answer::new(T::zero(), 0.0))
            }
            _ => self.push(name, &Answer::<T>::infinite()),
        }
    }

    /// Adds a measure.
    pub fn push<T: Scalar>(&mut self, name: &str, answer: &Answer<T>) {
        let value = self.admit(answer);
        self.measures.push((name.to_owned(), value));
    }

    /// Does a piece of the work. If it fails, or leaves too few digits, that is recorded under its
    /// `name`, and nothing else of it. Every value of a result passes this test.
    ///
    /// # Errors
    /// If the work is interrupted.
    pub fn attempt<A>(
        &mut self,
        name: &str,
        work: impl FnOnce(&mut Self) -> Result<A>,
    ) -> Result<Option<A>> {
        let (known, error_before) = (self.measures.len(), self.relative_error);
        let found = unless_interrupted(work(self))?.and_then(|found| match self.relative_error {
            Some(error) if !is_vouched_for(error) => Err(knotq_markov::Error::Inaccurate(format!(
                "its relative error may be {error:.1e}, which leaves too few digits to vouch for"
            ))
            .into()),
            _ => Ok(found),
        });
        match found {
            Ok(found) => Ok(Some(found)),
            Err(error) => {
                self.measures.truncate(known);
                self.relative_error = error_before;
                self.failures.push((name.to_owned(), error));
                Ok(None)
            }
        }
    }

    /// Attempts each measure with `find`, and lists the results in the order asked.
    ///
    /// A mean time goes last: alone it has a path of its own, which is wasted if the factors that
    /// the others need follow.
    ///
    /// # Errors
    /// If the work is interrupted.
    pub fn find_each(
        &mut self,
        measures: &[Measure],
        mut find: impl FnMut(&mut Self, &str, &Query) -> Result<()>,
    ) -> Result<()> {
        let mut order: Vec<usize> = (0..measures.len()).collect();
        order.sort_by_key(|&index| measures[index].query == Query::Passage(Passage::Mean));
        let earlier_failures = std::mem::take(&mut self.failures);
        let mut results = vec![(Vec::new(), Vec::new()); measures.len()];
        for index in order {
            let Measure { name, query, .. } = &measures[index];
            self.attempt(name, |outcome| find(outcome, name, query))?;
            results[index] =
                (std::mem::take(&mut self.measures), std::mem::take(&mut self.failures));
        }
        for (values, failures) in results {
            self.measures.extend(values);
            self.failures.extend(failures);
        }
        self.failures.extend(earlier_failures);
        Ok(())
    }

    /// Adds a metric. One that is undefined is left out, unless it was asked for by name.
    pub(crate) fn push_metric<T: Scalar>(
        &mut self,
        name: &str,
        metric: Reading<T>,
        asked: bool,
    ) -> Result<()> {
        match metric {
            Ok(answer) => {
                self.push(name, &answer);
                Ok(())
            }
            Err(NoValue::Undefined(_)) if !asked => Ok(()),
            Err(NoValue::Undefined(reason)) => {
                Err(refusal(format!("it has no value, as {reason}"), "leave it out"))
            }
            Err(NoValue::TooSmall) => Err(knotq_markov::Error::Inaccurate(
                "at that time it is too small to vouch for: ask for an earlier time".into(),
            )
            .into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use knotq_markov::Wide;

    use super::*;

    #[test]
    fn a_value_with_too_few_digits_fails_alone_and_leaves_no_trace() {
        let mut outcome = Outcome::new(None, Method::Direct);
        for (name, error) in [("sharp", 1e-12), ("rough", 2e-6), ("lost", f64::NAN)] {
            let push = |outcome: &mut Outcome| {
                outcome.push(name, &Answer::new(Wide::from(1.0), error));
                Ok(())
            };
            outcome.attempt(name, push).unwrap();
        }
        assert_eq!((outcome.measures.len(), outcome.failures.len()), (1, 2));
        assert_eq!(outcome.relative_error, Some(1e-12));
    }
}
