//! One customer who is followed through a node's queue, as three more fields of a state.

use super::NetworkShape;
use super::queue::Place;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::network) struct Tag {
    node: usize,
    /// The slot that it is picked from, unless any will do.
    slot: Option<usize>,
    /// While it is still to be picked, this field counts down the entries until its own.
    countdown: usize,
    /// These hold its level in the queue, and its rank there from 1. The rank is 0 unless it waits.
    level: usize,
    rank: usize,
}

impl NetworkShape {
    /// Adds a tag for a customer who enters a node.
    pub(in crate::network) fn add_tag(&mut self, node: usize, slot: Option<usize>) -> Tag {
        let (first, station) = (self.bounds.len(), &mut self.stations[node]);
        self.bounds.extend([1, station.initial.len() as u32 - 1, self.bounds[node]]);
        station.is_uniform = false;
        *self.tag.insert(Tag { node, slot, countdown: first, level: first + 1, rank: first + 2 })
    }

    /// The tag, if its customer is at this node.
    #[inline]
    pub(super) fn tag_at(&self, node: usize) -> Option<&Tag> {
        self.tag.as_ref().filter(|tag| tag.node == node)
    }
}

impl Tag {
    /// Has the customer of the next move's `nth` entry picked.
    pub fn seek(&self, state: &mut [u32], nth: u32) {
        state[self.countdown] = nth;
    }

    pub fn is_sought(&self, state: &[u32]) -> bool {
        state[self.countdown] > 0
    }

    pub fn waits(&self, state: &[u32]) -> bool {
        state[self.rank] > 0
    }

    /// Somebody enters, and takes a `place` in the queue or else a server.
    pub(super) fn note_entry(&self, state: &mut [u32], slot: usize, place: Option<Place>) {
        if !self.is_sought(state) || self.slot.is_some_and(|wanted| wanted != slot) {
            return;
        }
        state[self.countdown] -= 1;
        if let (0, Some(Place { level, ahead })) = (state[self.countdown], place) {
            (state[self.level], state[self.rank]) = (level as u32, ahead + 1);
        }
    }

    /// Somebody leaves a place in the queue, to be served or for good.
    pub(super) fn note_leaving(&self, state: &mut [u32], place: Place) {
        match self.ahead_in(state, place.level) {
            Some(ahead) if place.ahead == ahead => state[self.rank] = 0,
            Some(ahead) if place.ahead < ahead => state[self.rank] -= 1,
            _ => {}
        }
    }

    /// Splits a run of so many from a place on: those before the tagged one, itself, and those behind.
    pub(super) fn split(&self, state: &[u32], first: Place, count: u32) -> [u32; 3] {
        match self.ahead_in(state, first.level).and_then(|ahead| ahead.checked_sub(first.ahead)) {
            Some(before) if before < count => [before, 1, count - before - 1],
            _ => [count, 0, 0],
        }
    }

    /// How many are ahead of it, if it waits in this level.
    fn ahead_in(&self, state: &[u32], level: usize) -> Option<u32> {
        state[self.rank].checked_sub(1).filter(|_| state[self.level] as usize == level)
    }
}
