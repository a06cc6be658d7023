//! The table that has a row for each state.

use knotq_markov::{Absorption, Answer, Distribution, Scalar};
use knotq_model::{Measure, Passage, Query};

use super::Engine;
use crate::outcome::ByState;
use crate::system::System;
use crate::{Outcome, Question, Result, Value};

type Column = (String, Vec<Value>);

/// What a state takes while a column is solved for: its costs, their solution and its answer.
const BYTES_IN_SOLVING: usize = 96;
/// What a name takes besides its letters: its pointer and the allocator's own.
const BYTES_PER_NAME: usize = 56;

/// The memory that the table for a question takes, at most.
fn table_bytes<T: Scalar>(system: &dyn System<Number = T>, question: Question<'_>) -> f64 {
    let states = system.chain().state_count();
    let name = BYTES_PER_NAME + system.name_length();
    // Some columns come unasked, and one for each type of deadlock is checked as it comes.
    let has_column = |Measure { query, .. }: &&Measure| !query.is_long_run();
    let columns = 2 + question.measures.iter().filter(has_column).count();
    states as f64 * (name + BYTES_IN_SOLVING + columns * size_of::<Value>()) as f64
}

impl<T: Scalar> Engine<'_, T> {
    /// The table, if any column can be found. Later work then has so much less memory.
    pub(super) fn by_state(
        &mut self,
        outcome: &mut Outcome,
        measures: &[Measure],
    ) -> Result<Option<ByState>> {
        let (usual, states) = (self.settings.clone(), self.system.chain().state_count());
        let bytes = table_bytes(self.system, self.question);
        let listing = || format!("listing {states} states");
        if outcome.attempt("by_state", |_| Ok(usual.require_memory(bytes, listing)?))?.is_none() {
            return Ok(None);
        }
        self.settings = usual.beside(bytes);
        let columns = self.columns(outcome, measures)?;
        if columns.is_empty() {
            // What failed beside the table may succeed without it.
            (self.settings, self.passage, self.long_run, self.in_classes) =
                (usual, None, None, None);
            return Ok(None);
        }
        Ok(Some(ByState { states: self.system.state_names(), columns }))
    }

    /// The long run if a measure is of the state, the mean time if one is of the passage, and then
    /// a column for each measure that was asked and has one.
    fn columns(&mut self, outcome: &mut Outcome, measures: &[Measure]) -> Result<Vec<Column>> {
        let mut columns: Vec<Column> = Vec::new();
        if measures.iter().any(|Measure { query, .. }| {
            !query.is_of_passage() && !matches!(query, Query::Property(_))
        }) {
            add(&mut columns, "probability", outcome, |outcome| {
                chances(outcome, &self.long_run()?.distribution).map(Some)
            })?;
            if self.system.chain().closed_class_count() > 1 {
                add(&mut columns, "probability_in_class", outcome, |outcome| {
                    chances(outcome, self.in_classes()?).map(Some)
                })?;
            }
        }
        let [mean_time, ..] = Passage::names(self.system.event());
        if measures.iter().any(|Measure { query, .. }| query.is_of_passage()) {
            add(&mut columns, &mean_time, outcome, |outcome| {
                self.column(outcome, &Query::Passage(Passage::Mean))
            })?;
        }
        let mut tried = vec![mean_time];
        for Measure { name, query, .. } in self.question.measures {
            let name = match (query, name.rsplit_once('@')) {
                (Query::At(..), Some((_, time))) => format!("probability@{time}"),
                _ => name.clone(),
            };
            if tried.contains(&name) {
                continue;
            }
            if *query == Query::EachDeadlockType {
                self.add_deadlock_types(&mut columns, outcome)?;
            } else {
                add(&mut columns, &name, outcome, |outcome| self.column(outcome, query))?;
            }
            tried.push(name);
        }
        outcome.note(self.passage.as_ref().and_then(Absorption::method));
        Ok(columns)
    }

    /// A query's own column, if it has one.
    fn column(&mut self, outcome: &mut Outcome, query: &Query) -> Result<Option<Vec<Value>>> {
        let system = self.system;
        Ok(Some(match query {
            Query::Passage(wanted) => times(outcome, wanted, self.passage()?)?,
            Query::Reach(set) => {
                outcome.admit_all(&self.passage()?.probability_by_state(&system.states(set)?)?)
            }
            Query::TimeGiven(set) => {
                outcome.admit_all(&self.passage()?.mean_given_by_state(&system.states(set)?)?)
            }
            Query::RewardToTarget(quantity) => {
                let rewards = self.with_rewards(outcome, quantity, Absorption::reward_by_state)?;
                outcome.admit_all(&rewards[..system.chain().state_count()])
            }
            Query::Property(index) => system.property_by_state(outcome, *index)?,
            Query::TotalDeadlock => times(outcome, &Passage::Mean, &mut self.to_standstill()?)?,
            Query::At(_, time) => match self.exact_at(time) {
                Some(exact) => chances(outcome, &exact.distribution)?,
                None => chances(outcome, &self.times.at(time)?.distribution)?,
            },
            Query::EachDeadlockType
            | Query::LongRun(_)
            | Query::UpTo(..)
            | Query::Wait(..)
            | Query::ReturnTime(_) => {
                return Ok(None);
            }
        }))
    }

    fn add_deadlock_types(
        &mut self,
        columns: &mut Vec<Column>,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let (system, settings) = (self.system, self.settings.clone());
        let passage = self.passage()?;
        let ends: Vec<usize> = passage.ends().collect();
        let (first, target) = (system.deadlock_types(&ends), &system.course().target);
        let (states, types) = (system.chain().state_count(), first.len());
        let bytes = states as f64 * (types * size_of::<Value>()) as f64;
        settings.require_memory(bytes, || format!("{types} more columns of {states} states"))?;
        for (name, places) in system.deadlock_types(target) {
            if first.iter().any(|(other, _)| *other == name) {
                let states: Vec<usize> = places.iter().map(|&place| target[place]).collect();
                add(columns, &Measure::first_deadlock_name(&name), outcome, |outcome| {
                    Ok(Some(outcome.admit_all(&passage.probability_by_state(&states)?)))
                })?;
            }
        }
        Ok(())
    }
}

/// Adds the column that `find` gives, if any. One that fails does so alone.
fn add(
    columns: &mut Vec<Column>,
    name: &str,
    outcome: &mut Outcome,
    find: impl FnOnce(&mut Outcome) -> Result<Option<Vec<Value>>>,
) -> Result<()> {
    let values = outcome.attempt(&format!("by_state.{name}"), find)?.flatten();
    columns.extend(values.map(|values| (name.to_owned(), values)));
    Ok(())
}

fn chances<T: Scalar>(outcome: &mut Outcome, distribution: &Distribution<T>) -> Result<Vec<Value>> {
    outcome.note(Some(distribution.method()));
    if distribution.absolute_error() == Default::default() {
        outcome.admit(&Answer::new(T::zero(), distribution.relative_error()));
        return Ok(distribution.probabilities().iter().map(Value::of).collect());
    }
    let states = 0..distribution.probabilities().len();
    let chances: knotq_markov::Result<Vec<_>> =
        states.map(|state| distribution.probability([state])).collect();
    Ok(outcome.admit_all(&chances?))
}

fn times<T: Scalar>(
    outcome: &mut Outcome,
    wanted: &Passage,
    passage: &mut Absorption<T>,
) -> Result<Vec<Value>> {
    let values = match wanted {
        Passage::Mean => outcome.admit_all(&passage.mean_by_state()?),
        Passage::Variance => outcome.admit_all(&passage.variance_by_state()?),
        Passage::Cdf(time) => outcome.admit_all(&passage.cdf_by_state(time)?),
        Passage::Quantile(chance) => outcome.admit_all(&passage.quantile_by_state(chance)?),
    };
    outcome.note(passage.method());
    Ok(values)
}
