//! The part of a network that bears on some nodes, as a network of its own.

use knotq_markov::Rational;
use knotq_model::{Network, Time, total};

/// The network in which whoever would go to some classes at some nodes leaves instead, and nobody else
/// comes there either.
pub(super) fn without(mut network: Network, is_dropped: impl Fn(usize, usize) -> bool) -> Network {
    for (index, node) in network.nodes.iter_mut().enumerate() {
        for traffic in &mut node.traffic {
            let routes = &mut traffic.routing.routes;
            let leaving = routes.extract_if(.., |route| is_dropped(route.to, route.class));
            traffic.routing.exit_probability += total(leaving.map(|route| route.chance));
            if is_dropped(index, traffic.class) {
                (traffic.arrivals, traffic.is_saturated, traffic.initial_customers) =
                    (None, false, 0);
            }
        }
    }
    network.linked()
}

/// The network with only the nodes that are `kept`. The others stay, unused and plain, so that all keep
/// their numbers.
pub(super) fn only(network: &Network, kept: &[bool]) -> Network {
    let mut part = without(network.clone(), |node, _| !kept[node]);
    for (node, _) in part.nodes.iter_mut().zip(kept).filter(|(_, is_kept)| !**is_kept) {
        node.service.failure_rate = Rational::ZERO;
        for traffic in &mut node.traffic {
            traffic.service = Time::default();
        }
    }
    part
}
