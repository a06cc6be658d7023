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

use self::equations::Equations;
use self::linear::LinearCycle;
use self::precise::Precise;
use self::refinement::{Refined, refine};
use self::stationary::{Guess, stationary};
use crate::error::unless_interrupted;
use crate::graph::{NONE, Region};
use crate::solvers::checker::{Certified, Costs, Proposal, Vector, check_occupancy};
use crate::solvers::{Algorithm, Problem, Side, Solved};
use crate::{Error, Method, Result, Settings, Total, Wide};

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
    problem: Problem,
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
type Approximation = (Precise, LinearCycle);

impl Iterative {
    pub fn new(problem: Problem, max_cycles: usize) -> Result<Self> {
        let iterative = Self { problem, max_cycles };
        iterative.reserve::<f64>(false)?;
        Ok(iterative)
    }

    /// Checks that cycles in numbers of type `T` fit in memory. `has_rate_per_move` is for
    /// equations whose rates do not fit a short table.
    fn reserve<T>(&self, has_rate_per_move: bool) -> Result<()> {
        let (region, number) = (&self.problem.region, size_of::<T>());
        let mut per_state = anderson::BYTES_PER_STATE + NUMBERS_PER_STATE * number;
        let mut per_move = INDEX_BYTES_PER_MOVE + number;
        if has_rate_per_move {
            // A move's kind grows from one byte to four, and its rate is stored.
            per_move += 3 + number;
            // The outside is joined to every state both ways, by rates that are kept as given too.
            per_state +=
                2 * (INDEX_BYTES_PER_MOVE + size_of::<Wide>() + number) + size_of::<Wide>();
        }
        let bytes = per_state * region.len() + per_move * region.move_count();
        self.problem.reserve(bytes as f64, "iterating on")
    }

    fn budget(&self) -> CycleBudget<'_> {
        CycleBudget { cycles: 0, max_cycles: self.max_cycles, settings: &self.problem.settings }
    }

    /// Cycles in doubles, and again in wide numbers if their range runs out. `scales` turn the
    /// equations into those of a chain.
    fn approximate(
        &self,
        equations: &Equations,
        scales: Option<&[Wide]>,
        mut guess: Guess,
        budget: &mut CycleBudget,
    ) -> Result<Approximation> {
        let has_rate_per_move = scales.is_some() || equations.has_many_rates();
        self.reserve::<f64>(has_rate_per_move)?;
        match stationary::<f64>(equations, scales, &mut guess, budget) {
            Err(Failure::OutOfRange) => self.reserve::<Wide>(has_rate_per_move)?,
            outcome => return Ok(outcome?),
        }
        Ok(stationary::<Wide>(equations, scales, &mut guess, budget)?)
    }

    /// The occupancy from any source. The cycles work on the states that it leads to, and the
    /// checker on all.
    fn occupancy_from(&self, source: &[Wide], check: Check) -> Result<Certified> {
        let whole = &self.problem.region;
        let starts = whole.states.iter().zip(source).filter(|&(_, &share)| share != Wide::ZERO);
        let is_outside: Vec<bool> = whole.places.iter().map(|&place| place == NONE).collect();
        let is_reached =
            whole.graph.reachable_from(starts.map(|(&it, _)| it as usize), &is_outside);
        drop(is_outside);
        if whole.states.iter().all(|&state| is_reached[state as usize]) {
            return self.forward(source, check);
        }
        let part =
            Region::of(&whole.graph, |state| is_reached[state] && whole.places[state] != NONE);
        let source = part.map(|state| source[whole.places[state] as usize]);
        let in_whole = |vector: Vector, place: usize| match whole.states.get(place) {
            Some(&state) => part.place(state as usize).map_or(Total::default(), vector),
            None => vector(part.len()),
        };
        let mut check_whole = |proposal: &Proposal| {
            let reference = part.states.get(proposal.reference);
            check(&Proposal {
                values: &|place| in_whole(proposal.values, place),
                witness: &|place| in_whole(proposal.witness, place),
                reference: reference.map_or(whole.len(), |&it| whole.places[it as usize] as usize),
            })
        };
        Self::new(self.problem.on(part.clone()), self.max_cycles)?
            .forward(&source, &mut check_whole)
    }

    /// The occupancy from a source that leads to every state.
    fn forward(&self, source: &[Wide], check: Check) -> Result<Certified> {
        let budget = &mut self.budget();
        let mut attempt = |guess: Guess| -> Result<Refined> {
            let equations = Equations::forward(&self.problem, source)?;
            let (values, linear) = self.approximate(&equations, None, guess, budget)?;
            Ok(refine(&equations, linear, values, budget)?)
        };
        let refined = attempt(self.first_guess(source))?;
        let first = refined.propose(&mut *check);
        let enough = SHARP + self.problem.rates.effect_of_rounding(source.len());
        if first.as_ref().is_ok_and(|first| first.relative_error() <= enough) {
            return first;
        }
        // Groups that were made from an early guess may straddle a weak link. The flows just found
        // give better groups.
        let second = attempt(Guess { values: refined.into_rounded(), is_outwards_tried: true });
        let second = second.and_then(|second| second.propose(check));
        let Ok(first) = first else { return second };
        let is_better = |second: &Certified| second.relative_error() < first.relative_error();
        Ok(unless_interrupted(second)?.filter(is_better).unwrap_or(first))
    }

    /// A source that is everywhere is mostly what has been found before, and has much the shape of
    /// its own occupancy.
    fn first_guess(&self, source: &[Wide]) -> Guess {
        if source.contains(&Wide::ZERO) {
            return Guess::default();
        }
        let Problem { region, rates, .. } = &self.problem;
        let flows = |at: usize| region.exits(at).map(move |(_, kind)| source[at] * rates[kind]);
        let leaving: Wide = (0..source.len()).flat_map(flows).sum();
        let outside = leaving / Total::of(source.iter().copied());
        Guess { values: [source, &[outside]].concat(), is_outwards_tried: false }
    }

    /// The chain run backwards has the stationary vector π·y, where y is the cost to go. Where
    /// leaving is rare the residuals cannot tell y's level, so one entry comes from the occupancy
    /// instead.
    fn backward(&self, cost: &[Wide]) -> Result<Certified> {
        let Problem { region, rates, .. } = &self.problem;
        let (outside, mut costs) = (region.len(), Costs::new(region, rates, cost));
        if outside == 0 {
            let [values, witness] = &[1.0, 0.0].map(|entry| move |_| Wide::from(entry).into());
            return costs.check(&Proposal { values, witness, reference: outside });
        }
        let equations = Equations::forward(&self.problem, &vec![Wide::ONE; outside])?;
        let (values, linear) =
            self.approximate(&equations, None, Guess::default(), &mut self.budget())?;
        let reference = if linear.visits(outside) < RARE { linear.reference() } else { outside };
        drop((equations, linear));
        let at_outside = values.get(outside).rounded();
        let scales: Vec<Wide> = values.into_rounded().map(|value| value / at_outside).collect();

        if reference != outside {
            let source = region.unit(reference);
            self.occupancy_from(&source, &mut |times| costs.anchor_at(reference, times))?;
        }
        let budget = &mut self.budget();
        let equations = Equations::backward(&self.problem, cost, costs.anchor())?;
        let (values, linear) =
            self.approximate(&equations, Some(&scales), Guess::default(), budget)?;
        let values = values.into_rounded().zip(scales).map(|(value, scale)| value / scale);
        let refined = refine(&equations, linear, Precise::new(values), budget)?;
        drop(equations);
        refined.propose(|proposal| costs.check(proposal))
    }
}

impl Algorithm for Iterative {
    fn solve(&mut self, known: &[Wide], side: Side) -> Result<Solved<Wide>> {
        let Problem { region, rates, .. } = &self.problem;
        let check = &mut |times: &Proposal| check_occupancy(region, rates, known, times);
        let certified = match side {
            Side::Left => self.occupancy_from(known, check),
            Side::Right => self.backward(known),
        };
        certified.map(Certified::into_solved)
    }

    fn method(&self) -> Method {
        Method::Iterative
    }
}
