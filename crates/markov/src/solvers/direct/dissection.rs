//! Nested dissection along the fields of states.
//!
//! If no move changes a field by more than 1, the states with one value of it separate those below
//! from those above. So a histogram finds a separator, with no look at the graph. Sums of fields
//! serve as well, and often cut less: a diagonal plane through a cube is the smaller one.

use rayon::prelude::*;

use super::indices::Site;
use super::tree::{Supernode, Tree};
use crate::graph::Region;

/// Parts of up to this size are eliminated as one dense block, as a cut would save less than
/// another front costs.
const LEAF: usize = 32;
/// The largest part that may be left whole for want of a cut. With a larger one the fields do not
/// suit the chain, and its graph is ordered instead.
const UNCUT: usize = 256;
/// Parts of this size are worth a task.
const PARALLEL: usize = 4096;
/// On a plane, a diagonal cut is taken only if it is this many times as good. Straight cuts leave
/// rectangles, most of which share a layout.
const DIAGONAL_HANDICAP: f64 = 1.2;
/// The states that are sampled to find the range of each field.
const RANGE_SAMPLES: usize = 4096;
/// A field that never exceeds this has too few values to be cut more than once.
const NARROW_FIELD: u32 = 2;
/// A field whose range is this many times shorter than the widest is no axis, as a cut across it
/// would be far larger than one across the widest.
const MAX_ASPECT: u32 = 64;
/// Each side of a cut has at least one in this many of the states, which keeps the tree shallow.
const MAX_IMBALANCE: u32 = 8;

/// An order for the region, if its states have fields that cut it well. With two such fields, also
/// the site of the state at each position of the order.
pub(super) fn order(region: &Region) -> Option<(Tree, Vec<Site>)> {
    let axes = axes(region)?;
    match axes.len() {
        ..=3 => Dissection::<3>::run(region, &axes),
        _ => Dissection::<8>::run(region, &axes),
    }
}

/// The directions to cut in, each as the fields that it sums.
fn axes(region: &Region) -> Option<Vec<Vec<usize>>> {
    let states = region.graph.states.as_ref()?;
    let mut fields = vec![0; states.packing.fields()];
    let mut largest = fields.clone();
    for &state in region.states.iter().step_by(1 + region.len() / RANGE_SAMPLES) {
        states.read(state as usize, &mut fields);
        largest.iter_mut().zip(&fields).for_each(|(most, &field)| *most = field.max(*most));
    }
    let widest = largest.iter().copied().max()?;
    let wide: Vec<usize> =
        (0..fields.len()).filter(|&f| largest[f] > NARROW_FIELD.max(widest / MAX_ASPECT)).collect();
    let subset =
        |bits: usize| (0..wide.len()).filter(|i| bits >> i & 1 == 1).map(|i| wide[i]).collect();
    // A point holds up to eight coordinates: every sum of three fields, or seven fields and their
    // total.
    match wide.len() {
        1..=3 => Some((1..1 << wide.len()).map(subset).collect()),
        4..=7 => Some(wide.iter().map(|&field| vec![field]).chain([wide.clone()]).collect()),
        _ => None,
    }
}

#[derive(Clone, Copy)]
struct Point<const AXES: usize> {
    place: u32,
    at: [u16; AXES],
}

/// The separator `low..high` along an axis.
#[derive(Clone, Copy)]
struct Cut {
    axis: usize,
    low: u16,
    high: u16,
}

struct Dissection<const AXES: usize> {
    /// The most that one move changes each coordinate by.
    reach: [u16; AXES],
    /// Whether the axes are two fields, and then their sum.
    is_plane: bool,
}

impl<const AXES: usize> Dissection<AXES> {
    fn run(region: &Region, axes: &[Vec<usize>]) -> Option<(Tree, Vec<Site>)> {
        let states = region.graph.states.as_ref()?;
        let mut points = vec![Point { place: 0, at: [0; AXES] }; region.len()];
        points.par_chunks_mut(PARALLEL).enumerate().try_for_each(|(chunk, points)| {
            let mut fields = vec![0; states.packing.fields()];
            for (place, point) in (chunk * PARALLEL..).zip(points) {
                point.place = place as u32;
                states.read(region.states[place] as usize, &mut fields);
                for (at, axis) in point.at.iter_mut().zip(axes) {
                    *at =
                        axis.iter().map(|&f| u64::from(fields[f])).sum::<u64>().try_into().ok()?;
                }
            }
            Some(())
        })?;
        let wider =
            |a: [u16; AXES], b: [u16; AXES]| std::array::from_fn(|axis| a[axis].max(b[axis]));
        let reach_from = |mut reach: [u16; AXES], from: &Point<AXES>| {
            for to in region.successors(from.place as usize) {
                for (axis, reach) in reach.iter_mut().enumerate() {
                    *reach = from.at[axis].abs_diff(points[to].at[axis]).max(*reach);
                }
            }
            reach
        };
        let reach = points.par_iter().with_min_len(PARALLEL).fold(|| [1; AXES], reach_from);
        let is_plane = axes.len() == 3;
        let dissection = Self { reach: reach.reduce(|| [1; AXES], wider), is_plane };
        let mut supernodes = Vec::new();
        dissection.split(&mut points, &mut supernodes, &mut Vec::new())?;
        let tree = Tree::new(points.iter().map(|point| point.place).collect(), &supernodes);
        let sites = points.iter().map(|point| [point.at[0], point.at[1]]);
        Some((tree, if is_plane { sites.collect() } else { Vec::new() }))
    }

    /// Orders `points` as one side, the other side, the separator, and appends their supernodes.
    fn split(
        &self,
        points: &mut [Point<AXES>],
        supernodes: &mut Vec<Supernode>,
        counts: &mut Vec<u32>,
    ) -> Option<()> {
        let first = supernodes.len();
        let cut = if points.len() > LEAF { self.best_cut(points, counts) } else { None };
        let mut own = points.len();
        if let Some(Cut { axis, low, high }) = cut {
            let below = partition(points, |point| point.at[axis] < low);
            let (left, rest) = points.split_at_mut(below);
            let above = partition(rest, |point| point.at[axis] >= high);
            let right = &mut rest[..above];
            own -= below + above;
            if above > PARALLEL {
                let mut later = Vec::new();
                let (left, right) = rayon::join(
                    || self.split(left, supernodes, counts),
                    || self.split(right, &mut later, &mut Vec::new()),
                );
                left.and(right)?;
                supernodes.append(&mut later);
            } else {
                self.split(left, supernodes, counts)?;
                self.split(right, supernodes, counts)?;
            }
        } else if own > UNCUT {
            return None;
        }
        // Neighbours stay together, so that a child's border is a few long runs of its parent. And
        // parts of one shape get one order, so that they can share a layout.
        let below = points.len() - own;
        points[below..].sort_unstable_by_key(|point| (point.at, point.place));
        supernodes
            .push(Supernode { states: own as u32, subtree: (supernodes.len() - first + 1) as u32 });
        Some(())
    }

    /// The cut with the smallest separator for the product of its sides.
    fn best_cut(&self, points: &[Point<AXES>], counts: &mut Vec<u32>) -> Option<Cut> {
        let (mut least, mut most) = ([u16::MAX; AXES], [0; AXES]);
        for point in points {
            least = std::array::from_fn(|axis| least[axis].min(point.at[axis]));
            most = std::array::from_fn(|axis| most[axis].max(point.at[axis]));
        }
        let span = (0..AXES).map(|axis| usize::from(most[axis] - least[axis]) + 1).max()?;
        counts.clear();
        counts.resize(AXES * span, 0);
        for point in points {
            for axis in 0..AXES {
                counts[axis * span + usize::from(point.at[axis] - least[axis])] += 1;
            }
        }
        let total = points.len() as u32;
        let mut best = (f64::INFINITY, None);
        for (axis, counts) in counts.chunks_exact_mut(span).enumerate() {
            (1..span).for_each(|value| counts[value] += counts[value - 1]);
            let reach = self.reach[axis];
            let handicap = if self.is_plane && axis == 2 { DIAGONAL_HANDICAP } else { 1.0 };
            for offset in 1..=(most[axis] - least[axis]).saturating_sub(reach) {
                let below = counts[usize::from(offset - 1)];
                let above = total - counts[usize::from(offset - 1 + reach)];
                let separator = total - below - above;
                let cost = handicap * f64::from(separator) / (f64::from(below) * f64::from(above));
                if cost < best.0
                    && below.min(above) >= total / MAX_IMBALANCE
                    && separator <= total / 2
                {
                    let low = least[axis] + offset;
                    best = (cost, Some(Cut { axis, low, high: low + reach }));
                }
            }
        }
        best.1
    }
}

/// Moves the items that meet a condition to the front, and counts them. It has no branch to
/// mispredict.
fn partition<T>(items: &mut [T], condition: impl Fn(&T) -> bool) -> usize {
    let mut count = 0;
    for index in 0..items.len() {
        let meets = condition(&items[index]);
        items.swap(count, index);
        count += usize::from(meets);
    }
    count
}
