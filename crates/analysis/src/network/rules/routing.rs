//! Where a customer goes after its service, and in which class.

use knotq_markov::Rational;
use knotq_model::Network;

use super::blocking::Transfer;
use crate::network::rates::{Flow, RateId, Rates};

/// One way for a service to end.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Completion {
    pub rate: RateId,
    /// There is none if the customer leaves the network.
    pub destination: Option<Destination>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Destination {
    pub node: usize,
    pub slot: usize,
    /// The number of this transfer among those into that node.
    pub transfer: usize,
    /// The rate that counts instead if the node is full, and loses its customers.
    pub loss: Option<RateId>,
}

/// The ways out of a node for one of its slots, whose services end at this `rate`. The `transfers` are
/// those into each node.
pub(super) fn completions(
    network: &Network,
    (from, slot): (usize, usize),
    transfers: &[Vec<Transfer>],
    rate: &Rational,
    rates: &mut Rates,
) -> Vec<Completion> {
    let (traffic, mut completions) = (&network.nodes[from].traffic[slot], Vec::new());
    let [served, exits, departs] =
        [Flow::Services(from), Flow::Exits, Flow::Departures].map(|flow| (flow, traffic.class));
    if traffic.can_exit() {
        let rate = rates.add(rate * &traffic.routing.exit_probability, &[served, exits, departs]);
        completions.push(Completion { rate, destination: None });
    }
    for route in &traffic.routing.routes {
        let (node, next_slot, rate) = (route.to, network.next_slot(route), rate * &route.chance);
        let [comes, is_lost] = [Flow::Coming(node), Flow::Lost(node)].map(|it| (it, route.class));
        let moving = rates.add(rate.clone(), &[served, comes]);
        let can_lose = network.nodes[node].can_lose();
        let loss = can_lose.then(|| rates.add(rate, &[served, comes, is_lost, departs]));
        let transfer =
            transfers[node].partition_point(|it| *it < Transfer { from, slot, next_slot });
        let destination = Some(Destination { node, slot: next_slot, transfer, loss });
        completions.push(Completion { rate: moving, destination });
    }
    completions
}
