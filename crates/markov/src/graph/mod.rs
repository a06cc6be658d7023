//! The moves of a chain without their rates: all that a change of rates leaves as it was.
//!
//! A move's *kind* is the index of its rate in the chain's table. A *region* is a set of states,
//! and a state's *place* is its index in a region.

mod buckets;
pub(crate) mod classes;
pub(crate) mod inflows;
mod leading;
mod memo;
pub(crate) mod rates;
pub(crate) mod region;
pub(crate) mod start;
pub(crate) mod states;

use std::collections::VecDeque;
use std::ops::Range;

pub(crate) use self::buckets::Buckets;
use self::memo::Memo;
use self::states::States;

/// Marks the absence of a state or an index.
pub(crate) const NONE: u32 = u32::MAX;

/// The kind of each move. Models have few distinct rates, so a byte is mostly enough.
#[derive(Debug)]
pub(crate) enum Kinds {
    Few(Vec<u8>),
    Many(Vec<u32>),
}

impl Kinds {
    /// The most rates that a byte tells apart.
    pub const FEW: usize = 256;

    /// From indices that are all below `distinct`.
    pub fn new(kinds: Vec<u32>, distinct: usize) -> Self {
        if distinct > Self::FEW {
            return Self::Many(kinds);
        }
        Self::Few(kinds.iter().map(|&kind| kind as u8).collect())
    }

    #[inline]
    pub fn get(&self, index: usize) -> usize {
        match self {
            Self::Few(kinds) => kinds[index].into(),
            Self::Many(kinds) => kinds[index] as usize,
        }
    }

    /// Appends `more`, all of which are below `distinct`.
    pub fn extend(&mut self, more: &[u32], distinct: usize) {
        if let Self::Few(kinds) = self
            && distinct > Self::FEW
        {
            *self = Self::Many(kinds.iter().map(|&kind| kind.into()).collect());
        }
        match self {
            Self::Few(kinds) => kinds.extend(more.iter().map(|&kind| kind as u8)),
            Self::Many(kinds) => kinds.extend_from_slice(more),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Few(kinds) => kinds.len(),
            Self::Many(kinds) => 4 * kinds.len(),
        }
    }
}

/// Moves in compressed rows. A row is in no order, and may hold a target twice, or itself.
#[derive(Debug)]
pub(crate) struct Graph {
    pub offsets: Vec<usize>,
    pub targets: Vec<u32>,
    pub kinds: Kinds,
    /// Present if the chain was explored from a process.
    pub states: Option<States>,
    /// The communicating classes, once they are known.
    pub classes: Memo,
    /// The latest plans of elimination.
    pub plans: Memo,
}

impl Graph {
    pub fn new(offsets: Vec<usize>, targets: Vec<u32>, kinds: Kinds) -> Self {
        let (states, classes, plans) = Default::default();
        Self { offsets, targets, kinds, states, classes, plans }
    }

    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline]
    pub fn row(&self, state: usize) -> Range<usize> {
        self.offsets[state]..self.offsets[state + 1]
    }

    #[inline]
    pub fn successors(&self, state: usize) -> &[u32] {
        &self.targets[self.row(state)]
    }

    /// The target and the index of the rate of each move from `state`.
    #[inline]
    pub fn moves(&self, state: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.row(state).map(|index| (self.targets[index] as usize, self.kinds.get(index)))
    }

    pub fn bytes(&self) -> f64 {
        let states = self.states.as_ref().map_or(0, States::bytes);
        (8 * self.offsets.len() + 4 * self.targets.len() + self.kinds.bytes() + states) as f64
    }

    /// The states that `starts` lead to, without going on from a state in `stop`.
    pub fn reachable_from(&self, starts: impl Iterator<Item = usize>, stop: &[bool]) -> Vec<bool> {
        let mut queue: VecDeque<u32> = starts.map(|state| state as u32).collect();
        let has_roots = |roots: usize| queue.iter().copied().take(roots).eq(0..roots as u32);
        // Exploration found every state from its roots, so from those no search is needed.
        let explored_whole =
            self.states.as_ref().and_then(|states| states.roots).is_some_and(has_roots)
                && (0..self.len()).all(|state| !stop[state] || self.row(state).is_empty());
        let mut seen = vec![explored_whole; self.len()];
        queue.iter().for_each(|&state| seen[state as usize] = true);
        while let Some(state) = queue.pop_front() {
            if !stop[state as usize] {
                for &next in self.successors(state as usize) {
                    if !std::mem::replace(&mut seen[next as usize], true) {
                        queue.push_back(next);
                    }
                }
            }
        }
        seen
    }
}

/// The states below `count` that meet a condition, in order.
pub(crate) fn states_where(count: usize, condition: impl Fn(usize) -> bool) -> Vec<u32> {
    (0..count as u32).filter(|&state| condition(state as usize)).collect()
}

/// The root above a node of a forest, in which a root is its own parent. It halves the path there.
#[inline]
pub(crate) fn find_root(parents: &mut [u32], mut node: usize) -> usize {
    while parents[node] as usize != node {
        parents[node] = parents[parents[node] as usize];
        node = parents[node] as usize;
    }
    node
}
