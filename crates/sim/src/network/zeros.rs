//! The metrics that a network's layout makes 0. Any other that runs do not see may just be rare.

use knotq_model::{Feature, Measured, NetworkMetric, Node, NodeMetric, Traffic, features};

use super::Topology;

/// The features that are allowed for here. With any other, no metric is known to be 0.
const TAKES: &[Feature] = features! {
    Classes SystemCapacity Resolution Blocking Loss Breakdowns Priorities ServiceByClass Saturation
    AdmissionLimit RenewalArrivals GeneralService Reneging ClassChanges
};

impl Topology<'_> {
    pub fn rules_out(&self, measured: Measured) -> bool {
        let (nodes, is_capped) = (&self.network.nodes, self.network.system_capacity.is_some());
        match measured {
            _ if !self.has_only(TAKES) => false,
            Measured::Network(NetworkMetric::BlockingProbability) => {
                !nodes.iter().any(|node| self.can_be_blocked(node))
            }
            Measured::Network(NetworkMetric::LossProbability) => {
                !is_capped && !nodes.iter().any(turns_away)
            }
            Measured::Network(NetworkMetric::Throughput) => !nodes.iter().any(Node::has_exit),
            Measured::Node(index, metric) => self.is_zero_at(index, metric),
            Measured::Distribution(knotq_model::Variate::Wait(entrants), _) => {
                !self.has_queue(entrants.node)
            }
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
