//! What every solver offers.

use crate::{Answer, Method, Result, Scalar};

/// A solution, one value for each state of a region.
#[derive(Debug)]
pub(crate) struct Solved<T> {
    pub(crate) values: Vec<T>,
    /// Holds for each value, and for the ratio of any two sums of them with positive weights.
    pub(crate) relative_error: f64,
}

/// The side of the matrix A on which the unknown vector stands.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    /// x·A = b.
    Left,
    /// A·x = b.
    Right,
}

/// Solves systems with a region's matrix A and a right-hand side that is not negative.
pub(crate) trait Solver<T: Scalar>: Send {
    fn solve(&mut self, known: &[T], side: Side) -> Result<Solved<T>>;

    /// x·A = `source`: the mean time in each state before the region is left, starting from the
    /// distribution `source`.
    fn occupancy(&mut self, source: &[T]) -> Result<Solved<T>> {
        self.solve(source, Side::Left)
    }

    /// A·x = `cost`: the mean cost from each state until the region is left, where `cost` accrues
    /// per unit of time.
    fn cost_to_go(&mut self, cost: &[T]) -> Result<Solved<T>> {
        self.solve(cost, Side::Right)
    }

    /// The mean time from one state, if there is a cheaper way to it than `occupancy`.
    fn mean_time_alone(&mut self, _place: usize) -> Result<Option<Answer<T>>> {
        Ok(None)
    }

    /// The method in use.
    fn method(&self) -> Method;
}
