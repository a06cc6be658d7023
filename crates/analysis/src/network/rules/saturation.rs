//! Saturated nodes, which never wait for a customer.

use knotq_model::{Network, Node};

use super::NetworkShape;

/// Each such node, with the slot that it takes.
pub(super) fn saturated(network: &Network) -> Vec<(usize, usize)> {
    let slot = |node: &Node| node.traffic.iter().position(|traffic| traffic.is_saturated);
    network.nodes.iter().enumerate().filter_map(|(at, node)| Some((at, slot(node)?))).collect()
}

impl NetworkShape {
    /// Their idle servers take new customers, as far as the network has places.
    #[inline]
    pub(super) fn fill(&self, state: &mut [u32]) {
        for &(node, slot) in &self.saturated {
            let service = &self.stations[node].service;
            let idle = service.servers - service.occupied(state);
            self.admit(state, node, slot, idle.min(self.places_left(state)));
        }
    }
}
