//! The assembly tree: which states are eliminated together, and after which others.

use std::ops::Range;

use crate::Result;

/// Subtrees with fewer states than this are not worth a task of their own.
const PARALLEL_STATES: usize = 2000;
/// Below this depth a tree is walked in a loop, so that a deep one cannot exhaust the stack.
pub(super) const PARALLEL_DEPTH: usize = 49;

/// A set of states that are eliminated in one dense front.
#[derive(Clone, Copy, Debug)]
pub(super) struct Supernode {
    /// How many states it has.
    pub states: u32,
    /// How many supernodes its subtree has, itself included.
    pub subtree: u32,
}

/// An order of elimination, cut into supernodes that are listed children first. The last is the
/// root.
#[derive(Debug)]
pub(super) struct Tree {
    /// The places of the region, in the order of their elimination.
    pub order: Vec<u32>,
    starts: Vec<usize>,
    subtrees: Vec<u32>,
}

impl Tree {
    /// Joins a forest under a root that has no states.
    pub fn new(order: Vec<u32>, forest: &[Supernode]) -> Self {
        let root = Supernode { states: 0, subtree: forest.len() as u32 + 1 };
        let supernodes = || forest.iter().chain([&root]);
        let mut starts = vec![0];
        supernodes().for_each(|supernode| {
            starts.push(starts[starts.len() - 1] + supernode.states as usize)
        });
        Self { order, starts, subtrees: supernodes().map(|supernode| supernode.subtree).collect() }
    }

    pub fn len(&self) -> usize {
        self.subtrees.len()
    }

    /// The positions in the order of a supernode's states.
    pub fn pivots(&self, supernode: usize) -> Range<usize> {
        self.starts[supernode]..self.starts[supernode + 1]
    }

    /// The positions of the states of a supernode and of all those below it.
    pub fn subtree(&self, supernode: usize) -> Range<usize> {
        self.starts[self.first_descendant(supernode)]..self.starts[supernode + 1]
    }

    fn first_descendant(&self, supernode: usize) -> usize {
        supernode + 1 - self.subtrees[supernode] as usize
    }

    /// A supernode's children, last first.
    pub fn children(&self, supernode: usize) -> impl Iterator<Item = usize> + '_ {
        let first = self.first_descendant(supernode);
        let before = move |end: usize| (end > first).then(|| end - 1);
        std::iter::successors(before(supernode), move |&child| before(self.first_descendant(child)))
    }

    /// The largest subtrees with at most one `parts`-th of the states, as ranges of supernodes, and
    /// the supernodes above them. Both are in order. Subtrees that are not worth a task count as
    /// above.
    pub fn cut(&self, parts: usize) -> (Vec<Range<usize>>, Vec<usize>) {
        let (mut subtrees, mut above, mut end) = (Vec::new(), Vec::new(), self.len());
        while end > 0 {
            let first = self.first_descendant(end - 1);
            let states = self.starts[end] - self.starts[first];
            if (PARALLEL_STATES..=self.order.len() / parts).contains(&states) {
                subtrees.push(first..end);
                end = first;
            } else {
                end -= 1;
                above.push(end);
            }
        }
        subtrees.reverse();
        above.reverse();
        (subtrees, above)
    }

    /// Visits every supernode after its children, and returns the root's result. Subtrees go in
    /// parallel down to a `depth`, and below it one supernode at a time, in order.
    ///
    /// `visit` is given the supernode, its slot in `slots`, and its children's results in order.
    pub fn fold<S: Send, R: Send>(
        &self,
        slots: &mut [S],
        depth: usize,
        visit: &(impl Fn(usize, &mut S, Vec<R>) -> Result<R> + Sync),
    ) -> Result<R> {
        Ok(self.fold_forest(0, slots, depth, visit)?.remove(0))
    }

    /// The results of the roots of the forest whose supernodes start at `first` and own `slots`.
    fn fold_forest<S: Send, R: Send>(
        &self,
        first: usize,
        slots: &mut [S],
        depth: usize,
        visit: &(impl Fn(usize, &mut S, Vec<R>) -> Result<R> + Sync),
    ) -> Result<Vec<R>> {
        let end = first + slots.len();
        if self.starts[end] - self.starts[first] < PARALLEL_STATES || depth == 0 {
            let mut results = Vec::new();
            for (supernode, slot) in (first..).zip(slots) {
                let children = results.split_off(results.len() - self.children(supernode).count());
                results.push(visit(supernode, slot, children)?);
            }
            return Ok(results);
        }
        let mut split = self.first_descendant(end - 1);
        if split == first {
            let (below, root) = slots.split_at_mut(end - 1 - first);
            let children = self.fold_forest(first, below, depth - 1, visit)?;
            return Ok(vec![visit(end - 1, &mut root[0], children)?]);
        }
        while self.first_descendant(split - 1) >= first.midpoint(end).max(first + 1) {
            split = self.first_descendant(split - 1);
        }
        let (left, right) = slots.split_at_mut(split - first);
        let (left, right) = rayon::join(
            || self.fold_forest(first, left, depth - 1, visit),
            || self.fold_forest(split, right, depth - 1, visit),
        );
        Ok(left?.into_iter().chain(right?).collect())
    }
}
