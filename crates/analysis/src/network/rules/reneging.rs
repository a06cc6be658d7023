//! Customers who give up waiting, and leave the network.

use knotq_model::Traffic;

use super::draws::chances;
use super::layout::Layout;
use super::{NetworkShape, Station};
use crate::network::rates::{Flow, RateId, Sink};
use crate::rules::Event;

/// For each slot, the rates at which one of its waiting customers gives up. It is empty if nobody does.
#[derive(Clone, Default, PartialEq)]
pub(in crate::network) struct Reneging(Vec<Vec<RateId>>);

impl Reneging {
    /// One who has no class yet gives up as each of its priority's classes, by their chances.
    pub(super) fn new(layout: &mut Layout, index: usize) -> Self {
        let node = &layout.network.nodes[index];
        if !node.has_reneging() {
            return Self::default();
        }
        let mut rates = vec![Vec::new(); node.traffic.len()];
        for (level, slots) in node.discipline.levels.iter().enumerate() {
            let is_drawn = layout.cuts.is_drawn(index, level);
            let chances = is_drawn.then(|| chances(layout.network, index, level));
            for (kind, &slot) in slots.iter().enumerate() {
                let Traffic { class, reneging_rate: rate, .. } = &node.traffic[slot];
                let (slot, rate) = match &chances {
                    Some(chances) => (slots[0], rate * &chances[kind]),
                    None => (slot, rate.clone()),
                };
                let flows = [Flow::Abandoned(index), Flow::Departures].map(|it| (it, *class));
                rates[slot].extend((!rate.is_zero()).then(|| layout.rates.add(rate, &flows)));
            }
        }
        Self(rates)
    }

    #[inline(always)]
    pub(super) fn is_possible(&self) -> bool {
        !self.0.is_empty()
    }
}

impl Station {
    /// Whether somebody waits who may give up, so that a place will open with no service.
    #[inline]
    pub(super) fn will_open(&self, state: &[u32]) -> bool {
        let mut is_found = false;
        if self.reneging.is_possible() {
            self.queue
                .for_each_run(state, |_, slot, _| is_found |= !self.reneging.0[slot].is_empty());
        }
        is_found
    }
}

impl NetworkShape {
    pub(super) fn add_reneging(&self, node: usize, state: &[u32], sink: &mut impl Sink) {
        let Station { queue, reneging, .. } = &self.stations[node];
        queue.for_each_run(state, |mut place, slot, count| {
            let parts = self.tag.map_or([count, 0, 0], |tag| tag.split(state, node, place, count));
            for count in parts.into_iter().filter(|&count| count > 0) {
                for &rate in &reneging.0[slot] {
                    sink.add(Event(rate, count), |next| {
                        self.withdraw(next, node, place);
                        self.unblock(next, node);
                    });
                }
                place.ahead += count;
            }
        });
    }
}
