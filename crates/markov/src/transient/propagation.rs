//! A distribution that is stepped forward, over only the states that it has reached.

use std::ops::Range;

use num_traits::Zero;
use rayon::prelude::*;

use super::stepper::{Chances, Exit, Stepper};
use crate::numbers::{Real, TINY, dense, kahan_add};
use crate::{Total, Wide};

/// Places stepped by one task: few enough to be summed while they are still in the core's cache.
const CHUNK: usize = 2048;
/// Entries that are added plainly before their sum joins a compensated one. Longer runs are faster,
/// and cost a rounding for each entry.
const PLAIN_RUN: usize = 14;
/// Sums that are taken side by side: the doubles in the widest vector.
const LANES: usize = 8;
/// Entries summed by one task, and the fewest that are worth stepping in parallel.
const PART: usize = 4 * CHUNK;

/// Entries at the front of a wave are tiny only until it has passed. So after this many steps in
/// wide numbers, doubles are tried again.
const LOOK_AGAIN: usize = 64;

/// What becomes of an entry that is too small for a double to go on with.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum TinyEntries {
    /// It is set to 0, and counted as [`dropped`](Propagation::dropped).
    Dropped,
    /// The steps go on in wide numbers, which take five times as long.
    Kept,
}

pub(super) struct Propagation {
    vectors: Representation,
    tiny: TinyEntries,
    /// The places outside of which the entries are zero: now, and a step ago.
    live: [Range<usize>; 2],
    /// For each place, the first that it or a later one leads to, and the last that it or an
    /// earlier one does.
    reach: Vec<[u32; 2]>,
    pub steps: usize,
    pub mass: Wide,
    /// A bound on the mass that has been dropped.
    pub dropped: f64,
}

enum Representation {
    Narrow(Chances<f64>, [Vec<f64>; 2]),
    Wide([Vec<Wide>; 2]),
}

impl Representation {
    /// In doubles, if those can hold the entries and the chances.
    fn narrow(stepper: &Stepper, vectors: [&[Wide]; 2]) -> Option<Self> {
        let fits = |entry: &Wide| entry.is_zero() || f64::nearest(*entry).is_workable();
        if !vectors.iter().all(|vector| vector.iter().rev().all(fits)) {
            return None;
        }
        let narrow = |chances: &[Wide]| chances.iter().map(|&one| f64::narrow(one)).collect();
        let (moves, stays): (Option<_>, Option<_>) =
            (narrow(&stepper.chances.moves), narrow(&stepper.chances.stays));
        let vectors =
            vectors.map(|vector| vector.iter().map(|&entry| f64::nearest(entry)).collect());
        Some(Self::Narrow(Chances { moves: moves?, stays: stays? }, vectors))
    }
}

impl Propagation {
    /// `start` gives some places, in order, with their chances.
    pub fn new(stepper: &Stepper, start: &[(usize, Wide)], tiny: TinyEntries) -> Self {
        let region = &stepper.region;
        let (now, before) = (dense(region.len(), start), vec![Wide::ZERO; region.len()]);
        let vectors = Representation::narrow(stepper, [&now, &before])
            .unwrap_or(Representation::Wide([now, before]));
        let ends = |place: usize| {
            let widen =
                |[first, last]: [u32; 2], to: usize| [first.min(to as u32), last.max(to as u32)];
            region.successors(place).fold([place as u32; 2], widen)
        };
        let mut reach: Vec<[u32; 2]> = (0..region.len()).map(ends).collect();
        for place in 1..reach.len() {
            let back = reach.len() - 1 - place;
            reach[back][0] = reach[back][0].min(reach[back + 1][0]);
            reach[place][1] = reach[place][1].max(reach[place - 1][1]);
        }
        let live = start[0].0..start[start.len() - 1].0 + 1;
        let mass = Total::of(start.iter().map(|&(_, chance)| chance));
        Self { vectors, tiny, live: [live, 0..0], reach, steps: 0, mass, dropped: 0.0 }
    }

    pub fn live(&self) -> Range<usize> {
        self.live[0].clone()
    }

    #[inline]
    pub fn get(&self, place: usize) -> Wide {
        match &self.vectors {
            Representation::Narrow(_, [now, _]) => now[place].into(),
            Representation::Wide([now, _]) => now[place],
        }
    }

    /// The entries now, and a step ago.
    pub fn vectors(&self) -> [Vec<Wide>; 2] {
        match &self.vectors {
            Representation::Narrow(_, both) => {
                both.each_ref().map(|one| one.iter().map(|&x| x.into()).collect())
            }
            Representation::Wide(both) => both.clone(),
        }
    }

    /// The mass that takes some exits in the next step.
    pub fn outflow(&self, exits: &[Exit]) -> Wide {
        match &self.vectors {
            Representation::Narrow(_, [now, _]) => {
                sum(exits, |exit| now[exit.place] * f64::nearest(exit.chance))
            }
            Representation::Wide([now, _]) => sum(exits, |exit| now[exit.place] * exit.chance),
        }
    }

    /// Adds the entries, times a weight, to `sums`.
    pub fn add_to(&self, sums: &mut [Wide], weight: Wide) {
        let entries = sums[self.live()].par_iter_mut().zip(self.live()).with_min_len(2 * CHUNK);
        entries.for_each(|(sum, place)| *sum += weight * self.get(place));
    }

    pub fn step(&mut self, stepper: &Stepper) {
        let Range { start, end } = self.live();
        let onward = || self.reach[start][0] as usize..self.reach[end - 1][1] as usize + 1;
        let reached = if start == end { 0..0 } else { onward() };
        let (stale, tiny) = (self.live[1].clone(), self.tiny);
        let (live, mass, has_tiny) = match &mut self.vectors {
            Representation::Narrow(chances, both) => {
                step(stepper, chances, both, stale, reached.clone(), tiny)
            }
            Representation::Wide(both) => {
                step(stepper, &stepper.chances, both, stale, reached.clone(), tiny)
            }
        };
        (self.live, self.mass) = ([live, start..end], mass);
        self.steps += 1;
        match tiny {
            TinyEntries::Dropped if has_tiny => self.dropped += TINY * reached.len() as f64,
            TinyEntries::Kept if has_tiny => self.vectors = Representation::Wide(self.vectors()),
            _ => {}
        }
        if self.steps.is_multiple_of(LOOK_AGAIN)
            && let Representation::Wide([now, before]) = &self.vectors
            && let Some(narrow) = Representation::narrow(stepper, [now, before])
        {
            self.vectors = narrow;
        }
    }
}

/// The sum of terms that are not negative: plainly over short runs, and those by Kahan's method.
fn sum<I: Sync, T: Real>(items: &[I], term: impl Fn(&I) -> T + Sync) -> Wide {
    let of_part = |part: &[I]| {
        let (mut sums, mut lost) = ([T::zero(); LANES], [T::zero(); LANES]);
        let (rows, rest) = part.as_chunks::<LANES>();
        for run in rows.chunks(PLAIN_RUN) {
            let mut plain = [T::zero(); LANES];
            for row in run {
                plain = std::array::from_fn(|lane| plain[lane] + term(&row[lane]));
            }
            for lane in 0..LANES {
                (sums[lane], lost[lane]) = kahan_add((sums[lane], lost[lane]), plain[lane]);
            }
        }
        Total::of(sums.into_iter().chain(rest.iter().map(&term)).map(T::widen))
    };
    if items.len() <= PART {
        return of_part(items);
    }
    Total::of(items.par_chunks(PART).map(of_part).collect::<Vec<Wide>>())
}

/// Steps the first vector into the second, which is zero outside `stale`, and swaps them. Returns
/// the places outside of which the result is zero, its mass, and whether an entry was tiny.
fn step<T: Real>(
    stepper: &Stepper,
    chances: &Chances<T>,
    [now, next]: &mut [Vec<T>; 2],
    stale: Range<usize>,
    mut reached: Range<usize>,
    tiny: TinyEntries,
) -> (Range<usize>, Wide, bool) {
    next[stale.start..reached.start.clamp(stale.start, stale.end)].fill(T::zero());
    next[reached.end.clamp(stale.start, stale.end)..stale.end].fill(T::zero());
    let (from, first) = (&now[..], reached.start);
    let fill = |(chunk, entries): (usize, &mut [T])| {
        stepper.gather(chances, from, first + chunk * CHUNK, entries);
        let has_tiny = entries.iter().fold(false, |any, entry| any | entry.is_tiny());
        if has_tiny && tiny == TinyEntries::Dropped {
            for entry in entries.iter_mut().filter(|entry| entry.is_tiny()) {
                *entry = T::zero();
            }
        }
        // Summed while the entries are in this core's cache.
        (sum(entries, |&entry| entry), has_tiny)
    };
    let entries = &mut next[reached.clone()];
    let (mass, has_tiny) = if entries.len() < PART {
        fill((0, entries))
    } else {
        let parts: Vec<_> = entries.par_chunks_mut(CHUNK).enumerate().map(fill).collect();
        let has_tiny = parts.iter().any(|&(_, has_tiny)| has_tiny);
        (Total::of(parts.iter().map(|&(mass, _)| mass)), has_tiny)
    };
    while !reached.is_empty() && next[reached.end - 1].is_zero() {
        reached.end -= 1;
    }
    while !reached.is_empty() && next[reached.start].is_zero() {
        reached.start += 1;
    }
    std::mem::swap(now, next);
    (reached, mass, has_tiny)
}
