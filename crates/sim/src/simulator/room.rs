//! The [`Room`] that a mean of a model has, from the model's form.

use knotq_model::{Metric, NetworkMetric, Variate};

use super::Simulator;
use crate::statistics::unseen::Room;
use crate::{End, Goal, Run, distribution_of};

/// A time of fewer ticks of the clock than this has lost its third digit.
const FEWEST_TICKS: f64 = 1000.0;

impl Simulator<'_> {
    /// For a metric that the runs put at a `value`, with this `total` of its denominators.
    pub(crate) fn room(
        &self,
        metric: Metric,
        goal: Goal,
        runs: &[Run],
        [value, total]: [f64; 2],
    ) -> Room {
        let (pace, length, range) = (self.pace(), goal.window().length(), self.range(metric));
        let grain_of = |episode: f64| self.episode_size(metric, episode, value) / total;
        // What a service level near 1 lacks is as skewed as a rare tail. A wait's tail is near 1 only in a
        // busy queue, which has no rare episodes to miss.
        let variate = distribution_of(metric).map(|(variate, _)| variate);
        let is_nearly_all =
            value > 0.5 && variate.is_some_and(|it| !matches!(it, Variate::Wait(_)));
        if !matches!(goal, Goal::Horizon(_)) {
            let grain = grain_of(pace.episode.min(length));
            return Room { grain, bunch: 1.0, range, hidden: 0.0, is_nearly_all };
        }
        // Lasting deadlocks of several types differ in who is caught where.
        let is_stuck =
            self.description().has_deadlock_types() && runs.iter().any(|run| run.end == End::Stuck);
        if self.profile.has_several_fates || is_stuck {
            // A whole run is then one draw among the closed classes, and all runs may have missed one.
            let services = if metric.counts_events() { length / pace.quickest } else { 0.0 };
            let grain = grain_of(length).max(services / total).max(value / runs.len() as f64);
            return Room { grain, bunch: 1.0, range, hidden: grain, is_nearly_all };
        }
        let mut hidden = self.cost_of_blocking(metric, length * runs.len() as f64, [value, total]);
        if pace.quickest < FEWEST_TICKS * f64::EPSILON * goal.window().end
            && !metric.counts_events()
        {
            let ticks = runs.iter().map(|run| run.events as f64 * run.time * f64::EPSILON);
            hidden = hidden.max(ticks.sum::<f64>() / total);
        }
        // At the far end of a long queue, episodes come in bunches of up to about its length.
        let bunch = (pace.relaxation / pace.episode).sqrt();
        Room { grain: grain_of(pace.episode), bunch, range, hidden, is_nearly_all }
    }

    /// About how far one more spell of blocking would move a metric of runs that took so much `time`
    /// together. A long one can decide it, although it is too rare for any run to have had one.
    fn cost_of_blocking(&self, metric: Metric, time: f64, [value, total]: [f64; 2]) -> f64 {
        let delay = self.profile.longest_hold;
        if metric.definition().is_share {
            return delay / time;
        }
        let places = if metric.counts_events() { 0.0 } else { self.prepared.places(metric) };
        let held = places.min(self.pace().event_rate * delay);
        (value * delay / time).max(held * delay / total)
    }

    /// The least and the most that the model's form allows a metric to be.
    fn range(&self, metric: Metric) -> [f64; 2] {
        match (self.description().as_network(), NetworkMetric::of(metric)) {
            (_, Some(NetworkMetric::DeadlockProbability)) if !self.can_deadlock => [0.0; 2],
            _ if let Some(value) = self.prepared.settled_value(metric) => [value; 2],
            (Some(network), Some(NetworkMetric::MeanCustomers))
                if network.is_closed() && metric.owner().class.is_none() =>
            {
                [network.population() as f64; 2]
            }
            _ => [0.0, if metric.definition().is_share { 1.0 } else { f64::INFINITY }],
        }
    }

    /// About how much one episode adds to the numerator of a metric that has this value.
    fn episode_size(&self, metric: Metric, episode: f64, value: f64) -> f64 {
        let slowest = self.grain(metric, episode);
        let is_of_time = matches!(metric, Metric::Distribution(variate, _) if variate.is_count());
        if metric.counts_events() && episode < self.pace().episode {
            slowest.max(1.0)
        } else if metric.is_ratio() && !is_of_time {
            // However short the usual stay, a blocked one lasts as long as the slowest activity.
            slowest.max(value)
        } else {
            slowest
        }
    }
}
