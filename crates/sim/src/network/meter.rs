//! What a network's run adds up, and the metrics that follow from it.
//!
//! Time is added visit by visit, in the order that services start. Both engines know that order,
//! so their sums round alike.

use knotq_model::{Metric, NetworkMetric, NodeMetric};

use super::Topology;
use super::facility::{Lane, Stop};
use super::waits::WaitMeter;
use super::work::{Spell, WorkStreams, Workload};
use crate::run::Replication;
use crate::{End, Goal, Level, Run, Window};

/// The totals of one class at one node within the window, or of several.
#[derive(Clone, Default)]
pub(super) struct Meter {
    pub waiting: f64,
    pub serving: f64,
    pub down: f64,
    pub blocked: f64,
    pub services: u64,
    pub reneges: u64,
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
    /// Draws the work on a customer, adds it up, and returns how long it takes.
    #[inline(always)]
    pub fn serve(
        &mut self,
        work: &Workload,
        streams: &mut WorkStreams,
        window: Window,
        [arrived, started]: [f64; 2],
    ) -> f64 {
        // A run to deadlock has no horizon, and reads no meter.
        if window.end == f64::INFINITY {
            return work.draw(streams, started, |_, _, _| {});
        }
        self.waiting += window.overlap(arrived, started);
        let duration = work.draw(streams, started, |spell, from, to| match spell {
            Spell::Serving => self.serving += window.overlap(from, to),
            Spell::Down => self.down += window.overlap(from, to),
        });
        self.services += u64::from(window.contains(started + duration));
        duration
    }

    fn plus(self, other: &Self) -> Self {
        Self {
            waiting: self.waiting + other.waiting,
            serving: self.serving + other.serving,
            down: self.down + other.down,
            blocked: self.blocked + other.blocked,
            services: self.services + other.services,
            reneges: self.reneges + other.reneges,
            exits: self.exits + other.exits,
            dropped: self.dropped + other.dropped,
            coming: self.coming + other.coming,
            lost: self.lost + other.lost,
            arrivals: self.arrivals + other.arrivals,
            turned_away: self.turned_away + other.turned_away,
        }
    }

    /// The time of servers that hold a customer.
    fn occupied(&self) -> f64 {
        self.serving + self.blocked + self.down
    }

    /// What is left of `all` the servers' time. A share below the roundings of the sums counts as none.
    fn idle(&self, all: f64) -> f64 {
        const ROUNDINGS: f64 = 1e-9;
        let idle = all - self.occupied();
        if idle > ROUNDINGS * all { idle } else { 0.0 }
    }

    fn present(&self) -> f64 {
        self.waiting + self.serving + self.blocked + self.down
    }
}

/// The totals of a whole network within the window.
#[derive(Clone, Default)]
pub(super) struct Totals {
    /// For each node: a meter for each lane, and the time that it was full.
    pub nodes: Vec<(Vec<Meter>, f64)>,
    pub waits: Vec<WaitMeter>,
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
        let window = replication.goal.window();
        let mut waits = Vec::new();
        for (column, &metric) in replication.metrics.iter().enumerate() {
            let meter = self.waits.iter().find(|meter| meter.measures(metric));
            waits.extend(meter.and_then(WaitMeter::histogram).map(|waits| (column, waits)));
        }
        let levels = match replication.goal {
            Goal::Horizon(_) => self.levels(topology, window.length()),
            _ => Vec::new(),
        };
        Run {
            waits,
            levels,
            metrics: replication
                .metrics
                .iter()
                .map(|&metric| self.metric(metric, topology, window.length()))
                .collect(),
            ..Run::new(end, window.end, events)
        }
    }

    /// The totals of one class at a node, or of all.
    fn at(&self, topology: &Topology, class: Option<usize>, node: usize) -> Meter {
        let lanes = topology.nodes[node].lanes.iter().zip(&self.nodes[node].0);
        let counted = lanes.filter(|(lane, _)| class.is_none_or(|class| class == lane.class));
        counted.fold(Meter::default(), |sum, (_, meter)| sum.plus(meter))
    }

    /// A metric as a numerator and a denominator.
    fn metric(&self, metric: Metric, topology: &Topology, length: f64) -> [f64; 2] {
        let (metric, class) = metric.without_class();
        match metric {
            Metric::Network(metric) => {
                let meters = || (0..self.nodes.len()).map(|node| self.at(topology, class, node));
                let present = meters().map(|meter| meter.present()).sum();
                let all = meters().fold(Meter::default(), |sum, meter| sum.plus(&meter));
                match metric {
                    NetworkMetric::DeadlockProbability => [self.deadlocked, length],
                    NetworkMetric::BlockingProbability => [self.blocked_only, length],
                    NetworkMetric::Throughput => [all.exits as f64, length],
                    NetworkMetric::LossProbability => [all.turned_away as f64, all.arrivals as f64],
                    NetworkMetric::MeanCustomers => [present, length],
                    NetworkMetric::MeanSojournTime => {
                        [present, (all.exits + all.dropped + all.reneges) as f64]
                    }
                }
            }
            Metric::Node(node, metric) => {
                let (meter, facility) = (self.at(topology, class, node), &topology.nodes[node]);
                let entries = (meter.services + meter.reneges) as f64;
                let all = if facility.is_delay { 0.0 } else { length * facility.servers as f64 };
                match metric {
                    NodeMetric::MeanCustomers => [meter.present(), length],
                    NodeMetric::MeanBlocked => [meter.blocked, length],
                    NodeMetric::Utilization => [meter.serving, all],
                    NodeMetric::Throughput => [meter.services as f64, length],
                    NodeMetric::MeanSojournTime => [meter.present(), entries],
                    NodeMetric::FullProbability => [self.nodes[node].1, length],
                    NodeMetric::MeanQueueLength => [meter.waiting, length],
                    NodeMetric::MeanWaitingTime => [meter.waiting, entries],
                    NodeMetric::RenegingProbability => [meter.reneges as f64, entries],
                    NodeMetric::IdleProbability => [meter.idle(all), all],
                    NodeMetric::MeanDown => [meter.down, length],
                    NodeMetric::LossProbability => [meter.lost as f64, meter.coming as f64],
                }
            }
            _ => self
                .waits
                .iter()
                .find(|meter| meter.measures(metric))
                .map_or([0.0, 0.0], WaitMeter::reading),
        }
    }

    /// The customers of each class at each node.
    fn levels(&self, topology: &Topology, length: f64) -> Vec<Level> {
        let mut levels = Vec::new();
        for (node, (meters, _)) in self.nodes.iter().enumerate() {
            let is_saturated = self.is_saturated(topology, node, length);
            let ceiling = topology.nodes[node].capacity.min(topology.most_customers());
            for (lane, meter) in meters.iter().enumerate() {
                let come = meter.coming as f64 - meter.lost as f64;
                let gone = (meter.services + meter.reneges) as f64;
                // A source's customers come uncounted.
                let is_source = topology.saturated.contains(&Stop { node, lane });
                let rise = if is_source { 0.0 } else { come - gone };
                levels.push(Level { rise, steps: come + gone, ceiling, is_saturated });
            }
        }
        levels
    }

    /// Whether a node's queue can grow without end, and its servers were all but never free.
    fn is_saturated(&self, topology: &Topology, index: usize, length: f64) -> bool {
        const NEVER_FREE: f64 = 0.998;
        let (meter, node) = (self.at(topology, None, index), &topology.nodes[index]);
        topology.is_open
            && topology.system_capacity == u64::MAX
            && topology.saturated.iter().all(|stop| stop.node != index)
            && node.lanes.iter().any(Lane::is_unlimited)
            && meter.occupied() > NEVER_FREE * length * node.servers as f64
    }
}
