//! Arrivals from outside, and their admission.

use knotq_model::Node;

use super::{Event, Simulation, Traffic};
use crate::random::Stream;
use crate::watch::{Step, Watcher};
use crate::{Error, Result, Visit};

/// The most customers at one node. They take a gigabyte.
const LONGEST_QUEUE: u64 = 20_000_000;

/// The customers at a node from which an arrival is lost.
pub(super) fn admits_below(node: &Node, traffic: &knotq_model::Traffic) -> u64 {
    node.capacity().into_iter().chain(traffic.admission_limit).min().map_or(u64::MAX, u64::from)
}

impl Traffic<'_> {
    pub fn mean_gap(&self) -> f64 {
        self.gaps.as_ref().map_or(f64::INFINITY, |gaps| gaps.mean)
    }
}

impl<W: Watcher> Simulation<'_, W> {
    #[inline]
    pub(super) fn schedule_arrival(&mut self, slot: usize) {
        let (traffic, state) = (&self.topology.traffic[slot], &mut self.slots[slot]);
        if let Some(gaps) = &traffic.gaps {
            let time = self.now + gaps.draw(&mut state.streams.arrivals);
            state.last_arrival = self.now;
            self.calendar.schedule(time, Event::Arrival(slot).at(traffic.node));
        }
    }

    pub(super) fn redraw_arrival(&self, slot: usize, source: &mut Stream) -> Option<f64> {
        let (last, gaps) =
            (self.slots[slot].last_arrival, self.topology.traffic[slot].gaps.as_ref()?);
        Some(last + gaps.draw_beyond(self.now - last, source)?)
    }

    /// Whether the network as a whole has room.
    #[inline]
    pub(super) fn has_place(&self) -> bool {
        self.inside < self.topology.system_capacity
    }

    /// Whether a customer from outside would be let in now.
    #[inline]
    pub fn admits(&self, node: usize, slot: usize) -> bool {
        self.stations[node].present < self.topology.traffic[slot].admits_below && self.has_place()
    }

    #[inline(always)]
    pub(super) fn admit(&mut self, slot: usize, number: u64) {
        self.inside += 1;
        let Traffic { node, stated, .. } = self.topology.traffic[slot];
        self.watcher.admit(self.now, number, stated.class);
        self.watcher.step(self.now, number, Step::Enters(node));
        self.join(slot, number);
    }

    /// A customer who comes to a node is lost there.
    pub(super) fn turn_away(&mut self, slot: usize, number: u64) {
        self.slots[slot].meter.lost += self.weight();
        let Traffic { node, stated, .. } = self.topology.traffic[slot];
        let step = if self.stations[node].is_full() {
            Step::IsLost(node)
        } else if self.has_place() {
            Step::IsNotAdmitted(node)
        } else {
            Step::IsShutOut
        };
        self.watcher.step(self.now, number, step);
        let (class, arrived, found) = (stated.class, self.now, self.stations[node].present);
        let visit = Visit { customer: number, class, node, arrived, found, ..Visit::default() };
        self.watcher.visit(&Visit { left: arrived, ..visit });
    }

    #[inline(always)]
    pub(super) fn check_queue(&self, node: usize) -> Result<()> {
        if self.stations[node].present <= LONGEST_QUEUE {
            return self.replication.hooks.require_room(self.inside);
        }
        let fault = format!("the queue at node {} grew beyond {LONGEST_QUEUE} customers", node + 1);
        let help = "it is overloaded: limit its queue_capacity, or shorten the horizon";
        Err(Error::Overflow(knotq_model::Error::new(fault).help(help)))
    }
}
