//! The linear system behind every question about a chain.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::graph::{Graph, NONE, states_where};
use crate::{Scalar, Wide};

/// The states that are sampled to estimate a width. It only has to be roughly right.
const WIDTH_SAMPLES: usize = 2000;
/// The percentile of the sampled moves that counts as the width, so that a few long moves do not.
const WIDTH_PERCENTILE: usize = 90;

/// A set of states, each of which leads out of the set, numbered among themselves.
///
/// It stands for the matrix A = −Q restricted to the set, which is never formed: its diagonal is
/// the sum of the rates out of each state, and no solver subtracts from it.
#[derive(Debug)]
pub(crate) struct Region {
    pub(crate) graph: Arc<Graph>,
    pub(crate) states: Vec<u32>,
    /// The place in `states` of each state of the chain, or `NONE`.
    pub(crate) places: Vec<u32>,
}

impl Region {
    pub(crate) fn new(graph: &Arc<Graph>, states: Vec<u32>) -> Self {
        let mut places = vec![NONE; graph.len()];
        for (place, &state) in (0..).zip(&states) {
            places[state as usize] = place;
        }
        Self { graph: Arc::clone(graph), states, places }
    }

    pub(crate) fn len(&self) -> usize {
        self.states.len()
    }

    pub(crate) fn place(&self, state: usize) -> Option<usize> {
        Some(self.places[state]).filter(|&place| place != NONE).map(|place| place as usize)
    }

    /// The moves from the state at `place` to other states: the target's place, which is `NONE`
    /// outside the region, and the index of the rate.
    #[inline]
    pub(crate) fn moves(&self, place: usize) -> impl Iterator<Item = (u32, usize)> + '_ {
        let moves = self.graph.moves(self.states[place] as usize);
        moves.map(|(to, kind)| (self.places[to], kind)).filter(move |&(to, _)| to as usize != place)
    }

    /// The places in the region that the state at `place` moves to.
    #[inline]
    pub(crate) fn successors(&self, place: usize) -> impl Iterator<Item = usize> + '_ {
        let targets = self.graph.successors(self.states[place] as usize).iter();
        let places = targets.map(|&to| self.places[to as usize]);
        places.filter(move |&to| to != NONE && to as usize != place).map(|to| to as usize)
    }

    /// For each place, whether a place with a share of `source` leads to it.
    pub(crate) fn reached_from(&self, source: &[Wide]) -> Vec<bool> {
        let mut is_reached: Vec<bool> = source.iter().map(|&share| share != Wide::ZERO).collect();
        let mut queue = VecDeque::from(states_where(self.len(), |place| is_reached[place]));
        while let Some(place) = queue.pop_front() {
            for next in self.successors(place as usize) {
                if !std::mem::replace(&mut is_reached[next], true) {
                    queue.push_back(next as u32);
                }
            }
        }
        is_reached
    }

    pub(crate) fn move_count(&self) -> usize {
        self.states.iter().map(|&state| self.graph.row(state as usize).len()).sum()
    }

    /// How far ahead of their origin most states' moves land, at most. With a breadth-first
    /// numbering that is about the size of the largest level.
    pub(crate) fn level_width(&self) -> usize {
        let reach = |place: usize| self.successors(place).max().unwrap_or(0).saturating_sub(place);
        let mut reaches: Vec<usize> =
            (0..self.len()).step_by(1 + self.len() / WIDTH_SAMPLES).map(reach).collect();
        reaches.sort_unstable();
        reaches.get(reaches.len() * WIDTH_PERCENTILE / 100).copied().unwrap_or(0)
    }

    pub(crate) fn bytes(&self) -> f64 {
        self.graph.bytes() + 4.0 * (self.states.len() + self.places.len()) as f64
    }

    /// The vector that is 1 at `place`.
    pub(crate) fn unit<T: Scalar>(&self, place: usize) -> Vec<T> {
        let mut unit = T::zeros(self.len());
        unit[place] = T::one();
        unit
    }
}
