//! The numbers that fill a front, and products of their matrices in parallel tiles.

use ndarray::{ArrayView2, ArrayViewMut2};
use num_traits::{One, Zero};

use super::matrix::{halves, multiply_add_doubles, multiply_add_plainly};
use super::scaled_product;
use crate::{Total, Wide};

/// Products are cut into tiles of at most this side, as tasks. It is fixed, so that the roundings
/// do not depend on the threads.
pub(super) const TILE: usize = 384;
/// A product whose left factor has fewer cells is too little work to split, however wide it is.
const LEAST_PARALLEL_FACTOR: usize = 1024;

/// A number that fronts can be eliminated in.
pub(crate) trait Element: Copy + Send + Sync + Zero + One {
    fn reciprocal(self) -> Self;

    /// The sum of some rates, with an error that does not grow with their number.
    fn total(rates: impl Iterator<Item = Self>) -> Self;

    /// `sum += left · right`, for matrices stored by rows.
    fn multiply_add(
        sum: ArrayViewMut2<'_, Self>,
        left: ArrayView2<'_, Self>,
        right: ArrayView2<'_, Self>,
    ) {
        multiply_add_plainly(sum, left, right, |cell, factor, term| cell + factor * term);
    }
}

impl Element for f64 {
    fn reciprocal(self) -> Self {
        self.recip()
    }

    fn total(rates: impl Iterator<Item = Self>) -> Self {
        Total::of(rates.map(Wide::from)).saturating_f64()
    }

    fn multiply_add(
        sum: ArrayViewMut2<'_, f64>,
        left: ArrayView2<'_, f64>,
        right: ArrayView2<'_, f64>,
    ) {
        multiply_add_doubles(sum, left, right);
    }
}

impl Element for Wide {
    fn reciprocal(self) -> Self {
        Self::one() / self
    }

    fn total(rates: impl Iterator<Item = Self>) -> Self {
        Total::of(rates)
    }

    fn multiply_add(
        sum: ArrayViewMut2<'_, Self>,
        left: ArrayView2<'_, Self>,
        right: ArrayView2<'_, Self>,
    ) {
        scaled_product::multiply_add(sum, left, right);
    }
}

/// `sum += left · right`, in parallel.
pub(crate) fn multiply_add_tiles<T: Element>(
    sum: ArrayViewMut2<'_, T>,
    left: ArrayView2<'_, T>,
    right: ArrayView2<'_, T>,
) {
    if sum.ncols() <= 2 * TILE || sum.nrows() * left.ncols() < LEAST_PARALLEL_FACTOR {
        return T::multiply_add(sum, left, right);
    }
    let [first, second] = halves(sum, left, right);
    rayon::join(
        || multiply_add_tiles(first.0, first.1, first.2),
        || multiply_add_tiles(second.0, second.1, second.2),
    );
}
