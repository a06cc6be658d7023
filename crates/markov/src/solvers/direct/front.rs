//! The dense kernel: eliminating a supernode from the matrix of rates around it.

use std::ops::Range;

use rayon::prelude::*;

use super::buffers::Buffers;
use super::element::{Element, TILE, multiply_add_tiles};
use super::matrix::{COLUMNS, Product, matrix, matrix_mut};
use crate::Result;
use crate::numbers::vectorised;

/// Up to this many pivots are handled by plain loops, and more by matrix products. Eight doubles
/// fill the widest vector.
const BLOCK: usize = 8;

/// The size of a front.
///
/// Rows and columns are the pivots and then the border. One more row holds the chance of starting
/// in each state. Two more columns hold the rate out of the region and the cost of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    pub pivots: usize,
    pub border: usize,
}

impl Shape {
    pub fn states(self) -> usize {
        self.pivots + self.border
    }

    pub fn start_row(self) -> usize {
        self.states()
    }

    pub fn exit_column(self) -> usize {
        self.states()
    }

    pub fn cost_column(self) -> usize {
        self.states() + 1
    }

    pub fn width(self) -> usize {
        self.states() + 2
    }

    pub fn cells(self) -> usize {
        (self.states() + 1) * self.width()
    }

    /// What is left when the pivots are gone.
    pub fn contribution(self) -> Self {
        Self { pivots: 0, ..self }
    }

    pub fn flops(self) -> f64 {
        2.0 / 3.0 * ((self.states() as f64).powi(3) - (self.border as f64).powi(3))
    }
}

/// The rates among a front's states, by rows. What the diagonal holds is never read as a rate.
///
/// After elimination, a pivot's row holds the chances of where it leads among the later states, its
/// column holds the rates into it from them, and its diagonal cell the mean time of a stay.
pub(crate) struct Front<T> {
    pub shape: Shape,
    pub cells: Vec<T>,
}

impl<T: Element> Front<T> {
    pub fn rows(&self) -> impl Iterator<Item = &[T]> {
        self.cells.chunks_exact(self.shape.width())
    }

    /// Eliminates the pivots. In a large front, `checkpoint` is called often and may end the work.
    pub fn eliminate(&mut self, checkpoint: &(impl Fn() -> Result<()> + Sync)) -> Result<()> {
        let (pivots, width) = (self.shape.pivots, self.shape.width());
        let (pivot_rows, others) = self.cells.split_at_mut(pivots * width);
        eliminate_rows(pivot_rows, 0, width, checkpoint)?;
        reroute(others, pivot_rows, 0, width, checkpoint)
    }

    /// The rates among the border, by rows.
    pub fn contribution(&self) -> impl Iterator<Item = &[T]> {
        self.rows().skip(self.shape.pivots).map(|row| &row[self.shape.pivots..])
    }

    /// A copy without the pivots' rows and columns.
    pub fn copy_of_contribution(&self) -> Self {
        let shape = self.shape.contribution();
        let mut cells = Vec::with_capacity(shape.cells());
        self.contribution().for_each(|row| cells.extend_from_slice(row));
        Self { shape, cells }
    }

    /// Drops the pivots' rows and columns, if the memory is worth the copying.
    pub fn trimmed(mut self) -> Self {
        if self.cells.len() <= Buffers::<T>::LARGEST {
            return self;
        }
        let (pivots, width, contribution) =
            (self.shape.pivots, self.shape.width(), self.shape.contribution());
        for row in 0..=contribution.border {
            let start = (pivots + row) * width + pivots;
            self.cells.copy_within(start..start + contribution.width(), row * contribution.width());
        }
        self.cells.truncate(contribution.cells());
        self.cells.shrink_to_fit();
        Self { shape: contribution, cells: self.cells }
    }
}

/// Eliminates consecutive pivots, the first of which has column `first`, among their own `rows`.
fn eliminate_rows<T: Element>(
    rows: &mut [T],
    first: usize,
    width: usize,
    checkpoint: &(impl Fn() -> Result<()> + Sync),
) -> Result<()> {
    let count = rows.len() / width;
    if count <= BLOCK {
        vectorised(
            #[inline(always)]
            || eliminate_few(rows, first, width),
        );
        return Ok(());
    }
    let half = split_point(count);
    let (upper, lower) = rows.split_at_mut(half * width);
    eliminate_rows(upper, first, width, checkpoint)?;
    reroute(lower, upper, first, width, checkpoint)?;
    eliminate_rows(lower, first + half, width, checkpoint)
}

#[inline(always)]
fn eliminate_few<T: Element>(mut rows: &mut [T], first: usize, width: usize) {
    for pivot in first..first + rows.len() / width {
        let (row, later) = std::mem::take(&mut rows).split_at_mut(width);
        // All that is left in the row but its cost: the step that replaces a subtraction.
        let stay = sum(&row[pivot + 1..width - 1]).reciprocal();
        row[pivot] = stay;
        for cell in &mut row[pivot + 1..] {
            *cell = *cell * stay;
        }
        for other in later.chunks_exact_mut(width) {
            let rate = other[pivot];
            for (cell, &chance) in other[pivot + 1..].iter_mut().zip(&row[pivot + 1..]) {
                *cell = *cell + rate * chance;
            }
        }
        rows = later;
    }
}

#[inline(always)]
fn sum<T: Element>(terms: &[T]) -> T {
    let (blocks, rest) = terms.as_chunks::<BLOCK>();
    let mut lanes = [T::zero(); BLOCK];
    for block in blocks {
        lanes = std::array::from_fn(|lane| lanes[lane] + block[lane]);
    }
    lanes.iter().chain(rest).fold(T::zero(), |sum, &term| sum + term)
}

/// Sends the rates from `rows` into eliminated pivots on to where those lead.
fn reroute<T: Element>(
    rows: &mut [T],
    pivot_rows: &[T],
    first: usize,
    width: usize,
    checkpoint: &(impl Fn() -> Result<()> + Sync),
) -> Result<()> {
    let pivots = first..first + pivot_rows.len() / width;
    let reroute_band = |band: &mut [T]| {
        solve_triangular(band, pivot_rows, pivots.clone(), width);
        update_trailing(band, pivot_rows, pivots.clone(), pivots.end..width, width);
    };
    let count = rows.len() / width;
    if count <= TILE / 2 {
        reroute_band(rows);
        return Ok(());
    }
    let bands = count.div_ceil(TILE).next_multiple_of(2);
    rows.par_chunks_mut(count.div_ceil(bands) * width).try_for_each(|band| {
        reroute_band(band);
        checkpoint()
    })
}

/// Adds to the rates into each pivot those that come by way of earlier ones: a triangular solve.
fn solve_triangular<T: Element>(
    rows: &mut [T],
    pivot_rows: &[T],
    pivots: Range<usize>,
    width: usize,
) {
    if pivots.len() <= BLOCK {
        return vectorised(
            #[inline(always)]
            || solve_few(rows, pivot_rows, pivots.clone(), width),
        );
    }
    let middle = pivots.start + split_point(pivots.len());
    let (upper, lower) = pivot_rows.split_at((middle - pivots.start) * width);
    solve_triangular(rows, upper, pivots.start..middle, width);
    update_trailing(rows, upper, pivots.start..middle, middle..pivots.end, width);
    solve_triangular(rows, lower, middle..pivots.end, width);
}

#[inline(always)]
fn solve_few<T: Element>(rows: &mut [T], pivot_rows: &[T], pivots: Range<usize>, width: usize) {
    let mut chances = [[T::zero(); BLOCK]; BLOCK];
    for (index, row) in pivot_rows.chunks_exact(width).enumerate() {
        chances[index][index + 1..pivots.len()].copy_from_slice(&row[pivots.clone()][index + 1..]);
    }
    for row in rows.chunks_exact_mut(width) {
        let rates = &mut row[pivots.clone()];
        // With the length known, the same loop unrolls completely.
        match rates.as_mut_array::<BLOCK>() {
            Some(rates) => solve_row(rates, &chances),
            None => solve_row(rates, &chances),
        }
    }
}

#[inline(always)]
fn solve_row<T: Element>(rates: &mut [T], chances: &[[T; BLOCK]; BLOCK]) {
    for to in 1..rates.len() {
        rates[to] = (0..to).fold(rates[to], |sum, via| sum + rates[via] * chances[via][to]);
    }
}

/// `rows[.., columns] += rows[.., pivots] · pivot_rows[.., columns]`.
fn update_trailing<T: Element>(
    rows: &mut [T],
    pivot_rows: &[T],
    pivots: Range<usize>,
    columns: Range<usize>,
    width: usize,
) {
    let (before, after) = matrix_mut(rows, width).split_at(COLUMNS, columns.start);
    let chances = matrix(&pivot_rows[..pivots.len() * width], width);
    let sum = after.slice_axis_move(COLUMNS, (..columns.len()).into());
    let right = chances.slice_axis_move(COLUMNS, columns.into());
    multiply_add_tiles(Product { sum, left: before.slice_axis(COLUMNS, pivots.into()), right });
}

/// About half of `count`, in whole blocks.
fn split_point(count: usize) -> usize {
    (count / 2).next_multiple_of(BLOCK)
}
