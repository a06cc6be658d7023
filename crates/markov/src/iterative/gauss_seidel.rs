//! Gauss–Seidel sweeps on a region whose outflow returns to its source.
//!
//! States are sorted into waves, each after all those that send it flow from earlier in the
//! numbering. A wave can then be updated in parallel and lose nothing against a sequential sweep,
//! where blocks that lag behind each other took twice the sweeps.

use rayon::prelude::*;

use super::fixed_point::Sweep;
use super::real::Real;
use crate::Wide;
use crate::graph::{Buckets, NONE};
use crate::inflows::Inflows;
use crate::region::Region;
use crate::total::Total;

/// A wave takes its states from one stretch of the numbering, whose neighbours stay in the cache.
const STRETCH: usize = 1 << 16;
/// States updated by one task.
const TASK: usize = 256;

/// A region with its states in the order of their waves.
pub(super) struct Waves {
    pub region: Region,
    inflows: Inflows,
    /// Where each wave starts, and where the last ends.
    starts: Vec<usize>,
}

impl Waves {
    pub fn new(region: &Region) -> Self {
        let mut waves = vec![0u32; region.len()];
        let (mut floor, mut next) = (0, 0);
        for from in 0..region.len() {
            if from.is_multiple_of(STRETCH) {
                floor = next;
            }
            waves[from] = waves[from].max(floor);
            let after = waves[from] + 1;
            next = after.max(next);
            // Earlier states are left as they are, without a branch.
            region
                .successors(from)
                .for_each(|to| waves[to] = waves[to].max(after * u32::from(to > from)));
        }
        let sorted = Buckets::new(next as usize, || {
            waves.iter().zip(&region.states).map(|(&wave, &state)| (wave as usize, state))
        });
        let region = Region::new(&region.graph, sorted.items);
        Self { inflows: Inflows::new(&region), region, starts: sorted.offsets }
    }
}

pub(super) struct GaussSeidel<'a, T> {
    inflows: &'a Inflows,
    starts: &'a [usize],
    rates: Vec<T>,
    /// The mean time of a stay in each place.
    stays: Vec<T>,
    /// The rate of each place's moves that a sweep reads before updating it.
    carried: Vec<T>,
    /// The places that leave the region, with their rates.
    exits: Vec<(u32, T)>,
    /// The places that the outflow returns to, in order, with their shares.
    returns: Vec<(u32, T)>,
}

impl<'a, T: Real> GaussSeidel<'a, T> {
    /// `None` if a rate is beyond the range of `T`.
    pub fn new(
        Waves { region, inflows, starts }: &'a Waves,
        rates: &[Wide],
        source: &[Wide],
        total: Wide,
    ) -> Option<Self> {
        let rates: Vec<T> = rates.iter().map(|&rate| T::narrow(rate)).collect::<Option<_>>()?;

        let leaving = |from: usize| {
            let next_wave = starts[starts.partition_point(|&start| start <= from)];
            let (mut all, mut carried, mut exit) = (T::zero(), T::zero(), T::zero());
            for (to, kind) in region.moves(from) {
                let is_fresh = to != NONE && to as usize >= next_wave;
                all = all + rates[kind];
                carried = carried + if is_fresh { T::zero() } else { rates[kind] };
                exit = exit + if to == NONE { rates[kind] } else { T::zero() };
            }
            (T::one() / all, (carried, exit))
        };
        let (stays, (carried, exits)): (Vec<T>, (Vec<T>, Vec<T>)) =
            (0..region.len()).into_par_iter().with_min_len(4096).map(leaving).unzip();
        let nonzero =
            |values: Vec<T>| (0..).zip(values).filter(|(_, value)| !value.is_zero()).collect();
        // A share too small for a double only matters where the vector is faint, which is caught.
        let share = |&value: &Wide| {
            T::narrow(value / total).unwrap_or_else(|| (value / total).saturating_f64().into())
        };
        Some(Self {
            inflows,
            rates,
            stays,
            carried,
            exits: nonzero(exits),
            returns: nonzero(source.iter().map(share).collect()),
            starts,
        })
    }

    /// The source, over a floor that keeps every state that it leads to clear of zero.
    pub fn first_guess(&self, is_reached: &[bool]) -> Vec<T> {
        let floor = |&is_reached: &bool| if is_reached { T::from(1e-100) } else { T::zero() };
        let mut guess: Vec<T> = is_reached.iter().map(floor).collect();
        self.returns
            .iter()
            .for_each(|&(place, share)| guess[place as usize] = guess[place as usize] + share);
        // One plain pass carries the source to the far states, in the order of their distance.
        for place in 0..guess.len() {
            let inflow = self
                .inflows
                .fold(place, T::zero(), |sum, from, kind| sum + guess[from] * self.rates[kind]);
            guess[place] = guess[place] + inflow * self.stays[place];
        }
        guess
    }

    pub fn outflow(&self, values: &[T]) -> T {
        let flows = self.exits.iter().map(|&(place, rate)| (values[place as usize] * rate).widen());
        T::nearest(Total::of(flows))
    }
}

impl<T: Real> Sweep<T> for GaussSeidel<'_, T> {
    fn apply(&mut self, old: &[T], new: &mut [T]) {
        let outflow = self.outflow(old);
        new.par_chunks_mut(1 << 16)
            .zip(old.par_chunks(1 << 16))
            .for_each(|(new, old)| new.copy_from_slice(old));
        let rates = &self.rates[..];
        let update = |place: usize, values: &[T]| {
            self.inflows.fold(place, T::zero(), |sum, from, kind| sum + values[from] * rates[kind])
                * self.stays[place]
        };
        let (mut returns, mut fresh) = (self.returns.iter().peekable(), Vec::new());
        for &[first, end] in self.starts.array_windows() {
            fresh.resize(end - first, T::zero());
            let fill = |(task, fresh): (usize, &mut [T])| {
                (first + task * TASK..)
                    .zip(fresh)
                    .for_each(|(place, value)| *value = update(place, new))
            };
            if fresh.len() < 3 * TASK {
                fill((0, &mut fresh));
            } else {
                fresh.par_chunks_mut(TASK).enumerate().for_each(fill);
            }
            new[first..end].copy_from_slice(&fresh);
            while let Some(&(place, share)) = returns.next_if(|&&(place, _)| (place as usize) < end)
            {
                new[place as usize] =
                    new[place as usize] + outflow * share * self.stays[place as usize];
            }
        }
    }

    fn weight(&self, place: usize) -> T {
        self.carried[place]
    }

    fn response(&mut self, values: &[T]) -> Vec<T> {
        let mut gains = vec![T::zero(); values.len()];
        for &[first, end] in self.starts.array_windows() {
            let gain = |place: usize| {
                let add = |sum, from: usize, kind: usize| sum + gains[from] * self.rates[kind];
                values[place] + self.inflows.fold(place, T::zero(), add) * self.stays[place]
            };
            let wave: Vec<T> = (first..end).map(gain).collect();
            gains[first..end].copy_from_slice(&wave);
        }
        gains
    }
}
