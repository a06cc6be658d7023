//! Multilevel iteration, for chains whose elimination would fill in too much.
//!
//! The [`equations`] of a question are those of an irreducible chain. Cycles through a
//! [`hierarchy`] of lumped chains find its [`stationary`] vector roughly, at any magnitude. Then
//! [`refinement`], by the [`linear`] form of the same cycle, gives it the digits and the witness
//! that the checker needs. Only what the checker accepts leaves this module.

mod anderson;
mod cells;
mod equations;
mod grouping;
mod guess;
mod hierarchy;
mod level;
mod linear;
mod lumping;
mod pattern;
mod power;
mod precise;
mod refinement;
mod stationary;

use std::sync::Arc;

use self::equations::Equations;
use self::level::Level;
use self::linear::Linear;
use self::precise::Precise;
use self::refinement::{Refined, refine};
use self::stationary::{Guess, stationary};
use crate::graph::rates::Rates;
use crate::graph::region::Region;
use crate::graph::{NONE, states_where};
use crate::numbers::real::Real;
use crate::numbers::total::Total;
use crate::solvers::checker::{Certified, Costs, Proposal, Vector, check_occupancy};
use crate::solvers::solver::{Side, Solved, Solver};
use crate::{Error, Method, Result, Settings, Wide};

/// The most cycles for one system. Most take 30 to 80.
pub(crate) const MAX_CYCLES: usize = 1000;

/// Leaving is rare if it happens this much less often than a visit to the busiest state.
const RARE: f64 = 1e-5;

/// An error above this, besides that of the rates, is worth a second attempt.
const SHARP: f64 = 1e-9;

/// The iterative solver.
pub(crate) struct Iterative {
    region: Arc<Region>,
    rates: Rates<Wide>,
    settings: Settings,
    /// It gives up on a system after this many cycles.
    patience: usize,
}

enum Failure {
    /// The numbers' range is too small.
    OutOfRange,
    Other(Error),
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::OutOfRange => Self::Inaccurate(
                "some probabilities are too small for this iteration: use the direct method".into(),
            ),
            Failure::Other(error) => error,
        }
    }
}

/// What decides on a proposal.
type Check<'a> = &'a mut dyn FnMut(&Proposal) -> Result<Certified>;

/// The cycles spent on one system.
struct Effort<'a> {
    cycles: usize,
    patience: usize,
    settings: &'a Settings,
}

impl Effort<'_> {
    fn spend(&mut self) -> std::result::Result<(), Failure> {
        self.cycles += 1;
        if self.cycles > self.patience {
            return Err(Failure::Other(Error::Inaccurate(format!(
                "the iteration has not converged in {} cycles: use the direct method",
                self.patience
            ))));
        }
        self.settings.report("iterating", self.cycles as u64, None).map_err(Failure::Other)
    }
}

/// A stationary vector to half a double's digits, and the means to correct it.
struct Rough {
    values: Precise,
    linear: Linear,
}

impl Iterative {
    pub fn new(
        region: &Arc<Region>,
        rates: &Rates<Wide>,
        settings: &Settings,
        patience: usize,
    ) -> Result<Self> {
        let (region, rates, settings) = (Arc::clone(region), rates.clone(), settings.clone());
        let iterative = Self { region, rates, settings, patience };
        iterative.reserve::<f64>(false)?;
        Ok(iterative)
    }

    /// Checks that cycles in numbers of this type fit. Equations with more distinct rates than a
    /// byte can tell apart keep each `rate_apart`.
    fn reserve<T>(&self, rate_apart: bool) -> Result<()> {
        let (states, moves) = (self.region.len(), self.region.move_count());
        // The levels have three vectors each, and a move a pattern, a crossing and a lumped rate.
        let mut bytes = (anderson::BYTES_PER_STATE + 10 * size_of::<T>()) * states
            + (8 + size_of::<T>()) * moves;
        if rate_apart {
            // The outside is then joined to every state both ways, by rates that are kept as given
            // too.
            bytes += (3 + size_of::<T>()) * moves + (2 * (24 + size_of::<T>()) + 16) * states;
        }
        let work = || format!("iterating on {states} states");
        self.settings.require_memory(self.region.bytes() + bytes as f64, work)
    }

    fn effort(&self) -> Effort<'_> {
        Effort { cycles: 0, patience: self.patience, settings: &self.settings }
    }

    /// Works in doubles while their range lasts. `scales` turn the equations into a chain's.
    fn rough(
        &self,
        equations: &Equations,
        scales: Option<&[Wide]>,
        reference: Option<usize>,
        start: &mut Guess,
        effort: &mut Effort,
    ) -> Result<Rough> {
        fn chain<'a, T: Real>(
            equations: &'a Equations,
            scales: Option<&[Wide]>,
        ) -> Option<Level<'a, T>> {
            match scales {
                Some(scales) => equations.scaled_chain(scales),
                None => equations.chain(),
            }
        }
        let rate_apart = scales.is_some() || equations.has_many_rates();
        self.reserve::<f64>(rate_apart)?;
        let outcome = match self.rough_in::<f64>(chain(equations, scales), start, reference, effort)
        {
            Err(Failure::OutOfRange) => {
                self.reserve::<Wide>(rate_apart)?;
                self.rough_in::<Wide>(chain(equations, scales), start, reference, effort)
            }
            outcome => outcome,
        };
        Ok(outcome?)
    }

    fn rough_in<T: Real>(
        &self,
        chain: Option<Level<T>>,
        start: &mut Guess,
        reference: Option<usize>,
        effort: &mut Effort,
    ) -> std::result::Result<Rough, Failure> {
        let mut hierarchy =
            stationary(chain.ok_or(Failure::OutOfRange)?, &self.region, start, effort)?;
        let values = Precise::new(hierarchy.values().iter().map(|value| value.widen()));
        let reference = reference.unwrap_or_else(|| hierarchy.levels[0].busiest());
        Ok(Rough { values, linear: Linear::new(hierarchy, reference) })
    }

    /// The occupancy from any source. The cycles work on the states that it leads to, and the
    /// checker on all.
    fn occupancy_from(&self, source: &[Wide], check: Check) -> Result<Certified> {
        let is_reached = self.region.reached_from(source);
        if !is_reached.contains(&false) {
            return self.forward(source, check);
        }
        let places = states_where(is_reached.len(), |place| is_reached[place]);
        let states = places.iter().map(|&place| self.region.states[place as usize]).collect();
        let part = Arc::new(Region::new(&self.region.graph, states));
        let source: Vec<Wide> = places.iter().map(|&place| source[place as usize]).collect();
        let outside = self.region.len();
        let in_whole = |vector: Vector, place: usize| match self.region.states.get(place) {
            Some(&state) => part.place(state as usize).map_or(Total::default(), vector),
            None => vector(part.len()),
        };
        let mut check_whole = |proposal: &Proposal| {
            check(&Proposal {
                values: &|place| in_whole(proposal.values, place),
                witness: &|place| in_whole(proposal.witness, place),
                reference: places.get(proposal.reference).map_or(outside, |&place| place as usize),
            })
        };
        Self::new(&part, &self.rates, &self.settings, self.patience)?
            .forward(&source, &mut check_whole)
    }

    /// The occupancy from a source that leads to every state.
    fn forward(&self, source: &[Wide], check: Check) -> Result<Certified> {
        let effort = &mut self.effort();
        let refined = self.attempt(source, self.first_guess(source), effort)?;
        let first = refined.propose(&mut *check);
        let enough = SHARP + self.rates.effect_of_rounding(self.region.len());
        if first.as_ref().is_ok_and(|first| first.relative_error() <= enough) {
            return first;
        }
        // Groups that were made from an early guess may straddle a weak link. These flows know
        // better.
        let start = Guess::At { values: refined.into_rounded(), is_outwards_tried: true };
        match (first, self.attempt(source, start, effort).and_then(|second| second.propose(check)))
        {
            (_, Err(error)) if error.is_interruption() => Err(error),
            (Ok(first), Ok(second)) if second.relative_error() < first.relative_error() => {
                Ok(second)
            }
            (Ok(first), _) => Ok(first),
            (Err(_), second) => second,
        }
    }

    /// A source that is everywhere is mostly what has been found before, and has much the shape of
    /// its own occupancy.
    fn first_guess(&self, source: &[Wide]) -> Guess {
        if source.contains(&Wide::ZERO) {
            return Guess::Uniform;
        }
        let mut leaving = Wide::ZERO;
        for (place, &mass) in source.iter().enumerate() {
            for (_, kind) in self.region.moves(place).filter(|&(to, _)| to == NONE) {
                leaving += mass * self.rates[kind];
            }
        }
        let outside = leaving / Total::of(source.iter().copied());
        Guess::At { values: [source, &[outside]].concat(), is_outwards_tried: false }
    }

    /// What the cycles make of a start.
    fn attempt(&self, source: &[Wide], mut start: Guess, effort: &mut Effort) -> Result<Refined> {
        let equations = Equations::forward(&self.region, &self.rates, source)?;
        let Rough { values, linear } = self.rough(&equations, None, None, &mut start, effort)?;
        Ok(refine(&equations, linear, values, effort)?)
    }

    /// The chain run backwards has the stationary vector π·y, where y is the cost to go. Where
    /// leaving is rare the residuals cannot tell y's level, so one entry comes from the occupancy
    /// instead.
    fn backward(&self, cost: &[Wide]) -> Result<Certified> {
        let (outside, mut costs) = (self.region.len(), Costs::new(&self.region, &self.rates, cost));
        if outside == 0 {
            let [values, witness] = [1.0, 0.0].map(|entry| move |_| Wide::from(entry).into());
            return costs.check(&Proposal {
                values: &values,
                witness: &witness,
                reference: outside,
            });
        }
        let equations =
            Equations::forward(&self.region, &self.rates, &vec![Wide::from(1.0); outside])?;
        let Rough { values, linear } =
            self.rough(&equations, None, None, &mut Guess::Uniform, &mut self.effort())?;
        let reference = if linear.visits(outside) < RARE { linear.reference() } else { outside };
        drop((equations, linear));
        let at_outside = values.get(outside).rounded();
        let scales: Vec<Wide> = values.into_rounded().map(|value| value / at_outside).collect();

        if reference != outside {
            let source = self.region.unit(reference);
            self.occupancy_from(&source, &mut |times| costs.anchor_at(reference, times))?;
        }
        let effort = &mut self.effort();
        let equations = Equations::backward(&self.region, &self.rates, cost, costs.anchor())?;
        let Rough { values, linear } =
            self.rough(&equations, Some(&scales), Some(reference), &mut Guess::Uniform, effort)?;
        let values = values.into_rounded().zip(scales).map(|(value, scale)| value / scale);
        let refined = refine(&equations, linear, Precise::new(values), effort)?;
        drop(equations);
        refined.propose(|proposal| costs.check(proposal))
    }
}

impl Solver<Wide> for Iterative {
    fn solve(&mut self, known: &[Wide], side: Side) -> Result<Solved<Wide>> {
        let certified = match side {
            Side::Left => self.occupancy_from(known, &mut |times| {
                check_occupancy(&self.region, &self.rates, known, times)
            }),
            Side::Right => self.backward(known),
        };
        certified.map(Certified::into_solved)
    }

    fn method(&self) -> Method {
        Method::Iterative
    }
}
