//! Where a network's customers can end up: outside, in a part that nobody leaves, or in an endless queue.

use knotq_markov::{Chain, Time};
use knotq_model::{Feature, Graph, features};

use super::{Topology, Traffic};

/// The features whose ways out are known here. With any other, each answer is the cautious one.
const TAKES: &[Feature] = features! {
    Classes SystemCapacity Resolution Blocking Loss Breakdowns Priorities ServiceByClass Saturation
    AdmissionLimit RenewalArrivals GeneralService Reneging ClassChanges
};

impl Topology<'_> {
    /// Whether chance decides where some customers stay for ever, or how many do.
    pub fn has_several_fates(&self) -> bool {
        // The routes as a chain, whose states are the slots and last the outside.
        let (outside, mut routes, mut ways) = (self.traffic.len(), Vec::new(), Vec::new());
        for (from, Traffic { stated, node, routing, .. }) in self.traffic.iter().enumerate() {
            let mut onward: Vec<_> = routing.ways().map(|(to, _)| to.unwrap_or(outside)).collect();
            routes.extend(onward.iter().filter(|&&to| to != from).map(|&to| (from, to, 1.0)));
            onward.extend((self.nodes[*node].loses || stated.is_impatient()).then_some(outside));
            ways.push(onward);
        }
        let routes = Chain::from_moves(Time::Continuous, outside + 1, routes);
        let endings = Vec::from_iter(routes.expect("routes lead to slots").closed_classes());
        let mut is_passing = vec![true; outside + 1];
        endings.iter().flatten().for_each(|&slot| is_passing[slot] = false);
        let is_reached = Graph::new(ways.into_iter().chain([Vec::new()]))
            .downstream(|slot| is_passing[slot] && self.traffic[slot].stated.has_customers());
        !self.has_only(TAKES) || endings.iter().filter(|ending| is_reached[ending[0]]).count() > 1
    }

    /// A node at which customers of a `class` pile up, if the levels of some slots are `endless`. They also
    /// do behind such a slot. With no `node` or no `class`, any counts.
    pub fn endless_node(
        &self,
        endless: &[usize],
        node: Option<usize>,
        class: Option<usize>,
    ) -> Option<usize> {
        let piles_up = |ahead: &&Traffic| {
            self.traffic_at(&self.nodes[ahead.node]).iter().any(
                |Traffic { level, stated, .. }| {
                    let is_behind = *level >= ahead.level && !stated.is_impatient();
                    (is_behind || !self.has_only(TAKES))
                        && class.is_none_or(|it| it == stated.class)
                },
            )
        };
        let growing = endless.iter().map(|&slot| &self.traffic[slot]);
        let asked = growing.filter(|ahead| node.is_none_or(|node| node == ahead.node));
        asked.filter(piles_up).map(|ahead| ahead.node).min()
    }
}
