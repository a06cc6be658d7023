//! The symbolic phase: the shape of every front, and where each rate goes in it.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::dissection;
use super::front::Shape;
use super::indices::{FrontIndices, Move, Site};
use super::layout::{ChildMap, Layout, Layouts};
use super::supernodes::{self, OrderingEffort};
use super::tree::{PARALLEL_DEPTH, Tree};
use crate::graph::{Buckets, NONE, Region};
use crate::solvers::Problem;
use crate::{Error, Result, Scalar, Settings};

/// The largest front whose cells can be numbered in 32 bits. It would take 34 GB.
const MAX_FRONT: usize = 65_000;
/// An allowance for the bytes that planning takes for each move: mostly its two entries among the
/// neighbours, and their copies for the ordering.
const SCRATCH_PER_MOVE: f64 = 16.0;
/// The same for each state: the order, its inverse and the elimination tree.
const SCRATCH_PER_STATE: f64 = 48.0;
/// An allowance for what is kept of a front besides its border and its cells.
const BYTES_PER_FRONT: usize = 96;
/// The bytes for each state if the factors are kept: its entries in the order, and in four wide
/// vectors of a solve.
const BYTES_PER_SOLVED_STATE: usize = 72;
/// The same if they are not: the order, and the cache's list of states.
const BYTES_PER_ORDERED_STATE: usize = 8;
/// Planning can be cancelled at each front with more pivots than this. Those are where its time
/// goes.
const REPORTED_PIVOTS: usize = 100;
/// Fronts whose moves are worth a task, as most fronts are small.
const FRONTS_PER_TASK: usize = 256;

#[derive(Clone, Debug, Default)]
pub(super) struct FrontPlan {
    /// The positions of the later states that the supernode is joined to, by column.
    pub border: Vec<u32>,
    pub layout: usize,
}

/// All that elimination needs to know of a region but its rates.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(super) tree: Tree,
    pub(super) fronts: Vec<FrontPlan>,
    pub layouts: Layouts,
}

/// A plan that a graph keeps, with the effort that went into it and the states of its region.
type Cached = (Arc<Plan>, OrderingEffort, Vec<u32>);

impl Plan {
    /// The plan for a region: a known one, if the same graph has been solved there before.
    pub fn of<T: Scalar>(problem: &Problem<T>, effort: OrderingEffort) -> Result<Arc<Self>> {
        let Problem { region, settings, .. } = problem;
        // Checked even for a known plan, so that the choice of method does not depend on the cache.
        let scratch =
            SCRATCH_PER_MOVE * region.move_count() as f64 + SCRATCH_PER_STATE * region.len() as f64;
        problem.reserve(scratch, "planning the elimination of")?;
        let cache = || region.graph.plans.lock().unwrap_or_else(PoisonError::into_inner);
        let fits = |known: &&Cached| known.1 == effort && known.2 == region.states;
        if let Some((plan, ..)) = cache().iter().filter_map(|it| it.downcast_ref()).find(fits) {
            return Ok(Arc::clone(plan));
        }
        settings.report("ordering", 0, None)?;
        let (tree, sites) = match dissection::order(region) {
            Some(dissected) => dissected,
            None => (supernodes::order(region, effort)?, Vec::new()),
        };
        let plan = Arc::new(Self::new(region, tree, &sites, settings)?);
        let mut cache = cache();
        // The long run and absorption take one each; more would only hold memory.
        cache.truncate(1);
        cache.insert(0, Box::<Cached>::new((Arc::clone(&plan), effort, region.states.clone())));
        Ok(plan)
    }

    fn new(region: &Region, tree: Tree, sites: &[Site], settings: &Settings) -> Result<Self> {
        // By the chain's own numbers, which saves a look-up for each move.
        let mut positions = vec![NONE; region.graph.len()];
        for (position, &place) in (0..).zip(&tree.order) {
            positions[region.states[place as usize] as usize] = position;
        }
        let inbound = moves_into_supernodes(region, &tree, &positions);
        let mut fronts = vec![FrontPlan::default(); tree.len()];
        let layouts = Mutex::new(Layouts::new(region.len()));
        let visit = |supernode, front: &mut FrontPlan, children: Vec<(FrontIndices, usize)>| {
            let pivots = tree.pivots(supernode);
            if pivots.len() > REPORTED_PIVOTS {
                settings.report("ordering", 0, None)?;
            }
            let mut moves = moves_from(region, &tree, &positions, pivots.clone());
            moves.retain(|&[from, to, _]| to != from && to as usize >= pivots.start);
            moves.extend_from_slice(inbound.get(supernode));
            let of_children: Vec<_> = children.iter().map(|(indices, _)| indices).collect();
            let indices = FrontIndices::new(pivots, &moves, &of_children, sites);
            let shape = indices.shape();
            if shape.states() > MAX_FRONT {
                return Err(too_dense(region.len(), shape.states()));
            }
            let entries = moves.iter().map(|one| indices.entry(one)).collect();
            let map = |(child, layout)| ChildMap { layout, runs: indices.runs(&child) };
            let children = children.into_iter().map(map).collect();
            let layout = Layouts::add(&layouts, Layout { shape, entries, children });
            *front = FrontPlan { border: indices.border(), layout };
            Ok((indices, layout))
        };
        tree.fold(&mut fronts, PARALLEL_DEPTH, &visit)?;
        let layouts = layouts.into_inner().unwrap_or_else(PoisonError::into_inner);
        Ok(Self { tree, fronts, layouts })
    }

    pub(super) fn layout(&self, supernode: usize) -> &Layout {
        self.layouts.get(self.fronts[supernode].layout)
    }

    pub(super) fn shape(&self, supernode: usize) -> Shape {
        let border = self.fronts[supernode].border.len();
        Shape { pivots: self.tree.pivots(supernode).len(), border }
    }

    fn shapes(&self) -> impl Iterator<Item = Shape> + '_ {
        (0..self.tree.len()).map(|supernode| self.shape(supernode))
    }

    /// The floating-point operations that elimination would take if no front were shared.
    pub fn unshared_flops(&self) -> f64 {
        self.shapes().map(Shape::flops).sum()
    }

    /// The most memory that the fronts take in doubles, if one subtree follows another.
    pub fn front_bytes(&self) -> f64 {
        // The cells alive at once in each subtree, and those that it hands to its parent.
        let mut stack: Vec<(f64, f64)> = Vec::new();
        for (supernode, shape) in self.shapes().enumerate() {
            let children = stack.split_off(stack.len() - self.tree.children(supernode).count());
            let (mut peak, mut handed) = (0.0f64, 0.0);
            for (child_peak, child_hands) in children {
                peak = peak.max(handed + child_peak);
                handed += child_hands;
            }
            let peak = peak.max(handed + shape.cells() as f64);
            stack.push((peak, shape.contribution().cells() as f64));
        }
        8.0 * stack[0].0
    }

    /// The memory of this plan, and of the factors in doubles if they are kept.
    pub fn lasting_bytes(&self, keeps_factors: bool) -> f64 {
        let fronts: usize =
            self.fronts.iter().map(|front| 4 * front.border.len() + BYTES_PER_FRONT).sum();
        let per_state =
            if keeps_factors { BYTES_PER_SOLVED_STATE } else { BYTES_PER_ORDERED_STATE };
        let vectors = per_state * self.tree.order.len();
        (fronts + self.layouts.bytes(keeps_factors) + vectors) as f64
    }
}

/// The moves into each supernode from later supernodes. A move belongs to the front of whichever
/// end goes first, and the graph lists it only under its origin.
fn moves_into_supernodes(region: &Region, tree: &Tree, positions: &[u32]) -> Buckets<Move> {
    let mut supernode_at = Vec::with_capacity(region.len());
    (0..tree.len())
        .for_each(|supernode| supernode_at.resize(tree.pivots(supernode).end, supernode as u32));
    let from_stretch = |stretch: &[usize]| {
        let origins = stretch.iter().flat_map(|&supernode| tree.pivots(supernode));
        let mut moves = moves_from(region, tree, positions, origins);
        moves.retain(|&[from, to, _]| {
            to < from && supernode_at[to as usize] != supernode_at[from as usize]
        });
        moves.shrink_to_fit();
        moves
    };
    // Nothing that comes before a leaf is joined to it.
    let parents: Vec<usize> =
        (0..tree.len()).filter(|&supernode| tree.children(supernode).next().is_some()).collect();
    let moves: Vec<Vec<Move>> = parents.par_chunks(FRONTS_PER_TASK).map(from_stretch).collect();
    Buckets::new(tree.len(), || {
        moves.iter().flatten().map(|&m| (supernode_at[m[1] as usize] as usize, m))
    })
}

/// The moves from some positions. Moves with the same ends are next to each other.
///
/// The order of elimination is not that of memory. So each kind of look-up has a loop of its own,
/// in which the cache misses overlap.
fn moves_from(
    region: &Region,
    tree: &Tree,
    positions: &[u32],
    origins: impl Iterator<Item = usize>,
) -> Vec<Move> {
    let graph = &region.graph;
    let row_at = |from: usize| graph.row(region.states[tree.order[from] as usize] as usize);
    let rows: Vec<(u32, Range<usize>)> = origins.map(|from| (from as u32, row_at(from))).collect();
    let mut moves = Vec::with_capacity(rows.iter().map(|(_, row)| row.len()).sum());
    for (from, row) in &rows {
        moves.extend(row.clone().map(|at| [*from, graph.targets[at], graph.kinds.get(at) as u32]));
    }
    for [_, to, _] in &mut moves {
        *to = positions[*to as usize];
    }
    let mut rest = &mut moves[..];
    for (_, row) in &rows {
        let (row, later) = rest.split_at_mut(row.len());
        if may_repeat_a_target(row) {
            row.sort_unstable_by_key(|&[_, to, _]| to);
        }
        rest = later;
    }
    moves
}

/// On a short row, comparing all pairs is cheaper than sorting.
fn may_repeat_a_target(row: &[Move]) -> bool {
    /// Its 66 pairs take no branch, where a sort would take dozens.
    const SHORT: usize = 12;
    let mut may_repeat = row.len() > SHORT;
    for (index, one) in row.iter().enumerate().take(SHORT) {
        for other in &row[..index] {
            may_repeat |= one[1] == other[1];
        }
    }
    may_repeat
}

fn too_dense(states: usize, front: usize) -> Error {
    Error::TooLarge(format!(
        "eliminating {states} states would need a dense block of {front} of them in memory, \
         and the limit is {MAX_FRONT}: try --method iterative"
    ))
}
