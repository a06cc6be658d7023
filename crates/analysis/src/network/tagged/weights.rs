//! Following a customer who joins an unlimited queue from a Poisson stream.
//!
//! The levels above the top then need no states of their own: they are [more moves](Remaining) among the
//! states in which the customer has just joined the top.

use std::collections::HashMap;

use knotq_markov::internal::{Geometric, Remaining};
use knotq_markov::{Chain, Time, Wide};

use crate::Result;
use crate::network::rules::{NetworkShape, Stage, Tag};

pub(in crate::network) struct Weights {
    node: usize,
    /// The number of each phase, by its fields.
    phases: HashMap<Vec<u32>, usize>,
    pub remaining: Remaining,
}

impl Weights {
    /// For a `chain` that is folded at a `node`, with these states at its top.
    pub fn new(node: usize, chain: &Chain<Wide>, top: &[usize], solved: &Geometric) -> Self {
        let phases = top.iter().map(|&state| chain.state(state)).zip(0..).collect();
        Self { node, phases, remaining: solved.remaining(top) }
    }

    /// The chain that follows the customer, with those moves.
    pub(super) fn applied(
        &self,
        followed: &Chain<Wide>,
        (shape, tag): (&NetworkShape, &Tag),
    ) -> Result<Chain<Wide>> {
        // The phase and the customer's slot, if it stands just behind the top.
        let joined = |number: usize| {
            let mut state = followed.state(number);
            let Stage::Waiting { node, slot, place } = tag.stage(&state) else { return None };
            (node == self.node)
                .then(|| shape.stations[node].queue.resize(&mut state, place.ahead))?;
            Some((*self.phases.get(tag.untagged(&state))?, slot))
        };
        let joined: Vec<_> = (0..followed.state_count()).map(joined).collect();
        let numbers: HashMap<_, _> =
            joined.iter().zip(0..).filter_map(|(&key, number)| Some((key?, number))).collect();
        let weight = |state: usize| {
            Wide::from(joined[state].map_or(1.0, |(phase, _)| self.remaining.weights[phase]))
        };
        let mut moves = Vec::new();
        for (from, key) in joined.iter().enumerate() {
            let own = followed.moves(from).map(|(to, &rate)| (to, rate));
            let more = key.iter().flat_map(|&(phase, slot)| {
                let (rates, numbers) = (self.remaining.rates[phase].iter().enumerate(), &numbers);
                rates.filter_map(move |(to, &rate)| Some((*numbers.get(&(to, slot))?, rate)))
            });
            let onward = own.chain(more).filter(|&(to, _)| to != from);
            moves.extend(onward.map(|(to, rate)| (from, to, rate * weight(to) / weight(from))));
        }
        Ok(Chain::from_moves(Time::Continuous, joined.len(), moves)?)
    }
}
