//! The discipline of a node: by priority, and within a priority in order of entry.
//!
//! One field counts the node's customers, which is enough for one class. With more, each priority has a
//! [`Fifo`]: a count if it has one class, and an order only if it has several.

use super::fifo::Fifo;
use super::layout::Layout;
use super::{NetworkShape, Station};
use crate::Result;

#[derive(Clone, PartialEq)]
pub(in crate::network) struct Queue {
    node: usize,
    /// `u32::MAX` if it is unlimited.
    capacity: u32,
    servers: u32,
    /// The slots of each priority and their line, in the order that they are served. There are none
    /// with one class, or if nobody ever waits.
    levels: Vec<(Vec<usize>, Fifo)>,
}

/// Where a customer waits.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub level: usize,
    /// Those of its own level who came earlier.
    pub ahead: u32,
}

impl Queue {
    pub(super) fn new(layout: &mut Layout, index: usize) -> Result<Self> {
        let node = &layout.network.nodes[index];
        let (longest, mut levels) =
            (layout.bounds[index].saturating_sub(node.servers()), Vec::new());
        if node.traffic.len() > 1 && longest > 0 {
            for slots in &node.discipline.levels {
                let what = "waiting places for classes of one priority";
                let line = Fifo::new(layout, slots.len(), longest, true, what)?;
                levels.push((slots.clone(), line));
            }
        }
        let capacity = node.capacity().unwrap_or(u32::MAX);
        Ok(Self { node: index, capacity, servers: node.servers(), levels })
    }

    #[inline]
    pub fn waiting(&self, state: &[u32]) -> u32 {
        state[self.node].saturating_sub(self.servers)
    }

    #[inline]
    pub fn has_room(&self, state: &[u32]) -> bool {
        state[self.node] < self.capacity
    }

    /// Calls `visit` with each run of waiting customers of one slot, in the order of service: the
    /// place of its first, the slot, and its length.
    pub(super) fn for_each_run(&self, state: &[u32], mut visit: impl FnMut(Place, usize, u32)) {
        if self.levels.is_empty() && self.waiting(state) > 0 {
            visit(Place { level: 0, ahead: 0 }, 0, self.waiting(state));
        }
        for (level, (slots, line)) in self.levels.iter().enumerate() {
            let mut ahead = 0;
            line.for_each_run(state, |kind, count| {
                visit(Place { level, ahead }, slots[kind], count);
                ahead += count;
            });
        }
    }

    /// The slots of those who wait, for each level in which their order counts.
    pub(super) fn orders(&self, state: &[u32]) -> impl Iterator<Item = Vec<usize>> {
        let mixed = self.levels.iter().filter(|(slots, _)| slots.len() > 1);
        mixed.map(|(slots, line)| line.kinds(state).into_iter().map(|kind| slots[kind]).collect())
    }

    /// Lines up a customer who is already counted as present, and finds no server.
    fn line_up(&self, state: &mut [u32], slot: usize) -> Place {
        for (level, (slots, line)) in self.levels.iter().enumerate() {
            if let Some(kind) = slots.iter().position(|&other| other == slot) {
                return Place { level, ahead: line.push(state, kind) };
            }
        }
        Place { level: 0, ahead: self.waiting(state) - 1 }
    }

    /// Takes the next to be served out of its line, and tells its level and its slot.
    fn call_next(&self, state: &mut [u32]) -> (usize, usize) {
        for (level, (slots, line)) in self.levels.iter().enumerate() {
            if let Some(kind) = line.pop(state) {
                return (level, slots[kind]);
            }
        }
        (0, 0)
    }
}

impl NetworkShape {
    /// A customer takes a server, or else a place in the queue.
    #[inline(always)]
    pub(in crate::network) fn enter(&self, state: &mut [u32], node: usize, slot: usize) {
        state[node] += 1;
        if !self.stations[node].is_uniform {
            self.seat(state, node, slot);
        }
    }

    #[inline(never)]
    fn seat(&self, state: &mut [u32], node: usize, slot: usize) {
        let Station { queue, service, .. } = &self.stations[node];
        let place = (queue.waiting(state) > 0).then(|| queue.line_up(state, slot));
        if place.is_none() {
            service.start(state, slot);
        }
        if let Some(tag) = self.tag_at(node) {
            tag.note_entry(state, slot, place);
        }
    }

    #[inline]
    pub(super) fn enter_many(&self, state: &mut [u32], node: usize, slot: usize, count: u32) {
        if self.stations[node].is_uniform {
            state[node] += count;
        } else {
            (0..count).for_each(|_| self.enter(state, node, slot));
        }
    }

    /// A customer whose service is over leaves its server, which takes the next from the queue.
    #[inline(always)]
    pub(super) fn release(&self, state: &mut [u32], node: usize) {
        if !self.stations[node].is_uniform {
            self.serve_next(state, node);
        }
        state[node] -= 1;
    }

    #[inline(never)]
    fn serve_next(&self, state: &mut [u32], node: usize) {
        let Station { queue, service, .. } = &self.stations[node];
        if queue.waiting(state) == 0 {
            return;
        }
        let (level, slot) = queue.call_next(state);
        service.start(state, slot);
        if let Some(tag) = self.tag_at(node) {
            tag.note_leaving(state, Place { level, ahead: 0 });
        }
    }

    /// A waiting customer leaves the node.
    pub(super) fn withdraw(&self, state: &mut [u32], node: usize, place: Place) {
        state[node] -= 1;
        if let Some((_, line)) = self.stations[node].queue.levels.get(place.level) {
            line.remove(state, place.ahead as usize);
        }
        if let Some(tag) = self.tag_at(node) {
            tag.note_leaving(state, place);
        }
    }
}
