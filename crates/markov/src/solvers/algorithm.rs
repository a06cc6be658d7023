//! What every algorithm is given, and what it offers.

use std::sync::Arc;

use crate::graph::{Rates, Region};
use crate::{Answer, Method, Result, Scalar, Settings, Wide};

/// A region's matrix A, and the settings under which it is solved or stepped.
#[derive(Clone)]
pub(crate) struct Problem<T = Wide> {
    pub region: Arc<Region>,
    pub rates: Rates<T>,
    pub settings: Settings,
}

impl<T: Scalar> Problem<T> {
    /// The same rates and settings on another region.
    pub fn on(&self, region: Arc<Region>) -> Self {
        Self { region, ..self.clone() }
    }

    /// Checks that some `bytes` fit beside the region, for the `work` on its states.
    pub fn reserve(&self, bytes: f64, work: &str) -> Result<()> {
        let work = || format!("{work} {} states", self.region.len());
        self.settings.require_memory(self.region.bytes() + bytes, work)
    }
}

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
pub(crate) trait Algorithm<T: Scalar = Wide>: Send {
    fn solve(&mut self, known: &[T], side: Side) -> Result<Solved<T>>;

    /// The mean time from one state, if there is a cheaper way to it than a solve.
    fn mean_time_alone(&mut self, _place: usize) -> Result<Option<Answer<T>>> {
        Ok(None)
    }

    /// The method in use.
    fn method(&self) -> Method;
}
