//! The discipline of a node: by priority, and within a priority in order of entry.
//!
//! One field counts the node's customers, which is enough for one class. With more, each priority has a
//! [`Fifo`]: a count if it has one class or its classes are [drawn](super::draws), and else an order.

use super::activities::Activity;
use super::draws::Draw;
use super::fifo::{Fifo, Place};
use super::layout::Layout;
use super::tag::Stage;
use super::{NetworkShape, Station};
use crate::Result;

#[derive(Clone, PartialEq)]
pub(in crate::network) struct Queue {
    node: usize,
    /// `u32::MAX` if it is unlimited.
    capacity: u32,
    servers: u32,
    /// In the order that they are served. There are none with one class, or if nobody ever waits.
    levels: Vec<Level>,
    /// If the node has no limit: for each priority, the length at which its line is cut.
    cuts: Vec<u32>,
}

/// The customers of one priority who wait.
#[derive(Clone, PartialEq)]
struct Level {
    slots: Vec<usize>,
    line: Fifo,
    /// If their classes are still to be drawn, the number of that draw. They are then of the first slot.
    draw: Option<usize>,
}

impl Queue {
    pub(super) fn new(layout: &mut Layout, draws: &mut Vec<Draw>, index: usize) -> Result<Self> {
        let (node, cuts) = (&layout.network.nodes[index], layout.cuts.at(index));
        let (waiting, mut levels) =
            (layout.bounds[index].saturating_sub(node.servers()), Vec::new());
        if node.traffic.len() > 1 && waiting > 0 {
            for (level, slots) in node.discipline.levels.iter().enumerate() {
                let draw = Draw::add(layout, draws, index, level);
                let kinds = if draw.is_some() { 1 } else { slots.len() };
                let longest = cuts.get(level).copied().unwrap_or(waiting);
                let what = "waiting places for classes of one priority";
                let line = Fifo::new(layout, kinds, longest, true, what)?;
                levels.push(Level { slots: slots.clone(), line, draw });
            }
        }
        let capacity = node.capacity().unwrap_or(u32::MAX);
        Ok(Self { node: index, capacity, servers: node.servers(), levels, cuts })
    }

    #[inline]
    pub fn waiting(&self, state: &[u32]) -> u32 {
        state[self.node].saturating_sub(self.servers)
    }

    #[inline]
    pub fn has_room(&self, state: &[u32]) -> bool {
        state[self.node] < self.capacity
    }

    /// Whether anybody ever waits in it.
    pub(super) fn has_places(&self) -> bool {
        self.capacity > self.servers
    }

    /// That of the line of a priority. A delay's only line is all its customers.
    pub fn length(&self, state: &[u32], level: usize) -> u32 {
        match self.levels.get(level) {
            Some(level) => level.line.length(state),
            None if self.servers == u32::MAX => state[self.node],
            None => self.waiting(state),
        }
    }

    pub fn is_at_cut(&self, state: &[u32], level: usize) -> bool {
        self.cuts.get(level) == Some(&self.length(state, level))
    }

    /// Gives its only line another length, while all servers are occupied. That line must be a count.
    pub fn resize(&self, state: &mut [u32], waiting: u32) {
        state[self.node] = self.servers + waiting;
        self.levels.iter().for_each(|level| state[level.line.fields.start] = waiting);
    }

    /// Leaves out all who would be served after a place or, with none, all who wait.
    pub fn end_at(&self, state: &mut [u32], last: Option<Place>) {
        let kept = |level: usize| match last {
            Some(last) if level < last.level => u32::MAX,
            Some(last) if level == last.level => last.ahead + 1,
            _ => 0,
        };
        let lines = self.levels.iter().enumerate();
        let waiting = match self.levels.len() {
            0 => kept(0),
            _ => lines.map(|(level, it)| it.line.truncate(state, kept(level))).sum(),
        };
        state[self.node] = state[self.node].min(self.servers.saturating_add(waiting));
    }

    /// Calls `visit` with each run of waiting customers of one slot, in the order of service: the
    /// place of its first, the slot, and its length.
    pub(super) fn for_each_run(&self, state: &[u32], mut visit: impl FnMut(Place, usize, u32)) {
        if self.levels.is_empty() && self.waiting(state) > 0 {
            visit(Place { level: 0, ahead: 0 }, 0, self.waiting(state));
        }
        for (level, Level { slots, line, .. }) in self.levels.iter().enumerate() {
            let mut ahead = 0;
            line.for_each_run(state, |kind, count| {
                visit(Place { level, ahead }, slots[kind], count);
                ahead += count;
            });
        }
    }

    /// Whether those of a priority wait with no class yet.
    pub(super) fn is_drawn(&self, level: usize) -> bool {
        self.levels.get(level).is_some_and(|level| level.draw.is_some())
    }

    /// The slots of those who wait, for each level in which their order counts.
    pub(super) fn orders(&self, state: &[u32]) -> impl Iterator<Item = Vec<usize>> {
        let mixed = self.levels.iter().filter(|level| level.slots.len() > 1);
        mixed.map(|it| it.line.kinds(state).into_iter().map(|kind| it.slots[kind]).collect())
    }

    fn level_of(&self, slot: usize) -> usize {
        self.levels.iter().position(|level| level.slots.contains(&slot)).unwrap_or(0)
    }

    /// Lines up a customer who is already counted as present, and finds no server.
    fn line_up(&self, state: &mut [u32], slot: usize) -> Place {
        let level = self.level_of(slot);
        let Some(Level { slots, line, draw }) = self.levels.get(level) else {
            return Place { level, ahead: self.waiting(state) - 1 };
        };
        let kind = slots.iter().position(|&other| other == slot).filter(|_| draw.is_none());
        Place { level, ahead: line.push(state, kind.unwrap_or(0)) }
    }

    /// Takes the next to be served out of its line, and tells its level, its slot and any draw of that.
    fn call_next(&self, state: &mut [u32]) -> (usize, usize, Option<usize>) {
        for (level, Level { slots, line, draw }) in self.levels.iter().enumerate() {
            if let Some(kind) = line.pop(state) {
                return (level, slots[kind], *draw);
            }
        }
        (0, 0, None)
    }
}

impl NetworkShape {
    /// A customer takes a server, or else a place in the queue.
    #[inline(always)]
    pub(in crate::network) fn enter(&self, state: &mut [u32], node: usize, slot: usize) {
        if self.stations[node].is_uniform {
            state[node] += 1;
        } else {
            self.seat(state, node, slot);
        }
    }

    /// One who would pass a cut vanishes, though it is counted as having come in.
    #[inline(never)]
    fn seat(&self, state: &mut [u32], node: usize, slot: usize) {
        let Station { queue, service, classes, .. } = &self.stations[node];
        let mut stage = Stage::Away;
        if queue.cuts.is_empty() || !queue.is_at_cut(state, queue.level_of(slot)) {
            state[node] += 1;
            stage = if queue.waiting(state) > 0 {
                Stage::Waiting { node, slot, place: queue.line_up(state, slot) }
            } else {
                service.start(state, slot);
                Stage::Served { node, slot, activity: Activity::FRESH }
            };
        }
        if let Some(tag) = &self.tag {
            tag.note_entry(state, Some(node), classes[slot]);
            tag.note_seat(state, stage);
        }
    }

    /// Some customers come into the network.
    #[inline(always)]
    pub(super) fn admit(&self, state: &mut [u32], node: usize, slot: usize, count: u32) {
        if self.stations[node].is_uniform {
            state[node] += count;
            return;
        }
        for _ in 0..count {
            if let Some(tag) = &self.tag {
                tag.note_entry(state, None, self.stations[node].classes[slot]);
            }
            self.seat(state, node, slot);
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
        let (level, mut slot, mut draw) = queue.call_next(state);
        if let Some(tag) = &self.tag
            && let Some(own) = tag.note_leaving(state, node, Place { level, ahead: 0 })
        {
            (slot, draw) = (own, None);
            tag.set(state, Stage::Served { node, slot, activity: Activity::FRESH });
        }
        match draw {
            Some(draw) => self.draws[draw].defer(state),
            None => service.start(state, slot),
        }
    }

    /// A waiting customer leaves the node.
    pub(super) fn withdraw(&self, state: &mut [u32], node: usize, place: Place) {
        state[node] -= 1;
        if let Some(level) = self.stations[node].queue.levels.get(place.level) {
            level.line.remove(state, place.ahead as usize);
        }
        if let Some(tag) = &self.tag {
            tag.note_leaving(state, node, place);
        }
    }
}
