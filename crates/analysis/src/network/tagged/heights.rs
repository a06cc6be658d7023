//! Following a customer who joins an unlimited queue, with no cut.
//!
//! A state at the top of a folded chain stands for all those above it. How far above need not be known
//! until the queue has moved on, so it is drawn one step at a time: each time that the customer would
//! move up, it either does, or one more is found to be ahead of it. Those draws are a chain among the
//! phases (Ozawa, "Sojourn Time Distributions in the Queue Defined by a General QBD Process").

use knotq_markov::Rational;
use knotq_markov::internal::Geometric;

use crate::network::rates::{RateId, Rates};
use crate::network::rules::{NetworkShape, Stage, Tag};
use crate::rules::Event;

/// The draws of how long a queue is above the top of a folded chain.
pub(in crate::network) struct Heights<'a> {
    node: usize,
    /// The states at the top, in order.
    phases: &'a [usize],
    /// For each phase, the chance of each outcome: the top itself, or one above each phase.
    chances: Vec<Vec<f64>>,
    /// How many rates the network has. A move with a draw has its number raised by a multiple of this.
    rates: RateId,
}

impl<'a> Heights<'a> {
    pub fn new(node: usize, phases: &'a [usize], solved: &Geometric, rates: &Rates) -> Self {
        let chances = (0..phases.len()).map(|phase| solved.descent(phase)).collect();
        Self { node, phases, chances, rates: rates.values.len() as RateId }
    }

    /// The last field of a state is 0 if the queue is as long as it seems, and else a phase plus 1.
    pub(super) fn bound(&self) -> u32 {
        self.phases.len() as u32
    }

    /// That field for one who is at a `stage` after entering from the state with this number.
    pub(super) fn on_entry(&self, from: usize, stage: Stage) -> u32 {
        match (stage, self.phases.binary_search(&from)) {
            (Stage::Waiting { node, .. }, Ok(phase)) if node == self.node => phase as u32 + 1,
            _ => 0,
        }
    }

    /// Shows `visit` a move from a `state`, or else each outcome of its draw.
    pub(super) fn draw(
        &self,
        (shape, tag): (&NetworkShape, &Tag),
        (state, next): (&[u32], &mut [u32]),
        Event(rate, ways): Event,
        mut visit: impl FnMut(Event, &[u32]),
    ) {
        let (last, before) = (state.len() - 1, tag.stage(state));
        let (phase, place) = match (state[last].checked_sub(1), before) {
            (Some(phase), Stage::Waiting { place, .. }) if tag.stage(next) != before => {
                (phase, place)
            }
            _ => return visit(Event(rate, ways), next),
        };
        for (outcome, &chance) in (0..).zip(&self.chances[phase as usize]) {
            next[last] = outcome;
            if chance > 0.0 {
                visit(
                    Event(rate + self.rates * (1 + phase * (self.bound() + 1) + outcome), ways),
                    next,
                );
            }
            tag.set(next, before);
            shape.stations[self.node].queue.resize(next, place.ahead + 1);
        }
    }

    pub(super) fn rate(&self, rates: &Rates, Event(number, ways): Event) -> Rational {
        let plain = rates.of(Event(number % self.rates, ways));
        let Some(draw) = (number / self.rates).checked_sub(1) else { return plain };
        let (phase, outcome) = (draw / (self.bound() + 1), draw % (self.bound() + 1));
        plain
            * Rational::try_from(self.chances[phase as usize][outcome as usize]).unwrap_or_default()
    }
}
