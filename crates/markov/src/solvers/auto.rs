//! Choosing between elimination and iteration, and changing course.
//!
//! Costs are predicted from counts and never from a clock, so the choice is repeatable. They are in
//! operations of a matrix product.

use std::sync::Arc;

use crate::graph::rates::Rates;
use crate::graph::region::Region;
use crate::solvers::direct::{Direct, OrderingEffort, Plan};
use crate::solvers::iterative::{Iterative, MAX_CYCLES, MOVES_PER_STATE};
use crate::solvers::solver::{Side, Solved, Solver};
use crate::{Answer, Error, Method, Result, Settings, Wide};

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
    region: Arc<Region>,
    rates: Rates<Wide>,
    settings: Settings,
    direct: Option<Direct>,
    iterative: Option<Iterative>,
    /// Why iteration was given up, if it was.
    iteration_error: Option<Error>,
    used: Method,
}

impl Auto {
    pub fn new(region: &Arc<Region>, rates: &Rates<Wide>, settings: &Settings) -> Result<Self> {
        let (region, rates, settings) = (Arc::clone(region), rates.clone(), settings.clone());
        let (direct, iterative, iteration_error) = (None, None, None);
        let mut auto = Self {
            region,
            rates,
            settings,
            direct,
            iterative,
            iteration_error,
            used: Method::Direct,
        };
        let cycle =
            PER_MOVE * (auto.region.move_count() + MOVES_PER_STATE * auto.region.len()) as f64;
        let affordable = CHEAP.max(USUAL_CYCLES * cycle);
        let mut elimination = PER_CUBE * (auto.region.level_width() as f64).powi(3);
        if elimination <= affordable {
            elimination = match auto.direct(OrderingEffort::Quick) {
                Ok(direct) => direct.flops(),
                Err(Error::OutOfMemory { .. } | Error::TooLarge(_)) => f64::INFINITY,
                Err(error) => return Err(error),
            };
        }
        let at_worst =
            if auto.region.graph.states.is_none() { WIDE_COST * elimination } else { elimination };
        if elimination > affordable {
            auto.start_iterating((at_worst / cycle).max(LEAST_CYCLES) as usize)?;
        } else if let Some(direct) = &mut auto.direct {
            direct.is_narrow_only = at_worst > affordable;
        }
        Ok(auto)
    }

    fn direct(&mut self, effort: OrderingEffort) -> Result<&mut Direct> {
        let direct = match self.direct.take() {
            Some(direct) => direct,
            None => {
                let plan = Plan::of(&self.region, effort, &self.settings)?;
                Direct::new(&self.region, plan, &self.rates, &self.settings)
            }
        };
        Ok(self.direct.insert(direct))
    }

    /// Turns to iteration, if that fits in memory.
    fn start_iterating(&mut self, max_cycles: usize) -> Result<()> {
        self.direct = None;
        match Iterative::new(&self.region, &self.rates, &self.settings, max_cycles.min(MAX_CYCLES))
        {
            Ok(iterative) => self.iterative = Some(iterative),
            Err(error) if error.is_interruption() => return Err(error),
            Err(_) => {}
        }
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

impl Solver<Wide> for Auto {
    fn solve(&mut self, known: &[Wide], side: Side) -> Result<Solved<Wide>> {
        if let Some(direct) = self.direct.as_mut().filter(|direct| direct.is_narrow_only) {
            match direct.solve(known, side) {
                Err(Error::TooLarge(_) | Error::OutOfMemory { .. }) => {
                    self.start_iterating(MAX_CYCLES)?
                }
                outcome => return outcome,
            }
        }
        if let Some(solved) = self.iterate(known, side)? {
            return Ok(solved);
        }
        let refusal = match self
            .direct(OrderingEffort::Thorough)
            .and_then(|direct| direct.solve(known, side))
        {
            Err(refusal @ (Error::OutOfMemory { .. } | Error::TooLarge(_))) => refusal,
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
        match self.direct(OrderingEffort::Thorough).and_then(|direct| direct.mean_time_alone(place))
        {
            Err(Error::OutOfMemory { .. } | Error::TooLarge(_)) => Ok(None),
            outcome => outcome,
        }
    }

    fn method(&self) -> Method {
        self.used
    }
}
