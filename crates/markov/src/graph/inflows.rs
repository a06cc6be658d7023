//! A region's moves listed by target, for methods that gather the flow into each state.

use crate::graph::region::Region;
use crate::graph::{Kinds, NONE};
use crate::numbers::real::Real;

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

    /// `sum` plus, for each move into a place, its origin's value times the weight of its kind.
    #[inline(always)]
    pub fn weighted_sum<T: Real>(
        &self,
        place: usize,
        mut sum: T,
        values: &[T],
        weights: &[T],
    ) -> T {
        let range = self.offsets[place]..self.offsets[place + 1];
        let origins = &self.origins[range.clone()];
        match &self.kinds {
            Kinds::Few(kinds) => {
                for (&from, &kind) in origins.iter().zip(&kinds[range]) {
                    sum = sum + values[from as usize] * weights[usize::from(kind)];
                }
            }
            Kinds::Many(kinds) => {
                for (&from, &kind) in origins.iter().zip(&kinds[range]) {
                    sum = sum + values[from as usize] * weights[kind as usize];
                }
            }
        }
        sum
    }

    /// Folds over the origin and the index of the rate of each move into a place.
    #[inline(always)]
    pub fn fold<A>(&self, place: usize, start: A, mut add: impl FnMut(A, usize, usize) -> A) -> A {
        let range = self.offsets[place]..self.offsets[place + 1];
        let origins = self.origins[range.clone()].iter();
        match &self.kinds {
            Kinds::Few(kinds) => origins
                .zip(&kinds[range])
                .fold(start, |sum, (&from, &kind)| add(sum, from as usize, kind.into())),
            Kinds::Many(kinds) => origins
                .zip(&kinds[range])
                .fold(start, |sum, (&from, &kind)| add(sum, from as usize, kind as usize)),
        }
    }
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
