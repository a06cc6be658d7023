//! The uniformized chain on a region: the chance of each move in one step.

use std::sync::Arc;

use num_traits::{One, Zero};
use rayon::prelude::*;

use super::MAX_SQUARED_STATES;
use crate::graph::NONE;
use crate::graph::inflows::{Inflows, PLAIN_TERMS};
use crate::graph::rates::Rates;
use crate::graph::region::Region;
use crate::numbers::real::Real;
use crate::numbers::scalar::ROUNDOFF;
use crate::numbers::total::Total;
use crate::tasks::ROWS_PER_TASK;
use crate::{Rational, Result, Settings, Time, Wide};

/// Steps come this much faster than the fastest state is left. That keeps every chance of staying
/// clear of cancellation, and the chain aperiodic.
const MARGIN: f64 = 1.0 / 16.0;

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
    pub time: Time,
    /// Steps per unit of time.
    step_rate: Wide,
    inflows: Inflows,
    pub chances: Chances<Wide>,
    /// The relative error that a step adds to each entry.
    step_error: f64,
}

/// The chance of each kind of move in a step, and that of staying in each place.
pub(super) struct Chances<T> {
    pub moves: Vec<T>,
    pub stays: Vec<T>,
}

/// The moves from a place into one of two sinks outside the region, with their chance in a step.
pub(super) struct Exit {
    pub place: usize,
    pub sink: usize,
    pub chance: Wide,
}

impl Stepper {
    pub fn new(region: &Arc<Region>, rates: &Rates<Wide>, settings: &Settings) -> Result<Self> {
        let bytes = region.bytes() + Inflows::bytes(region) + BYTES_PER_PLACE * region.len() as f64;
        settings
            .require_memory(bytes, || format!("stepping a chain of {} states", region.len()))?;
        let time = rates.time();
        let places = || (0..region.len()).into_par_iter().with_min_len(ROWS_PER_TASK);
        let rates_from = |place: usize| region.moves(place).map(|(_, kind)| rates[kind]);
        let leaving = |place: usize| Total::of(rates_from(place));
        let fastest = places().map(leaving).reduce(Wide::zero, Wide::max);
        let step_rate = if time == Time::Discrete || fastest.is_zero() {
            Wide::one()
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
        let inflows = Inflows::new(region);
        let most_terms = (0..region.len()).map(|place| inflows.count(place)).max().unwrap_or(0);
        // A chance of staying is a difference, which magnifies the error of the rates. It is
        // rounded twice, and then come a product, the sum, and the sum of what has left.
        let magnification = if time == Time::Continuous { 1.0 / MARGIN } else { 1.0 };
        let roundings = (4 + most_terms.min(PLAIN_TERMS)) as f64;
        Ok(Self {
            region: Arc::clone(region),
            time,
            step_rate,
            inflows,
            chances: Chances {
                moves: rates.iter().map(|&rate| rate / step_rate).collect(),
                stays: places().map(stay).collect(),
            },
            step_error: magnification * rates.relative_error() + roundings * ROUNDOFF,
        })
    }

    /// The relative error of each entry after some `steps`, and of a sum of entries.
    pub fn error_after(&self, steps: usize) -> f64 {
        (steps + 2) as f64 * self.step_error
    }

    pub fn step_rate(&self) -> Wide {
        self.step_rate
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
        places * (self.inflows.move_count() / self.region.len().max(1) + MOVES_PER_PLACE) + 1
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
        for ((entry, &value), &stay) in
            entries.iter_mut().zip(&from[first..]).zip(&chances.stays[first..])
        {
            *entry = value * stay;
        }
        self.inflows.add_to(entries, first, from, &chances.moves);
    }

    /// The moves out of the region. `sink_of` tells which sink a state outside it belongs to.
    pub fn exits(&self, sink_of: impl Fn(usize) -> usize) -> Vec<Exit> {
        let mut exits = Vec::new();
        for (place, &state) in self.region.states.iter().enumerate() {
            let mut chances = [Total::default(); 2];
            for (to, kind) in self.region.graph.moves(state as usize) {
                if self.region.places[to] == NONE {
                    chances[sink_of(to)].add(self.chances.moves[kind]);
                }
            }
            for (sink, chance) in chances.map(Total::value).into_iter().enumerate() {
                if !chance.is_zero() {
                    exits.push(Exit { place, sink, chance });
                }
            }
        }
        exits
    }
}
