//! A network's long-run measures, from the means of a few counters.

use knotq_markov::{Rational, Scalar};
use knotq_model::{Metric, Network, NetworkMetric, NodeMetric};

use super::shape::NetworkShape;
use super::station::Station;
use crate::bounded::{Bounded, NoValue, Reading};

const DEADLOCKED: usize = 0;
const BLOCKED_ONLY: usize = 1;

/// The counters that each node has, after those of the whole network.
#[derive(Clone, Copy)]
pub(super) enum Count {
    Customers,
    Blocked,
    Serving,
    Full,
    Waiting,
    Idle,
}

impl Count {
    const PER_NODE: usize = Self::Idle as usize + 1;

    pub fn at(self, node: usize) -> usize {
        BLOCKED_ONLY + 1 + Self::PER_NODE * node + self as usize
    }
}

pub(super) fn counters(network: &Network) -> usize {
    Count::Customers.at(network.nodes.len())
}

pub(super) fn tally(shape: &NetworkShape, state: &[u32], mut add: impl FnMut(usize, u32)) {
    let blocked = shape.blocked(state);
    if blocked.iter().any(|&count| count > 0) {
        add(if shape.has_knot(state, &blocked) { DEADLOCKED } else { BLOCKED_ONLY }, 1);
    }
    for (node, Station { queue, servers, .. }) in shape.stations.iter().enumerate() {
        let present = queue.present(state);
        let occupied = servers.occupied(present);
        add(Count::Customers.at(node), present);
        add(Count::Blocked.at(node), blocked[node]);
        add(Count::Serving.at(node), occupied - blocked[node]);
        add(Count::Full.at(node), (!queue.has_room(state)).into());
        add(Count::Waiting.at(node), present - occupied);
        add(Count::Idle.at(node), servers.count - occupied);
    }
}

pub(super) fn metric<T: Scalar>(
    network: &Network,
    metric: Metric,
    means: &[Bounded<T>],
) -> Reading<T> {
    let nodes = || network.nodes.iter().enumerate();
    let mean = |count: Count, node: usize| means[count.at(node)].clone();
    let services =
        |node: usize| mean(Count::Serving, node).times(&network.nodes[node].service_rate);
    let throughput =
        || Bounded::sum(nodes().map(|(index, node)| services(index).times(&node.exit_probability)));
    let customers = || Bounded::sum(nodes().map(|(index, _)| mean(Count::Customers, index)));
    match metric {
        Metric::Network(metric) => match metric {
            NetworkMetric::DeadlockProbability => means[DEADLOCKED].clone().reading(),
            NetworkMetric::BlockingProbability => means[BLOCKED_ONLY].clone().reading(),
            NetworkMetric::Throughput => throughput().reading(),
            NetworkMetric::LossProbability => {
                let arrivals =
                    nodes().fold(Rational::ZERO, |sum, (_, node)| sum + &node.arrival_rate);
                if arrivals.is_zero() {
                    return Err(NoValue::Undefined("nobody arrives from outside"));
                }
                let losses =
                    nodes().map(|(index, node)| mean(Count::Full, index).times(&node.arrival_rate));
                Bounded::sum(losses).over(&arrivals).reading()
            }
            NetworkMetric::MeanCustomers => customers().reading(),
            NetworkMetric::MeanSojournTime => {
                customers().ratio(throughput(), "nobody leaves in the long run")
            }
        },
        Metric::Node(node, metric) => match metric {
            NodeMetric::MeanCustomers => mean(Count::Customers, node).reading(),
            NodeMetric::MeanBlocked => mean(Count::Blocked, node).reading(),
            NodeMetric::Utilization => {
                mean(Count::Serving, node).over(&network.nodes[node].servers.into()).reading()
            }
            NodeMetric::Throughput => services(node).reading(),
            NodeMetric::MeanSojournTime => mean(Count::Customers, node)
                .ratio(services(node), "no service ends there in the long run"),
            NodeMetric::FullProbability => mean(Count::Full, node).reading(),
            NodeMetric::MeanQueueLength => mean(Count::Waiting, node).reading(),
            // In the long run, customers enter as often as services end.
            NodeMetric::MeanWaitingTime => mean(Count::Waiting, node)
                .ratio(services(node), "no service ends there in the long run"),
            NodeMetric::IdleProbability => {
                mean(Count::Idle, node).over(&network.nodes[node].servers.into()).reading()
            }
        },
        Metric::Tandem(_) | Metric::Ring(_) | Metric::RingNode(..) => {
            Err(NoValue::Undefined("it is not a measure of a network"))
        }
    }
}
