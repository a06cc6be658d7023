//! The estimate of one measure, from the runs of any kind of model.

use knotq_model::{Passage, Query, to_f64};

use crate::counts::{Counts, Percentile};
use crate::histogram::Histogram;
use crate::run::clock_rounding;
use crate::statistics::unseen::{self, Room};
use crate::statistics::{self, Estimate};
use crate::{End, Goal, Run};

/// Two times are equally far from their mean, so they show no error of their variance.
const FEWEST_FOR_VARIANCE: usize = 3;

/// What an estimate rests on, which decides how it is tested.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sample {
    /// So many runs, in which one episode adds about this much.
    Metric(usize, f64),
    /// The times to the first deadlock.
    Times,
    /// So many times to total deadlock.
    TotalTimes(usize),
    /// So many successes in so many runs.
    Proportion(usize, usize),
    /// The waits or the stays of the runs' customers, of which it is the quantile at this level.
    Spells(f64),
    /// The time that the runs spent with each count.
    Counts {
        /// It is the quantile at this level.
        level: f64,
        /// About how much one episode adds to a share of that time.
        grain: f64,
        /// The share that would have to go elsewhere for it to leave its interval.
        margin: f64,
    },
    /// Something else, which is never tested.
    Other,
}

/// The estimate of one measure.
#[derive(Clone, Debug)]
pub struct Found {
    /// The measure.
    pub name: String,
    /// The estimate.
    pub estimate: Estimate,
    /// What it rests on.
    pub sample: Sample,
    /// Its value in each section of the runs, or nothing. The sections of two models with one seed
    /// are paired, and tell the error of a difference.
    pub sections: Vec<f64>,
    /// The least and the most that the model allows.
    pub(crate) range: [f64; 2],
    /// For a percentile of a wait or a stay, those of each run.
    pub(crate) spells: Vec<Histogram>,
    /// The same for a percentile of a count.
    pub(crate) counts: Vec<Counts>,
}

impl Found {
    /// One that has yet to be named.
    pub(crate) fn new(estimate: Estimate, sample: Sample) -> Self {
        let (name, sections, spells, counts) = Default::default();
        Self { name, estimate, sample, sections, range: [0.0, f64::INFINITY], spells, counts }
    }

    /// One that follows from no sample that could be tested.
    pub fn named(name: &str, estimate: Estimate) -> Self {
        Self { name: name.to_owned(), ..Self::new(estimate, Sample::Other) }
    }

    /// The share of some runs that meet a condition.
    pub(crate) fn share(runs: &[Run], condition: impl Fn(&Run) -> bool) -> Self {
        Self::proportion(runs.iter().filter(|run| condition(run)).count(), runs.len())
    }

    /// The same from their number.
    pub(crate) fn proportion(successes: usize, runs: usize) -> Self {
        Self::new(Estimate::proportion(successes, runs), Sample::Proportion(successes, runs))
    }

    /// What runs to a goal say of a query, if they are enough. A time that they have missed may differ from
    /// theirs by an `episode`. A query of a window rests on the `mean` over it.
    pub(crate) fn of_query(
        query: &Query,
        goal: Goal,
        runs: &[Run],
        episode: f64,
        mean: impl FnOnce() -> Option<Self>,
    ) -> Option<Self> {
        let mean_of =
            |times: &[f64]| Room::of_times(episode, times.len()).widen(statistics::mean(times));
        let (times, length) = (|| Run::sorted_times(runs), goal.window().length());
        let (estimate, sample) = match query {
            Query::Passage(Passage::Mean) => (mean_of(&times()), Sample::Times),
            Query::Passage(Passage::Variance) if runs.len() < FEWEST_FOR_VARIANCE => return None,
            Query::Passage(Passage::Variance) => {
                (unseen::variance(&times(), episode), Sample::Times)
            }
            Query::Passage(Passage::Quantile(chance)) => {
                (Estimate::quantile(&times(), to_f64(chance))?, Sample::Times)
            }
            Query::Passage(Passage::Cdf(time)) => {
                let time = to_f64(time);
                return Some(Self::share(runs, |run| run.end != End::Drained && run.time <= time));
            }
            Query::TotalDeadlock => (mean_of(&times()), Sample::TotalTimes(runs.len())),
            Query::Reach(set) => return Some(Self::share(runs, |run| run.ends_in(set))),
            Query::TimeGiven(set) => {
                let given = runs.iter().filter(|run| run.ends_in(set));
                let times = Vec::from_iter(given.map(|run| run.time));
                ((times.len() > 1).then(|| mean_of(&times))?, Sample::Other)
            }
            Query::UpTo(..) if length == 0.0 => (statistics::certain(0.0), Sample::Other),
            Query::UpTo(..) => (mean()?.estimate.times(length), Sample::Other),
            Query::LongRun(_) | Query::At(..) | Query::Distribution(..) | Query::ReturnTime(_) => {
                return mean();
            }
            Query::EachDeadlockType | Query::RewardToTarget(_) | Query::Property(_) => return None,
        };
        Some(Self::new(estimate, sample))
    }

    /// A ratio of the totals in one column of some runs. Its `room` follows from its value and from the
    /// sum of its denominators.
    pub(crate) fn ratio(
        runs: &[Run],
        column: usize,
        room: impl Fn(f64, f64) -> Room,
    ) -> Option<Self> {
        let parts: Vec<[f64; 2]> = runs.iter().map(|run| run.metrics[column]).collect();
        let estimate = statistics::ratio(&parts)?;
        let room = room(estimate.value, parts.iter().map(|[_, below]| below).sum());
        let found = Self::new(room.widen(estimate), Sample::Metric(runs.len(), room.grain));
        Some(Self { range: room.range, ..found })
    }

    /// A percentile of the waits or the stays in one column of some runs.
    pub(crate) fn of_spells(runs: &[Run], column: usize, level: f64) -> Option<Self> {
        let spells = in_column(runs.iter().flat_map(|run| &run.times), column);
        let mut estimate = Histogram::quantile(&spells, level)?;
        // A fixed time is an atom, which is known only as well as the clock tells it.
        let (Estimate { value, interval: [low, high], .. }, end) = (estimate, runs.first()?.time);
        let rounding = clock_rounding(end).min(value);
        estimate.interval = [low.min(value - rounding), high.max(value + rounding)];
        Some(Self { spells, ..Self::new(estimate, Sample::Spells(level)) })
    }

    /// A percentile of the counts in one column of some runs. The share of the time with more than a count
    /// has some `room`, given its value, and its interval is then wider by a `stretch`.
    pub(crate) fn of_counts(
        runs: &[Run],
        column: usize,
        [level, stretch]: [f64; 2],
        room: impl Fn(usize, f64) -> Room,
    ) -> Option<Self> {
        let counts = in_column(runs.iter().flat_map(|run| &run.counts), column);
        if counts.len() < runs.len() {
            return None;
        }
        let widen = |count, tail: Estimate| room(count, tail.value).widen(tail).stretched(stretch);
        let Percentile { estimate, margin } = Counts::quantile(&counts, level, widen)?;
        let sample = Sample::Counts { level, grain: room(0, 0.0).grain, margin };
        Some(Self { counts, ..Self::new(estimate, sample) })
    }

    /// The p-value of a percentile of a wait, a stay or a count, given its `exact` value.
    pub fn test_percentile(&self, exact: f64) -> Option<f64> {
        match self.sample {
            Sample::Spells(level) => Histogram::test_quantile(&self.spells, level, exact),
            Sample::Counts { level, grain, .. } => {
                Counts::test_quantile(&self.counts, level, grain, exact as usize)
            }
            _ => None,
        }
    }
}

fn in_column<'a, T: Clone + 'a>(
    all: impl Iterator<Item = &'a (usize, T)>,
    column: usize,
) -> Vec<T> {
    all.filter(|(other, _)| *other == column).map(|(_, seen)| seen.clone()).collect()
}
