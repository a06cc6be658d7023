//! From one level to the next and back.
//!
//! The lumped chain's unknown is the factor by which each group's states should change, and its
//! rates are the flows between the groups. So it starts from all ones, and nothing is divided.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::grouping::Groups;
use super::level::{Level, Weights};
use super::pattern::{Pattern, split};
use crate::graph::{Buckets, NONE};
use crate::numbers::Real;

/// With fewer crossings than this, a second task costs more than it saves.
const WORTH_HALVING: usize = 100_000;

/// Which group each state is in. No group lies in two blocks, so blocks are lumped in parallel.
pub(super) struct Partition {
    pub groups: Vec<u32>,
    /// The first group of each block, and the number of all.
    pub starts: Vec<usize>,
}

impl Partition {
    pub fn new(blocks: Vec<Groups>) -> Self {
        let (mut groups, mut starts) = (Vec::new(), vec![0]);
        for block in blocks {
            let first = starts[starts.len() - 1];
            groups.extend(block.of_state.iter().map(|group| group + first as u32));
            starts.push(first + block.count);
        }
        // A chain of one state has no flow to measure the others' by.
        if starts == [0, 1] {
            (groups[0], starts[1]) = (1, 2);
        }
        Self { groups, starts }
    }

    pub fn count(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// For each group, the sum of its states' values.
    pub fn sums<T: Real>(&self, values: impl Iterator<Item = T>) -> Vec<T> {
        let mut sums = vec![T::zero(); self.count()];
        for (&group, value) in self.groups.iter().zip(values) {
            sums[group as usize] = sums[group as usize] + value;
        }
        sums
    }
}

/// A move between two groups, and the lumped move that it is part of, counted within its task.
#[derive(Clone, Copy)]
struct Crossing {
    index: u32,
    lumped: u32,
}

pub(super) struct Lumping {
    pub partition: Partition,
    /// Those of each task, and its first lumped move.
    crossings: Vec<Vec<Crossing>>,
    move_starts: Vec<usize>,
}

/// The lumped moves into the groups of one block.
struct Rows {
    ends: Vec<u32>,
    origins: Vec<u32>,
    crossings: Vec<Crossing>,
}

impl Lumping {
    /// The lumping of a level, and the next level as it is now.
    pub fn new<'a, T: Real>(fine: &Level<T>, partition: Partition) -> (Self, Level<'a, T>) {
        let blocks = fine.pattern.map_blocks(|block| rows(&fine.pattern, &partition, block));
        let mut lumping = Self { partition, crossings: Vec::new(), move_starts: vec![0] };
        let (mut offsets, mut origins) = (vec![0], Vec::new());
        for block in blocks {
            offsets.extend(block.ends.iter().map(|end| end + origins.len() as u32));
            origins.extend(block.origins);
            lumping.move_starts.push(origins.len());
            lumping.crossings.push(block.crossings);
        }
        lumping.halve_if_whole();
        let weights = Weights::Each(vec![T::zero(); origins.len()]);
        let mut coarse =
            Level::new(Arc::new(Pattern::new(offsets, origins, fine.pattern.drift)), weights);
        lumping.lump(fine, &mut coarse);
        (lumping, coarse)
    }

    /// A level of one block can still be lumped by two tasks, each for half of the lumped moves.
    fn halve_if_whole(&mut self) {
        let [whole] = &mut self.crossings[..] else { return };
        if whole.len() < WORTH_HALVING {
            return;
        }
        let middle = self.move_starts[1] as u32 / 2;
        let later = whole.extract_if(.., |crossing| crossing.lumped >= middle);
        let later =
            later.map(|Crossing { index, lumped }| Crossing { index, lumped: lumped - middle });
        let later = later.collect();
        whole.shrink_to_fit();
        self.crossings.push(later);
        self.move_starts.insert(1, middle as usize);
    }

    /// Sets the next level to the flows that this one has now.
    pub fn lump<T: Real>(&self, fine: &Level<T>, coarse: &mut Level<T>) {
        if let Weights::Each(rates) = &mut coarse.weights {
            let lump_part = |(rates, crossings): (&mut [T], &Vec<Crossing>)| match &fine.weights {
                Weights::Few(kinds, table) => {
                    let table = &**table;
                    sum_flows(rates, crossings, fine, kinds, |kind| table[usize::from(kind)]);
                }
                Weights::Each(each) => sum_flows(rates, crossings, fine, each, |rate| rate),
            };
            match &self.crossings[..] {
                [whole] => lump_part((rates, whole)),
                parts => {
                    split(rates, &self.move_starts).into_par_iter().zip(parts).for_each(lump_part)
                }
            }
        }
        coarse.find_stays();
        coarse.values.fill(T::one());
    }

    /// Scales the states of each group by its factor.
    pub fn correct<T: Real>(&self, fine: &mut Level<T>, factors: &[T]) {
        fine.pattern.with_parts(&mut fine.values, &fine.pattern.blocks, |_, states, values| {
            for (value, &group) in values.iter_mut().zip(&self.partition.groups[states]) {
                *value = *value * factors[group as usize];
            }
        });
    }
}

/// Sets each lumped move's rate to the flow of its crossings. Slices that are taken apart
/// beforehand stay in registers.
#[inline(never)]
fn sum_flows<T: Real, K: Copy>(
    rates: &mut [T],
    crossings: &[Crossing],
    fine: &Level<T>,
    kinds: &[K],
    rate_of: impl Fn(K) -> T,
) {
    let (origins, values) = (&fine.pattern.origins[..kinds.len()], &fine.values[..]);
    rates.fill(T::zero());
    for &Crossing { index, lumped } in crossings {
        let (index, rate) = (index as usize, &mut rates[lumped as usize]);
        *rate = *rate + values[origins[index] as usize] * rate_of(kinds[index]);
    }
}

fn rows(pattern: &Pattern, partition: &Partition, block: Range<usize>) -> Rows {
    let groups = &partition.groups;
    let number = pattern.blocks.partition_point(|&start| start < block.start);
    let (first, end) = (partition.starts[number], partition.starts[number + 1]);
    let by_group = || block.clone().map(|state| (groups[state] as usize - first, state as u32));
    let members = Buckets::new(end - first, by_group);
    let moves = pattern.rows(&block);
    let mut lumped = vec![NONE; moves.len()];
    // For each group, one more than the last lumped move from it.
    let mut latest = vec![0; partition.count()];
    let (mut ends, mut origins) = (Vec::new(), Vec::new());
    for group in first..end {
        let row_start = origins.len() as u32;
        for &state in members.get(group - first) {
            for index in pattern.row(state as usize) {
                let from = groups[pattern.origins[index] as usize] as usize;
                if from == group {
                    continue;
                }
                if latest[from] <= row_start {
                    origins.push(from as u32);
                    latest[from] = origins.len() as u32;
                }
                lumped[index - moves.start] = latest[from] - 1;
            }
        }
        ends.push(origins.len() as u32);
    }
    let all = moves.zip(lumped).map(|(index, lumped)| Crossing { index: index as u32, lumped });
    let mut crossings: Vec<Crossing> = all.filter(|crossing| crossing.lumped != NONE).collect();
    crossings.shrink_to_fit();
    Rows { ends, origins, crossings }
}
