//! Reaching any time on a small chain, by squaring its matrix again and again.
//!
//! Each power's rows are scaled back to sum to 1. Without that an error in a diagonal entry doubles
//! with each squaring; with it, errors only add, as if the rates had been rounded.

use dashu_base::BitTest;
use num_traits::Zero;

use super::stepper::{Exits, Stepper};
use super::{MAX_SQUARED_STATES, too_unlikely, whole};
use crate::numbers::{ROUNDOFF, dense};
use crate::solvers::direct::{Product, matrix, matrix_mut, multiply_add_tiles};
use crate::{Error, Rational, Result, Time, Wide};

/// The terms of the exponential series for the time of one step. The next is 1/23!, which is below
/// 1e-22.
const TERMS: u32 = 22;
/// A path to a distant state takes about one move for each state, and the series leaves out paths
/// that crowd more than [`TERMS`] moves into one step's time. With this many steps for each state,
/// those paths do not count.
const LEAST_STEPS_PER_STATE: usize = 4;
/// Entries below 2 to this power are dropped, as their exponents would double without end.
const FLOOR: i64 = -30_000;
/// How many times the error of the rates is allowed for a probability that has not decayed. It is
/// no theorem, and the tests hold it against a matrix exponential in 256 bits.
const ERROR_ALLOWANCE: f64 = 8.0;
/// A row drops far fewer than 2 to this power of entries, and each squaring at most doubles what
/// has been lost.
const DROPPED_BITS: i64 = 32;

/// The matrices for 1, 2, 4, … steps' worth of time, over the region's states and then two sinks.
/// Each is made when it is first needed.
#[derive(Default)]
pub(super) struct Squaring {
    size: usize,
    step_error: f64,
    powers: Vec<Vec<Wide>>,
    dropped: bool,
}

impl Squaring {
    /// The distribution after a mean number of steps from a start, whose chances sum to 1. In both,
    /// the sinks come last.
    pub fn at(
        &mut self,
        stepper: &Stepper,
        exits: &Exits,
        start: &[(usize, Wide)],
        steps: &Rational,
    ) -> Result<Vec<Wide>> {
        let (states, size) = (stepper.region.len(), stepper.region.len() + exits.len());
        if states > MAX_SQUARED_STATES {
            return Err(too_far(states));
        }
        if stepper.time == Time::Continuous && *steps < (LEAST_STEPS_PER_STATE * size).into() {
            return Err(too_unlikely());
        }
        let (bits, mut chances) = (whole(steps), dense(size, start));
        let bytes = (size_of::<Wide>() * bits.bit_len() * size * size) as f64;
        stepper
            .settings
            .require_memory(bytes, || format!("squaring a chain of {states} states"))?;
        if self.powers.is_empty() {
            let row =
                |state| advanced(stepper, exits, dense(size, &[(state, Wide::ONE)]), Wide::ONE);
            self.powers.push((0..size).flat_map(row).collect());
            (self.size, self.step_error) = (size, stepper.error_after(1));
        }
        for power in (0..bits.bit_len()).filter(|&power| bits.bit(power)) {
            for made in self.powers.len()..=power {
                stepper.settings.report("squaring", made as u64, Some(bits.bit_len() as u64))?;
                self.square();
            }
            let mut next = vec![Wide::ZERO; size];
            let rows = self.powers[power].chunks_exact(size).zip(&chances);
            for (row, &chance) in rows.filter(|(_, chance)| !chance.is_zero()) {
                next.iter_mut().zip(row).for_each(|(sum, &entry)| *sum += chance * entry);
            }
            chances = next;
        }
        let rest = Wide::from(&steps.fract());
        Ok(if steps.is_int() { chances } else { advanced(stepper, exits, chances, rest) })
    }

    /// The relative error of a probability of this size. One that has decayed to e⁻ˣ magnifies the
    /// error of its rate x times.
    pub fn relative_error(&self, chance: Wide) -> f64 {
        let decay =
            if chance.is_zero() { 0.0 } else { chance.log10().abs() * std::f64::consts::LN_10 };
        let of_rates = self.step_error + 2.0 * ROUNDOFF * (self.powers.len() + self.size) as f64;
        of_rates * (ERROR_ALLOWANCE + decay)
    }

    /// A bound on the probability that has been dropped.
    pub fn absolute_error(&self) -> Wide {
        let bound = Wide::ONE.shifted(FLOOR + self.powers.len() as i64 + DROPPED_BITS);
        if self.dropped { bound } else { Wide::ZERO }
    }

    fn square(&mut self) {
        let last = matrix(&self.powers[self.powers.len() - 1], self.size);
        let mut next = vec![Wide::ZERO; self.size * self.size];
        let sum = matrix_mut(&mut next, self.size);
        multiply_add_tiles(Product { sum, left: last, right: last });
        next.chunks_exact_mut(self.size).for_each(normalise);
        for entry in next.iter_mut().filter(|entry| !entry.is_zero() && entry.exponent() < FLOOR) {
            (*entry, self.dropped) = (Wide::ZERO, true);
        }
        self.powers.push(next);
    }
}

/// A distribution after a mean number of steps that is at most 1.
fn advanced(stepper: &Stepper, exits: &Exits, mut term: Vec<Wide>, mean: Wide) -> Vec<Wide> {
    let (states, mut sum) = (stepper.region.len(), term.clone());
    for count in 1..=TERMS {
        let mut next = term.clone();
        stepper.gather(&stepper.chances, &term, 0, &mut next[..states]);
        for (sink, exits) in next[states..].iter_mut().zip(exits) {
            exits.iter().for_each(|exit| *sink += term[exit.place] * exit.chance);
        }
        if stepper.time == Time::Discrete {
            return next;
        }
        term = next.into_iter().map(|value| value * mean / Wide::from(f64::from(count))).collect();
        sum.iter_mut().zip(&term).for_each(|(sum, &value)| *sum += value);
    }
    normalise(&mut sum);
    sum
}

fn normalise(chances: &mut [Wide]) {
    let total: Wide = chances.iter().copied().sum();
    chances.iter_mut().for_each(|chance| *chance = *chance / total);
}

fn too_far(states: usize) -> Error {
    Error::Inaccurate(format!(
        "that time is out of reach: the chain is stiff or periodic, so it has not settled within the steps that can \
         be taken, and its {states} states are more than the {MAX_SQUARED_STATES} that can be squared"
    ))
}
