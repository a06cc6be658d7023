//! A network's long-run measures, from the means of a few counters.

use knotq_markov::{Rational, Scalar};
use knotq_model::{Level, Network, NetworkLevel, NodeLevel};

use super::shape::NetworkShape;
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
}

impl Count {
    pub fn at(self, node: usize) -> usize {
        2 + 4 * node + self as usize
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
    for (node, &capacity) in shape.capacities.iter().enumerate() {
        add(Count::Customers.at(node), state[node]);
        add(Count::Blocked.at(node), blocked[node]);
        add(Count::Serving.at(node), shape.serving(state, &blocked, node));
        add(Count::Full.at(node), (state[node] == capacity).into());
    }
}

pub(super) fn level<T: Scalar>(
    network: &Network,
    level: Level,
    means: &[Bounded<T>],
) -> Reading<T> {
    let nodes = || network.nodes.iter().enumerate();
    let mean = |count: Count, node: usize| means[count.at(node)].clone();
    let services =
        |node: usize| mean(Count::Serving, node).times(&network.nodes[node].service_rate);
    let throughput =
        || Bounded::sum(nodes().map(|(index, node)| services(index).times(&node.exit_probability)));
    let customers = || Bounded::sum(nodes().map(|(index, _)| mean(Count::Customers, index)));
    match level {
        Level::Network(level) => match level {
            NetworkLevel::DeadlockProbability => means[DEADLOCKED].clone().reading(),
            NetworkLevel::BlockingProbability => means[BLOCKED_ONLY].clone().reading(),
            NetworkLevel::Throughput => throughput().reading(),
            NetworkLevel::LossProbability => {
                let arrivals =
                    nodes().fold(Rational::ZERO, |sum, (_, node)| sum + &node.arrival_rate);
                if arrivals.is_zero() {
                    return Err(NoValue::Undefined("nobody arrives from outside"));
                }
                let losses =
                    nodes().map(|(index, node)| mean(Count::Full, index).times(&node.arrival_rate));
                Bounded::sum(losses).over(&arrivals).reading()
            }
            NetworkLevel::MeanCustomers => customers().reading(),
            NetworkLevel::MeanSojournTime => {
                customers().ratio(throughput(), "nobody leaves in the long run")
            }
        },
        Level::Node(node, level) => match level {
            NodeLevel::MeanCustomers => mean(Count::Customers, node).reading(),
            NodeLevel::MeanBlocked => mean(Count::Blocked, node).reading(),
            NodeLevel::Utilization => {
                mean(Count::Serving, node).over(&network.nodes[node].servers.into()).reading()
            }
            NodeLevel::Throughput => services(node).reading(),
            NodeLevel::MeanSojournTime => mean(Count::Customers, node)
                .ratio(services(node), "no service ends there in the long run"),
            NodeLevel::FullProbability => mean(Count::Full, node).reading(),
        },
        _ => Err(NoValue::Undefined("it is not a measure of a network")),
    }
}
