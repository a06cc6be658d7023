//! The exact measures of a bare chain.

use knotq_analysis::{ByState, Curves, Outcome, Result, Snapshots, Value, unless_interrupted};
use knotq_markov::{Absorption, Answer, Chain, Distribution, Rational, Scalar, Settings};
use knotq_model::Passage;

use super::measure::Worth;
use super::{Bare, ChainMeasure};
use crate::{Method, Options};

impl Bare {
    /// The outcome, and a note if states were left out.
    pub fn solve(&self, options: &Options) -> crate::Result<(Outcome, Option<String>)> {
        let (measures, note) = self.measures(options)?;
        let outcome = if options.exact {
            self.solve_in::<Rational>(&self.file.chain()?, &measures, options)
        } else {
            self.solve_in(&self.chain, &measures, options)
        };
        Ok((outcome?, note))
    }

    fn solve_in<T: Scalar>(
        &self,
        chain: &Chain<T>,
        measures: &[(String, ChainMeasure)],
        options: &Options,
    ) -> Result<Outcome> {
        let settings = options.method.for_chain(&options.settings, "chain")?;
        let mut outcome = Outcome::new(Some(self.file.states), Method::Direct);
        let mut solved = Solved { bare: self, chain, settings, long_run: None, passage: None };
        let times = measures.iter().filter_map(|(_, measure)| {
            if let ChainMeasure::At(_, time) = measure { Some(time.clone()) } else { None }
        });
        let read = |time: &Rational, distribution: Distribution| {
            let mut worst = 0.0;
            for (_, measure) in measures {
                if let ChainMeasure::At(worth, at) = measure
                    && at == time
                {
                    let mean = self.mean(worth, &distribution);
                    worst = mean.map_or(f64::INFINITY, |mean| mean.relative_error()).max(worst);
                }
            }
            (distribution, worst)
        };
        let snapshots =
            Snapshots::of_chain(chain, self.start, times.collect(), &solved.settings, read)?;
        if options.by_state {
            outcome.by_state = solved.by_state(&mut outcome, measures)?;
        }
        if options.curves {
            outcome.curves =
                outcome.attempt("curves", |_| solved.curves(measures, options))?.flatten();
        }
        let is_mean_time = |measure: &_| *measure == ChainMeasure::Passage(Passage::Mean);
        outcome.find_each(measures, is_mean_time, |outcome, name, measure| {
            match measure {
                ChainMeasure::Passage(wanted) => {
                    outcome.push_passage(name, wanted, solved.passage()?)?;
                }
                ChainMeasure::ToAbsorption(worth) => {
                    let passage = solved.passage()?;
                    outcome.push(name, &self.until_absorption(worth, passage)?);
                    outcome.note(passage.method());
                }
                ChainMeasure::LongRun(worth) => {
                    let long_run = solved.long_run()?;
                    outcome.push(name, &self.mean(worth, long_run)?);
                    outcome.note(Some(long_run.method()));
                }
                ChainMeasure::At(worth, time) => {
                    outcome.push(name, &self.mean(worth, snapshots.at(time)?)?);
                }
            }
            Ok(())
        })?;
        Ok(outcome)
    }

    fn until_absorption<T: Scalar>(
        &self,
        worth: &Worth,
        passage: &mut Absorption<T>,
    ) -> Result<Answer<T>> {
        Ok(match worth {
            Worth::States(states) => passage.probability(states.iter().copied())?,
            Worth::Reward(index) => {
                let rates: Vec<T> = self.file.reward_rates(&self.file.rewards[*index]);
                passage.reward(|state| rates[state].clone())?
            }
        })
    }

    fn mean<T: Scalar>(&self, worth: &Worth, distribution: &Distribution<T>) -> Result<Answer<T>> {
        Ok(match worth {
            Worth::States(states) => distribution.probability(states.iter().copied())?,
            Worth::Reward(index) => {
                let rates: Vec<T> = self.file.reward_rates(&self.file.rewards[*index]);
                distribution.mean(|state| rates[state].clone())?
            }
        })
    }
}

/// A bare chain, and what has been solved of it so far.
struct Solved<'a, T: Scalar> {
    bare: &'a Bare,
    chain: &'a Chain<T>,
    settings: Settings,
    /// A failure is kept too, so that each further measure does not take as long to fail.
    long_run: Option<Result<Distribution<T>>>,
    passage: Option<Absorption<T>>,
}

impl<T: Scalar> Solved<'_, T> {
    fn long_run(&mut self) -> Result<&Distribution<T>> {
        let long_run = match self.long_run.take() {
            Some(long_run) => long_run,
            None => {
                // Two sets of factors at once could break the memory limit.
                self.passage = None;
                let long_run = self.chain.long_run(self.bare.start, &self.settings);
                unless_interrupted(long_run.map_err(Into::into))?
            }
        };
        self.long_run.insert(long_run).as_ref().map_err(Clone::clone)
    }

    fn passage(&mut self) -> Result<&mut Absorption<T>> {
        let Bare { start, target, .. } = self.bare;
        let passage = match self.passage.take() {
            Some(passage) => passage,
            None => self.chain.absorption(*start, target.iter().copied(), &self.settings)?,
        };
        Ok(self.passage.insert(passage))
    }

    fn by_state(
        &mut self,
        outcome: &mut Outcome,
        measures: &[(String, ChainMeasure)],
    ) -> Result<Option<ByState>> {
        let mut columns = Vec::new();
        if measures.iter().any(|(_, measure)| !measure.is_of_passage()) {
            columns.extend(outcome.probability_column(self.long_run())?);
        }
        if measures.iter().any(|(_, measure)| measure.is_of_passage()) {
            columns.extend(outcome.mean_column("absorption", self.passage()?)?);
        }
        let file = &self.bare.file;
        Ok(ByState::of(columns, || (0..file.states).map(|state| file.names.of(state)).collect()))
    }

    /// The time to absorption if the first measure is of that, and else the long run if it is needed.
    fn curves(
        &mut self,
        measures: &[(String, ChainMeasure)],
        options: &Options,
    ) -> Result<Option<Curves>> {
        if measures.first().is_some_and(|(_, measure)| measure.is_of_passage()) {
            return Curves::of_passage("absorption", self.passage()?).map(Some);
        }
        let is_long_run = |(_, measure): &(String, _)| matches!(measure, &ChainMeasure::LongRun(_));
        if !options.by_state && !measures.iter().any(is_long_run) {
            return Ok(None);
        }
        let chances = self.long_run()?.probabilities().iter().map(Value::of).collect();
        Ok(Some(Curves::of_states(chances, self.bare.file.names.first)))
    }
}
