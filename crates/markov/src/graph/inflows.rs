//! A region's moves listed by target, for methods that gather the flow into each state.

use crate::graph::region::Region;
use crate::graph::{Kinds, NONE};
use crate::numbers::real::Real;

/// A sum of more terms than this is compensated, so that no step costs more roundings than this.
/// Most states have fewer moves in, and take the faster plain sum.
pub(crate) const PLAIN_TERMS: usize = 16;

/// For each place of a region, the moves into it from the others, by rising origin.
pub(crate) struct Inflows {
    offsets: Vec<usize>,
    origins: Vec<u32>,
    kinds: Kinds,
}

impl Inflows {
    /// The memory that they take.
    pub fn bytes(region: &Region) -> f64 {
        let each =
            4.0 + region.graph.kinds.bytes() as f64 / region.graph.targets.len().max(1) as f64;
        8.0 * region.len() as f64 + each * region.move_count() as f64
    }

    pub fn new(region: &Region) -> Self {
        let mut offsets = vec![0; region.len() + 2];
        (0..region.len())
            .for_each(|from| region.successors(from).for_each(|to| offsets[to + 2] += 1));
        (2..offsets.len()).for_each(|place| offsets[place] += offsets[place - 1]);
        let (origins, kinds) = match &region.graph.kinds {
            Kinds::Few(kinds) => place_moves(region, kinds, &mut offsets, Kinds::Few),
            Kinds::Many(kinds) => place_moves(region, kinds, &mut offsets, Kinds::Many),
        };
        offsets.pop();
        Self { offsets, origins, kinds }
    }

    pub fn move_count(&self) -> usize {
        self.origins.len()
    }

    /// The number of moves into a place.
    #[inline(always)]
    pub fn count(&self, place: usize) -> usize {
        self.offsets[place + 1] - self.offsets[place]
    }

    /// Adds the inflow of each place from `first` on to its entry of `sums`. A move's flow is its
    /// origin's value times the weight of its kind, and neither is negative.
    pub fn add_to<T: Real>(&self, sums: &mut [T], first: usize, values: &[T], weights: &[T]) {
        match &self.kinds {
            Kinds::Few(kinds) => {
                // No byte can be out of this table's bounds, which spares a check for each move.
                let mut table = [T::zero(); Kinds::FEW];
                table.iter_mut().zip(weights).for_each(|(entry, &weight)| *entry = weight);
                self.add_by(sums, first, values, kinds, |kind| table[usize::from(kind)]);
            }
            Kinds::Many(kinds) => {
                self.add_by(sums, first, values, kinds, |kind| weights[kind as usize]);
            }
        }
    }

    #[inline(always)]
    fn add_by<T: Real, K: Copy>(
        &self,
        sums: &mut [T],
        first: usize,
        values: &[T],
        kinds: &[K],
        weight: impl Fn(K) -> T,
    ) {
        let origins = &self.origins[..kinds.len()];
        for (entry, &[start, end]) in sums.iter_mut().zip(self.offsets[first..].array_windows()) {
            let moves = origins[start..end].iter().zip(&kinds[start..end]);
            let terms = moves.map(|(&from, &kind)| values[from as usize] * weight(kind));
            *entry = if end - start <= PLAIN_TERMS {
                terms.fold(*entry, T::add)
            } else {
                compensated(*entry, terms)
            };
        }
    }
}

/// Kahan's sum, which is enough where no term is negative.
fn compensated<T: Real>(mut sum: T, terms: impl Iterator<Item = T>) -> T {
    let mut lost = T::zero();
    for term in terms {
        let addend = term - lost;
        let next = sum + addend;
        (sum, lost) = (next, (next - sum) - addend);
    }
    sum
}

fn place_moves<K: Copy + Default>(
    region: &Region,
    kinds: &[K],
    offsets: &mut [usize],
    wrap: fn(Vec<K>) -> Kinds,
) -> (Vec<u32>, Kinds) {
    let count = offsets[offsets.len() - 1];
    let (mut origins, mut moved) = (vec![0; count], vec![K::default(); count]);
    for (from, &state) in (0..).zip(&region.states) {
        let row = region.graph.row(state as usize);
        for (&to, &kind) in region.graph.targets[row.clone()].iter().zip(&kinds[row]) {
            let to = region.places[to as usize];
            if to != NONE && to != from {
                let slot = &mut offsets[to as usize + 1];
                (origins[*slot], moved[*slot]) = (from, kind);
                *slot += 1;
            }
        }
    }
    (origins, wrap(moved))
}
