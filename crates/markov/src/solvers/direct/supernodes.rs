//! An assembly tree for a chain without coordinates: a library orders its graph, and the elimination
//! tree of that order is merged into supernodes.

use feral_amd::{CscPattern, OrderingError};

use super::tree::{Supernode, Tree};
use crate::graph::{Buckets, NONE, Region, find_root, inverse};
use crate::{Error, Result};

/// Subtrees of up to this many states become one dense block, as their zeros cost less than more
/// fronts would.
const LEAF: u32 = 12;
/// A state joins its child's supernode if the dense factor is then at most this many times its
/// entries that are not zero, plus [`FREE_ZEROS`]. Larger supernodes make faster products, at the
/// price of storing zeros.
const RELAXED_FILL: f64 = 1.15;
/// The zeros that any supernode may store, so that small ones merge readily.
const FREE_ZEROS: f64 = 64.0;
/// A partitioner saves up to three quarters of the work on a mesh, but takes ten times as long as
/// minimum degree. It is tried if elimination takes this many operations for each state and
/// neighbour.
const PARTITIONING_COST: f64 = 1e5;
/// With more operations than this, even the quarter that a partitioner might leave is too much.
const HOPELESS_FLOPS: f64 = 1e14;

/// How much time may go into finding an order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum OrderingEffort {
    /// Less than iteration would take.
    Quick,
    Thorough,
}

/// By approximate minimum degree, or by multilevel nested dissection where that is worth trying and
/// turns out better.
pub(super) fn order(region: &Region, effort: OrderingEffort) -> Result<Tree> {
    let (adjacency, states) = (adjacency(region), region.len());
    let too_large = || Error::TooLarge(format!("a chain of {states} states is too large to order"));
    let tree_by =
        |library| Some(EliminationTree::new(&adjacency, &ordered_by(&adjacency, library)?));
    let mut best = tree_by(feral_amd::amd_order).ok_or_else(too_large)?;
    let size = (states + adjacency.items.len()) as f64;
    if effort == OrderingEffort::Thorough
        && (PARTITIONING_COST * size..HOPELESS_FLOPS).contains(&best.flops())
    {
        let dissected = tree_by(feral_metis::metis_order);
        best = dissected.filter(|dissected| dissected.flops() < best.flops()).unwrap_or(best);
    }
    Ok(best.into_tree())
}

/// There is no order if the graph is beyond the 31 bits that the libraries count in.
fn ordered_by(
    Buckets { offsets, items }: &Adjacency,
    order: fn(&CscPattern<'_>) -> std::result::Result<Vec<i32>, OrderingError>,
) -> Option<Vec<u32>> {
    let offsets: Vec<i32> = offsets.iter().map(|&at| at.try_into().ok()).collect::<Option<_>>()?;
    let items: Vec<i32> = items.iter().map(|&to| to.try_into().ok()).collect::<Option<_>>()?;
    let order = order(&CscPattern::new(offsets.len() - 1, &offsets, &items)?).ok()?;
    Some(order.into_iter().map(i32::cast_unsigned).collect())
}

/// The neighbours of each place of a region, in either direction, sorted and distinct.
type Adjacency = Buckets<u32>;

fn adjacency(region: &Region) -> Adjacency {
    let both_ways = |from: usize| {
        region.successors(from).flat_map(move |to| [(from, to as u32), (to, from as u32)])
    };
    let mut lists = Buckets::new(region.len(), || (0..region.len()).flat_map(both_ways));
    let (mut start, mut kept) = (0, 0);
    for place in 0..region.len() {
        let end = lists.offsets[place + 1];
        lists.items[start..end].sort_unstable();
        for index in start..end {
            if kept == lists.offsets[place] || lists.items[kept - 1] != lists.items[index] {
                lists.items[kept] = lists.items[index];
                kept += 1;
            }
        }
        (start, lists.offsets[place + 1]) = (end, kept);
    }
    lists.items.truncate(kept);
    lists
}

/// An elimination tree in postorder, with the size of each state's front.
struct EliminationTree {
    order: Vec<u32>,
    parents: Vec<u32>,
    /// The number of states in each subtree.
    sizes: Vec<u32>,
    /// How many later states each one is joined to when its turn comes.
    degrees: Vec<u32>,
}

impl EliminationTree {
    fn new(adjacency: &Adjacency, order: &[u32]) -> Self {
        let parents = elimination_tree(adjacency, order);
        let mut sizes = vec![1; order.len()];
        for (child, &parent) in parents.iter().enumerate().filter(|&(_, &parent)| parent != NONE) {
            sizes[parent as usize] += sizes[child];
        }
        // Going down from the roots, each subtree takes the end of the room that its parent has
        // left.
        let (mut moved, mut room) = (vec![0; order.len()], vec![0; order.len()]);
        let mut room_for_roots = order.len() as u32;
        for (state, &parent) in parents.iter().enumerate().rev() {
            let end = if parent == NONE { &mut room_for_roots } else { &mut room[parent as usize] };
            moved[state] = *end - 1;
            *end -= sizes[state];
            room[state] = moved[state];
        }
        let sources = inverse(&moved);
        let gather =
            |values: &[u32]| sources.iter().map(|&old| values[old as usize]).collect::<Vec<_>>();
        let renamed = |parent: u32| if parent == NONE { NONE } else { moved[parent as usize] };
        let parents = gather(&parents).into_iter().map(renamed).collect();
        let mut tree =
            Self { order: gather(order), parents, sizes: gather(&sizes), degrees: Vec::new() };
        tree.degrees = tree.count_degrees(adjacency);
        tree
    }

    /// The floating-point operations that elimination in this order takes.
    fn flops(&self) -> f64 {
        self.degrees.iter().map(|&degree| 2.0 * f64::from(degree).powi(2)).sum()
    }

    /// Counts without forming the fill, after Gilbert, Ng and Peyton: a later state is joined to
    /// all states on the paths up to it from its neighbours, and two such paths merge at their
    /// lowest common ancestor.
    fn count_degrees(&self, adjacency: &Adjacency) -> Vec<u32> {
        let (count, positions) = (self.order.len(), inverse(&self.order));
        let mut changes = vec![0i64; count];
        let mut last_neighbour = vec![NONE; count];
        let mut ancestors: Vec<u32> = (0..count as u32).collect();
        for state in 0..count {
            for &neighbour in adjacency.get(self.order[state] as usize) {
                let later = positions[neighbour as usize] as usize;
                if later > state {
                    let merge = match std::mem::replace(&mut last_neighbour[later], state as u32) {
                        NONE => later,
                        previous => find_root(&mut ancestors, previous as usize),
                    };
                    changes[state] += 1;
                    changes[merge] -= 1;
                }
            }
            if self.parents[state] != NONE {
                ancestors[state] = self.parents[state];
                changes[self.parents[state] as usize] += changes[state];
            }
        }
        changes.into_iter().map(|degree| degree as u32).collect()
    }

    /// Merges small subtrees, and states whose fronts are nearly their child's, into supernodes.
    fn into_tree(self) -> Tree {
        let mut supernodes: Vec<Supernode> = Vec::new();
        let mut supernode_of: Vec<u32> = Vec::with_capacity(self.order.len());
        // Entries of the open supernode's factor that are not structurally zero.
        let mut filled = 0.0;
        let mut state = 0;
        while state < self.order.len() {
            let mut last = state;
            if self.sizes[state] == 1 {
                while let Some(parent) = self.small_parent(last) {
                    last = parent;
                }
            }
            let entries: f64 = self.degrees[state..=last].iter().map(|&d| f64::from(d) + 1.0).sum();
            let degree = f64::from(self.degrees[last]);
            let extends = |open: &Supernode| {
                let width = f64::from(open.states + 1);
                let stored = width * (degree + (width + 1.0) / 2.0);
                self.sizes[state] > 1 && stored <= RELAXED_FILL * (filled + entries) + FREE_ZEROS
            };
            let joins = supernodes.last().is_some_and(extends);
            if !joins {
                supernodes.push(Supernode { states: 0, subtree: 1 });
                filled = 0.0;
            }
            let open = supernodes.len() - 1;
            supernode_of.resize(last + 1, open as u32);
            supernodes[open].states += (last + 1 - state) as u32;
            supernodes[open].subtree =
                open as u32 + 1 - supernode_of[last + 1 - self.sizes[last] as usize];
            filled += entries;
            state = last + 1;
        }
        Tree::new(self.order, &supernodes)
    }

    fn small_parent(&self, state: usize) -> Option<usize> {
        let parent = self.parents[state] as usize;
        self.sizes.get(parent).is_some_and(|&size| size <= LEAF).then_some(parent)
    }
}

/// Liu's algorithm: the parent of each position is the first later one that it is joined to.
fn elimination_tree(adjacency: &Adjacency, order: &[u32]) -> Vec<u32> {
    let positions = inverse(order);
    let (mut parents, mut shortcuts) = (vec![NONE; order.len()], vec![NONE; order.len()]);
    for (position, &place) in (0..).zip(order) {
        for &neighbour in adjacency.get(place as usize) {
            let mut earlier = positions[neighbour as usize];
            while earlier < position {
                let next = std::mem::replace(&mut shortcuts[earlier as usize], position);
                if next == NONE {
                    parents[earlier as usize] = position;
                }
                earlier = next;
            }
        }
    }
    parents
}
