//! How a front is put together, whichever states it holds.
//!
//! Away from its edges, a queueing network looks the same everywhere. So most of its small subtrees
//! are copies of a few, with the same rates in the same cells. They have one layout, and one
//! elimination gives all of them the very digits that each would have got.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use foldhash::fast::FixedState;
use indexmap::IndexMap;

use super::front::Shape;
use crate::Result;

/// A shared contribution is held until its last use, so it may have only this many cells for each
/// state of the region.
const SHARED_CELLS_PER_STATE: usize = 2;

#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) struct Layout {
    pub shape: Shape,
    /// The entries of one cell are next to each other.
    pub entries: Vec<Entry>,
    pub children: Vec<ChildMap>,
}

/// One rate's place in a front.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Entry {
    pub cell: u32,
    pub kind: u32,
}

/// How a child's contribution fits into a front.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) struct ChildMap {
    pub layout: usize,
    /// The columns that the contribution's go to, in order. The rows go the same way.
    pub runs: Vec<Range<usize>>,
}

/// The distinct layouts of a tree, each with the number of its fronts.
///
/// Threads number them as they meet them, so nothing may depend on their order.
#[derive(Debug)]
pub(crate) struct Layouts {
    fronts: IndexMap<Layout, usize, FixedState>,
    most_shared_cells: usize,
}

impl Layouts {
    pub fn new(states: usize) -> Self {
        Self { fronts: IndexMap::default(), most_shared_cells: SHARED_CELLS_PER_STATE * states }
    }

    /// Counts one more front, and gives the number of its layout.
    pub(super) fn add(all: &Mutex<Self>, layout: Layout) -> usize {
        let mut all = all.lock().unwrap_or_else(PoisonError::into_inner);
        let entry = all.fronts.entry(layout);
        let number = entry.index();
        *entry.or_default() += 1;
        number
    }

    pub(super) fn get(&self, number: usize) -> &Layout {
        self.fronts.get_index(number).expect("layouts are never removed").0
    }

    /// Whether one elimination is to serve all the fronts of a layout.
    pub fn is_shared(&self, number: usize) -> bool {
        self.fronts[number] > 1
            && self.get(number).shape.contribution().cells() <= self.most_shared_cells
    }

    /// The operations of all the eliminations. They are summed as whole numbers, so that the order
    /// of the layouts does not matter.
    pub fn flops(&self) -> f64 {
        let mut flops = 0;
        for (number, (layout, &fronts)) in self.fronts.iter().enumerate() {
            let eliminations = if self.is_shared(number) { 1 } else { fronts };
            flops += eliminations as u128 * layout.shape.flops() as u128;
        }
        flops as f64
    }

    /// The memory of the layouts, of the shared contributions in doubles, and of the factors if
    /// they are kept.
    pub fn bytes(&self, keeps_factors: bool) -> usize {
        /// A layout's own fields, and the runs of two children.
        const OVERHEAD: usize = 400;
        let mut bytes = 0;
        for (number, (layout, &fronts)) in self.fronts.iter().enumerate() {
            let contribution = layout.shape.contribution().cells();
            let panel = if keeps_factors { layout.shape.cells() - contribution } else { 0 };
            let cells = if self.is_shared(number) { contribution + panel } else { fronts * panel };
            bytes += OVERHEAD + size_of_val(&layout.entries[..]) + size_of::<f64>() * cells;
        }
        bytes
    }
}

/// The result of each shared layout, held while some of its fronts are still to take it, and the
/// number of those.
pub(super) struct SharedResults<T>(Vec<Mutex<(Option<T>, usize)>>);

impl<T: Clone> SharedResults<T> {
    pub fn new(layouts: &Layouts) -> Self {
        Self(layouts.fronts.values().map(|&fronts| Mutex::new((None, fronts))).collect())
    }

    /// Two threads may both `make` it, to the same digits. Waiting would leave a worker idle.
    pub fn get_or_make(&self, number: usize, make: impl FnOnce() -> Result<T>) -> Result<T> {
        let lock = || self.0[number].lock().unwrap_or_else(PoisonError::into_inner);
        let known = lock().0.clone();
        let outcome = known.map_or_else(make, Ok)?;
        let (held, fronts) = &mut *lock();
        *fronts -= 1;
        let outcome = held.take().unwrap_or(outcome);
        *held = (*fronts > 0).then(|| outcome.clone());
        Ok(outcome)
    }
}
