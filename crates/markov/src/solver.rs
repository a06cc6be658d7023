//! What every solver offers, and which one a kind of number uses.

use std::sync::Arc;

use crate::auto::Auto;
use crate::direct::{Care, Direct, Plan};
use crate::iterative::{Iterative, MAX_CYCLES};
use crate::rates::Rates;
use crate::region::Region;
use crate::{Answer, Method, Result, Scalar, Settings, Wide};

/// A solution, one value for each state of a region.
#[derive(Debug)]
pub struct Solved<T> {
    pub(crate) values: Vec<T>,
    /// Holds for each value, and for the ratio of any two sums of them with positive weights.
    pub(crate) relative_error: f64,
}

/// Solves systems with a [`Region`]'s matrix A and a right-hand side that is not negative.
pub trait Solver<T: Scalar>: Send {
    /// x·A = `source`: the mean time in each state before the region is left, starting from the
    /// distribution `source`.
    fn occupancy(&mut self, source: &[T]) -> Result<Solved<T>>;

    /// A·x = `cost`: the mean cost from each state until the region is left, where `cost` accrues
    /// per unit of time.
    fn cost_to_go(&mut self, cost: &[T]) -> Result<Solved<T>>;

    /// The mean time from one state, if there is a cheaper way to it than `occupancy`.
    fn mean_time_alone(&mut self, _place: usize) -> Result<Option<Answer<T>>> {
        Ok(None)
    }

    /// The method in use.
    fn method(&self) -> Method;
}

/// A kind of number that has a solver. Out of users' reach, so that it seals [`Scalar`].
pub trait Solvable: Sized {
    /// A solver for the region, whose moves refer to `rates`.
    fn solver(
        region: &Arc<Region>,
        rates: &Rates<Self>,
        settings: &Settings,
    ) -> Result<Box<dyn Solver<Self>>>;
}

impl Solvable for Wide {
    fn solver(
        region: &Arc<Region>,
        rates: &Rates<Self>,
        settings: &Settings,
    ) -> Result<Box<dyn Solver<Self>>> {
        Ok(match settings.method {
            Method::Auto => Box::new(Auto::new(region, rates, settings)?),
            Method::Direct => Box::new(Direct::new(
                region,
                Plan::of(region, Care::Thorough, settings)?,
                rates,
                settings,
            )),
            Method::Iterative => Box::new(Iterative::new(region, rates, settings, MAX_CYCLES)?),
        })
    }
}

/// The largest relative error with which a result is still given.
pub const WORST_ERROR: f64 = 1e-6;
