//! Choosing between elimination and iteration, and changing course.
//!
//! Costs are predicted from counts and never from a clock, so the choice is repeatable.

use std::sync::Arc;

use crate::direct::{Direct, Plan};
use crate::iterative::{Iterative, MAX_SWEEPS};
use crate::rates::Rates;
use crate::region::Region;
use crate::solver::{Solved, Solver};
use crate::{Answer, Error, Method, Result, Settings, Wide};

/// Elimination that takes fewer operations than this, about half a second, is always preferred.
const CHEAP: f64 = 3e10;
/// What a sweep costs for each move and each state, in operations of a matrix product.
const PER_MOVE: f64 = 50.0;
const PER_STATE: f64 = 500.0;
/// The sweeps that a chain that mixes well needs, and those needed for each level of a deep one.
const USUAL_SWEEPS: f64 = 200.0;
const SWEEPS_PER_LEVEL: f64 = 3.0;

pub(crate) struct Auto {
    region: Arc<Region>,
    rates: Rates<Wide>,
    settings: Settings,
    direct: Option<Direct>,
    iterative: Option<Iterative>,
    /// Whether iteration has been given up.
    crawled: bool,
    used: Method,
}

impl Auto {
    pub fn new(region: &Arc<Region>, rates: &Rates<Wide>, settings: &Settings) -> Result<Self> {
        let (region, rates, settings) = (Arc::clone(region), rates.clone(), settings.clone());
        let mut auto = Self {
            region,
            rates,
            settings,
            direct: None,
            iterative: None,
            crawled: false,
            used: Method::Direct,
        };
        let (states, width) = (auto.region.len() as f64, auto.region.level_width() as f64);
        let sweep = PER_MOVE * auto.region.move_count() as f64 + PER_STATE * states;
        let iteration = sweep * (USUAL_SWEEPS + SWEEPS_PER_LEVEL * states / width.max(1.0));
        // A level separates the chain, so it is about the largest front. That settles a hopeless
        // elimination without ordering it.
        let rough = if auto.region.graph.states.is_some() { 2.0 * width.powi(3) } else { 0.0 };
        let elimination = if rough > CHEAP.max(2.0 * iteration) {
            rough
        } else {
            match auto.direct() {
                Ok(direct) => direct.flops(),
                Err(Error::OutOfMemory { .. } | Error::TooLarge(_)) => f64::INFINITY,
                Err(error) => return Err(error),
            }
        };
        if elimination > CHEAP.max(2.0 * iteration) {
            auto.start_iterating((2.0 * elimination / sweep) as usize)
                .or_else(unless_interrupted)?;
        }
        Ok(auto)
    }

    fn direct(&mut self) -> Result<&mut Direct> {
        let direct = match self.direct.take() {
            Some(direct) => direct,
            None => Direct::new(
                &self.region,
                Plan::of(&self.region, &self.settings)?,
                &self.rates,
                &self.settings,
            ),
        };
        Ok(self.direct.insert(direct))
    }

    fn start_iterating(&mut self, patience: usize) -> Result<()> {
        self.direct = None;
        self.iterative = Some(Iterative::new(
            &self.region,
            &self.rates,
            &self.settings,
            patience.min(MAX_SWEEPS),
        )?);
        Ok(())
    }

    /// Iterates, if that is the course. If it crawls, the course changes and there is no result.
    fn iterate(&mut self, source: &[Wide]) -> Result<Option<Solved<Wide>>> {
        let Some(iterative) = &mut self.iterative else { return Ok(None) };
        match iterative.occupancy(source) {
            Ok(solved) => {
                self.used = Method::Iterative;
                Ok(Some(solved))
            }
            Err(error) if error.is_interruption() => Err(error),
            Err(_) => {
                (self.iterative, self.crawled) = (None, true);
                Ok(None)
            }
        }
    }
}

fn unless_interrupted(error: Error) -> Result<()> {
    if error.is_interruption() { Err(error) } else { Ok(()) }
}

impl Solver<Wide> for Auto {
    fn occupancy(&mut self, source: &[Wide]) -> Result<Solved<Wide>> {
        if let Some(solved) = self.iterate(source)? {
            return Ok(solved);
        }
        match self.direct().and_then(|direct| direct.occupancy(source)) {
            Err(refusal @ (Error::OutOfMemory { .. } | Error::TooLarge(_))) if self.crawled => Err(
                Error::TooLarge(format!("the chain mixes too slowly to iterate on, and {refusal}")),
            ),
            // Iteration keeps no factors, so it may fit.
            Err(refusal @ Error::OutOfMemory { .. }) => {
                self.start_iterating(MAX_SWEEPS / 20).or_else(unless_interrupted)?;
                self.iterate(source)?.ok_or(refusal)
            }
            outcome => outcome,
        }
    }

    fn cost_to_go(&mut self, cost: &[Wide]) -> Result<Solved<Wide>> {
        self.direct()?.cost_to_go(cost)
    }

    fn mean_time_alone(&mut self, place: usize) -> Result<Option<Answer<Wide>>> {
        if self.iterative.is_some() {
            return Ok(None);
        }
        // This keeps no factors, so it may fit where they did not.
        match self.direct().and_then(|direct| direct.mean_time_alone(place)) {
            Err(Error::OutOfMemory { .. } | Error::TooLarge(_)) => Ok(None),
            outcome => outcome,
        }
    }

    fn method(&self) -> Method {
        self.used
    }
}
