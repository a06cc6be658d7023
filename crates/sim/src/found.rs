//! The estimate of one measure, from the runs of any kind of model.

use knotq_model::{Passage, to_f64};

use crate::histogram::Histogram;
use crate::statistics::unseen::{self, Room};
use crate::statistics::{self, Estimate};
use crate::{End, Run};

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
    /// So many successes among the runs to the first deadlock.
    Successes(usize),
    /// So many successes in so many runs of its own.
    Proportion(usize, usize),
    /// The waits of the runs, of which it is the quantile at this level.
    Waits(f64),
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
    /// For a percentile of a wait, the waits of each run.
    pub(crate) waits: Vec<Histogram>,
}

impl Found {
    /// One that has yet to be named.
    pub(crate) fn new(estimate: Estimate, sample: Sample) -> Self {
        let (name, sections, waits) = Default::default();
        Self { name, estimate, sample, sections, range: [0.0, f64::INFINITY], waits }
    }

    /// One that follows from no sample that could be tested.
    pub fn named(name: &str, estimate: Estimate) -> Self {
        Self { name: name.to_owned(), ..Self::new(estimate, Sample::Other) }
    }

    /// The share of some runs that meet a condition.
    pub(crate) fn share(runs: &[Run], condition: impl Fn(&Run) -> bool) -> Self {
        let successes = runs.iter().filter(|run| condition(run)).count();
        Self::new(Estimate::proportion(successes, runs.len()), Sample::Successes(successes))
    }

    /// The mean of some times, of which one that was missed may differ by an `episode`.
    pub(crate) fn mean_time(times: &[f64], episode: f64, sample: Sample) -> Self {
        Self::new(Room::of_times(episode, times.len()).widen(statistics::mean(times)), sample)
    }

    /// The mean time of the runs that meet a condition, if any do.
    pub(crate) fn time_given(
        runs: &[Run],
        episode: f64,
        condition: impl Fn(&Run) -> bool,
    ) -> Option<Self> {
        let times: Vec<f64> =
            runs.iter().filter(|run| condition(run)).map(|run| run.time).collect();
        (times.len() > 1).then(|| Self::mean_time(&times, episode, Sample::Other))
    }

    /// What the times of some runs say of a measure of their distribution, if they are enough.
    pub(crate) fn of_times(passage: &Passage, runs: &[Run], episode: f64) -> Option<Self> {
        let estimate = match passage {
            Passage::Cdf(time) => {
                let time = to_f64(time);
                return Some(Self::share(runs, |run| run.end != End::Drained && run.time <= time));
            }
            Passage::Mean => {
                return Some(Self::mean_time(&Run::sorted_times(runs), episode, Sample::Times));
            }
            Passage::Variance if runs.len() < FEWEST_FOR_VARIANCE => return None,
            Passage::Variance => unseen::variance(&Run::sorted_times(runs), episode),
            Passage::Quantile(chance) => {
                let (times, chance) = (Run::sorted_times(runs), to_f64(chance));
                let is_endless = || {
                    times.last() == Some(&f64::INFINITY)
                        && Estimate::least_quantile(&times, chance).is_infinite()
                };
                Estimate::quantile(&times, chance)
                    .or_else(|| is_endless().then_some(statistics::certain(f64::INFINITY)))?
            }
        };
        Some(Self::new(estimate, Sample::Times))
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

    /// A percentile of the waits in one column of some runs.
    pub(crate) fn of_waits(runs: &[Run], column: usize, level: f64) -> Option<Self> {
        let waits = runs.iter().flat_map(|run| &run.waits).filter(|(other, _)| *other == column);
        let waits: Vec<Histogram> = waits.map(|(_, waits)| waits.clone()).collect();
        let found = Self::new(Histogram::quantile(&waits, level)?, Sample::Waits(level));
        Some(Self { waits, ..found })
    }

    /// The p-value of a percentile of a wait at a `level`, given its `exact` value.
    pub fn test_waits(&self, level: f64, exact: f64) -> Option<f64> {
        Histogram::test_quantile(&self.waits, level, exact)
    }

    /// The total over a stretch of time, from the mean over it.
    pub(crate) fn over(self, length: f64) -> Self {
        Self::new(self.estimate.times(length), Sample::Other)
    }
}
