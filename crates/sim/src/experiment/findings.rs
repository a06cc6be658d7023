//! What an experiment has found, and what it could not.

use knotq_model::{Passage, to_f64};

use crate::diagnostics::unseen::{self, Room};
use crate::histogram::Histogram;
use crate::statistics::{self, Estimate};
use crate::{End, Goal, Run, Withheld};

/// A warning names no more measures than this.
const NAMED: usize = 3;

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
        Self { name, estimate, sample, sections, range: Withheld::UNBOUNDED, waits }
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
            Passage::Variance if runs.len() < 3 => return None,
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

/// What the runs of an experiment say.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    /// Each measure that could be estimated, in the order asked.
    pub estimates: Vec<Found>,
    /// Each that could not.
    pub withheld: Vec<Withheld>,
    /// The times to the first deadlock, sorted; infinite for a run that ended without one.
    pub times: Vec<f64>,
    /// Each kind of plain run that was made, with their number.
    pub runs: Vec<(Goal, u64)>,
    /// The runs that were split.
    pub split_runs: u64,
    /// The last round that runs of any kind grew to.
    pub round: u32,
    /// The events in all runs.
    pub events: u64,
    /// The runs that used up their events.
    pub cut_off: u64,
    /// The long runs that ended in a deadlock for good.
    pub stuck: u64,
    /// What the user must know to read the estimates.
    pub warnings: Vec<String>,
}

impl Findings {
    /// Counts some runs.
    pub(super) fn count(&mut self, goal: Goal, runs: &[Run]) {
        let ended = |end: End| runs.iter().filter(|run| run.end == end).count() as u64;
        self.runs.push((goal, runs.len() as u64));
        self.events += runs.iter().map(|run| run.events).sum::<u64>();
        self.cut_off += ended(End::CutOff);
        if let Goal::Horizon(_) = goal {
            self.stuck += ended(End::Stuck);
        }
    }

    /// The warning that a budget of events was spent before some measures had a precision.
    pub(crate) fn budget_warning(budget: u64, share: f64, names: &[String]) -> String {
        let mut listed = names[..names.len().min(NAMED)].join(", ");
        if names.len() > NAMED {
            listed += &format!(" and {} more", names.len() - NAMED);
        }
        format!(
            "The runs had spent their budget of {budget:e} events before {listed} came within ±{}%. \
             Raise --max-events for more.",
            (share * 1e8).round() / 1e6
        )
    }
}
