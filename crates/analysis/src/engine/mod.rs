//! The one engine: it answers any queries on any system, and lets them share their work.

mod by_state;
mod curves;
mod meter;

use knotq_markov::{
    Absorption, Answer, Chain, Distribution, Rational, Scalar, Settings, Total, Wide,
};
use knotq_model::{Entrants, Measure, Passage, Quantity, Query};

use self::meter::{Meter, Observed};
use crate::bounded::SUM_ROUNDINGS;
use crate::snapshots::Snapshots;
use crate::system::System;
use crate::waits::{KnownWaits, Waits};
use crate::{Method, Outcome, Question, Result, unless_interrupted};

pub(crate) const UNUSED_DISCOUNT: &str =
    "the discount was not used: it applies to cumulative_reward and reward_to_absorption";

/// What each state takes round any solve: its flags, its part of the source, and one result that is kept.
const BYTES_BETWEEN_SOLVES: f64 = 36.0;

/// Whether it sums a reward over time, as only then does a discount apply.
pub(crate) fn is_summed(query: &Query) -> bool {
    matches!(query, Query::UpTo(..) | Query::RewardToTarget(_))
}

/// Finds each measure, and what else the question asks for. Whatever fails does so alone.
pub(crate) fn answer<S: System>(
    system: &S,
    measures: &[Measure],
    question: Question<'_>,
) -> Result<Outcome> {
    Engine::new(system, system, system, measures, question)?.answer(measures)
}

/// A system, and what has been solved of it so far.
///
/// The system stands behind pointers, so that this is compiled once for each kind of number and not
/// for each model too. The hot loops over its states stay in its own code.
struct Engine<'a, T: Scalar> {
    system: &'a dyn System<Number = T>,
    /// The same system, for its quantities in its own kind of number and in rounded ones.
    meter: &'a dyn Meter<T>,
    rounded_meter: &'a dyn Meter<Wide>,
    question: Question<'a>,
    settings: Settings,
    /// At the times that the measures name: in fractions where that can be done, and else rounded.
    exact_times: Vec<(Rational, Observed<T>)>,
    times: Snapshots<Observed<Wide>>,
    passage: Option<Absorption<T>>,
    /// A failure is kept too, so that each further measure does not take as long to fail.
    long_run: Option<Result<Observed<T>>>,
    in_classes: Option<Result<Distribution<T>>>,
    waits: KnownWaits<T>,
}

impl<'a, T: Scalar> Engine<'a, T> {
    /// All the times are reached here, in one pass.
    fn new(
        system: &'a dyn System<Number = T>,
        meter: &'a dyn Meter<T>,
        rounded_meter: &'a dyn Meter<Wide>,
        measures: &[Measure],
        question: Question<'a>,
    ) -> Result<Self> {
        let (chain, start) = (system.chain(), &system.course().start);
        let held = BYTES_BETWEEN_SOLVES * chain.state_count() as f64;
        let settings = question.method.for_chain(question.settings, question.kind)?.beside(held);
        let (mut exact_times, mut rounded_times) = (Vec::new(), Vec::new());
        for time in times(measures) {
            match chain.exact_distribution(start, &time) {
                Some(distribution) => exact_times.push((time, meter.observe(distribution))),
                None => rounded_times.push(time),
            }
        }
        let read = |time: &Rational, distribution: Distribution| {
            let observed = rounded_meter.observe(distribution);
            // A column needs the digits of every state.
            let mut worst = if question.by_state { f64::INFINITY } else { 0.0 };
            for Measure { query, .. } in measures {
                if let Query::At(quantity, at) = query
                    && at == time
                {
                    worst = match rounded_meter.mean(quantity, &observed) {
                        Ok(Ok(mean)) => mean.relative_error().max(worst),
                        _ => f64::INFINITY,
                    };
                }
            }
            (observed, worst)
        };
        let times = Snapshots::of_chain(chain, start, rounded_times, &settings, read)?;
        Ok(Self {
            system,
            meter,
            rounded_meter,
            question,
            settings,
            exact_times,
            times,
            passage: None,
            long_run: None,
            in_classes: None,
            waits: KnownWaits::new(),
        })
    }

    fn answer(&mut self, measures: &[Measure]) -> Result<Outcome> {
        let question = self.question;
        let mut outcome = Outcome::new(Some(self.system.chain().state_count()), Method::Direct);
        if question.by_state {
            outcome.by_state = self.by_state(&mut outcome, measures)?;
        }
        if question.curves {
            outcome.curves = outcome.attempt("curves", |_| self.curves(measures))?;
        }
        outcome.find_each(measures, |outcome, name, query| self.find(outcome, name, query))?;
        if question.discount.is_some() && !measures.iter().any(|measure| is_summed(&measure.query))
        {
            outcome.warnings.push(UNUSED_DISCOUNT.into());
        }
        Ok(outcome)
    }

    /// Adds the value of a query to the outcome.
    fn find(&mut self, outcome: &mut Outcome, name: &str, query: &Query) -> Result<()> {
        let (system, meter) = (self.system, self.meter);
        match query {
            Query::Passage(wanted) => push_time(outcome, name, wanted, self.passage()?)?,
            Query::Reach(set) => {
                outcome.push(name, &self.passage()?.probability(system.states(set)?)?)
            }
            Query::EachDeadlockType => self.push_deadlock_types(outcome)?,
            Query::TimeGiven(set) => {
                outcome.push(name, &self.passage()?.mean_given(&system.states(set)?)?)
            }
            Query::RewardToTarget(quantity) => {
                let reward = self.with_rewards(outcome, quantity, |passage, rates| {
                    passage.reward(|state| rates[state].clone())
                })?;
                outcome.push(name, &reward);
            }
            Query::TotalDeadlock => {
                push_time(outcome, name, &Passage::Mean, &mut self.to_standstill()?)?
            }
            Query::LongRun(quantity) => {
                let is_asked = !self.question.measures.is_empty();
                let long_run = self.long_run()?;
                outcome.note(Some(long_run.distribution.method()));
                outcome.push_metric(name, meter.mean(quantity, long_run)?, is_asked)?;
            }
            Query::At(quantity, time) => match self.exact_at(time) {
                Some(exact) => outcome.push_metric(name, meter.mean(quantity, exact)?, true)?,
                None => {
                    let mean = self.rounded_meter.mean(quantity, self.times.at(time)?)?;
                    outcome.push_metric(name, mean, true)?
                }
            },
            Query::UpTo(quantity, time) => self.push_reward_until(outcome, name, quantity, time)?,
            Query::Wait(entrants, wait) => {
                outcome.note(Some(self.long_run()?.distribution.method()));
                self.with_waits(|known, find| {
                    known.of(*entrants, find)?.push(outcome, name, wait)
                })?;
            }
            Query::Property(index) => system.push_property(outcome, name, *index)?,
            Query::ReturnTime(set) => {
                let (states, in_classes) = (system.states(set)?, self.in_classes()?);
                outcome.note(Some(in_classes.method()));
                outcome.push(name, &system.chain().mean_return_time(&states, in_classes)?);
            }
        }
        outcome.note(self.passage.as_ref().and_then(Absorption::method));
        Ok(())
    }

    fn push_deadlock_types(&mut self, outcome: &mut Outcome) -> Result<()> {
        let system = self.system;
        let passage = self.passage()?;
        let types = system.deadlock_types(&passage.ends().collect::<Vec<_>>());
        match &types[..] {
            [] => return Ok(()),
            [(name, _)] if passage.is_certain() => {
                outcome.push(&Measure::first_deadlock_name(name), &Answer::new(T::one(), 0.0));
                return Ok(());
            }
            _ => {}
        }
        let chances = passage.end_probabilities()?;
        let error = chances.relative_error() + SUM_ROUNDINGS as f64 * T::ROUNDOFF;
        let chances = chances.finite().map_or(&[][..], Vec::as_slice);
        for (name, ends) in types {
            let sum = Total::of(ends.iter().map(|&end| chances[end].clone()));
            outcome.push(&Measure::first_deadlock_name(&name), &Answer::new(sum, error));
        }
        Ok(())
    }

    fn push_reward_until(
        &self,
        outcome: &mut Outcome,
        name: &str,
        quantity: &Quantity,
        time: &Rational,
    ) -> Result<()> {
        let (discounted, start) = (self.discounted()?, &self.system.course().start);
        let chain = discounted.as_ref().unwrap_or(self.system.chain());
        if self.question.exact
            && let Some(exact) =
                chain.exact_reward_until(start, &rates_on(chain, self.meter, quantity)?, time)
        {
            outcome.push(name, &exact);
            return Ok(());
        }
        let rates = rates_on(chain, self.rounded_meter, quantity)?;
        outcome.push(name, &chain.reward_until(start, &rates, time, &self.settings)?);
        Ok(())
    }

    /// Does some work with a quantity's rates, and with the passage over which they are summed.
    fn with_rewards<A>(
        &mut self,
        outcome: &mut Outcome,
        quantity: &Quantity,
        work: impl FnOnce(&mut Absorption<T>, &[T]) -> knotq_markov::Result<A>,
    ) -> Result<A> {
        let Some(chain) = self.discounted()? else {
            let rates = self.meter.rates(quantity)?;
            return Ok(work(self.passage()?, &rates)?);
        };
        self.passage = None;
        let course = self.system.course();
        // Whatever ends the passage ends the earning, and the sum is finite either way.
        let stops = [&course.target[..], &course.avoid, &[chain.state_count() - 1]].concat();
        let mut passage = chain.absorption_from(&course.start, stops, [], &self.settings)?;
        let found = work(&mut passage, &rates_on(&chain, self.meter, quantity)?)?;
        outcome.note(passage.method());
        Ok(found)
    }

    /// Does some work with the waits that are known, and with the way to find others.
    fn with_waits<A>(
        &mut self,
        work: impl FnOnce(&mut KnownWaits<T>, &dyn Fn(Entrants) -> Result<Waits<T>>) -> Result<A>,
    ) -> Result<A> {
        let (system, settings) = (self.system, self.settings.clone());
        let mut known = std::mem::replace(&mut self.waits, KnownWaits::new());
        let found = self.long_run().and_then(|long_run| {
            work(&mut known, &|entrants| system.waits(entrants, &long_run.distribution, &settings))
        });
        self.waits = known;
        found
    }

    /// If there is a discount, the chain that ends at its rate, in a state of its own.
    fn discounted(&self) -> Result<Option<Chain<T>>> {
        match self.question.discount {
            Some(rate) if !rate.is_zero() => {
                Ok(Some(self.system.chain().discounted(rate, &self.settings)?))
            }
            _ => Ok(None),
        }
    }

    fn exact_at(&self, time: &Rational) -> Option<&Observed<T>> {
        self.exact_times.iter().find(|(other, _)| other == time).map(|(_, observed)| observed)
    }

    fn passage(&mut self) -> Result<&mut Absorption<T>> {
        let passage = match self.passage.take() {
            Some(passage) => passage,
            None => self.passage_to(self.system.course().target.iter().copied())?,
        };
        Ok(self.passage.insert(passage))
    }

    /// The passage to a state of the target in which nothing moves any more.
    fn to_standstill(&self) -> Result<Absorption<T>> {
        let target = self.system.course().target.iter().copied();
        self.passage_to(target.filter(|&state| self.system.stands_still(state)))
    }

    fn passage_to(&self, target: impl Iterator<Item = usize>) -> Result<Absorption<T>> {
        let (chain, course) = (self.system.chain(), self.system.course());
        Ok(chain.absorption_from(
            &course.start,
            target,
            course.avoid.iter().copied(),
            &self.settings,
        )?)
    }

    fn long_run(&mut self) -> Result<&Observed<T>> {
        let long_run = match self.long_run.take() {
            Some(long_run) => long_run,
            None => {
                // Two sets of factors at once could break the memory limit.
                self.passage = None;
                let found =
                    self.system.chain().long_run_from(&self.system.course().start, &self.settings);
                unless_interrupted(found.map_err(Into::into))?
                    .map(|found| self.meter.observe(found))
            }
        };
        self.long_run.insert(long_run).as_ref().map_err(Clone::clone)
    }

    /// Each closed class's own long run.
    fn in_classes(&mut self) -> Result<&Distribution<T>> {
        let chain = self.system.chain();
        if chain.closed_class_count() == 1 {
            return Ok(&self.long_run()?.distribution);
        }
        let in_classes = match self.in_classes.take() {
            Some(in_classes) => in_classes,
            None => {
                self.passage = None;
                unless_interrupted(chain.long_run_in_classes(&self.settings).map_err(Into::into))?
            }
        };
        self.in_classes.insert(in_classes).as_ref().map_err(Clone::clone)
    }
}

/// A quantity's rates on the system's chain, or on the discounted one.
fn rates_on<T, S: Scalar>(
    chain: &Chain<T>,
    meter: &dyn Meter<S>,
    quantity: &Quantity,
) -> Result<Vec<S>> {
    let mut rates = meter.rates(quantity)?;
    rates.resize(chain.state_count(), S::zero());
    Ok(rates)
}

fn push_time<T: Scalar>(
    outcome: &mut Outcome,
    name: &str,
    wanted: &Passage,
    passage: &mut Absorption<T>,
) -> Result<()> {
    match wanted {
        Passage::Mean => outcome.push(name, &passage.mean()?),
        Passage::Variance => outcome.push(name, &passage.variance()?),
        Passage::Cdf(time) => match passage.exact_cdf(time) {
            Some(exact) => outcome.push(name, &exact),
            None => outcome.push(name, &passage.cdf(time.clone())?),
        },
        Passage::Quantile(chance) => outcome.push(name, &passage.quantile(chance.clone())?),
    }
    outcome.note(passage.method());
    Ok(())
}

/// The distinct times of the values at a time, in order.
pub(crate) fn times(measures: &[Measure]) -> Vec<Rational> {
    let mut times = Vec::new();
    for Measure { query, .. } in measures {
        if let Query::At(_, time) = query {
            times.push(time.clone());
        }
    }
    times.sort();
    times.dedup();
    times
}
