//! What the customers of each class are doing at a node, and the names of states that follow from it.

use knotq_model::Network;
use smallvec::SmallVec;

use super::{NetworkShape, Station};

/// The customers of one slot.
#[derive(Clone, Copy, Default)]
pub(in crate::network) struct Census {
    pub waiting: u32,
    pub serving: u32,
    pub down: u32,
    pub blocked: u32,
    /// If it is the first slot of a priority whose classes are drawn, those who wait with no class yet.
    pub undrawn: u32,
}

impl Census {
    pub fn customers(self) -> u32 {
        self.waiting + self.serving + self.down + self.blocked
    }
}

impl NetworkShape {
    /// One for each slot of a node.
    pub(in crate::network) fn census(
        &self,
        state: &[u32],
        blocked: &[u32],
        node: usize,
    ) -> SmallVec<[Census; 4]> {
        let Station { queue, service, classes, .. } = &self.stations[node];
        let mut all = SmallVec::new();
        classes.iter().for_each(|_| all.push(Census::default()));
        let census: &mut [Census] = &mut all;
        service.for_each_group(state, blocked[node], |group| match group.activity.repair {
            0 => census[group.slot()].serving += group.count,
            _ => census[group.slot()].down += group.count,
        });
        queue.for_each_run(state, |place, slot, count| match queue.is_drawn(place.level) {
            true => census[slot].undrawn += count,
            false => census[slot].waiting += count,
        });
        if blocked[node] > 0 {
            for station in &self.stations {
                station.blocked.for_each_run(state, |transfer, count| {
                    if transfer.from == node {
                        census[transfer.slot].blocked += count;
                    }
                });
            }
        }
        all
    }

    /// Such as `A=4 B=3 A→B`: the customers at each node, their classes and phases, and each blocked
    /// customer, longest first.
    pub(in crate::network) fn terms(&self, network: &Network, state: &[u32]) -> Vec<String> {
        let counts = network.nodes.iter().zip(state);
        let mut terms: Vec<String> =
            counts.map(|(at, count)| format!("{}={count}", at.name)).collect();
        let blocked = self.blocked(state);
        for node in 0..self.stations.len() {
            terms.extend(self.class_terms(network, state, &blocked, node));
            terms.extend(self.phase_terms(network, state, &blocked, node));
        }
        for (to, station) in self.stations.iter().enumerate() {
            for transfer in station.blocked.list(state) {
                let from = slot_name(network, transfer.from, transfer.slot);
                terms.push(format!("{from}→{}", slot_name(network, to, transfer.next_slot)));
            }
        }
        terms.extend(self.has_knot(state, &blocked).then(|| "deadlock".to_owned()));
        terms
    }

    /// Such as `urgent.A=3 urgent.A.waiting=1`, and `A.order=urgent>routine` within a priority.
    fn class_terms(
        &self,
        network: &Network,
        state: &[u32],
        blocked: &[u32],
        node: usize,
    ) -> Vec<String> {
        let (at, mut terms) = (&network.nodes[node], Vec::new());
        if at.traffic.len() < 2 {
            return terms;
        }
        for (slot, census) in self.census(state, blocked, node).into_iter().enumerate() {
            let (name, waiting) = (slot_name(network, node, slot), census.waiting);
            terms.push(format!("{name}={}", census.customers()));
            terms.extend((waiting > 0).then(|| format!("{name}.waiting={waiting}")));
        }
        for order in self.stations[node].queue.orders(state).filter(|order| order.len() > 1) {
            let names: Vec<&str> =
                order.iter().map(|&slot| &*network.classes[at.traffic[slot].class].name).collect();
            terms.push(format!("{}.order={}", at.name, names.join(">")));
        }
        terms
    }

    /// Such as `A.phase_2=1` for the servers at each activity, and `A.arrival_phase=2`.
    fn phase_terms(
        &self,
        network: &Network,
        state: &[u32],
        blocked: &[u32],
        node: usize,
    ) -> Vec<String> {
        let (Station { arrivals, service, .. }, mut terms) = (&self.stations[node], Vec::new());
        let name = |slot| slot_name(network, node, slot);
        service.for_each_group(state, blocked[node], |group| {
            let activity = service.name_of(group);
            if !activity.is_empty() {
                terms.push(format!("{}.{activity}={}", name(group.slot()), group.count));
            }
        });
        for it in arrivals.iter().filter(|it| it.field.is_some()) {
            terms.push(format!("{}.arrival_phase={}", name(it.slot), it.phase(state) + 1));
        }
        terms
    }
}

/// A node's name, after that of a class if it has several.
fn slot_name(network: &Network, node: usize, slot: usize) -> String {
    let traffic = &network.nodes[node].traffic;
    network.place_name((traffic.len() > 1).then(|| traffic[slot].class), node)
}
