//! The [`Room`] that a mean of a network, a tandem or a ring has, from the model's form.

use knotq_model::{Description, Metric, NetworkMetric, NodeMetric, RingMetric, TandemMetric, Wait};

use crate::statistics::unseen::Room;
use crate::{End, Goal, Run, Simulator};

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
        if !matches!(goal, Goal::Horizon(_)) {
            return Room {
                grain: grain_of(pace.episode.min(length)),
                bunch: 1.0,
                range,
                hidden: 0.0,
            };
        }
        // A network's lasting deadlocks differ in who is caught where.
        let is_stuck = self.topology().is_some() && runs.iter().any(|run| run.end == End::Stuck);
        if self.has_several_fates || is_stuck {
            // A whole run is then one draw among the closed classes, and all runs may have missed one.
            let services = if metric.counts_events() { length / pace.quickest } else { 0.0 };
            let grain = grain_of(length).max(services / total).max(value / runs.len() as f64);
            return Room { grain, bunch: 1.0, range, hidden: grain };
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
        Room { grain: grain_of(pace.episode), bunch, range, hidden }
    }

    /// About how far one more spell of blocking would move a metric of runs that took so much `time`
    /// together. A long one can decide it, although it is too rare for any run to have had one.
    fn cost_of_blocking(&self, metric: Metric, time: f64, [value, total]: [f64; 2]) -> f64 {
        let delay = self.longest_hold;
        if is_share(metric) {
            return delay / time;
        }
        let nodes = self.topology().map_or(&[][..], |topology| &topology.nodes);
        let places = match metric.without_class().0 {
            _ if metric.counts_events() => 0.0,
            Metric::Node(node, _) => nodes[node].capacity as f64,
            _ => nodes.iter().map(|node| node.capacity as f64).sum(),
        };
        let held = places.min(self.pace().event_rate * delay);
        (value * delay / time).max(held * delay / total)
    }

    /// The least and the most that the model's form allows a metric to be.
    fn range(&self, metric: Metric) -> [f64; 2] {
        match (self.description(), metric) {
            _ if self.is_always_zero(metric) => [0.0; 2],
            (Description::Network(network), Metric::Network(NetworkMetric::MeanCustomers))
                if network.is_closed() =>
            {
                [network.population() as f64; 2]
            }
            _ => [0.0, if is_share(metric) { 1.0 } else { f64::INFINITY }],
        }
    }

    /// About how much one episode adds to the numerator of a metric that has this value.
    fn episode_size(&self, metric: Metric, episode: f64, value: f64) -> f64 {
        let slowest = self.grain(metric, episode);
        match self.description() {
            _ if metric.counts_events() && episode < self.pace().episode => slowest.max(1.0),
            _ if !metric.is_ratio() => slowest,
            // However short the usual stay, a blocked one lasts as long as the slowest activity.
            Description::Network(_) => slowest.max(value),
            Description::Tandem(_) | Description::Ring(_) => value,
        }
    }
}

/// Whether a metric is a share of the time or of the customers.
fn is_share(metric: Metric) -> bool {
    match metric.without_class().0 {
        Metric::Network(metric) => matches!(
            metric,
            NetworkMetric::DeadlockProbability
                | NetworkMetric::BlockingProbability
                | NetworkMetric::LossProbability
        ),
        Metric::Node(_, metric) => matches!(
            metric,
            NodeMetric::Utilization
                | NodeMetric::FullProbability
                | NodeMetric::IdleProbability
                | NodeMetric::LossProbability
                | NodeMetric::RenegingProbability
        ),
        Metric::Tandem(metric) => matches!(
            metric,
            TandemMetric::DeadlockProbability
                | TandemMetric::BlockingProbability
                | TandemMetric::IdleProbability
                | TandemMetric::UtilizationA
                | TandemMetric::UtilizationB
        ),
        Metric::Ring(metric) => matches!(
            metric,
            RingMetric::Occupancy0 | RingMetric::Occupancy1 | RingMetric::Occupancy2
        ),
        Metric::Wait(_, Wait::Tail(_)) | Metric::RingNode(..) => true,
        _ => false,
    }
}
