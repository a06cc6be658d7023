//! Choosing the states to lump together.
//!
//! Sweeps soon make the error alike across a link that carries much of a state's flow, so such
//! links join a group. A weak link does not: the error may differ across it, and only the lumped
//! chain can mend that.

use std::ops::Range;

use foldhash::fast::FixedState;
use indexmap::IndexSet;

use super::level::Level;
use crate::graph::{Buckets, NONE, find_root, number_groups};
use crate::numbers::{Real, first_largest};

/// A link is weak for a state if it carries less than this share of the state's strongest inflow.
const WEAK: f64 = 0.1;
/// Larger groups make a cycle cheaper, and smaller ones make it gain more.
const GROUP_SIZE: usize = 8;
/// The share that a state with no strong link is given with its strongest feeder. It is below that
/// of any strong link, so a group takes such a state last.
const FEEDER_SHARE: f32 = WEAK as f32 / 8.0;

/// The group of each state of a block, numbered from 0.
pub(super) struct Groups {
    pub of_state: Vec<u32>,
    pub count: usize,
}

impl Groups {
    /// From each state's leader, which is itself or an earlier state of its group.
    fn led_by(mut leaders: Vec<u32>) -> Self {
        Self { count: number_groups(&mut leaders), of_state: leaders }
    }
}

/// The heaviest move into each state of a block: its origin, and its flow.
fn strongest<T: Real>(level: &Level<T>, block: &Range<usize>) -> (Vec<usize>, Vec<T>) {
    let inflow = |index: usize| (level.pattern.origins[index] as usize, level.flow(index));
    block.clone().map(|state| first_largest(state, level.pattern.row(state).map(inflow))).unzip()
}

/// A group for each key.
pub(super) fn by_keys(block: Range<usize>, key: impl Fn(usize) -> u64) -> Groups {
    let mut numbers = IndexSet::with_hasher(FixedState::default());
    let of_state = block.map(|state| numbers.insert_full(key(state)).0 as u32).collect();
    Groups { of_state, count: numbers.len() }
}

/// Groups from coordinates: the states of one cell, as far as strong links hold them together.
pub(super) fn by_cells<T: Real>(
    level: &Level<T>,
    block: Range<usize>,
    share_a_cell: impl Fn(usize, usize) -> bool,
) -> Groups {
    let (feeders, strongest) = strongest(level, &block);
    let mut leaders: Vec<u32> = (0..block.len() as u32).collect();
    let weak = T::from(WEAK);
    for to in block.clone() {
        for index in level.pattern.row(to) {
            let from = level.pattern.origins[index] as usize;
            if !block.contains(&from) || !share_a_cell(from, to) {
                continue;
            }
            // A state may always join its strongest feeder. Joining two by weak links would merge
            // their groups.
            let (flow, [a, b]) = (level.flow(index), [from - block.start, to - block.start]);
            if from == feeders[b] || flow >= strongest[a].larger(strongest[b]) * weak {
                join(&mut leaders, a, b);
            }
        }
    }
    Groups::led_by(leaders)
}

/// Puts two states under one leader, the earlier of their two.
fn join(leaders: &mut [u32], a: usize, b: usize) {
    let (a, b) = (find_root(leaders, a), find_root(leaders, b));
    leaders[a.max(b)] = a.min(b) as u32;
}

/// Groups from flows: each grows from a free state, by the free neighbour that it exchanges most
/// flow with.
pub(super) fn by_flows<T: Real>(level: &Level<T>, block: Range<usize>) -> Groups {
    let (feeders, strongest) = strongest(level, &block);
    let mut growth = Growth {
        links: links(level, &block, &feeders, &strongest),
        exchange: vec![0.0; block.len()],
        candidates: Vec::new(),
        leaders: vec![NONE; block.len()],
    };
    let mut singletons = Vec::new();
    for seed in 0..block.len() {
        if growth.leaders[seed] == NONE && growth.grow(seed) == 1 {
            singletons.push(seed);
        }
    }
    // A state that finds no partner joins the one that feeds it most.
    let mut leaders = growth.leaders;
    for singleton in singletons.into_iter().filter(|&singleton| block.contains(&feeders[singleton]))
    {
        join(&mut leaders, singleton, feeders[singleton] - block.start);
    }
    Groups::led_by(leaders)
}

/// For each state of a block, its neighbours there by links that are strong for both, in either
/// direction. With each goes its flow over the stronger of their strongest inflows.
fn links<T: Real>(
    level: &Level<T>,
    block: &Range<usize>,
    feeders: &[usize],
    strongest: &[T],
) -> Buckets<(u32, f32)> {
    let mut links = Vec::with_capacity(level.pattern.rows(block).len());
    let weak = WEAK as f32;
    for to in block.clone() {
        for index in level.pattern.row(to) {
            let from = level.pattern.origins[index] as usize;
            if block.contains(&from) {
                let ends = [from - block.start, to - block.start];
                let shares = ends.map(|end| (level.flow(index) / strongest[end]).to_f64() as f32);
                if shares[0] >= weak && shares[1] >= weak {
                    links.push((ends.map(|end| end as u32), shares));
                }
            }
        }
    }
    // A state with no strong link may join its strongest feeder, and no other, or it would merge
    // their groups.
    let mut is_linked = vec![false; block.len()];
    links.iter().flat_map(|(ends, _)| ends).for_each(|&end| is_linked[end as usize] = true);
    for (state, feeder) in feeders.iter().enumerate() {
        if !is_linked[state] && block.contains(feeder) {
            links.push(([feeder - block.start, state].map(|end| end as u32), [FEEDER_SHARE; 2]));
        }
    }
    let both_ways = |&([from, to], shares): &([u32; 2], [f32; 2])| {
        let share = shares[0].min(shares[1]);
        [(from as usize, (to, share)), (to as usize, (from, share))]
    };
    Buckets::new(block.len(), || links.iter().flat_map(both_ways))
}

struct Growth {
    links: Buckets<(u32, f32)>,
    /// The links between each of the `candidates` and the growing group, and zero for other states.
    exchange: Vec<f32>,
    candidates: Vec<u32>,
    leaders: Vec<u32>,
}

impl Growth {
    /// Makes a group around the first free state, and counts its members.
    fn grow(&mut self, seed: usize) -> usize {
        let (mut next, mut members) = (Some(seed), 0);
        while let Some(member) = next {
            self.leaders[member] = seed as u32;
            self.exchange[member] = 0.0;
            members += 1;
            if members == GROUP_SIZE {
                break;
            }
            for &(other, share) in self.links.get(member) {
                if self.leaders[other as usize] == NONE {
                    if self.exchange[other as usize] == 0.0 {
                        self.candidates.push(other);
                    }
                    self.exchange[other as usize] += share;
                }
            }
            let exchange = |&other: &u32| (Some(other as usize), self.exchange[other as usize]);
            (next, _) = first_largest(None, self.candidates.iter().map(exchange));
        }
        for candidate in self.candidates.drain(..) {
            self.exchange[candidate as usize] = 0.0;
        }
        members
    }
}
