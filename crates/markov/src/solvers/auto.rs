//! Choosing between elimination and iteration, and changing course.
//!
//! Costs are predicted from counts and never from a clock, so the choice is repeatable. They are in
//! operations of a matrix product.

use crate::error::{cached, unless_interrupted};
use crate::solvers::direct::{Direct, OrderingEffort};
use crate::solvers::iterative::{Iterative, MAX_CYCLES, MOVES_PER_STATE};
use crate::solvers::{Algorithm, Problem, Side, Solved};
use crate::{Answer, Error, Method, Result, Wide};

/// Elimination that costs less than this, about a hundredth of a second, is always preferred.
const CHEAP: f64 = 5e8;
/// What a cycle costs for each move.
const PER_MOVE: f64 = 350.0;
/// The cycles that a typical chain takes.
const USUAL_CYCLES: f64 = 45.0;
/// A breadth-first level separates the chain, so it is about as wide as the largest front.
/// Elimination costs at least this many times the cube of that width, unless the chain is much like
/// a tree.
const PER_CUBE: f64 = 3.0;
/// Without coordinates a front's states are in no order of size, so its products cannot be scaled
/// into a double's range. Beyond that range they cost this many times as much.
const WIDE_COST: f64 = 15.0;
/// Iteration goes on until it has cost as much as elimination would. A chain that is merely slower
/// than usual is still given this many cycles.
const LEAST_CYCLES: f64 = 4.0 * USUAL_CYCLES;

pub(crate) struct Auto {
    problem: Problem,
    direct: Option<Direct>,
    iterative: Option<Iterative>,
    /// Why iteration was given up, if it was.
    iteration_error: Option<Error>,
    used: Method,
}

impl Auto {
    pub fn new(problem: Problem) -> Result<Self> {
        let region = &problem.region;
        let cycle = PER_MOVE * (region.move_count() + MOVES_PER_STATE * region.len()) as f64;
        let affordable = CHEAP.max(USUAL_CYCLES * cycle);
        let mut elimination = PER_CUBE * (region.level_width() as f64).powi(3);
        let range_cost = if region.graph.states.is_none() { WIDE_COST } else { 1.0 };
        let (direct, iterative, iteration_error) = Default::default();
        let mut auto = Self { problem, direct, iterative, iteration_error, used: Method::Direct };
        if elimination <= affordable {
            elimination = match auto.direct(OrderingEffort::Quick) {
                Err(error) if error.is_about_size() => f64::INFINITY,
                direct => direct?.plan.layouts.flops(),
            };
        }
        let at_worst = range_cost * elimination;
        if elimination > affordable {
            auto.start_iterating((at_worst / cycle).max(LEAST_CYCLES) as usize)?;
        } else if let Some(direct) = &mut auto.direct {
            direct.is_narrow_only = at_worst > affordable;
        }
        Ok(auto)
    }

    fn direct(&mut self, effort: OrderingEffort) -> Result<&mut Direct> {
        cached(&mut self.direct, || Direct::new(&self.problem, effort))
    }

    /// Turns to iteration, if that fits in memory.
    fn start_iterating(&mut self, max_cycles: usize) -> Result<()> {
        self.direct = None;
        let iterative = Iterative::new(self.problem.clone(), max_cycles.min(MAX_CYCLES));
        self.iterative = unless_interrupted(iterative)?;
        Ok(())
    }

    /// The solution by iteration. `None` if iteration was not chosen, or fails and is given up.
    fn iterate(&mut self, known: &[Wide], side: Side) -> Result<Option<Solved<Wide>>> {
        let Some(iterative) = &mut self.iterative else { return Ok(None) };
        match iterative.solve(known, side) {
            Ok(solved) => {
                self.used = Method::Iterative;
                Ok(Some(solved))
            }
            Err(error) if error.is_interruption() => Err(error),
            Err(error) => {
                (self.iterative, self.iteration_error) = (None, Some(error));
                Ok(None)
            }
        }
    }
}

impl Algorithm for Auto {
    fn solve(&mut self, known: &[Wide], side: Side) -> Result<Solved<Wide>> {
        if let Some(direct) = self.direct.as_mut().filter(|direct| direct.is_narrow_only) {
            match direct.solve(known, side) {
                Err(error) if error.is_about_size() => self.start_iterating(MAX_CYCLES)?,
                outcome => return outcome,
            }
        }
        if let Some(solved) = self.iterate(known, side)? {
            return Ok(solved);
        }
        let direct = self.direct(OrderingEffort::Thorough);
        let refusal = match direct.and_then(|direct| direct.solve(known, side)) {
            Err(refusal) if refusal.is_about_size() => refusal,
            outcome => return outcome,
        };
        match self.iteration_error {
            Some(Error::Inaccurate(_)) => Err(Error::TooLarge(format!(
                "iteration does not converge on the chain, and {refusal}"
            ))),
            Some(_) => Err(refusal),
            // Iteration keeps no factors, so it may fit.
            None => {
                self.start_iterating(MAX_CYCLES)?;
                self.iterate(known, side)?.ok_or(refusal)
            }
        }
    }

    fn mean_time_alone(&mut self, place: usize) -> Result<Option<Answer<Wide>>> {
        if self.iterative.is_some() {
            return Ok(None);
        }
        // The mean alone keeps no factors, so it may fit where a solve did not.
        let direct = self.direct(OrderingEffort::Thorough);
        match direct.and_then(|direct| direct.mean_time_alone(place)) {
            Err(error) if error.is_about_size() => Ok(None),
            outcome => outcome,
        }
    }

    fn method(&self) -> Method {
        self.used
    }
}
