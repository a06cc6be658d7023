//! What a network's run adds up, and the metrics that follow from it.
//!
//! Time is added visit by visit, in the order that services start. Both engines know that order,
//! so their sums round alike.

use knotq_model::{Measured, Metric, NetworkMetric, NodeMetric, Owner};

use super::{Station, Topology};
use crate::run::Replication;
use crate::{End, Goal, Level, Run};

/// A smaller share of the servers' time than this may be just the rounding of the sums.
const ROUNDINGS: f64 = 1e-9;
/// Servers that are occupied for this share of the time are all but never free.
const NEVER_FREE: f64 = 0.998;
/// What holds the place of a metric that a [`Gauge`](super::Gauge) will report.
const GAUGED: [f64; 2] = [0.0; 2];

/// The totals of one class at one node, within the window.
#[derive(Clone, Default)]
pub(crate) struct Meter {
    pub waiting: f64,
    pub serving: f64,
    pub down: f64,
    pub blocked: f64,
    pub services: u64,
    /// Those who entered, and left without a service.
    pub abandoned: u64,
    /// Those who left by the routing's exit, and those who were lost on their way to another node.
    pub exits: u64,
    pub dropped: u64,
    /// The customers who came from outside or by routing, and those of them that were lost.
    pub coming: u64,
    pub lost: u64,
    /// The same from outside alone.
    pub arrivals: u64,
    pub turned_away: u64,
}

impl Meter {
    /// The time of servers that hold a customer.
    fn occupied(&self) -> f64 {
        self.serving + self.blocked + self.down
    }

    fn present(&self) -> f64 {
        self.waiting + self.serving + self.blocked + self.down
    }

    /// Those who ended their stay.
    fn gone(&self) -> u64 {
        self.services + self.abandoned
    }
}

/// The totals of a whole network within the window.
#[derive(Clone, Default)]
pub(crate) struct Totals {
    /// One for each slot, and one for each node.
    pub meters: Vec<Meter>,
    pub time_full: Vec<f64>,
    pub deadlocked: f64,
    pub blocked_only: f64,
}

impl Totals {
    /// The result of a run to the horizon.
    pub fn into_run(
        self,
        topology: &Topology,
        replication: &Replication<'_>,
        end: End,
        events: u64,
    ) -> Run {
        let (window, metrics) = (replication.goal.window(), replication.metrics.iter());
        let length = window.length();
        let metrics = metrics.map(|&metric| self.metric(metric, topology, length)).collect();
        let mut run = Run { metrics, ..Run::new(end, window.end, events) };
        if let Goal::Horizon(_) = replication.goal {
            run.levels = self.levels(topology, length);
            let (parts, mean) = (&topology.parts, |&at: &usize| self.meters[at].present() / length);
            run.is_transient = parts.can_change && parts.is_transient(&run, mean);
        }
        run
    }

    /// A metric as a numerator and a denominator.
    fn metric(&self, metric: Metric, topology: &Topology, length: f64) -> [f64; 2] {
        let Owner { class, node } = metric.owner();
        let slots = node.map_or(0..self.meters.len(), |node| topology.nodes[node].slots.clone());
        let counts =
            |&slot: &usize| class.is_none_or(|it| it == topology.traffic[slot].stated.class);
        let meters = || slots.clone().filter(counts).map(|slot| &self.meters[slot]);
        let time = |of: fn(&Meter) -> f64| meters().fold(0.0, |sum, meter| sum + of(meter));
        let count = |of: fn(&Meter) -> u64| meters().map(of).sum::<u64>() as f64;
        match Measured::of(metric) {
            Some(Measured::Network(metric)) => match metric {
                NetworkMetric::DeadlockProbability => [self.deadlocked, length],
                NetworkMetric::BlockingProbability => [self.blocked_only, length],
                NetworkMetric::Throughput => [count(|it| it.exits), length],
                NetworkMetric::LossProbability => {
                    [count(|it| it.turned_away), count(|it| it.arrivals)]
                }
                NetworkMetric::MeanCustomers => [time(Meter::present), length],
                NetworkMetric::MeanSojournTime => {
                    [time(Meter::present), count(|it| it.exits + it.dropped + it.abandoned)]
                }
            },
            Some(Measured::Node(node, metric)) => {
                let Station { is_delay, servers, .. } = topology.nodes[node];
                let all = if is_delay { 0.0 } else { length * servers as f64 };
                match metric {
                    NodeMetric::MeanCustomers => [time(Meter::present), length],
                    NodeMetric::MeanBlocked => [time(|it| it.blocked), length],
                    NodeMetric::Utilization => [time(|it| it.serving), all],
                    NodeMetric::Throughput => [count(|it| it.services), length],
                    NodeMetric::MeanSojournTime => [time(Meter::present), count(Meter::gone)],
                    NodeMetric::FullProbability => [self.time_full[node], length],
                    NodeMetric::MeanQueueLength => [time(|it| it.waiting), length],
                    NodeMetric::MeanWaitingTime => [time(|it| it.waiting), count(Meter::gone)],
                    NodeMetric::RenegingProbability => {
                        [count(|it| it.abandoned), count(Meter::gone)]
                    }
                    NodeMetric::IdleProbability => {
                        let idle = all - time(Meter::occupied);
                        [if idle > ROUNDINGS * all { idle } else { 0.0 }, all]
                    }
                    NodeMetric::MeanDown => [time(|it| it.down), length],
                    NodeMetric::LossProbability => [count(|it| it.lost), count(|it| it.coming)],
                    NodeMetric::ServedAtOnce | NodeMetric::EmptyProbability => GAUGED,
                }
            }
            Some(Measured::Distribution(..)) | None => GAUGED,
        }
    }

    /// The customers of each slot.
    fn levels(&self, topology: &Topology, length: f64) -> Vec<Level> {
        let mut levels = Vec::new();
        for node in &topology.nodes {
            let (traffic, meters) = (topology.traffic_at(node), &self.meters[node.slots.clone()]);
            let occupied: f64 = meters.iter().map(Meter::occupied).sum();
            let mut unlimited = traffic.iter().filter(|it| it.admits_below == u64::MAX);
            let can_grow = topology.is_open
                && topology.system_capacity == u64::MAX
                && !traffic.iter().any(|it| it.stated.is_saturated)
                && unlimited.any(|it| !it.stated.is_impatient());
            let is_saturated = can_grow && occupied > NEVER_FREE * length * node.servers as f64;
            let ceiling = node.capacity.min(topology.most_customers);
            for (traffic, meter) in traffic.iter().zip(meters) {
                let (come, gone) = (meter.coming as f64 - meter.lost as f64, meter.gone() as f64);
                // The customers that a saturated node takes come uncounted.
                let rise = if traffic.stated.is_saturated { 0.0 } else { come - gone };
                levels.push(Level { rise, steps: come + gone, ceiling, is_saturated });
            }
        }
        levels
    }
}
