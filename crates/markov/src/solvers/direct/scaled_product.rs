//! Matrix products beyond a double's range, on the kernels for doubles.
//!
//! Rows, columns and the inner dimension are scaled by powers of two, which is exact. If the
//! entries are still too far apart, the product is split: states that are near each other in a
//! front have rates of like size.

use faer::{MatMut, MatRef};
use num_traits::Zero;

use super::element::{Element, plain_multiply_add};
use super::front::halves;
use crate::Wide;

/// The exponent given to zero: below any other, with room to add and subtract.
const ABSENT: i64 = i64::MIN / 8;
/// How many binary places below 1 a scaled product may lie.
const SPAN: i64 = 1000;

/// `sum += left · right`.
pub(super) fn multiply_add(
    mut sum: MatMut<'_, Wide>,
    left: MatRef<'_, Wide>,
    right: MatRef<'_, Wide>,
) {
    let (rows, inner, columns) = (left.nrows(), left.ncols(), right.ncols());
    if rows.min(inner).min(columns) < 6 {
        return plain_multiply_add(sum, left, right);
    }
    let mut inner_scales: Vec<i64> =
        (0..inner).map(|k| largest(right.row(k).iter().map(exponent))).collect();
    let left_side = Scaled::new(left, &inner_scales);
    inner_scales.iter_mut().for_each(|scale| *scale = if *scale == ABSENT { 0 } else { -*scale });
    let right_side = Scaled::new(right.transpose(), &inner_scales);
    if left_side.span + right_side.span > SPAN {
        if inner > rows.max(columns) {
            let ((first, second), (upper, lower)) =
                (left.split_at_col(inner / 2), right.split_at_row(inner / 2));
            multiply_add(sum.as_mut(), first, upper);
            return multiply_add(sum, second, lower);
        }
        return halves(sum, left, right)
            .into_iter()
            .for_each(|(sum, left, right)| multiply_add(sum, left, right));
    }
    let mut product = vec![0.0; rows * columns];
    f64::multiply_add(
        MatMut::from_row_major_slice_mut(&mut product, rows, columns),
        MatRef::from_row_major_slice(&left_side.cells, rows, inner),
        MatRef::from_row_major_slice(&right_side.cells, columns, inner).transpose(),
    );
    for (row, terms) in product.chunks_exact(columns).enumerate() {
        let cells = sum.as_mut().row_mut(row).iter_mut();
        for ((cell, &term), column_scale) in cells.zip(terms).zip(&right_side.scales) {
            *cell += Wide::from(term).shifted(left_side.scales[row] + column_scale);
        }
    }
}

/// A matrix as doubles below 2, with a power of two for each row.
struct Scaled {
    cells: Vec<f64>,
    scales: Vec<i64>,
    /// How many binary places the smallest cell lies below 1.
    span: i64,
}

impl Scaled {
    /// Scales the rows of `matrix` after multiplying each column by 2 to the power of its `shifts`.
    fn new(matrix: MatRef<'_, Wide>, shifts: &[i64]) -> Self {
        let mut scaled = Self {
            cells: Vec::with_capacity(matrix.nrows() * shifts.len()),
            scales: Vec::new(),
            span: 0,
        };
        for row in matrix.row_iter() {
            let scale = largest(row.iter().zip(shifts).map(|(cell, shift)| exponent(cell) + shift));
            for (cell, &shift) in row.iter().zip(shifts) {
                let present = !cell.is_zero() && shift != ABSENT;
                if present {
                    scaled.span = scaled.span.max(scale - shift - cell.exponent());
                }
                scaled.cells.push(if present {
                    cell.shifted(shift - scale).saturating_f64()
                } else {
                    0.0
                });
            }
            scaled.scales.push(scale);
        }
        scaled
    }
}

fn exponent(value: &Wide) -> i64 {
    if value.is_zero() { ABSENT } else { value.exponent() }
}

fn largest(exponents: impl Iterator<Item = i64>) -> i64 {
    exponents.fold(ABSENT, i64::max)
}
