//! Each query as operations on a system's chain.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use knotq_markov::{Absorption, Distribution, Enclosure, Rational, Scalar, Wide, is_vouched_for};
use knotq_model::{Measure, Passage, Quantity, Query};

use crate::curves::{MARGIN, POINTS, last_time};
use crate::flags::{flagged, opposite};
use crate::operations::{Number, Operations, Origin, Stops};
use crate::outcome::Found;
use crate::system::{Metrics, System};
use crate::{Curves, Question, Result, inaccurate};

/// Something to be found.
#[derive(Clone, Copy)]
pub(super) enum Task<'a> {
    /// Only a measure that has a column can be asked from each state.
    Measure(&'a Measure, Origin<'a>),
    /// The chance of each state, under a name.
    Chances(&'a str, Moment<'a>),
}

/// When the chain is looked at.
#[derive(Clone, Copy)]
pub(super) enum Moment<'a> {
    LongRun,
    /// In the long run of each closed class.
    InClasses,
    At(&'a Rational),
}

/// What was found at each of the times that the measures name.
type Snapshots<'a, T> = BTreeMap<Rational, Result<(Distribution<T>, Metrics<'a>)>>;

/// A system's queries in one kind of number.
pub(super) struct Lowering<'a, S, T: Scalar> {
    system: &'a S,
    pub operations: Operations<'a, T>,
    question: Question<'a>,
    long_run_metrics: OnceCell<Metrics<'a>>,
    snapshots: OnceCell<Result<Snapshots<'a, T>>>,
}

impl<'a, S: System, T: Number> Lowering<'a, S, T> {
    pub fn new(system: &'a S, operations: Operations<'a, T>, question: Question<'a>) -> Self {
        let (long_run_metrics, snapshots) = Default::default();
        Self { system, operations, question, long_run_metrics, snapshots }
    }

    pub fn find(&self, task: Task) -> Result<Vec<Found>> {
        let (name, distribution) = match task {
            Task::Measure(measure, origin) => return self.measure(measure, origin),
            Task::Chances(name, Moment::LongRun) => (name, self.operations.long_run()?),
            Task::Chances(name, Moment::InClasses) => (name, self.operations.in_classes()?),
            Task::Chances(name, Moment::At(time)) => (name, &self.snapshot(time)?.0),
        };
        let chance = |state| Ok(distribution.probability([state])?.into());
        let chances = (0..distribution.probabilities().len()).map(chance).collect::<Result<_>>()?;
        Ok(vec![Found::new(name, chances)])
    }

    fn measure(&self, measure: &Measure, origin: Origin) -> Result<Vec<Found>> {
        let (system, operations) = (self.system, &self.operations);
        let values = match &measure.query {
            Query::Passage(Passage::Mean) => operations.mean_time(&self.stops(), origin)?,
            Query::Passage(Passage::Variance) => operations.variance(&self.stops(), origin)?,
            Query::Passage(Passage::Cdf(time)) => {
                operations.reach_by(&self.stops(), false, time, origin)?
            }
            Query::Passage(Passage::Quantile(chance)) => {
                operations.quantile(&self.stops(), chance, origin)?
            }
            Query::Reach(set) => {
                let set = flagged(system.chain().state_count(), system.states(set)?);
                operations.reach(&self.stops(), &set, origin)?
            }
            Query::TimeGiven(set) => {
                operations.time_given(&self.stops(), &system.states(set)?, origin)?
            }
            Query::RewardToTarget(quantity) => match self.discounted(quantity)? {
                (rates, None) => operations.reward(&self.stops(), &rates, origin)?,
                (rates, Some(discounted)) => {
                    // Whatever ends the passage ends the earning, and the sum is finite either way.
                    let ends = [opposite(&self.stops().moving), vec![true]].concat();
                    discounted.reward(&Stops::at(ends), &rates, origin)?
                }
            },
            Query::UpTo(quantity, time) => {
                let (rates, discounted) = self.discounted(quantity)?;
                discounted.as_ref().unwrap_or(operations).reward_by(&rates, time, origin)?
            }
            Query::LongRun(quantity) => {
                let long_run = operations.long_run()?;
                let metrics = self.long_run_metrics.get_or_init(|| system.metrics(long_run));
                vec![self.mean(quantity, long_run, metrics)?]
            }
            Query::At(quantity, time) => {
                let (distribution, metrics) = self.snapshot(time)?;
                vec![self.mean(quantity, distribution, metrics)?]
            }
            Query::ReturnTime(set) => vec![operations.return_time(&system.states(set)?)?],
            Query::EachDeadlockType
            | Query::TotalDeadlock
            | Query::Distribution(..)
            | Query::Property(_) => {
                return system.lower(operations, measure, origin);
            }
        };
        Ok(vec![Found::new(&measure.name, system.uncut(&measure.query, values)?)])
    }

    /// The system's own curves, or else the time of the passage if the first measure is of that, or
    /// else the long run.
    pub fn curves(&self) -> Result<Curves> {
        let Question { measures, curve_times, .. } = self.question;
        if let Some(curves) = self.system.curves(&self.operations, measures, curve_times)? {
            return Ok(curves);
        }
        if measures.first().is_some_and(|measure| !measure.query.is_of_passage()) {
            return Ok(self.system.marginals(self.operations.long_run()?));
        }
        let points = self.operations.with_passage(&self.stops(), |passage| {
            let end = curve_times.until.is_none().then(|| drawn_until(passage, measures));
            curve_times.points(passage, false, end.transpose()?, |_| POINTS)
        })?;
        Ok(Curves::of_time(&self.system.ending().to_string(), vec![("exact".into(), points)]))
    }

    fn stops(&self) -> Stops {
        self.system.course().stops(self.system.chain().state_count(), |_| true)
    }

    /// A quantity's rates and, if there is a discount, the operations on which it is summed.
    fn discounted(&self, quantity: &Quantity) -> Result<(Vec<T>, Option<Operations<'a, T>>)> {
        let mut rates = self.system.rates(quantity)?;
        let discount = self.question.discount.filter(|rate| !rate.is_zero());
        // The state in which a discounted chain ends earns nothing.
        rates.extend(discount.map(|_| T::zero()));
        Ok((rates, discount.map(|rate| self.operations.discounted(rate)).transpose()?))
    }

    fn mean(
        &self,
        quantity: &Quantity,
        distribution: &Distribution<T>,
        metrics: &Metrics,
    ) -> Result<Enclosure> {
        let mean = match quantity {
            Quantity::Metric(metric) => metrics(*metric)?,
            Quantity::Chance(set) => distribution.probability(self.system.states(set)?)?.into(),
            Quantity::Reward(_) => {
                let rates: Vec<T> = self.system.rates(quantity)?;
                distribution.mean(|state| rates[state].clone())?.into()
            }
        };
        if is_vouched_for(mean.relative_error()) || distribution.absolute_error() == Wide::default()
        {
            return Ok(mean);
        }
        Err(inaccurate("at that time it is too small to vouch for: ask for an earlier time"))
    }

    /// The first call reaches all the times, in one pass.
    fn snapshot(&self, time: &Rational) -> Result<&(Distribution<T>, Metrics<'a>)> {
        let read = |time: &Rational, distribution: Distribution<T>| {
            let metrics = self.system.metrics(&distribution);
            // A column needs the digits of every state.
            let mut worst = if self.question.by_state { f64::INFINITY } else { 0.0 };
            for measure in self.question.measures {
                if let Query::At(quantity, at) = &measure.query
                    && at == time
                {
                    let mean = self.mean(quantity, &distribution, &metrics);
                    worst = mean.map_or(f64::INFINITY, |mean| mean.relative_error().max(worst));
                }
            }
            ((distribution, metrics), worst)
        };
        let all = self
            .snapshots
            .get_or_init(|| self.operations.distributions(self.question.times(), read));
        all.as_ref().and_then(|all| all[time].as_ref()).map_err(Clone::clone)
    }
}

/// How far a passage is drawn: to the last time asked about, if only chances by a time are, and otherwise
/// until nearly all is over and every threshold and percentile has its place.
fn drawn_until<T: Scalar>(
    passage: &mut Absorption<T>,
    measures: &[Measure],
) -> knotq_markov::Result<Wide> {
    let (mut latest, mut are_chances) = (Wide::default(), !measures.is_empty());
    for Measure { query, .. } in measures {
        are_chances &= matches!(query, Query::Passage(Passage::Cdf(_)));
        if let Query::Passage(Passage::Cdf(time)) = query {
            latest = latest.max(time.into());
        } else if let Query::Passage(Passage::Quantile(level)) = query
            && let Some(&time) = passage.quantile(level.clone())?.finite()
        {
            latest = latest.max(time);
        }
    }
    Ok(if are_chances { latest } else { last_time(passage)?.max(latest * Wide::from(MARGIN)) })
}
