//! The metrics that a network's layout makes 0. Any other that runs do not see may just be rare.

use knotq_model::{Metric, NetworkMetric, NodeMetric};

use super::Topology;
use super::facility::Facility;

impl Topology {
    pub fn is_always_zero(&self, metric: Metric) -> bool {
        let is_capped = self.system_capacity < u64::MAX;
        match metric.without_class().0 {
            Metric::Network(NetworkMetric::BlockingProbability) => {
                !self.nodes.iter().any(|node| self.can_be_blocked(node))
            }
            Metric::Network(NetworkMetric::LossProbability) => {
                !is_capped && !self.nodes.iter().any(Facility::turns_away)
            }
            Metric::Network(NetworkMetric::Throughput) => {
                self.lanes().all(|lane| !lane.destinations.contains(&None))
            }
            Metric::Node(index, metric) => self.is_zero_at(index, metric),
            Metric::Wait(entrants, _) => !self.has_queue(entrants.node),
            _ => false,
        }
    }

    fn is_zero_at(&self, index: usize, metric: NodeMetric) -> bool {
        let (node, is_capped) = (&self.nodes[index], self.system_capacity < u64::MAX);
        match metric {
            NodeMetric::MeanBlocked => !self.can_be_blocked(node),
            NodeMetric::FullProbability => node.capacity > self.most_customers(),
            NodeMetric::MeanQueueLength | NodeMetric::MeanWaitingTime => !self.has_queue(index),
            NodeMetric::MeanDown => node.lanes.iter().all(|lane| lane.work.breakdowns.is_none()),
            NodeMetric::RenegingProbability => {
                node.lanes.iter().all(|lane| lane.mean_patience.is_none())
            }
            NodeMetric::LossProbability => {
                let is_shut = is_capped && node.arrival_rate() > 0.0;
                !(node.loses || node.turns_away() || is_shut)
            }
            NodeMetric::IdleProbability => {
                !is_capped && self.saturated.iter().any(|stop| stop.node == index)
            }
            NodeMetric::MeanCustomers
            | NodeMetric::Utilization
            | NodeMetric::Throughput
            | NodeMetric::MeanSojournTime => node.lanes.is_empty(),
        }
    }

    /// One less than the capacity that stands for no limit, if there is none.
    pub(super) fn most_customers(&self) -> u64 {
        if self.is_open { self.system_capacity.min(u64::MAX - 1) } else { self.population() }
    }

    fn has_queue(&self, index: usize) -> bool {
        let node = &self.nodes[index];
        let mut stops = self.lanes().flat_map(|lane| lane.destinations.iter().flatten());
        let is_fed = node.arrival_rate() > 0.0
            || node.initial_customers() > 0
            || stops.any(|stop| stop.node == index);
        is_fed && !node.is_delay && node.capacity.min(self.most_customers()) > node.servers as u64
    }

    fn can_be_blocked(&self, node: &Facility) -> bool {
        let mut stops = node.lanes.iter().flat_map(|lane| lane.destinations.iter().flatten());
        stops.any(|stop| {
            let next = &self.nodes[stop.node];
            !next.loses && next.capacity <= self.most_customers()
        })
    }
}
