//! The rates of a network's events, and the flows that they count towards.

use std::collections::HashMap;

use knotq_markov::{Moves, Rational};

use crate::rules::Event;

/// A kind of event whose rate is measured. It is a reward of 1 on each such move.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Flow {
    /// Arrivals from outside, and those of them that are lost.
    Offered,
    TurnedAway,
    /// Customers who leave by the routing's exit.
    Exits,
    /// Customers who leave in any way, once they were in.
    Departures,
    /// Services that end at a node.
    Services(usize),
    /// Customers who have entered a node, and leave it without a service.
    Abandoned(usize),
    /// Customers who come to a node from outside or by routing, and those of them that are lost.
    Coming(usize),
    Lost(usize),
    /// Those of them who find a server as they enter.
    Prompt(usize),
}

/// The number of a rate among the [`Rates`].
pub(super) type RateId = u32;

/// Every rate of a network, each above 0. An [`Event`] holds the number of one, and how many servers
/// or customers can bring it about.
#[derive(Default)]
pub(super) struct Rates {
    pub values: Vec<Rational>,
    /// Those that count towards a flow, each with the class that it counts for.
    flows: HashMap<Flow, Vec<(usize, usize)>>,
}

impl Rates {
    /// Numbers a new rate, which counts towards some flows, each for a class.
    pub fn add(&mut self, rate: Rational, flows: &[(Flow, usize)]) -> RateId {
        for &(flow, class) in flows {
            self.flows.entry(flow).or_default().push((self.values.len(), class));
        }
        self.values.push(rate);
        self.values.len() as RateId - 1
    }

    pub fn of(&self, Event(rate, ways): Event) -> Rational {
        &self.values[rate as usize] * Rational::from(ways)
    }

    /// The numbers of a flow's rates, for one class or for all.
    pub fn counted_in(&self, flow: Flow, class: Option<usize>) -> impl Iterator<Item = usize> {
        let all = self.flows.get(&flow).into_iter().flatten();
        all.filter(move |&&(_, its)| class.is_none_or(|class| class == its))
            .map(|&(number, _)| number)
    }
}

/// Is told of each move from a state. One walk over the rules thus serves to explore and to count.
pub(super) trait Sink {
    /// Whether the walk may have a customer to follow. Exploring and counting do not pay for that.
    const MAY_FOLLOW: bool = false;

    fn add(&mut self, event: Event, change: impl FnOnce(&mut [u32]));

    /// A move that leaves the state as it is, as a lost arrival does. A chain needs none of these.
    fn stay(&mut self, _event: Event) {}

    /// The next move brings somebody to a node, who may find a server as it enters.
    fn note_prompt(&mut self, _event: Event, _is_prompt: impl FnOnce() -> bool) {}
}

impl Sink for Moves<Event> {
    #[inline(always)]
    fn add(&mut self, event: Event, change: impl FnOnce(&mut [u32])) {
        Moves::add(self, event, change);
    }
}

/// Shows each move from a `state` to a function, with the state that it leads to.
pub(super) struct Visitor<'a, F> {
    pub state: &'a [u32],
    /// Room to build the next state in.
    pub next: Vec<u32>,
    pub visit: F,
}

impl<F: FnMut(Event, &mut [u32])> Sink for Visitor<'_, F> {
    const MAY_FOLLOW: bool = true;

    fn add(&mut self, event: Event, change: impl FnOnce(&mut [u32])) {
        self.next.copy_from_slice(self.state);
        change(&mut self.next);
        (self.visit)(event, &mut self.next);
    }
}
