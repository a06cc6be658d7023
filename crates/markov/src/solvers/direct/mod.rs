//! Multifrontal elimination that never subtracts.
//!
//! Removing a state from a chain reroutes the moves into it along the moves out of it. The rate at
//! which it is left is the *sum* of those, never an updated diagonal (Grassmann, Taksar and Heyman,
//! "Regenerative Analysis and Steady State Distributions for Markov Chains"). No pivoting is
//! needed, so the [`Plan`] is made from the graph alone and serves for any rates.
//!
//! A *supernode* is a set of states that are eliminated together, its *pivots*. Its *front* is the
//! dense matrix of rates among the pivots and their *border*, the later states that they are joined
//! to. Elimination leaves a *panel* of the factors, and a *contribution* to the rates among the
//! border, which the parent in the assembly tree adds to its own front.

mod buffers;
mod dissection;
mod element;
mod factors;
mod front;
mod indices;
mod layout;
mod matrix;
mod numeric;
mod panel;
mod plan;
mod scaled_product;
mod supernodes;
mod tree;
mod widening;

use std::sync::Arc;

pub(crate) use self::element::{Element, multiply_add_tiles};
use self::factors::Factors;
pub(crate) use self::front::Front;
pub(crate) use self::matrix::{Product, matrix, matrix_mut};
pub(crate) use self::numeric::Elimination;
pub(crate) use self::plan::Plan;
pub(crate) use self::supernodes::OrderingEffort;
pub(crate) use self::widening::Widening;
use crate::numbers::ROUNDOFF;
use crate::solvers::{Algorithm, Problem, Side, Solved};
use crate::{Answer, Method, Result, Wide};

/// The roundings that elimination is allowed for each state. This is no theorem: the proven bound
/// grows with the cube of the states. But roundings do not line up, and the sums that grow with the
/// moves are compensated. The tests hold the allowance against exact fractions.
const ROUNDINGS_PER_STATE: usize = 2;
/// The part of the allowance that does not grow, which is what covers a chain of a few states.
const FIXED_ROUNDINGS: usize = 28;

/// The direct solver in floating point.
pub(crate) struct Direct {
    problem: Problem,
    pub plan: Arc<Plan>,
    factors: Option<Factors<Wide>>,
    /// Whether it ends with [`TooLarge`](crate::Error::TooLarge) rather than go on in wide numbers.
    pub is_narrow_only: bool,
}

impl Direct {
    pub fn new(problem: &Problem, effort: OrderingEffort) -> Result<Self> {
        let plan = Plan::of(problem, effort)?;
        Ok(Self { problem: problem.clone(), plan, factors: None, is_narrow_only: false })
    }

    /// What rounding the rates can cost, and the allowance for elimination.
    fn relative_error(&self) -> f64 {
        let states = self.problem.region.len();
        let roundings = ROUNDINGS_PER_STATE * states + FIXED_ROUNDINGS;
        self.problem.rates.effect_of_rounding(states) + roundings as f64 * ROUNDOFF
    }

    fn elimination(&self) -> Elimination<'_, Wide> {
        let Problem { region, rates, settings } = &self.problem;
        let mut elimination = Elimination::new(region, &self.plan, rates, settings);
        elimination.is_narrow_only = self.is_narrow_only;
        elimination
    }
}

impl Algorithm for Direct {
    fn solve(&mut self, known: &[Wide], side: Side) -> Result<Solved<Wide>> {
        let factors = self.factors.take().map_or_else(|| self.elimination().factors(), Ok)?;
        let values = self.factors.insert(factors).solve(known, side);
        Ok(Solved { values, relative_error: self.relative_error() })
    }

    fn mean_time_alone(&mut self, place: usize) -> Result<Option<Answer<Wide>>> {
        Ok(Some(Answer::new(self.elimination().mean_time(place)?, self.relative_error())))
    }

    fn method(&self) -> Method {
        Method::Direct
    }
}
