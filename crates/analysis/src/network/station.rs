//! The parts of a node. Each owns its slice of the state, and its rule.

use knotq_markov::Moves;

use super::waitlist::Waitlist;
use crate::rules::Event;

#[derive(Clone, PartialEq)]
pub(super) struct Station {
    pub arrivals: Arrivals,
    pub queue: Queue,
    pub servers: Servers,
    /// What happens when it is full: those who are sent to it stay on their servers, in this order.
    pub waitlist: Waitlist,
}

/// Poisson arrivals from outside. They have no state, and one who finds no room is lost.
#[derive(Clone, PartialEq)]
pub(super) struct Arrivals {
    /// The number of their happening, if there are any.
    pub happening: Option<u32>,
}

impl Arrivals {
    #[inline]
    pub fn add_moves(&self, queue: &Queue, state: &[u32], moves: &mut Moves<Event>) {
        if let Some(happening) = self.happening
            && queue.has_room(state)
        {
            moves.add(Event(happening, 1), |next| queue.join(next));
        }
    }
}

/// The customers at a node, those on its servers included. They are alike, so one field counts them.
#[derive(Clone, PartialEq)]
pub(super) struct Queue {
    pub field: usize,
    /// `u32::MAX` if it is unlimited.
    pub capacity: u32,
}

impl Queue {
    #[inline]
    pub fn present(&self, state: &[u32]) -> u32 {
        state[self.field]
    }

    #[inline]
    pub fn has_room(&self, state: &[u32]) -> bool {
        self.present(state) < self.capacity
    }

    #[inline]
    pub fn join(&self, state: &mut [u32]) {
        state[self.field] += 1;
    }

    #[inline]
    pub fn leave(&self, state: &mut [u32]) {
        state[self.field] -= 1;
    }
}

/// Exponential servers. They have no memory, so the queue and the waitlists tell what each does.
#[derive(Clone, PartialEq)]
pub(super) struct Servers {
    pub count: u32,
    pub completions: Vec<Completion>,
}

/// One way for a service to end.
#[derive(Clone, PartialEq)]
pub(super) struct Completion {
    pub happening: u32,
    /// The next node, unless the customer leaves the network.
    pub destination: Option<usize>,
}

impl Servers {
    /// Those that hold a customer, whether they serve or are blocked.
    #[inline]
    pub fn occupied(&self, present: u32) -> u32 {
        present.min(self.count)
    }
}
