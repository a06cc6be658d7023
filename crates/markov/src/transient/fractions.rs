//! The steps of a discrete-time chain in fractions, as far as those stay short.

use std::collections::BTreeMap;

use dashu_base::BitTest;

use crate::graph::Graph;
use crate::{Rational, Start};

/// The most work, in operations on short fractions: a second or two.
const MAX_WORK: usize = 5_000_000;
/// An operation costs one more unit for each square of this many bits, as it takes a gcd.
const BITS: usize = 512;

pub(crate) struct ExactSteps<'a> {
    graph: &'a Graph,
    rates: Vec<Rational>,
    /// The states that keep whatever comes to them. It may be empty.
    stop: &'a [bool],
    /// Those that are above 0.
    pub chances: BTreeMap<usize, Rational>,
    work: usize,
}

impl<'a> ExactSteps<'a> {
    pub fn new(graph: &'a Graph, rates: Vec<Rational>, start: &Start, stop: &'a [bool]) -> Self {
        Self { graph, rates, stop, chances: start.chances().iter().cloned().collect(), work: 0 }
    }

    /// The steps by a time, unless they are surely too many.
    pub fn count_by(time: &Rational) -> Option<usize> {
        usize::try_from(time.floor()).ok().filter(|&steps| steps <= MAX_WORK)
    }

    /// `None` if the work has become too much.
    pub fn step(&mut self) -> Option<()> {
        let mut next: BTreeMap<usize, Rational> = BTreeMap::new();
        for (&state, chance) in &self.chances {
            let moves = self.graph.row(state).len();
            self.work += (1 + moves) * (1 + (chance.denominator().bit_len() / BITS).pow(2));
            if self.work > MAX_WORK {
                return None;
            }
            if moves == 0 || self.stop.get(state) == Some(&true) {
                *next.entry(state).or_default() += chance;
                continue;
            }
            for (to, kind) in self.graph.moves(state) {
                *next.entry(to).or_default() += chance * &self.rates[kind];
            }
        }
        self.chances = next;
        Some(())
    }

    pub fn chance_of(&self, set: &[bool]) -> Rational {
        let in_set = self.chances.iter().filter(|&(&state, _)| set[state]);
        in_set.fold(Rational::ZERO, |sum, (_, chance)| sum + chance)
    }
}
