//! Which states feed which, and sweeping over them in parallel.
//!
//! The states are cut into blocks, each of which one task sweeps. It reads other blocks as they
//! were before the sweep. The cuts depend on the chain alone, so no digit depends on the threads.

use std::ops::Range;

use rayon::prelude::*;

use super::MOVES_PER_STATE;

/// The most blocks, and so the most threads that a sweep can use.
const MOST_BLOCKS: usize = 64;
/// A level needs this many states times b² to have b blocks. Flow crosses only one cut in a sweep,
/// so blocks must be few.
const STATES_PER_SQUARE: usize = 8000;
/// States that are swept twice before the next are begun: few enough to stay in the cache.
const STRETCH: usize = 1 << 14;
/// With more moves into a state than this, error spreads so fast that one sweep does for two.
const DENSE: usize = 10;
/// The share of moves that may go between blocks. Those carry stale values, and join no groups.
const MOST_CROSSING: f64 = 0.12;
/// The same where the flow goes one way, as a cut stops a sweep that would carry it all the way.
const MOST_CROSSING_WITH_DRIFT: f64 = MOST_CROSSING / 3.0;
/// The same for two blocks. They halve the time, which is worth more crossing.
const MOST_CROSSING_OF_TWO: f64 = 2.0 * MOST_CROSSING;
/// The states that are sampled to estimate that share.
const SAMPLED_STATES: usize = 4000;
/// The most moves that are sampled into one state, so that a state with very many does not decide
/// the share.
const SAMPLED_MOVES: usize = 100;

/// For each state, the origins of the moves into it.
pub(super) struct Pattern {
    pub offsets: Vec<u32>,
    pub origins: Vec<u32>,
    /// Where each block starts, and where the last ends.
    pub blocks: Vec<usize>,
    /// The states that are read from other blocks.
    shared: Vec<u32>,
    /// The order of all sweeps, if the flow mostly goes one way, as it does through phases.
    pub drift: Option<Order>,
}

/// A vector as the sweep of one block sees it.
#[derive(Clone, Copy)]
pub(super) struct View<'a, T> {
    first: usize,
    own: &'a [T],
    others: &'a [T],
}

impl<T: Copy> View<'_, T> {
    #[inline(always)]
    pub fn get(&self, state: usize) -> T {
        match self.own.get(state.wrapping_sub(self.first)) {
            Some(&value) => value,
            None => self.others[state],
        }
    }
}

/// The order of the sweeps that smooth a vector.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    Forwards,
    Backwards,
}

impl Pattern {
    pub fn new(offsets: Vec<u32>, origins: Vec<u32>, drift: Option<Order>) -> Self {
        let mut pattern = Self { offsets, origins, blocks: Vec::new(), shared: Vec::new(), drift };
        let mut count =
            1 << (pattern.len() / STATES_PER_SQUARE).isqrt().clamp(1, MOST_BLOCKS).ilog2();
        let usual = if drift.is_some() { MOST_CROSSING_WITH_DRIFT } else { MOST_CROSSING };
        while pattern.crossing(count) > if count == 2 { MOST_CROSSING_OF_TWO } else { usual } {
            count /= 2;
        }
        pattern.blocks = pattern.cuts(count);
        if count > 1 {
            pattern.shared = pattern.map_blocks(|block| pattern.read_by(block)).concat();
        }
        pattern
    }

    pub fn in_one_block(&self) -> Self {
        let (offsets, origins) = (self.offsets.clone(), self.origins.clone());
        let (blocks, shared) = (vec![0, self.len()], Vec::new());
        Self { offsets, origins, blocks, shared, drift: self.drift }
    }

    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline(always)]
    pub fn row(&self, state: usize) -> Range<usize> {
        self.offsets[state] as usize..self.offsets[state + 1] as usize
    }

    /// The moves into a run of states.
    pub fn rows(&self, states: &Range<usize>) -> Range<usize> {
        self.offsets[states.start] as usize..self.offsets[states.end] as usize
    }

    /// The starts of some `blocks` of equal work, and the end of the last. None is empty.
    fn cuts(&self, blocks: usize) -> Vec<usize> {
        let work_before = |state: usize| self.offsets[state] as usize + MOVES_PER_STATE * state;
        let (mut cuts, all) = (vec![0], work_before(self.len()));
        for state in 1..self.len() {
            if work_before(state) * blocks >= all * cuts.len() {
                cuts.push(state);
            }
        }
        cuts.push(self.len());
        cuts
    }

    /// About what share of the moves would go between this many `blocks`.
    fn crossing(&self, blocks: usize) -> f64 {
        let (cuts, mut crossing, mut all) = (self.cuts(blocks), 0, 1);
        let block_of = |state: usize| cuts.partition_point(|&cut| cut <= state);
        for state in (0..self.len()).step_by(1 + self.len() / SAMPLED_STATES) {
            for &origin in self.origins[self.row(state)].iter().take(SAMPLED_MOVES) {
                crossing += u32::from(block_of(origin as usize) != block_of(state));
                all += 1;
            }
        }
        f64::from(crossing) / f64::from(all)
    }

    /// The states of other blocks that feed a block.
    fn read_by(&self, block: Range<usize>) -> Vec<u32> {
        let origins = self.origins[self.rows(&block)].iter().copied();
        let mut read: Vec<u32> =
            origins.filter(|&from| !block.contains(&(from as usize))).collect();
        read.sort_unstable();
        read.dedup();
        read
    }

    pub fn map_blocks<R: Send>(&self, work: impl Fn(Range<usize>) -> R + Sync) -> Vec<R> {
        match self.blocks[..] {
            [first, end] => vec![work(first..end)],
            _ => self.blocks.par_windows(2).map(|ends| work(ends[0]..ends[1])).collect(),
        }
    }

    /// Gives each block's states, with its part of `items`, to a task. The part of block b starts
    /// at `starts[b]`.
    pub fn with_parts<T: Send, R: Send>(
        &self,
        items: &mut [T],
        starts: &[usize],
        work: impl Fn(usize, Range<usize>, &mut [T]) -> R + Sync,
    ) -> Vec<R> {
        if let [first, end] = self.blocks[..] {
            return vec![work(0, first..end, items)];
        }
        let task = |(block, part)| work(block, self.blocks[block]..self.blocks[block + 1], part);
        split(items, starts).into_par_iter().enumerate().map(task).collect()
    }

    /// One or two Gauss–Seidel sweeps, which set each entry in turn to its `update`. `snapshot` is
    /// scratch as long as `values`, most of which is never touched.
    pub fn smooth<T: Copy + Send + Sync>(
        &self,
        values: &mut [T],
        snapshot: &mut [T],
        order: Order,
        update: impl Fn(usize, View<T>) -> T + Sync + Copy,
    ) {
        for &state in &self.shared {
            snapshot[state as usize] = values[state as usize];
        }
        let (others, order) = (&*snapshot, self.drift.unwrap_or(order));
        self.with_parts(values, &self.blocks, |_, states, own| {
            if self.origins.len() > DENSE * self.len() {
                return sweep(states.start, own, others, 0..own.len(), order, update);
            }
            // The second sweep follows a stretch behind the first, whose data are still in the
            // cache.
            let stretches = own.len().div_ceil(STRETCH);
            for stretch in (0..=stretches).flat_map(|ahead| [ahead, ahead.wrapping_sub(1)]) {
                if stretch < stretches {
                    let steps = stretch * STRETCH..own.len().min((stretch + 1) * STRETCH);
                    sweep(states.start, own, others, steps, order, update);
                }
            }
        });
    }
}

/// The parts of some items that lie between their `starts`.
pub(super) fn split<'a, T>(mut items: &'a mut [T], starts: &[usize]) -> Vec<&'a mut [T]> {
    let mut parts = Vec::new();
    for [start, end] in starts.array_windows() {
        parts.extend(items.split_off_mut(..end - start));
    }
    parts
}

/// Updates some of a block's states, which are counted from the end where the sweep starts.
#[inline(never)]
fn sweep<T: Copy>(
    first: usize,
    own: &mut [T],
    others: &[T],
    steps: Range<usize>,
    order: Order,
    update: impl Fn(usize, View<T>) -> T,
) {
    for step in steps {
        let index = if order == Order::Forwards { step } else { own.len() - 1 - step };
        own[index] = update(first + index, View { first, own, others });
    }
}
