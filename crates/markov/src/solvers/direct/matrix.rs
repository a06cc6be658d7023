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

/// The work `sum += left · right`, on matrices that are stored by rows.
pub(crate) struct Product<'a, T> {
    pub sum: ArrayViewMut2<'a, T>,
    pub left: ArrayView2<'a, T>,
    pub right: ArrayView2<'a, T>,
}

impl<T: Copy + Zero> Product<'_, T> {
    /// Does it by three plain loops, where `plus_product(a, b, c)` is a + b·c.
    #[inline(always)]
    pub(super) fn add_plainly(&mut self, plus_product: impl Fn(T, T, T) -> T) {
        let (mut sum, left, right) = (self.sum.view_mut(), self.left, self.right);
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

    /// Cuts it into two independent products, across the longer side of `sum`.
    pub(super) fn halves(self) -> [Self; 2] {
        let Self { sum, left, right } = self;
        let (sums, lefts, rights) = if sum.nrows() > sum.ncols() {
            let half = sum.nrows() / 2;
            (sum.split_at(ROWS, half), left.split_at(ROWS, half), (right, right))
        } else {
            let aligned = (sum.ncols() / 2).next_multiple_of(ALIGNMENT);
            let half = if aligned < sum.ncols() { aligned } else { sum.ncols() / 2 };
            (sum.split_at(COLUMNS, half), (left, left), right.split_at(COLUMNS, half))
        };
        let first = Self { sum: sums.0, left: lefts.0, right: rights.0 };
        [first, Self { sum: sums.1, left: lefts.1, right: rights.1 }]
    }
}
