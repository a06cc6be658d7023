//! The moves of a chain without their rates: all that a change of rates leaves as it was.
//!
//! A move's *kind* is the index of its rate in the chain's table. A *region* is a set of states,
//! and a state's *place* is its index in a region.

mod buckets;
mod classes;
mod rates;
mod region;
mod search;
mod start;
mod states;

use std::any::Any;
use std::ops::Range;
use std::sync::{Mutex, OnceLock};

pub(crate) use self::buckets::Buckets;
use self::buckets::cursors;
pub use self::classes::Class;
use self::classes::Classes;
pub use self::rates::Time;
pub(crate) use self::rates::{Origin, Rates};
pub(crate) use self::region::Region;
pub use self::start::Start;
pub use self::states::FieldRole;
pub(crate) use self::states::{Packing, States};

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
    classes: OnceLock<Classes>,
    /// The latest plans of elimination, whose type only the solver knows.
    pub plans: Mutex<Vec<Box<dyn Any + Send>>>,
}

impl Graph {
    /// Sorts moves into `rows`, and keeps their order within each. A move is its row, its target
    /// and its kind, which is below `distinct`. It goes through them twice.
    pub fn from_moves<I>(rows: usize, distinct: usize, moves: impl Fn() -> I) -> Self
    where
        I: Iterator<Item = (usize, usize, usize)>,
    {
        let mut offsets = cursors(rows, moves().map(|(row, ..)| row));
        let count = offsets.pop().unwrap_or(0);
        let (mut targets, is_few) = (vec![0; count], distinct <= Kinds::FEW);
        let mut kinds =
            if is_few { Kinds::Few(vec![0; count]) } else { Kinds::Many(vec![0; count]) };
        moves().for_each(|(row, to, kind)| {
            let slot = &mut offsets[row + 1];
            targets[*slot] = to as u32;
            match &mut kinds {
                Kinds::Few(kinds) => kinds[*slot] = kind as u8,
                Kinds::Many(kinds) => kinds[*slot] = kind as u32,
            }
            *slot += 1;
        });
        let (states, classes, plans) = Default::default();
        Self { offsets, targets, kinds, states, classes, plans }
    }

    pub fn classes(&self) -> &Classes {
        self.classes.get_or_init(|| Classes::find(self))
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
}

/// The states below `count` that meet a condition, in order.
pub(crate) fn states_where(count: usize, condition: impl Fn(usize) -> bool) -> Vec<u32> {
    (0..count as u32).filter(|&state| condition(state as usize)).collect()
}

/// The position of each item in `order`.
pub(crate) fn inverse(order: &[u32]) -> Vec<u32> {
    let mut positions = vec![0; order.len()];
    (0..).zip(order).for_each(|(position, &item)| positions[item as usize] = position);
    positions
}

/// Turns each node's leader, which is itself or an earlier node of its group, into the number of
/// its group. Returns how many groups there are.
pub(crate) fn number_groups(leaders: &mut [u32]) -> usize {
    let mut count = 0;
    for node in 0..leaders.len() {
        let leader = leaders[node] as usize;
        leaders[node] = if leader == node { count as u32 } else { leaders[leader] };
        count += usize::from(leader == node);
    }
    count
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
