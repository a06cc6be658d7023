//! The numbers that fill a front, and products of their matrices in parallel tiles.

use ndarray::linalg::general_mat_mul;
use num_traits::{One, Zero};

use super::matrix::Product;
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

    fn multiply_add(mut product: Product<'_, Self>) {
        product.add_plainly(|cell, factor, term| cell + factor * term);
    }
}

impl Element for f64 {
    fn reciprocal(self) -> Self {
        self.recip()
    }

    fn total(rates: impl Iterator<Item = Self>) -> Self {
        Total::of(rates.map(Wide::from)).saturating_f64()
    }

    fn multiply_add(Product { mut sum, left, right }: Product<'_, Self>) {
        general_mat_mul(1.0, &left, &right, 1.0, &mut sum);
    }
}

impl Element for Wide {
    fn reciprocal(self) -> Self {
        Self::one() / self
    }

    fn total(rates: impl Iterator<Item = Self>) -> Self {
        Total::of(rates)
    }

    fn multiply_add(product: Product<'_, Self>) {
        scaled_product::multiply_add(product);
    }
}

/// Does a product in parallel.
pub(crate) fn multiply_add_tiles<T: Element>(product: Product<'_, T>) {
    if product.sum.ncols() <= 2 * TILE || product.left.len() < LEAST_PARALLEL_FACTOR {
        return T::multiply_add(product);
    }
    let [first, second] = product.halves();
    rayon::join(|| multiply_add_tiles(first), || multiply_add_tiles(second));
}
