//! The uniformized chain on a region: the chance of each move in one step.

use std::sync::Arc;

use num_traits::Zero;
use rayon::prelude::*;

use super::MAX_SQUARED_STATES;
use crate::graph::{Graph, Kinds, NONE, Region};
use crate::numbers::{ROUNDOFF, Real, kahan_add};
use crate::solvers::Problem;
use crate::tasks::ROWS_PER_TASK;
use crate::{Rational, Result, Settings, Time, Total, Wide};

/// Steps come this much faster than the fastest state is left. That keeps every chance of staying
/// clear of cancellation, and the chain aperiodic.
const MARGIN: f64 = 1.0 / 16.0;
/// A sum of more terms than this is compensated, so that no step costs more roundings than this.
/// Most states have fewer moves in, and take the faster plain sum.
const PLAIN_TERMS: usize = 16;

/// More steps than this could not keep seven digits.
const MAX_STEPS: usize = 10_000_000;
/// Moves gathered in all steps together, at most: a minute or two of work.
const MAX_WORK: usize = 100_000_000_000;
/// An allowance for the vectors of a pass: about six wide numbers for each place.
const BYTES_PER_PLACE: f64 = 96.0;
/// The work of a step at a place itself, counted in moves: its stay, its sum and the tests of its
/// range.
const MOVES_PER_PLACE: usize = 4;
/// The work of all the squarings for a time, in moves gathered for each cube of the states.
const SQUARING_WORK: usize = 8;
/// However cheap squaring is, this many steps for each state come first, and [`LEAST_STEPS`] more.
/// Squaring refuses an early time, and its error is only an allowance.
const LEAST_STEPS_PER_STATE: usize = 20;
/// The part of those steps that does not grow, which takes no time on a few states.
const LEAST_STEPS: usize = 2000;
/// More steps would lose digits that squaring keeps.
const MAX_STEPS_BEFORE_SQUARING: usize = MAX_STEPS / 10;

pub(super) struct Stepper {
    pub region: Arc<Region>,
    pub settings: Settings,
    pub time: Time,
    /// Steps per unit of time.
    pub step_rate: Wide,
    /// The region's moves reversed: for each place, the others that lead to it, in order.
    inflows: Graph,
    pub chances: Chances<Wide>,
    /// The relative error that a step adds to each entry.
    step_error: f64,
}

/// The chance of each kind of move in a step, and that of staying in each place.
pub(super) struct Chances<T> {
    pub moves: Vec<T>,
    pub stays: Vec<T>,
}

/// The moves from a place into some states outside the region, with their chance in a step.
pub(super) struct Exit {
    pub place: usize,
    pub chance: Wide,
}

/// The exits into each of two sinks: the target, and the states that cannot reach it.
pub(super) type Exits = [Vec<Exit>; 2];

/// For each sink, the sum of a `flow` over its exits.
pub(super) fn outflows(exits: &Exits, flow: impl Fn(&Exit) -> Wide) -> [Wide; 2] {
    exits.each_ref().map(|exits| Total::of(exits.iter().map(&flow)))
}

impl Stepper {
    pub fn new(problem: &Problem) -> Result<Self> {
        let Problem { region, rates, settings } = problem;
        let (graph, time) = (&region.graph, rates.time);
        // An inflow has its origin and its kind, and a place has its offset among them.
        let per_move = 4.0 + graph.kinds.bytes() as f64 / graph.targets.len().max(1) as f64;
        let inflow_bytes = 8.0 * region.len() as f64 + per_move * region.move_count() as f64;
        problem
            .reserve(inflow_bytes + BYTES_PER_PLACE * region.len() as f64, "stepping a chain of")?;
        let places = || (0..region.len()).into_par_iter().with_min_len(ROWS_PER_TASK);
        let rates_from = |place: usize| region.moves(place).map(|(_, kind)| rates[kind]);
        let leaving = |place: usize| Total::of(rates_from(place));
        let fastest = places().map(leaving).reduce(Wide::zero, Wide::max);
        let step_rate = if time == Time::Discrete || fastest.is_zero() {
            Wide::ONE
        } else {
            fastest * Wide::from(1.0 + MARGIN)
        };
        let stay = |place: usize| {
            if time == Time::Continuous || leaving(place) < Wide::from(0.5) {
                return Total::of(rates_from(place).map(|rate| -rate).chain([step_rate]))
                    / step_rate;
            }
            // One less the chance of leaving would cancel, so the loops are summed instead.
            let state = region.states[place] as usize;
            let loops = region.graph.moves(state).filter(|&(to, _)| to == state);
            Total::of(loops.map(|(_, kind)| rates[kind]))
        };
        let reversed = |from: usize| {
            let inside = region.moves(from).filter(|&(to, _)| to != NONE);
            inside.map(move |(to, kind)| (to as usize, from, kind))
        };
        let inflows =
            Graph::from_moves(region.len(), rates.len(), || (0..region.len()).flat_map(reversed));
        let most_terms = (0..region.len()).map(|place| inflows.row(place).len()).max().unwrap_or(0);
        // A chance of staying is a difference, which magnifies the error of the rates. It is
        // rounded twice, and then come a product, the sum, and the sum of what has left.
        let magnification = if time == Time::Continuous { 1.0 / MARGIN } else { 1.0 };
        let roundings = (4 + most_terms.min(PLAIN_TERMS)) as f64;
        let step_error = magnification * rates.relative_error() + roundings * ROUNDOFF;
        let moves = rates.iter().map(|&rate| rate / step_rate).collect();
        let chances = Chances { moves, stays: places().map(stay).collect() };
        let (region, settings) = (Arc::clone(region), settings.clone());
        Ok(Self { region, settings, time, step_rate, inflows, chances, step_error })
    }

    /// The relative error of each entry after some `steps`, and of a sum of entries.
    pub fn error_after(&self, steps: usize) -> f64 {
        (steps + 2) as f64 * self.step_error
    }

    /// The mean number of steps by a time; in discrete time, the number.
    pub fn steps_by(&self, time: &Rational) -> Rational {
        match self.time {
            Time::Discrete => time.floor().into(),
            Time::Continuous => time * self.step_rate.to_rational().unwrap_or_default(),
        }
    }

    /// What a step over some `places` costs, in moves gathered.
    pub fn work(&self, places: usize) -> usize {
        places * (self.inflows.targets.len() / self.region.len().max(1) + MOVES_PER_PLACE) + 1
    }

    /// The steps over some `places` that are worth taking: no more than squaring would cost, if
    /// the chain is small enough for it.
    pub fn budget(&self, places: usize) -> usize {
        let (states, work) = (self.region.len(), self.work(places));
        let squaring = if states <= MAX_SQUARED_STATES {
            let least = LEAST_STEPS_PER_STATE * states + LEAST_STEPS;
            (states.pow(3) * SQUARING_WORK / work).clamp(least, MAX_STEPS_BEFORE_SQUARING)
        } else {
            usize::MAX
        };
        squaring.min(MAX_STEPS).min(MAX_WORK / work)
    }

    /// Sets the `entries` of the places from `first` on to what they are a step after `from`.
    pub fn gather<T: Real>(
        &self,
        chances: &Chances<T>,
        from: &[T],
        first: usize,
        entries: &mut [T],
    ) {
        let (Chances { moves, stays }, values) = (chances, &from[first..]);
        for ((entry, &value), &stay) in entries.iter_mut().zip(values).zip(&stays[first..]) {
            *entry = value * stay;
        }
        match &self.inflows.kinds {
            Kinds::Few(kinds) => {
                // No byte can be out of this table's bounds, which spares a check for each move.
                let mut table = [T::zero(); Kinds::FEW];
                table.iter_mut().zip(moves).for_each(|(entry, &chance)| *entry = chance);
                self.add_inflows(entries, first, from, kinds, |kind| table[usize::from(kind)]);
            }
            Kinds::Many(kinds) => {
                let moves = &moves[..];
                self.add_inflows(entries, first, from, kinds, |kind| moves[kind as usize]);
            }
        }
    }

    #[inline(always)]
    fn add_inflows<T: Real, K: Copy>(
        &self,
        sums: &mut [T],
        first: usize,
        values: &[T],
        kinds: &[K],
        chance: impl Fn(K) -> T,
    ) {
        let (offsets, origins) =
            (&self.inflows.offsets[first..], &self.inflows.targets[..kinds.len()]);
        for (entry, &[start, end]) in sums.iter_mut().zip(offsets.array_windows()) {
            let moves = origins[start..end].iter().zip(&kinds[start..end]);
            let terms = moves.map(|(&from, &kind)| values[from as usize] * chance(kind));
            *entry = if end - start <= PLAIN_TERMS {
                terms.fold(*entry, T::add)
            } else {
                terms.fold((*entry, T::zero()), kahan_add).0
            };
        }
    }

    /// The exits into the states outside the region that meet a condition.
    pub fn exits(&self, is_sink: impl Fn(usize) -> bool) -> Vec<Exit> {
        let exit = |place: usize| {
            let moves = self.region.exits(place).filter(|&(to, _)| is_sink(to));
            Exit { place, chance: Total::of(moves.map(|(_, kind)| self.chances.moves[kind])) }
        };
        (0..self.region.len()).map(exit).filter(|exit| !exit.chance.is_zero()).collect()
    }
}
