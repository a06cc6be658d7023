//! The metrics that a network's layout makes 0 or 1. Anything else that runs do not see may just be rare.

use knotq_model::{
    Feature, Measured, Metric, NetworkMetric, Node, NodeMetric, Statistic, Traffic, Variate,
    features,
};

use super::{Topology, distribution_of};

/// The features that are allowed for here. With any other, no metric is settled.
const TAKES: &[Feature] = features! {
    Classes SystemCapacity Resolution Blocking Loss Breakdowns Priorities ServiceByClass Saturation
    AdmissionLimit RenewalArrivals GeneralService Reneging ClassChanges
};

impl Topology<'_> {
    pub fn value_by_layout(&self, metric: Metric) -> Option<f64> {
        let measured = Measured::of(metric).filter(|_| self.has_only(TAKES))?;
        match distribution_of(metric) {
            Some((variate, Statistic::Tail(bound))) => self.exceeds(variate, bound).map(f64::from),
            Some((variate, Statistic::Within(bound))) => {
                self.exceeds(variate, bound).map(|it| f64::from(!it))
            }
            Some((_, Statistic::Quantile(_))) => None,
            None => self.rules_out(measured).then_some(0.0),
        }
    }

    /// Whether a variate is above a bound, if it always is or never is.
    fn exceeds(&self, variate: Variate, bound: f64) -> Option<bool> {
        let never = |is_sure: bool| is_sure.then_some(false);
        match variate {
            Variate::Wait(at) => never(!self.has_queue(at.node)),
            Variate::TimeToService(at) => never(
                !self.has_queue(at.node) && self.is_zero_at(at.node, NodeMetric::LossProbability),
            ),
            // Only a time that repeats its values can be 0.
            Variate::Stay(_) | Variate::Sojourn(_) => (bound == 0.0
                && !self.network.times().any(|(_, time)| time.can_tie()))
            .then_some(true),
            Variate::Customers(node) => {
                let is_never_idle = self.is_zero_at(node, NodeMetric::IdleProbability);
                let always = is_never_idle && bound < self.nodes[node].servers as f64;
                always.then_some(true).or(never(self.most_at(node) <= bound))
            }
            Variate::Queue(node) => {
                never(self.most_at(node) <= self.nodes[node].servers as f64 + bound)
            }
        }
    }

    /// The most customers that a node can have.
    fn most_at(&self, index: usize) -> f64 {
        let station = &self.nodes[index];
        let room = if self.has_queue(index) { station.capacity } else { station.servers as u64 };
        if station.slots.is_empty() { 0.0 } else { room.min(self.most_customers) as f64 }
    }

    fn rules_out(&self, measured: Measured) -> bool {
        let (nodes, is_capped) = (&self.network.nodes, self.network.system_capacity.is_some());
        match measured {
            Measured::Network(NetworkMetric::BlockingProbability) => {
                !nodes.iter().any(|node| self.can_be_blocked(node))
            }
            Measured::Network(NetworkMetric::LossProbability) => {
                !is_capped && !nodes.iter().any(turns_away)
            }
            Measured::Network(NetworkMetric::Throughput) => !nodes.iter().any(Node::has_exit),
            Measured::Node(index, metric) => self.is_zero_at(index, metric),
            _ => false,
        }
    }

    fn is_zero_at(&self, index: usize, metric: NodeMetric) -> bool {
        let (node, is_capped) =
            (&self.network.nodes[index], self.network.system_capacity.is_some());
        match metric {
            NodeMetric::ServedAtOnce | NodeMetric::EmptyProbability => false,
            NodeMetric::MeanBlocked => !self.can_be_blocked(node),
            NodeMetric::FullProbability => self.nodes[index].capacity > self.most_customers,
            NodeMetric::MeanQueueLength | NodeMetric::MeanWaitingTime => !self.has_queue(index),
            NodeMetric::MeanDown => node.repairs().is_none() || node.traffic.is_empty(),
            NodeMetric::RenegingProbability => !node.traffic.iter().any(Traffic::is_impatient),
            NodeMetric::LossProbability => {
                !(node.can_lose() || turns_away(node) || (is_capped && node.has_arrivals()))
            }
            NodeMetric::IdleProbability => !is_capped && node.is_saturated(),
            NodeMetric::MeanCustomers
            | NodeMetric::Utilization
            | NodeMetric::Throughput
            | NodeMetric::MeanSojournTime => node.traffic.is_empty(),
        }
    }

    fn has_queue(&self, index: usize) -> bool {
        let node = &self.network.nodes[index];
        let is_fed = node.has_arrivals()
            || node.initial_customers() > 0
            || self.network.nodes.iter().any(|other| other.targets.contains(&index));
        is_fed && node.has_queue() && self.most_customers > node.servers().into()
    }

    fn can_be_blocked(&self, node: &Node) -> bool {
        node.targets.iter().any(|&to| self.can_block(to))
    }
}

/// Whether an arrival from outside can find a node too full.
fn turns_away(node: &Node) -> bool {
    node.limits_admission() || (node.has_arrivals() && node.capacity().is_some())
}
