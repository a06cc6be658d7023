//! Answering a question about any model from its chain.

use std::collections::BTreeMap;

use knotq_markov::{
    Absorption, Answer, Chain, Distribution, Rational, Scalar, Settings, Total, Wide,
};
use knotq_model::{Passage, Query};
use rayon::prelude::*;

use crate::bounded::{Bounded, SUM_ROUNDINGS};
use crate::outcome::{ByState, Method, Outcome};
use crate::rules::{Explored, Rules};
use crate::{Curves, Question, Result, Snapshots, Value, unless_interrupted};

/// States tallied by one task. Partial sums also keep small terms from being lost.
const CHUNK: usize = 2048;

/// A model's chain, and what has been solved of it so far.
pub(crate) struct Chained<'a, R, T: Scalar> {
    rules: &'a R,
    chain: Chain<T>,
    settings: Settings,
    deadlocks: Vec<usize>,
    passage: Option<Absorption<T>>,
    /// A failure is kept too, so that each further measure does not take as long to fail.
    long_run: Option<Result<LongRun<T>>>,
}

struct LongRun<T> {
    distribution: Distribution<T>,
    /// Of each counter.
    means: Vec<Bounded<T>>,
}

impl<'a, R: Rules, T: Scalar> Chained<'a, R, T> {
    pub fn new(
        rules: &'a R,
        kind: &str,
        question: Question<'_>,
        explored: &mut Explored,
    ) -> Result<Self> {
        let settings = question.method.for_chain(question.settings, kind)?;
        let chain = explored.chain(rules, &settings)?;
        let deadlocks = in_chunks(&chain, Vec::new, |found, state, fields| {
            if rules.is_deadlocked(fields) {
                found.push(state);
            }
        });
        Ok(Self {
            rules,
            chain,
            settings,
            deadlocks: deadlocks.concat(),
            passage: None,
            long_run: None,
        })
    }

    pub fn can_deadlock(&self) -> bool {
        !self.deadlocks.is_empty()
    }

    /// Finds the measures that were asked for, or else the `usual` ones.
    pub fn answer(mut self, question: Question<'_>, usual: &[(String, Query)]) -> Result<Outcome> {
        let asked = !question.measures.is_empty();
        let measures = if asked { question.measures } else { usual };
        let mut outcome = Outcome::new(Some(self.chain.state_count()), Method::Direct);
        outcome.ends_in_deadlock = self.rules.lacks_resolution()
            && self.can_deadlock()
            && measures.iter().any(|(_, measure)| matches!(measure, Query::LongRun(_)));
        if question.by_state {
            outcome.by_state = self.by_state(&mut outcome, measures)?;
        }
        if question.curves {
            outcome.curves = outcome.attempt("curves", |_| self.curves(measures))?;
        }
        let read = |time: &Rational, distribution: Distribution| {
            let (means, mut worst) = (self.means(&distribution), 0.0);
            for (_, measure) in measures {
                if let Query::At(metric, at) = measure
                    && at == time
                {
                    let reading = self.rules.metric(*metric, &means);
                    worst = reading.map_or(f64::INFINITY, |one| one.relative_error()).max(worst);
                }
            }
            (means, worst)
        };
        let snapshots = Snapshots::of_chain(&self.chain, 0, times(measures), &self.settings, read)?;
        let is_mean_time = |measure: &Query| *measure == Query::Passage(Passage::Mean);
        let rules = self.rules;
        outcome.find_each(measures, is_mean_time, |outcome, name, measure| match measure {
            Query::At(metric, time) => {
                let means: &Vec<_> = snapshots.at(time)?;
                outcome.push_metric(name, rules.metric(*metric, means), true)
            }
            Query::LongRun(metric) => {
                let long_run = self.long_run()?;
                outcome.note(Some(long_run.distribution.method()));
                outcome.push_metric(name, rules.metric(*metric, &long_run.means), asked)
            }
            Query::Passage(wanted) => outcome.push_passage(name, wanted, self.passage()?),
            Query::FirstDeadlock(nodes) => self.first_deadlock(outcome, name, nodes.as_deref()),
            Query::TotalDeadlock => {
                outcome.push_passage(name, &Passage::Mean, &mut self.to_standstill()?)
            }
        })?;
        Ok(outcome)
    }

    /// The queue lengths if the first measure is of the long run, and else the time to deadlock.
    fn curves(&mut self, measures: &[(String, Query)]) -> Result<Curves> {
        if !matches!(measures.first(), Some((_, Query::LongRun(_) | Query::At(..)))) {
            return Curves::of_passage("deadlock", self.passage()?);
        }
        let (names, mut fields) = (self.rules.queues(), Vec::new());
        let chances: Vec<Wide> =
            self.long_run()?.distribution.probabilities().iter().map(Scalar::to_wide).collect();
        let mut lengths = vec![Vec::<Wide>::new(); names.len()];
        for (state, chance) in chances.into_iter().enumerate() {
            self.chain.read_state(state, &mut fields);
            for (sums, &length) in lengths.iter_mut().zip(&fields) {
                sums.resize(sums.len().max(length as usize + 1), Wide::default());
                sums[length as usize] += chance;
            }
        }
        Ok(Curves::of_lengths(
            names
                .into_iter()
                .zip(lengths.into_iter().map(|sums| sums.into_iter().map(Value::from).collect())),
        ))
    }

    /// The chance that the first knot has the `wanted` nodes, or else each type's.
    fn first_deadlock(
        &mut self,
        outcome: &mut Outcome,
        name: &str,
        wanted: Option<&[usize]>,
    ) -> Result<()> {
        // Keyed so that types go by size, then by the file's order.
        let mut types: BTreeMap<(usize, Vec<usize>), Vec<usize>> = BTreeMap::new();
        let ends: Vec<usize> = self.passage()?.ends().collect();
        for (end, &state) in ends.iter().enumerate() {
            let nodes = self.rules.deadlock_type(&self.chain.state(state));
            types.entry((nodes.len(), nodes)).or_default().push(end);
        }
        let is_sure = types.len() == 1 && self.passage()?.is_certain();
        types.retain(|(_, nodes), _| wanted.is_none_or(|wanted| wanted == nodes));
        if types.is_empty() {
            if wanted.is_some() {
                outcome.push(name, &Answer::new(T::zero(), 0.0));
            }
            return Ok(());
        }
        let chances = if is_sure { None } else { Some(self.passage()?.end_probabilities()?) };
        outcome.note(self.passage()?.method());
        for ((_, nodes), ends) in types {
            let answer = match chances
                .as_ref()
                .and_then(|answer| answer.finite().zip(Some(answer.relative_error())))
            {
                Some((chances, error)) => Answer::new(
                    Total::of(ends.iter().map(|&end| chances[end].clone())),
                    error + SUM_ROUNDINGS as f64 * T::ROUNDOFF,
                ),
                None => Answer::new(T::one(), 0.0),
            };
            let typed = wanted.map(|_| name.to_owned());
            outcome.push(
                &typed.unwrap_or_else(|| Query::first_deadlock_name(&self.rules.type_name(&nodes))),
                &answer,
            );
        }
        Ok(())
    }

    fn by_state(
        &mut self,
        outcome: &mut Outcome,
        measures: &[(String, Query)],
    ) -> Result<Option<ByState>> {
        let is_metric =
            |(_, measure): &(String, Query)| matches!(measure, Query::LongRun(_) | Query::At(..));
        let mut columns = Vec::new();
        if measures.iter().any(is_metric) {
            let distribution = self.long_run().map(|long_run| &long_run.distribution);
            columns.extend(outcome.probability_column(distribution)?);
        }
        if !measures.iter().all(is_metric) {
            columns.extend(outcome.mean_column("deadlock", self.passage()?)?);
        }
        let rules = self.rules;
        Ok(ByState::of(columns, || {
            let describe = |names: &mut Vec<_>, _, fields: &_| names.push(rules.describe(fields));
            in_chunks(&self.chain, Vec::new, describe).into_iter().flatten().collect()
        }))
    }

    fn passage(&mut self) -> Result<&mut Absorption<T>> {
        let passage = match self.passage.take() {
            Some(passage) => passage,
            None => self.chain.absorption(0, self.deadlocks.iter().copied(), &self.settings)?,
        };
        Ok(self.passage.insert(passage))
    }

    /// The passage to a deadlock in which nothing moves any more.
    fn to_standstill(&self) -> Result<Absorption<T>> {
        let is_deadlock = |state: &usize| self.deadlocks.binary_search(state).is_ok();
        let standstills = self.chain.absorbing_states().filter(is_deadlock);
        Ok(self.chain.absorption(0, standstills, &self.settings)?)
    }

    fn long_run(&mut self) -> Result<&LongRun<T>> {
        let long_run = match self.long_run.take() {
            Some(long_run) => long_run,
            None => {
                // Two sets of factors at once could break the memory limit.
                self.passage = None;
                unless_interrupted(self.solve_long_run())?
            }
        };
        self.long_run.insert(long_run).as_ref().map_err(Clone::clone)
    }

    fn solve_long_run(&self) -> Result<LongRun<T>> {
        let distribution = self.chain.long_run(0, &self.settings)?;
        Ok(LongRun { means: self.means(&distribution), distribution })
    }

    /// The mean of each counter. Misplaced probability can weigh as much as its largest value.
    fn means<S: Scalar>(&self, distribution: &Distribution<S>) -> Vec<Bounded<S>> {
        let (rules, counters) = (self.rules, self.rules.counters());
        let zeros = || vec![(S::zero(), 0); counters];
        let chunks = in_chunks(&self.chain, zeros, |tallies, state, fields| {
            let chance = &distribution.probabilities()[state];
            rules.tally(fields, |counter, amount| {
                let (sum, largest) = &mut tallies[counter];
                match amount {
                    0 => return,
                    1 => *sum += chance.clone(),
                    _ => *sum += chance.clone() * S::from_count(amount.into()),
                }
                *largest = amount.max(*largest);
            });
        });
        // A term is multiplied once, then added to each later one of its chunk.
        let roundings = self.chain.state_count().min(CHUNK) + SUM_ROUNDINGS;
        let mean = |counter: usize| {
            let tallies = || chunks.iter().map(|tallies| &tallies[counter]);
            let sum = Total::of(tallies().map(|(sum, _)| sum.clone()));
            let largest = tallies().map(|&(_, largest)| largest).max().unwrap_or(0);
            let doubt = distribution.absolute_error() * Wide::from(f64::from(largest));
            Bounded::new(sum, distribution.relative_error(), doubt).rounded(roundings)
        };
        (0..counters).map(mean).collect()
    }
}

/// The times of the measures that have one, in order.
pub(crate) fn times(measures: &[(String, Query)]) -> Vec<Rational> {
    measures
        .iter()
        .filter_map(
            |(_, measure)| {
                if let Query::At(_, time) = measure { Some(time.clone()) } else { None }
            },
        )
        .collect()
}

/// Visits every state with its fields, in parallel chunks that each have a result of their own.
fn in_chunks<T: Sync, A: Send>(
    chain: &Chain<T>,
    empty: impl Fn() -> A + Sync,
    visit: impl Fn(&mut A, usize, &[u32]) + Sync,
) -> Vec<A> {
    let run = |chunk: usize| {
        let (mut result, mut fields) = (empty(), Vec::new());
        for state in chunk * CHUNK..chain.state_count().min((chunk + 1) * CHUNK) {
            chain.read_state(state, &mut fields);
            visit(&mut result, state, &fields);
        }
        result
    };
    (0..chain.state_count().div_ceil(CHUNK)).into_par_iter().map(run).collect()
}
