//! Classes that are drawn only as a service starts.
//!
//! The order of n customers of k classes takes kⁿ states, which no unlimited queue can afford. But if
//! they all come as Poisson streams and are equally patient, nothing has looked at the class of one who
//! waits. It is a coin that may as well be tossed when a server takes that customer.

use knotq_markov::{FieldRole, Rational};
use knotq_model::{Network, total};

use super::NetworkShape;
use super::layout::Layout;
use crate::network::rates::{RateId, Rates};
use crate::rules::Event;

/// The draw among the classes of one priority at a node.
#[derive(Clone, PartialEq)]
pub(in crate::network) struct Draw {
    pub node: usize,
    pub level: usize,
    /// Within a move, this field is 1 once a server has taken a customer who has no class yet.
    field: usize,
    /// Each slot, with what its chance adds to the number of a rate.
    slots: Vec<(usize, RateId)>,
}

impl Draw {
    /// Adds that of a priority at a node, if it can have one, and tells its number.
    pub(super) fn add(
        layout: &mut Layout,
        draws: &mut Vec<Self>,
        node: usize,
        level: usize,
    ) -> Option<usize> {
        if !layout.cuts.is_drawn(node, level) {
            return None;
        }
        let slots = layout.network.nodes[node].discipline.levels[level].iter();
        let slots = slots.map(|&slot| (slot, 0)).collect();
        let field = layout.field(1, FieldRole::Phase)?;
        draws.push(Self { node, level, field, slots });
        Some(draws.len() - 1)
    }

    /// Once all plain rates are known, adds a copy of them for each outcome, times its chance.
    pub(super) fn add_rates(draws: &mut [Self], network: &Network, rates: &mut Rates) {
        let plain = rates.values.clone();
        for Self { node, level, slots, .. } in draws {
            for ((_, offset), chance) in slots.iter_mut().zip(chances(network, *node, *level)) {
                *offset = rates.values.len() as RateId;
                rates.values.extend(plain.iter().map(|rate| rate * &chance));
            }
        }
    }

    pub(super) fn defer(&self, state: &mut [u32]) {
        state[self.field] = 1;
    }
}

/// For each slot of a priority at a node, its share of their arrivals.
pub(in crate::network) fn chances(network: &Network, node: usize, level: usize) -> Vec<Rational> {
    let node = &network.nodes[node];
    let rates = node.discipline.levels[level].iter().map(|&slot| node.traffic[slot].arrival_rate());
    let all = total(rates.clone());
    rates.map(|rate| rate / &all).collect()
}

impl NetworkShape {
    /// Shows a move to `visit`, or else each outcome of its draw. Nobody is blocked on an unlimited
    /// queue, so a move frees a server at no more than one.
    pub(super) fn draw(
        &self,
        Event(rate, ways): Event,
        next: &mut [u32],
        visit: &mut dyn FnMut(Event, &mut [u32]),
    ) {
        let Some(draw) = self.draws.iter().find(|draw| next[draw.field] > 0) else {
            return visit(Event(rate, ways), next);
        };
        next[draw.field] = 0;
        for &(slot, offset) in &draw.slots {
            let mut drawn = next.to_vec();
            self.stations[draw.node].service.start(&mut drawn, slot);
            visit(Event(rate + offset, ways), &mut drawn);
        }
    }
}
