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
use self::linear::LinearCycle;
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

/// The most cycles for one system. Most chains take 30 to 90, so one that takes this many is not
/// converging.
pub(crate) const MAX_CYCLES: usize = 1000;

/// Leaving is rare if it happens this much less often than a visit to the busiest state. The
/// outside is then a poor reference, as the checker's bound grows with the time between visits to
/// it.
const RARE: f64 = 1e-5;

/// An error above this, besides that of the rates, is so far off [`TARGET`] that the groups were
/// probably poor. It is worth a second attempt.
const SHARP: f64 = 1e-9;
/// The relative error that iteration aims for: ten digits, with room for what a measure adds.
const TARGET: f64 = 2e-11;
/// The work of a sweep at a state itself, counted in moves: it reads the state's stay and writes
/// its value.
pub(crate) const MOVES_PER_STATE: usize = 2;
/// An allowance for the vectors of the cycles. Each level has three, and the levels shrink
/// geometrically.
const NUMBERS_PER_STATE: usize = 10;
/// An allowance for a move's entries in the patterns and the crossings. Its lumped rate comes on
/// top.
const INDEX_BYTES_PER_MOVE: usize = 8;

/// The iterative solver.
pub(crate) struct Iterative {
    region: Arc<Region>,
    rates: Rates<Wide>,
    settings: Settings,
    /// It gives up on a system after this many cycles.
    max_cycles: usize,
}

/// Why the cycles stopped without a result.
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
struct CycleBudget<'a> {
    cycles: usize,
    max_cycles: usize,
    settings: &'a Settings,
}

impl CycleBudget<'_> {
    fn spend(&mut self) -> std::result::Result<(), Failure> {
        self.cycles += 1;
        if self.cycles > self.max_cycles {
            return Err(Failure::Other(Error::Inaccurate(format!(
                "the iteration has not converged in {} cycles: use the direct method",
                self.max_cycles
            ))));
        }
        self.settings.report("iterating", self.cycles as u64, None).map_err(Failure::Other)
    }
}

/// A stationary vector to half a double's digits, and the means to correct it.
struct Approximation {
    values: Precise,
    linear: LinearCycle,
}

impl Iterative {
    pub fn new(
        region: &Arc<Region>,
        rates: &Rates<Wide>,
        settings: &Settings,
        max_cycles: usize,
    ) -> Result<Self> {
        let (region, rates, settings) = (Arc::clone(region), rates.clone(), settings.clone());
        let iterative = Self { region, rates, settings, max_cycles };
        iterative.reserve::<f64>(false)?;
        Ok(iterative)
    }

    /// Checks that cycles in numbers of type `T` fit in memory. `has_rate_per_move` is for
    /// equations whose rates do not fit a short table.
    fn reserve<T>(&self, has_rate_per_move: bool) -> Result<()> {
        let (states, moves) = (self.region.len(), self.region.move_count());
        let number = size_of::<T>();
        let mut per_state = anderson::BYTES_PER_STATE + NUMBERS_PER_STATE * number;
        let mut per_move = INDEX_BYTES_PER_MOVE + number;
        if has_rate_per_move {
            // A move's kind grows from one byte to four, and its rate is stored.
            per_move += 3 + number;
            // The outside is joined to every state both ways, by rates that are kept as given too.
            per_state +=
                2 * (INDEX_BYTES_PER_MOVE + size_of::<Wide>() + number) + size_of::<Wide>();
        }
        let bytes = per_state * states + per_move * moves;
        let work = || format!("iterating on {states} states");
        self.settings.require_memory(self.region.bytes() + bytes as f64, work)
    }

    fn budget(&self) -> CycleBudget<'_> {
        CycleBudget { cycles: 0, max_cycles: self.max_cycles, settings: &self.settings }
    }

    /// Cycles in doubles, and again in wide numbers if their range runs out. `scales` turn the
    /// equations into those of a chain.
    fn approximate(
        &self,
        equations: &Equations,
        scales: Option<&[Wide]>,
        reference: Option<usize>,
        start: &mut Guess,
        budget: &mut CycleBudget,
    ) -> Result<Approximation> {
        fn chain<'a, T: Real>(
            equations: &'a Equations,
            scales: Option<&[Wide]>,
        ) -> Option<Level<'a, T>> {
            match scales {
                Some(scales) => equations.scaled_chain(scales),
                None => equations.chain(),
            }
        }
        let has_rate_per_move = scales.is_some() || equations.has_many_rates();
        self.reserve::<f64>(has_rate_per_move)?;
        let outcome =
            match self.approximate_in::<f64>(chain(equations, scales), start, reference, budget) {
                Err(Failure::OutOfRange) => {
                    self.reserve::<Wide>(has_rate_per_move)?;
                    self.approximate_in::<Wide>(chain(equations, scales), start, reference, budget)
                }
                outcome => outcome,
            };
        Ok(outcome?)
    }

    fn approximate_in<T: Real>(
        &self,
        chain: Option<Level<T>>,
        start: &mut Guess,
        reference: Option<usize>,
        budget: &mut CycleBudget,
    ) -> std::result::Result<Approximation, Failure> {
        let mut hierarchy =
            stationary(chain.ok_or(Failure::OutOfRange)?, &self.region, start, budget)?;
        let values = Precise::new(hierarchy.values().iter().map(|value| value.widen()));
        let reference = reference.unwrap_or_else(|| hierarchy.levels[0].busiest());
        Ok(Approximation { values, linear: LinearCycle::new(hierarchy, reference) })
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
        Self::new(&part, &self.rates, &self.settings, self.max_cycles)?
            .forward(&source, &mut check_whole)
    }

    /// The occupancy from a source that leads to every state.
    fn forward(&self, source: &[Wide], check: Check) -> Result<Certified> {
        let budget = &mut self.budget();
        let refined = self.attempt(source, self.first_guess(source), budget)?;
        let first = refined.propose(&mut *check);
        let enough = SHARP + self.rates.effect_of_rounding(self.region.len());
        if first.as_ref().is_ok_and(|first| first.relative_error() <= enough) {
            return first;
        }
        // Groups that were made from an early guess may straddle a weak link. The flows just found
        // give better groups.
        let start = Guess::At { values: refined.into_rounded(), is_outwards_tried: true };
        match (first, self.attempt(source, start, budget).and_then(|second| second.propose(check)))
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

    /// One run of the cycles from `start`, refined.
    fn attempt(
        &self,
        source: &[Wide],
        mut start: Guess,
        budget: &mut CycleBudget,
    ) -> Result<Refined> {
        let equations = Equations::forward(&self.region, &self.rates, source)?;
        let Approximation { values, linear } =
            self.approximate(&equations, None, None, &mut start, budget)?;
        Ok(refine(&equations, linear, values, budget)?)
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
        let Approximation { values, linear } =
            self.approximate(&equations, None, None, &mut Guess::Uniform, &mut self.budget())?;
        let reference = if linear.visits(outside) < RARE { linear.reference() } else { outside };
        drop((equations, linear));
        let at_outside = values.get(outside).rounded();
        let scales: Vec<Wide> = values.into_rounded().map(|value| value / at_outside).collect();

        if reference != outside {
            let source = self.region.unit(reference);
            self.occupancy_from(&source, &mut |times| costs.anchor_at(reference, times))?;
        }
        let budget = &mut self.budget();
        let equations = Equations::backward(&self.region, &self.rates, cost, costs.anchor())?;
        let Approximation { values, linear } = self.approximate(
            &equations,
            Some(&scales),
            Some(reference),
            &mut Guess::Uniform,
            budget,
        )?;
        let values = values.into_rounded().zip(scales).map(|(value, scale)| value / scale);
        let refined = refine(&equations, linear, Precise::new(values), budget)?;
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
