//! Matrix products beyond a double's range, on the kernels for doubles.
//!
//! Rows, columns and the inner dimension are scaled by powers of two, which is exact. If the
//! entries are still too far apart, the product is split: states that are near each other in a
//! front have rates of like size.

use ndarray::{ArrayView2, linalg::general_mat_mul};
use num_traits::Zero;

use super::matrix::{COLUMNS, Product, ROWS, matrix, matrix_mut, row, row_mut};
use crate::Wide;
use crate::numbers::vectorised;

/// The exponent given to zero: below any other, with room to add and subtract.
const ABSENT: i64 = i64::MIN / 8;
/// How many binary places below 1 a scaled product may lie. A double is normal down to 1022.
const SPAN: i64 = 1000;
/// With a side shorter than this, scaling costs more than it saves.
const LEAST_SIDE: usize = 6;

pub(super) fn multiply_add(mut product: Product<'_, Wide>) {
    let is_done = vectorised(
        #[inline(always)]
        || multiply_add_whole(&mut product),
    );
    if is_done {
        return;
    }
    let inner = product.left.ncols();
    if inner <= product.sum.nrows().max(product.sum.ncols()) {
        return product.halves().into_iter().for_each(multiply_add);
    }
    let (first, second) = product.left.split_at(COLUMNS, inner / 2);
    let (upper, lower) = product.right.split_at(ROWS, inner / 2);
    multiply_add(Product { sum: product.sum.view_mut(), left: first, right: upper });
    multiply_add(Product { sum: product.sum, left: second, right: lower });
}

/// Does the product in one piece, and tells whether the entries were near enough in size for that.
#[inline(always)]
fn multiply_add_whole(product: &mut Product<'_, Wide>) -> bool {
    let (left, right) = (product.left, product.right);
    let (rows, inner, columns) = (left.nrows(), left.ncols(), right.ncols());
    if rows.min(inner).min(columns) < LEAST_SIDE {
        product.add_plainly(
            #[inline(always)]
            |cell, factor, term| cell.plus_product(factor, term),
        );
        return true;
    }
    let Some(scales) = Scales::of(left, right) else { return false };
    let (left, right) = (scales.left_cells(left), scales.right_cells(right));
    let (left, right) = (matrix(&left, inner), matrix(&right, columns));
    let (mut scaled, sum) = (vec![0.0; rows * columns], &mut product.sum);
    general_mat_mul(1.0, &left, &right, 1.0, &mut matrix_mut(&mut scaled, columns));
    for (index, terms) in scaled.chunks_exact(columns).enumerate() {
        let (cells, row_scale) = (row_mut(sum.view_mut(), index), scales.rows[index]);
        for ((cell, &term), column_scale) in cells.iter_mut().zip(terms).zip(&scales.columns) {
            *cell = cell.plus_shifted(term, row_scale + column_scale);
        }
    }
    true
}

/// The powers of two that bring every cell of both factors below 2, and no product out of range.
struct Scales {
    rows: Vec<i64>,
    /// These leave the rows of the right factor for the columns of the left one.
    inner: Vec<i64>,
    columns: Vec<i64>,
}

impl Scales {
    #[inline(always)]
    fn of(left: ArrayView2<'_, Wide>, right: ArrayView2<'_, Wide>) -> Option<Self> {
        let mut inner = Vec::with_capacity(right.nrows());
        let (mut lows, mut columns) = (vec![-ABSENT; right.ncols()], vec![ABSENT; right.ncols()]);
        for index in 0..right.nrows() {
            let cells = row(right, index);
            let mut scale = ABSENT;
            for &cell in cells {
                scale = scale.max(bounds(cell, 0)[1]);
            }
            for ((low, high), &cell) in lows.iter_mut().zip(&mut columns).zip(cells) {
                let [below, above] = bounds(cell, -scale);
                (*low, *high) = (below.min(*low), above.max(*high));
            }
            inner.push(scale);
        }
        let right_span =
            columns.iter().zip(&lows).fold(0, |span, (high, low)| span.max(high - low));
        let mut rows = Vec::with_capacity(left.nrows());
        for index in 0..left.nrows() {
            let (mut low, mut high) = (-ABSENT, ABSENT);
            for (&cell, &scale) in row(left, index).iter().zip(&inner) {
                let [below, above] = bounds(if scale == ABSENT { Wide::ZERO } else { cell }, scale);
                (low, high) = (below.min(low), above.max(high));
            }
            if right_span + (high - low).max(0) > SPAN {
                return None;
            }
            rows.push(high);
        }
        Some(Self { rows, inner, columns })
    }

    #[inline(always)]
    fn left_cells(&self, left: ArrayView2<'_, Wide>) -> Vec<f64> {
        let mut scaled = vec![0.0; self.rows.len() * self.inner.len()];
        for (index, line) in scaled.chunks_exact_mut(self.inner.len()).enumerate() {
            let row_scale = self.rows[index];
            for ((entry, cell), &scale) in line.iter_mut().zip(row(left, index)).zip(&self.inner) {
                let moved = cell.shifted_into_range(scale - row_scale);
                *entry = if scale == ABSENT { 0.0 } else { moved };
            }
        }
        scaled
    }

    #[inline(always)]
    fn right_cells(&self, right: ArrayView2<'_, Wide>) -> Vec<f64> {
        let mut scaled = vec![0.0; self.inner.len() * self.columns.len()];
        for (index, line) in scaled.chunks_exact_mut(self.columns.len()).enumerate() {
            let row_scale = self.inner[index];
            for ((entry, cell), scale) in line.iter_mut().zip(row(right, index)).zip(&self.columns)
            {
                *entry = cell.shifted_into_range(-row_scale - scale);
            }
        }
        scaled
    }
}

/// The exponent of a shifted cell, twice: for a search of the least, and of the greatest. Zero wins
/// neither.
#[inline(always)]
fn bounds(cell: Wide, shift: i64) -> [i64; 2] {
    let place = cell.exponent() + shift;
    if cell.is_zero() { [-ABSENT, ABSENT] } else { [place, place] }
}
