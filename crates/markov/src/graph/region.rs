//! The linear system behind every question about a chain.

use std::sync::Arc;

use super::{Graph, NONE, states_where};
use crate::Scalar;
use crate::numbers::dense;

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
    pub graph: Arc<Graph>,
    pub states: Vec<u32>,
    /// The place in `states` of each state of the chain, or `NONE`.
    pub places: Vec<u32>,
}

impl Region {
    /// The region of the states that meet a condition, in order.
    pub fn of(graph: &Arc<Graph>, is_inside: impl Fn(usize) -> bool) -> Arc<Self> {
        let states = states_where(graph.len(), is_inside);
        let mut places = vec![NONE; graph.len()];
        (0..).zip(&states).for_each(|(place, &state)| places[state as usize] = place);
        Arc::new(Self { graph: Arc::clone(graph), states, places })
    }

    pub fn len(&self) -> usize {
        self.states.len()
    }

    pub fn place(&self, state: usize) -> Option<usize> {
        Some(self.places[state]).filter(|&place| place != NONE).map(|place| place as usize)
    }

    /// The moves from the state at `place` to other states: the target's place, which is `NONE`
    /// outside the region, and the index of the rate.
    #[inline]
    pub fn moves(&self, place: usize) -> impl Iterator<Item = (u32, usize)> + '_ {
        let moves = self.graph.moves(self.states[place] as usize);
        moves.map(|(to, kind)| (self.places[to], kind)).filter(move |&(to, _)| to as usize != place)
    }

    /// The places in the region that the state at `place` moves to.
    #[inline]
    pub fn successors(&self, place: usize) -> impl Iterator<Item = usize> + '_ {
        let targets = self.graph.successors(self.states[place] as usize).iter();
        let places = targets.map(|&to| self.places[to as usize]);
        places.filter(move |&to| to != NONE && to as usize != place).map(|to| to as usize)
    }

    /// The moves from the state at `place` out of the region: the target state, and the kind.
    #[inline]
    pub fn exits(&self, place: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.graph.moves(self.states[place] as usize).filter(|&(to, _)| self.places[to] == NONE)
    }

    /// A value for each place, from a function of the state.
    pub fn map<T>(&self, value: impl Fn(usize) -> T) -> Vec<T> {
        self.states.iter().map(|&state| value(state as usize)).collect()
    }

    /// Writes the value of each place to its state's entry of `all`.
    pub fn scatter<T>(&self, values: Vec<T>, all: &mut [T]) {
        self.states.iter().zip(values).for_each(|(&state, value)| all[state as usize] = value);
    }

    pub fn move_count(&self) -> usize {
        self.states.iter().map(|&state| self.graph.row(state as usize).len()).sum()
    }

    /// How far ahead of their origin most states' moves land, at most. With a breadth-first
    /// numbering that is about the size of the largest level.
    pub fn level_width(&self) -> usize {
        let reach = |place: usize| self.successors(place).max().unwrap_or(0).saturating_sub(place);
        let mut reaches: Vec<usize> =
            (0..self.len()).step_by(1 + self.len() / WIDTH_SAMPLES).map(reach).collect();
        reaches.sort_unstable();
        reaches.get(reaches.len() * WIDTH_PERCENTILE / 100).copied().unwrap_or(0)
    }

    pub fn bytes(&self) -> f64 {
        self.graph.bytes() + 4.0 * (self.states.len() + self.places.len()) as f64
    }

    /// The vector that is 1 at `place`.
    pub fn unit<T: Scalar>(&self, place: usize) -> Vec<T> {
        dense(self.len(), &[(place, T::one())])
    }
}
