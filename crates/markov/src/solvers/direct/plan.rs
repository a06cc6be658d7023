//! The symbolic phase: the shape of every front, and where each rate goes in it.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::blueprint::{Blueprint, Blueprints, Joint};
use super::front::Shape;
use super::grouping::{self, Analysis};
use super::outline::{Move, Outline, Spot};
use super::tree::Tree;
use super::{dissection, graph_orders};
use crate::graph::region::Region;
use crate::graph::{Buckets, NONE};
use crate::{Error, Result, Settings};

/// The largest front whose cells can be numbered in 32 bits. It would take 34 GB.
const MAX_FRONT: usize = 65_000;

#[derive(Clone, Debug, Default)]
pub(super) struct FrontPlan {
    /// The positions of the later states that the group is joined to, by column.
    pub border: Vec<u32>,
    pub blueprint: usize,
}

/// All that elimination needs to know of a region but its rates.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(super) tree: Tree,
    pub(super) fronts: Vec<FrontPlan>,
    pub(super) blueprints: Blueprints,
}

/// How much time may go into finding an order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Care {
    /// Less than iteration would take.
    Quick,
    Thorough,
}

/// The plans made for a graph, by the states of their regions.
#[derive(Debug, Default)]
struct PlanCache(Mutex<Vec<Known>>);

#[derive(Debug)]
struct Known {
    states: Vec<u32>,
    care: Care,
    plan: Arc<Plan>,
}

impl Plan {
    /// The plan for a region: a known one, if the same graph has been solved there before.
    pub fn of(region: &Region, care: Care, settings: &Settings) -> Result<Arc<Self>> {
        // Checked even for a known plan, so that the choice of method does not depend on the cache.
        let work = || format!("planning the elimination of {} states", region.len());
        let scratch = 16.0 * region.move_count() as f64 + 48.0 * region.len() as f64;
        settings.require_memory(region.bytes() + scratch, work)?;
        let plans = region.graph.plans.get_or_init(PlanCache::default);
        let cache = || plans.0.lock().unwrap_or_else(PoisonError::into_inner);
        let fits = |known: &&Known| known.care == care && known.states == region.states;
        if let Some(known) = cache().iter().find(fits) {
            return Ok(Arc::clone(&known.plan));
        }
        settings.report("ordering", 0, None)?;
        let (tree, spots) = match dissection::order(region) {
            Some(dissected) => dissected,
            None => (order_by_graph(region, care)?, Vec::new()),
        };
        let plan = Arc::new(Self::new(region, tree, &spots, settings)?);
        let mut cache = cache();
        // The long run and absorption take one each; more would only hold memory.
        cache.truncate(1);
        cache.insert(0, Known { states: region.states.clone(), care, plan: Arc::clone(&plan) });
        Ok(plan)
    }

    fn new(region: &Region, tree: Tree, spots: &[Spot], settings: &Settings) -> Result<Self> {
        // By the chain's own numbers, which saves a look-up for each move.
        let mut positions = vec![NONE; region.graph.len()];
        for (position, &place) in (0..).zip(&tree.order) {
            positions[region.states[place as usize] as usize] = position;
        }
        let inbound = moves_into_groups(region, &tree, &positions);
        let mut fronts = vec![FrontPlan::default(); tree.len()];
        let blueprints = Mutex::new(Blueprints::new(region.len()));
        tree.fold(
            &mut fronts,
            &|group, front: &mut FrontPlan, children: Vec<(Outline, usize)>| {
                let pivots = tree.pivots(group);
                if pivots.len() > 100 {
                    settings.report("ordering", 0, None)?;
                }
                let mut moves = moves_from(region, &tree, &positions, pivots.clone());
                moves.retain(|&[from, to, _]| to != from && to as usize >= pivots.start);
                moves.extend_from_slice(inbound.get(group));
                let outlines: Vec<&Outline> = children.iter().map(|(outline, _)| outline).collect();
                let outline = Outline::new(pivots, &moves, &outlines, spots);
                let shape = outline.shape();
                if shape.states() > MAX_FRONT {
                    return Err(too_dense(region, shape.states()));
                }
                let joint = |(child, blueprint)| Joint { blueprint, runs: outline.runs(&child) };
                let blueprint = Blueprint {
                    shape,
                    entries: moves.iter().map(|one| outline.entry(one)).collect(),
                    children: children.into_iter().map(joint).collect(),
                };
                let blueprint = Blueprints::add(&blueprints, blueprint);
                *front = FrontPlan { border: outline.border(), blueprint };
                Ok((outline, blueprint))
            },
        )?;
        let blueprints = blueprints.into_inner().unwrap_or_else(PoisonError::into_inner);
        Ok(Self { tree, fronts, blueprints })
    }

    pub(super) fn blueprint(&self, group: usize) -> &Blueprint {
        self.blueprints.get(self.fronts[group].blueprint)
    }

    pub(super) fn shape(&self, group: usize) -> Shape {
        Shape { pivots: self.tree.pivots(group).len(), border: self.fronts[group].border.len() }
    }

    fn shapes(&self) -> impl Iterator<Item = Shape> + '_ {
        (0..self.tree.len()).map(|group| self.shape(group))
    }

    /// The floating-point operations that elimination takes.
    pub fn flops(&self) -> f64 {
        self.blueprints.flops()
    }

    /// What they would be if no front were shared.
    pub fn unshared_flops(&self) -> f64 {
        self.shapes().map(Shape::flops).sum()
    }

    /// The most memory that the fronts take in doubles, if one subtree follows another.
    pub fn front_bytes(&self) -> f64 {
        // The cells alive at once in each subtree, and those that it hands to its parent.
        let mut stack: Vec<(f64, f64)> = Vec::new();
        for (group, shape) in self.shapes().enumerate() {
            let children = stack.split_off(stack.len() - self.tree.children(group).count());
            let (mut peak, mut handed) = (0.0f64, 0.0);
            for (child_peak, child_hands) in children {
                peak = peak.max(handed + child_peak);
                handed += child_hands;
            }
            stack.push((peak.max(handed + shape.cells() as f64), shape.remainder().cells() as f64));
        }
        8.0 * stack[0].0
    }

    /// The memory of this plan, and of the factors in doubles if they are kept.
    pub fn lasting_bytes(&self, keeps_factors: bool) -> f64 {
        let fronts: usize = self.fronts.iter().map(|front| 4 * front.border.len() + 96).sum();
        let vectors = (if keeps_factors { 72 } else { 8 }) * self.tree.order.len();
        (fronts + self.blueprints.bytes(keeps_factors) + vectors) as f64
    }
}

fn order_by_graph(region: &Region, care: Care) -> Result<Tree> {
    let adjacency = grouping::adjacency(region);
    let mut best = Analysis::new(&adjacency, &graph_orders::minimum_degree(&adjacency)?);
    // A partitioner saves up to three quarters of the work on a mesh, but takes ten times as long.
    let size = (adjacency.len() + adjacency.items.len()) as f64;
    if care == Care::Thorough && (1e5 * size..1e14).contains(&best.flops()) {
        let dissected =
            graph_orders::partitioned(&adjacency).map(|order| Analysis::new(&adjacency, &order));
        best = dissected.filter(|dissected| dissected.flops() < best.flops()).unwrap_or(best);
    }
    Ok(best.into_tree())
}

/// The moves into each group from later groups. A move belongs to the front of whichever end goes
/// first, and the graph lists it only under its origin.
fn moves_into_groups(region: &Region, tree: &Tree, positions: &[u32]) -> Buckets<Move> {
    let mut group_at = Vec::with_capacity(region.len());
    (0..tree.len()).for_each(|group| group_at.resize(tree.pivots(group).end, group as u32));
    let from_stretch = |stretch: &[usize]| {
        let origins = stretch.iter().flat_map(|&group| tree.pivots(group));
        let mut moves = moves_from(region, tree, positions, origins);
        moves
            .retain(|&[from, to, _]| to < from && group_at[to as usize] != group_at[from as usize]);
        moves.shrink_to_fit();
        moves
    };
    // Nothing that comes before a leaf is joined to it.
    let parents: Vec<usize> =
        (0..tree.len()).filter(|&group| tree.children(group).next().is_some()).collect();
    let moves: Vec<Vec<Move>> = parents.par_chunks(256).map(from_stretch).collect();
    Buckets::new(tree.len(), || {
        moves.iter().flatten().map(|&m| (group_at[m[1] as usize] as usize, m))
    })
}

/// The moves from some positions. Those between the same two are next to each other.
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
    const SHORT: usize = 12;
    let mut may_repeat = row.len() > SHORT;
    for (index, one) in row.iter().enumerate().take(SHORT) {
        for other in &row[..index] {
            may_repeat |= one[1] == other[1];
        }
    }
    may_repeat
}

fn too_dense(region: &Region, front: usize) -> Error {
    let states = region.len();
    Error::TooLarge(format!(
        "eliminating {states} states would need a dense block of {front} of them in memory, \
         and the limit is {MAX_FRONT}: try --method iterative"
    ))
}
