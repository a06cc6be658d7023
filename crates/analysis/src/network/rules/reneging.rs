//! Customers who give up waiting, and leave the network.

use knotq_model::Traffic;

use super::layout::Layout;
use super::{NetworkShape, Station};
use crate::network::rates::{Flow, RateId, Sink};
use crate::rules::Event;

/// For each slot, the rate at which one of its customers gives up. It is empty if nobody does.
#[derive(Clone, Default, PartialEq)]
pub(in crate::network) struct Reneging(Vec<Option<RateId>>);

impl Reneging {
    pub(super) fn new(layout: &mut Layout, index: usize) -> Self {
        let node = &layout.network.nodes[index];
        let rate = |traffic: &Traffic| {
            let flows = [Flow::Abandoned(index), Flow::Departures].map(|it| (it, traffic.class));
            traffic.is_impatient().then(|| layout.rates.add(traffic.reneging_rate.clone(), &flows))
        };
        if node.has_reneging() {
            Self(node.traffic.iter().map(rate).collect())
        } else {
            Self::default()
        }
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
                .for_each_run(state, |_, slot, _| is_found |= self.reneging.0[slot].is_some());
        }
        is_found
    }
}

impl NetworkShape {
    pub(super) fn add_reneging(&self, node: usize, state: &[u32], sink: &mut impl Sink) {
        let Station { queue, reneging, .. } = &self.stations[node];
        queue.for_each_run(state, |mut place, slot, count| {
            let Some(rate) = reneging.0[slot] else { return };
            let parts =
                self.tag_at(node).map_or([count, 0, 0], |tag| tag.split(state, place, count));
            for count in parts.into_iter().filter(|&count| count > 0) {
                sink.add(Event(rate, count), |next| {
                    self.withdraw(next, node, place);
                    self.unblock(next, node);
                });
                place.ahead += count;
            }
        });
    }
}
