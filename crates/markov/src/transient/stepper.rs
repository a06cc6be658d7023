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
use crate::{Rational, Result, Settings, Time, Wide};

/// Steps come this much faster than the fastest state is left. That keeps every chance of staying
/// clear of cancellation, and the chain aperiodic.
const MARGIN: f64 = 1.0 / 16.0;

/// More steps than this could not keep seven digits.
const MAX_STEPS: usize = 10_000_000;
/// Moves gathered in all steps together, at most: a minute or two of work.
const MAX_WORK: usize = 100_000_000_000;

pub(super) struct Stepper {
    pub region: Arc<Region>,
    pub time: Time,
    /// Steps per unit of time.
    pace: Wide,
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
        let bytes = region.bytes() + Inflows::bytes(region) + 96.0 * region.len() as f64;
        settings
            .require_memory(bytes, || format!("stepping a chain of {} states", region.len()))?;
        let time = rates.time();
        let places = || (0..region.len()).into_par_iter().with_min_len(4096);
        let rates_from = |place: usize| region.moves(place).map(|(_, kind)| rates[kind]);
        let leaving = |place: usize| Total::of(rates_from(place));
        let fastest = places().map(leaving).reduce(Wide::zero, Wide::max);
        let pace = if time == Time::Discrete || fastest.is_zero() {
            Wide::one()
        } else {
            fastest * Wide::from(1.0 + MARGIN)
        };
        let stay = |place: usize| {
            if time == Time::Continuous || leaving(place) < Wide::from(0.5) {
                return Total::of(rates_from(place).map(|rate| -rate).chain([pace])) / pace;
            }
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
            pace,
            inflows,
            chances: Chances {
                moves: rates.iter().map(|&rate| rate / pace).collect(),
                stays: places().map(stay).collect(),
            },
            step_error: magnification * rates.relative_error() + roundings * ROUNDOFF,
        })
    }

    /// The relative error of each entry after so many steps, and of a sum of entries.
    pub fn error_after(&self, steps: usize) -> f64 {
        (steps + 2) as f64 * self.step_error
    }

    pub fn pace(&self) -> Wide {
        self.pace
    }

    /// The mean number of steps by a time; in discrete time, the number.
    pub fn steps_by(&self, time: &Rational) -> Rational {
        match self.time {
            Time::Discrete => time.floor().into(),
            Time::Continuous => time * self.pace.to_rational().unwrap_or_default(),
        }
    }

    /// What a step over so many places costs, in moves gathered.
    pub fn work(&self, places: usize) -> usize {
        places * (self.inflows.move_count() / self.region.len().max(1) + 4) + 1
    }

    /// The steps over so many places that are worth taking: no more than squaring would cost, if
    /// the chain is small enough for it.
    pub fn budget(&self, places: usize) -> usize {
        let (states, work) = (self.region.len(), self.work(places));
        let squaring = if states <= MAX_SQUARED_STATES {
            (states.pow(3) * 8 / work).clamp(20 * states + 2000, MAX_STEPS / 10)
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
