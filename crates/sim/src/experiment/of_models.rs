//! What the runs of a described model say of its measures.

use std::collections::BTreeMap;

use knotq_model::{Description, Measure, Metric, Query, Set, Wait};

use super::Warning;
use crate::statistics::unseen::Room;
use crate::statistics::{self, Estimate};
use crate::{Found, Goal, Pace, Result, Run, Sample, Simulator, Subject};

impl Subject for Simulator<'_> {
    fn pace(&self) -> Pace {
        Simulator::pace(self)
    }

    fn is_discrete(&self) -> bool {
        self.description().has_steps()
    }

    fn estimate(&self, goal: Goal, runs: &[Run], _: usize, query: &Query) -> Vec<Found> {
        let episode = self.pace().episode;
        let found = match query {
            Query::Passage(passage) => Found::of_times(passage, runs, episode),
            Query::TotalDeadlock => {
                let sample = Sample::TotalTimes(runs.len());
                Some(Found::mean_time(&Run::sorted_times(runs), episode, sample))
            }
            Query::Reach(Set::Knot(nodes)) => Some(Found::share(runs, |run| run.knot == *nodes)),
            Query::TimeGiven(Set::Knot(nodes)) => {
                Found::time_given(runs, episode, |run| run.knot == *nodes)
            }
            Query::EachDeadlockType => return types(runs, self.description()),
            Query::UpTo(..) if goal.window().length() == 0.0 => {
                Some(Found::new(statistics::certain(0.0), Sample::Other))
            }
            Query::UpTo(..) => {
                self.mean(goal, runs, query).map(|mean| mean.over(goal.window().end))
            }
            _ => self.mean(goal, runs, query),
        };
        Vec::from_iter(found)
    }

    fn share_of_rarer_than(&self, gap: f64) -> f64 {
        self.prepared.share_of_rarer_than(gap)
    }

    fn endless_node(&self, endless: &[usize], query: &Query) -> Option<usize> {
        self.prepared.endless_node(endless, query.metric()?)
    }

    fn may_drain(&self) -> bool {
        self.parts.as_ref().is_some_and(|parts| parts.may_drain)
    }

    fn relapses(&self, until: f64, most_events: u64) -> Result<bool> {
        self.keeps_deadlocking(until, most_events)
    }
}

impl Simulator<'_> {
    /// The warning for a model in which events can fall on one instant.
    pub fn warning_of_ties(&self) -> Option<String> {
        let network = self.description().as_network()?;
        let repeating = network.times().filter(|(_, time)| time.can_tie());
        (repeating.count() > 1).then(|| Warning::Ties.to_string())
    }

    /// The mean of a query's metric over the runs' window.
    fn mean(&self, goal: Goal, runs: &[Run], query: &Query) -> Option<Found> {
        let metric = query.metric()?;
        let column = self.column_of(metric)?;
        if let Metric::Wait(_, Wait::Quantile(level)) = metric {
            return Found::of_waits(runs, column, level);
        }
        let is_of_start =
            matches!(query, Query::At(_, time) if time.is_zero()) && !metric.counts_events();
        Found::ratio(runs, column, |value, total| {
            let room = self.room(metric, goal, runs, [value, total]);
            if is_of_start { Room { range: [value; 2], ..room } } else { room }
        })
    }
}

/// The chance of each type of knot that was seen: by size, then in the file's order.
fn types(runs: &[Run], description: &Description) -> Vec<Found> {
    let mut counts = BTreeMap::new();
    for run in runs.iter().filter(|run| !run.knot.is_empty()) {
        *counts.entry((run.knot.len(), &run.knot)).or_insert(0) += 1;
    }
    let mut types = Vec::new();
    for ((_, nodes), count) in counts {
        let found = Found::new(Estimate::proportion(count, runs.len()), Sample::Successes(count));
        types.push(Found {
            name: Measure::first_deadlock_name(&description.deadlock_name(nodes)),
            ..found
        });
    }
    types
}
