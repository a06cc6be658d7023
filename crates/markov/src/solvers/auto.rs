//! Choosing between elimination and iteration, and changing course.
//!
//! Costs are predicted from counts and never from a clock, so the choice is repeatable. They are in
//! operations of a matrix product.

use std::sync::Arc;

use crate::graph::rates::Rates;
use crate::graph::region::Region;
use crate::solvers::direct::{Care, Direct, Plan};
use crate::solvers::iterative::{Iterative, MAX_CYCLES};
use crate::solvers::solver::{Side, Solved, Solver};
use crate::{Answer, Error, Method, Result, Settings, Wide};

/// Elimination that costs less than this, about a hundredth of a second, is always preferred.
const CHEAP: f64 = 5e8;
/// What a cycle costs for each move, and a state counts as two.
const PER_MOVE: f64 = 350.0;
/// The cycles that most chains take.
const USUAL_CYCLES: f64 = 45.0;
/// A breadth-first level separates the chain, so it is about the largest front. Elimination takes
/// this many times its cube or more, unless the chain is much like a tree.
const PER_CUBE: f64 = 3.0;
/// Without coordinates a front's states are in no order of size, so its products cannot be scaled
/// into a double's range. Beyond that range they cost this many times as much.
const WIDE_COST: f64 = 15.0;

pub(crate) struct Auto {
    region: Arc<Region>,
    rates: Rates<Wide>,
    settings: Settings,
    direct: Option<Direct>,
    iterative: Option<Iterative>,
    /// Why iteration was given up, if it was.
    setback: Option<Error>,
    used: Method,
}

impl Auto {
    pub fn new(region: &Arc<Region>, rates: &Rates<Wide>, settings: &Settings) -> Result<Self> {
        let (region, rates, settings) = (Arc::clone(region), rates.clone(), settings.clone());
        let (direct, iterative, setback) = (None, None, None);
        let mut auto =
            Self { region, rates, settings, direct, iterative, setback, used: Method::Direct };
        let cycle = PER_MOVE * (auto.region.move_count() + 2 * auto.region.len()) as f64;
        let affordable = CHEAP.max(USUAL_CYCLES * cycle);
        let mut elimination = PER_CUBE * (auto.region.level_width() as f64).powi(3);
        if elimination <= affordable {
            elimination = match auto.direct(Care::Quick) {
                Ok(direct) => direct.flops(),
                Err(Error::OutOfMemory { .. } | Error::TooLarge(_)) => f64::INFINITY,
                Err(error) => return Err(error),
            };
        }
        let at_worst =
            if auto.region.graph.states.is_none() { WIDE_COST * elimination } else { elimination };
        if elimination > affordable {
            auto.start_iterating((at_worst / cycle).max(4.0 * USUAL_CYCLES) as usize)?;
        } else if let Some(direct) = &mut auto.direct {
            direct.is_narrow_only = at_worst > affordable;
        }
        Ok(auto)
    }

    fn direct(&mut self, care: Care) -> Result<&mut Direct> {
        let direct = match self.direct.take() {
            Some(direct) => direct,
            None => {
                let plan = Plan::of(&self.region, care, &self.settings)?;
                Direct::new(&self.region, plan, &self.rates, &self.settings)
            }
        };
        Ok(self.direct.insert(direct))
    }

    /// Takes that course if it fits in memory.
    fn start_iterating(&mut self, patience: usize) -> Result<()> {
        self.direct = None;
        match Iterative::new(&self.region, &self.rates, &self.settings, patience.min(MAX_CYCLES)) {
            Ok(iterative) => self.iterative = Some(iterative),
            Err(error) if error.is_interruption() => return Err(error),
            Err(_) => {}
        }
        Ok(())
    }

    /// Iterates, if that is the course. If it fails, the course changes and there is no result.
    fn iterate(&mut self, known: &[Wide], side: Side) -> Result<Option<Solved<Wide>>> {
        let Some(iterative) = &mut self.iterative else { return Ok(None) };
        match iterative.solve(known, side) {
            Ok(solved) => {
                self.used = Method::Iterative;
                Ok(Some(solved))
            }
            Err(error) if error.is_interruption() => Err(error),
            Err(error) => {
                (self.iterative, self.setback) = (None, Some(error));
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
        let refusal = match self.direct(Care::Thorough).and_then(|direct| direct.solve(known, side))
        {
            Err(refusal @ (Error::OutOfMemory { .. } | Error::TooLarge(_))) => refusal,
            outcome => return outcome,
        };
        match self.setback {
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
        // This keeps no factors, so it may fit where they did not.
        match self.direct(Care::Thorough).and_then(|direct| direct.mean_time_alone(place)) {
            Err(Error::OutOfMemory { .. } | Error::TooLarge(_)) => Ok(None),
            outcome => outcome,
        }
    }

    fn method(&self) -> Method {
        self.used
    }
}
