//! Anderson acceleration.
//!
//! The next vector is the one that the last few sweeps suggest would change least. The history only
//! steers, so single precision is enough for it, and less for what only goes into inner products.

use half::bf16;
use nalgebra::{SMatrix, SVector};
use rayon::prelude::*;

use crate::numbers::{Real, vectorised};
use crate::tasks::{ENTRIES_PER_TASK, WRITES_PER_TASK};

/// Sweeps remembered. Each takes six bytes a state, and a pass over them in every cycle.
const DEPTH: usize = 3;
/// States handled together. Sums are taken by block, so they do not depend on the threads.
const BLOCK: usize = 1024;

/// The memory of the history.
pub(super) const BYTES_PER_STATE: usize = size_of::<Block>() / BLOCK;
/// Blocks that are worth a task.
const BLOCKS_PER_TASK: usize = ENTRIES_PER_TASK / BLOCK;
/// Once the squared change has grown to this many times its least, the history misleads, and is
/// cleared.
const RESTART_GROWTH: f64 = 100.0;
/// Added to the scaled Gram matrix's diagonal of ones, so that nearly parallel steps leave it
/// positive definite. It is about one rounding in single precision.
const REGULARIZATION: f64 = 1e-7;
/// A larger weight would only magnify the rounding of the history, so no extrapolation is made.
const MAX_WEIGHT: f64 = 1e9;
/// The partial sums of an inner product: the single-precision numbers in the widest vector.
const LANES: usize = 16;

/// How changes are measured and made.
pub(super) trait Scale<T>: Sync {
    /// Beyond this change, a sweep is too far from linear to learn from.
    const LINEAR: f64;

    fn change(old: T, new: T) -> f32;

    /// Changes a value by about `change`, and returns the change that was made.
    fn apply(value: &mut T, change: f32) -> f32;

    fn is_tiny(value: T) -> bool;
}

/// Acceleration of the logarithms, so that entries stay positive and the smallest counts as much as
/// the largest.
pub(super) struct Multiplicative;

impl<T: Real> Scale<T> for Multiplicative {
    /// About a factor of 2.
    const LINEAR: f64 = 0.7;

    /// Near enough to ln(new / old), and far cheaper.
    #[inline(always)]
    fn change(old: T, new: T) -> f32 {
        let ratio = 2.0 * ((new - old) / (new + old)).to_f64();
        if new.is_zero() & old.is_zero() { 0.0 } else { ratio as f32 }
    }

    #[inline(always)]
    fn apply(value: &mut T, change: f32) -> f32 {
        let change = change.clamp(-1.0, 1.0);
        *value = *value + *value * T::from(f64::from(change / (1.0 - change / 2.0)));
        change
    }

    #[inline(always)]
    fn is_tiny(value: T) -> bool {
        value.is_tiny()
    }
}

/// Acceleration of the entries themselves.
pub(super) struct Additive;

impl Scale<f64> for Additive {
    const LINEAR: f64 = f64::INFINITY;

    #[inline(always)]
    fn change(old: f64, new: f64) -> f32 {
        (new - old) as f32
    }

    #[inline(always)]
    fn apply(value: &mut f64, change: f32) -> f32 {
        *value += f64::from(change);
        change
    }

    #[inline(always)]
    fn is_tiny(_: f64) -> bool {
        false
    }
}

type Row = [f32; BLOCK];

struct Block {
    /// The relative change that the last sweep made.
    change: Row,
    /// From sweep to sweep: how that change differed, and how its result did.
    change_steps: [[bf16; BLOCK]; DEPTH],
    result_steps: [Row; DEPTH],
}

/// What one sweep did.
#[derive(Clone, Copy, Default)]
pub(super) struct Change {
    /// The largest relative change of any entry. Infinite if some entry is not a number.
    pub largest: f64,
    pub is_tiny: bool,
    /// The products of the newest step, and of the change itself, with each remembered step.
    products: [[f64; DEPTH]; 2],
    squares: f64,
}

pub(super) struct Anderson {
    blocks: Vec<Block>,
    gram: SMatrix<f64, DEPTH, DEPTH>,
    /// Sweeps since the history was cleared.
    age: usize,
    least_squares: f64,
}

impl Anderson {
    pub fn new(length: usize) -> Self {
        let blank = |_| Block {
            change: [0.0; BLOCK],
            change_steps: [[bf16::ZERO; BLOCK]; DEPTH],
            result_steps: [[0.0; BLOCK]; DEPTH],
        };
        let blocks = (0..length.div_ceil(BLOCK)).into_par_iter();
        let blocks = blocks.with_min_len(WRITES_PER_TASK / BLOCK).map(blank).collect();
        Self { blocks, gram: SMatrix::zeros(), age: 0, least_squares: f64::INFINITY }
    }

    pub fn forget(&mut self) {
        (self.age, self.least_squares) = (0, f64::INFINITY);
    }

    /// Takes note of a sweep from `old` to `new`.
    pub fn observe<T: Real, S: Scale<T>>(&mut self, _: &S, old: &[T], new: &[T]) -> Change {
        let slot = self.age % DEPTH;
        let pairs = old.par_chunks(BLOCK).zip(new.par_chunks(BLOCK));
        let observe = |(block, (old, new)): (&mut Block, _)| {
            vectorised(
                #[inline(always)]
                || block.observe::<T, S>(slot, old, new),
            )
        };
        let blocks = self.blocks.par_iter_mut().zip(pairs).with_min_len(BLOCKS_PER_TASK);
        let parts: Vec<Change> = blocks.map(observe).collect();
        parts.into_iter().fold(Change::default(), |sum, part| Change {
            largest: sum.largest.max(part.largest),
            is_tiny: sum.is_tiny || part.is_tiny,
            products: [0, 1].map(|side| {
                std::array::from_fn(|step| sum.products[side][step] + part.products[side][step])
            }),
            squares: sum.squares + part.squares,
        })
    }

    /// Moves the result of the sweep just observed to where the history points.
    pub fn extrapolate<T: Real, S: Scale<T>>(&mut self, _: &S, change: &Change, values: &mut [T]) {
        if change.largest > S::LINEAR || change.squares > RESTART_GROWTH * self.least_squares {
            self.forget();
        }
        self.least_squares = self.least_squares.min(change.squares);
        let weights = self.weights(change).unwrap_or([0.0; DEPTH]);
        self.age += 1;
        let slot = self.age % DEPTH;
        let blocks = self.blocks.par_iter_mut().zip(values.par_chunks_mut(BLOCK));
        blocks.with_min_len(BLOCKS_PER_TASK).for_each(|(block, values)| {
            vectorised(
                #[inline(always)]
                || block.correct::<T, S>(slot, &weights, values),
            );
        });
    }

    /// The combination of the remembered steps that best cancels the last change.
    fn weights(&mut self, change: &Change) -> Option<[f32; DEPTH]> {
        let newest = SVector::from(change.products[0]);
        self.gram.set_column(self.age % DEPTH, &newest);
        self.gram.set_row(self.age % DEPTH, &newest.transpose());
        // The first sweep after clearing has nothing to differ from.
        let is_known = |slot: usize| {
            (self.age >= DEPTH || (1..=self.age).contains(&slot)) && self.gram[(slot, slot)] > 0.0
        };
        let scales = SVector::<f64, DEPTH>::from_fn(|slot, _| {
            if is_known(slot) { self.gram[(slot, slot)].sqrt().recip() } else { 0.0 }
        });
        let system = self.gram.component_mul(&(scales * scales.transpose()))
            + SMatrix::identity() * REGULARIZATION;
        let known = SVector::from(change.products[1]).component_mul(&scales);
        let weights = system.cholesky()?.solve(&known).component_mul(&scales);
        let is_sound = weights.iter().all(|weight| weight.abs() < MAX_WEIGHT);
        is_sound.then(|| std::array::from_fn(|slot| weights[slot] as f32))
    }
}

impl Block {
    #[inline(always)]
    fn observe<T: Real, S: Scale<T>>(&mut self, slot: usize, old: &[T], new: &[T]) -> Change {
        let (mut change, mut is_tiny) = ([0.0; BLOCK], false);
        for ((change, &old), &new) in change.iter_mut().zip(old).zip(new) {
            *change = S::change(old, new);
            is_tiny |= S::is_tiny(new);
        }
        for (index, change) in change.iter().enumerate() {
            self.change_steps[slot][index] = bf16::from_f32(change - self.change[index]);
            self.result_steps[slot][index] += change;
        }
        self.change = change;
        let mut products = [[0.0; DEPTH]; 2];
        let newest = widened(&self.change_steps[slot]);
        for (step, row) in self.change_steps.iter().enumerate() {
            let row = widened(row);
            (products[0][step], products[1][step]) = (dot(&newest, &row), dot(&change, &row));
        }
        let largest = f32::from_bits(
            change.iter().fold(0, |largest, change| change.abs().to_bits().max(largest)),
        );
        let largest = if largest.is_nan() { f64::INFINITY } else { largest.into() };
        Change { largest, is_tiny, products, squares: dot(&change, &change) }
    }

    /// The correction is also the first part of the next step of the results.
    #[inline(always)]
    fn correct<T: Real, S: Scale<T>>(
        &mut self,
        next_slot: usize,
        weights: &[f32; DEPTH],
        values: &mut [T],
    ) {
        let mut corrections = [0.0f32; BLOCK];
        for (row, weight) in self.result_steps.iter().zip(weights) {
            corrections.iter_mut().zip(row).for_each(|(sum, step)| *sum -= weight * step);
        }
        for (value, correction) in values.iter_mut().zip(&mut corrections) {
            *correction = S::apply(value, *correction);
        }
        self.result_steps[next_slot] = corrections;
    }
}

#[inline(always)]
fn widened(row: &[bf16; BLOCK]) -> Row {
    let mut wide = [0.0; BLOCK];
    wide.iter_mut().zip(row).for_each(|(wide, entry)| *wide = entry.to_f32());
    wide
}

#[inline(always)]
fn dot(a: &Row, b: &Row) -> f64 {
    let mut lanes = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            lanes[lane] += f64::from(a[lane]) * f64::from(b[lane]);
        }
    }
    lanes.iter().sum()
}
