//! Views of matrices that are stored by rows, and their products on one thread.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use num_traits::Zero;

pub(super) const ROWS: Axis = Axis(0);
pub(super) const COLUMNS: Axis = Axis(1);
/// Products are cut at a multiple of this many columns. The usual widths of a kernel divide it, so
/// none has a ragged edge at the cut.
const ALIGNMENT: usize = 48;
const BY_ROWS: &str = "a matrix is stored in whole rows";

pub(crate) fn matrix<T>(cells: &[T], width: usize) -> ArrayView2<'_, T> {
    ArrayView2::from_shape((cells.len() / width, width), cells).expect(BY_ROWS)
}

pub(crate) fn matrix_mut<T>(cells: &mut [T], width: usize) -> ArrayViewMut2<'_, T> {
    ArrayViewMut2::from_shape((cells.len() / width, width), cells).expect(BY_ROWS)
}

#[inline(always)]
pub(super) fn row<T>(matrix: ArrayView2<'_, T>, index: usize) -> &[T] {
    matrix.index_axis_move(ROWS, index).to_slice().expect(BY_ROWS)
}

#[inline(always)]
pub(super) fn row_mut<T>(matrix: ArrayViewMut2<'_, T>, index: usize) -> &mut [T] {
    matrix.index_axis_move(ROWS, index).into_slice().expect(BY_ROWS)
}

/// `sum += left · right`, on ndarray's kernels.
#[inline]
pub(super) fn multiply_add_doubles(
    mut sum: ArrayViewMut2<'_, f64>,
    left: ArrayView2<'_, f64>,
    right: ArrayView2<'_, f64>,
) {
    ndarray::linalg::general_mat_mul(1.0, &left, &right, 1.0, &mut sum);
}

/// `sum += left · right` by three plain loops, where `plus_product(a, b, c)` is a + b·c.
#[inline(always)]
pub(super) fn multiply_add_plainly<T: Copy + Zero>(
    mut sum: ArrayViewMut2<'_, T>,
    left: ArrayView2<'_, T>,
    right: ArrayView2<'_, T>,
    plus_product: impl Fn(T, T, T) -> T,
) {
    for index in 0..sum.nrows() {
        let cells = row_mut(sum.view_mut(), index);
        for (inner, &factor) in row(left, index).iter().enumerate() {
            if !factor.is_zero() {
                for (cell, &term) in cells.iter_mut().zip(row(right, inner)) {
                    *cell = plus_product(*cell, factor, term);
                }
            }
        }
    }
}

type Product<'a, T> = (ArrayViewMut2<'a, T>, ArrayView2<'a, T>, ArrayView2<'a, T>);

/// Cuts `sum += left · right` into two independent products, across the longer side of `sum`.
pub(super) fn halves<'a, T>(
    sum: ArrayViewMut2<'a, T>,
    left: ArrayView2<'a, T>,
    right: ArrayView2<'a, T>,
) -> [Product<'a, T>; 2] {
    if sum.nrows() > sum.ncols() {
        let half = sum.nrows() / 2;
        let (sums, lefts) = (sum.split_at(ROWS, half), left.split_at(ROWS, half));
        [(sums.0, lefts.0, right), (sums.1, lefts.1, right)]
    } else {
        let aligned = (sum.ncols() / 2).next_multiple_of(ALIGNMENT);
        let half = if aligned < sum.ncols() { aligned } else { sum.ncols() / 2 };
        let (sums, rights) = (sum.split_at(COLUMNS, half), right.split_at(COLUMNS, half));
        [(sums.0, left, rights.0), (sums.1, left, rights.1)]
    }
}
