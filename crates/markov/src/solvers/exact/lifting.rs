//! Lifting a solution modulo a prime to one in fractions, a digit at a time.

use std::sync::Arc;

use dashu_base::{BitTest, DivRem, RemEuclid};
use dashu_int::{IBig, UBig, fast_div::ConstDivisor};
use rayon::prelude::*;

use super::REMEDY;
use super::reconstruction::{denominator, from_digits, is_small};
use super::residue::Residue;
use crate::graph::{NONE, Region};
use crate::solvers::Side;
use crate::solvers::direct::{Elimination, Plan};
use crate::{Error, Result, Settings};

/// Putting the fractions in lowest terms takes the states times the square of their length in
/// words. This much of that is about two minutes of one core.
const MAX_WORK: f64 = 2e10;
/// This many digits are lifted even where long fractions are expected, as a symmetry can keep them
/// short.
const TRIAL_DIGITS: usize = 32;
/// Reconstruction costs far more than a digit, so it is tried again only once the digits have grown
/// by one part in this many.
const TRIAL_SPACING: usize = 6;
/// An allowance for each digit of each state: its 8 bytes in a vector that may double, and its
/// share of the numerators and their products.
const BYTES_PER_DIGIT: f64 = 48.0;
/// The entries that are mixed to find the common denominator.
const SAMPLES: usize = 8;

/// Some fractions, as their numerators and one denominator.
type Fractions = (Vec<IBig>, UBig);

/// A region's system, in whole numbers.
pub(super) struct System {
    pub region: Arc<Region>,
    pub plan: Arc<Plan>,
    pub rates: Vec<IBig>,
    /// What the rates were multiplied by to make them whole.
    pub scale: UBig,
    /// The length that its solutions' denominators are likely to have.
    pub expected_words: f64,
    pub settings: Settings,
}

impl System {
    /// The solution, unless the prime fails.
    pub fn lift<const GAP: u64>(&self, known: &[IBig], side: Side) -> Result<Option<Fractions>> {
        let prime = IBig::from(Residue::<GAP>::PRIME);
        let residue = |value: &IBig| Residue(value.rem_euclid(&prime).try_into().unwrap_or(0));
        let residues = |values: &[IBig]| values.iter().map(residue).collect::<Vec<Residue<GAP>>>();
        let (region, rates) = (&self.region, residues(&self.rates));
        let factors = Elimination::new(region, &self.plan, &rates, &self.settings).factors()?;
        let (mut rest, mut digits) = (known.to_vec(), vec![Vec::new(); known.len()]);
        let (mut count, mut next_trial) = (0, 2);
        loop {
            let found = factors.solve(&residues(&rest), side);
            let values: Vec<IBig> = found.iter().map(|digit| digit.0.into()).collect();
            self.subtract_product(&mut rest, &values, side);
            for (rest, (digits, digit)) in rest.iter_mut().zip(digits.iter_mut().zip(found)) {
                let (quotient, remainder) = std::mem::take(rest).div_rem(&prime);
                if !remainder.is_zero() {
                    return Ok(None);
                }
                *rest = quotient;
                digits.push(digit.0);
            }
            count += 1;
            self.settings.report("lifting digits", count as u64, None)?;
            if count == next_trial {
                next_trial += 2 + count / TRIAL_SPACING;
                self.check_length(count)?;
                let bytes = BYTES_PER_DIGIT * (next_trial * known.len()) as f64;
                let work = || format!("the exact fractions of {} states", known.len());
                self.settings.require_memory(bytes, work)?;
                let solution = self.fractions(&digits, count, Residue::<GAP>::PRIME)?;
                if solution.as_ref().is_some_and(|solution| self.solves(solution, known, side)) {
                    return Ok(solution);
                }
            }
        }
    }

    /// Refuses fractions that have become too long after some `digits`, or are expected to.
    fn check_length(&self, digits: usize) -> Result<()> {
        if digits <= TRIAL_DIGITS {
            return Ok(());
        }
        // Half of the digits are the numerator's.
        let words = self.expected_words.max(digits as f64 / 2.0);
        let states = self.region.len();
        if states as f64 * words * words <= MAX_WORK {
            return Ok(());
        }
        let decimals = words * 64.0 * std::f64::consts::LOG10_2;
        Err(Error::TooLarge(format!(
            "exact answers would take {states} fractions of some {decimals:.0e} digits, which is \
             too long a job: {REMEDY}"
        )))
    }

    /// Fractions with these digits over one denominator, if there are short ones.
    fn fractions(
        &self,
        digits: &[Vec<u64>],
        count: usize,
        prime: u64,
    ) -> Result<Option<Fractions>> {
        let squares = std::iter::successors(Some(UBig::from(prime)), |power| Some(power.sqr()));
        let squares: Vec<UBig> = squares.take(count.bit_len()).collect();
        let modulus = UBig::from(prime).pow(count);
        let divisor = ConstDivisor::new(modulus.clone());
        // A mixture of a few entries nearly always has the whole denominator; any that lacks a
        // factor of it adds that.
        let sample = digits.iter().step_by(1 + digits.len() / SAMPLES).zip(1u32..);
        let sample = sample.map(|(digits, weight)| from_digits(digits, &squares) * weight);
        let mut sample_sum = sample.sum::<UBig>() % &divisor;
        let (mut common, mut has_met_one) = (UBig::ONE, false);
        loop {
            let Some(factor) = denominator(&sample_sum, &modulus) else { return Ok(None) };
            // The sample may be whole, but a second round that adds no factor would never end.
            if factor.is_one() && std::mem::replace(&mut has_met_one, true) {
                return Ok(None);
            }
            common *= &factor;
            if !is_small(&common, &modulus) {
                return Ok(None);
            }
            let numerator = |digits: &Vec<u64>| {
                self.settings.report("lifting digits", count as u64, None)?;
                Ok(from_digits(digits, &squares) * &common % &divisor)
            };
            let numerators: Vec<UBig> = digits.par_iter().map(numerator).collect::<Result<_>>()?;
            match numerators.iter().find(|numerator| !is_small(numerator, &modulus)) {
                None => {
                    return Ok(Some((numerators.into_iter().map(IBig::from).collect(), common)));
                }
                Some(large) => sample_sum = large.clone(),
            }
        }
    }

    fn solves(&self, (numerators, denominator): &Fractions, known: &[IBig], side: Side) -> bool {
        let mut rest: Vec<IBig> = known.iter().map(|value| value * denominator).collect();
        self.subtract_product(&mut rest, numerators, side);
        rest.iter().all(IBig::is_zero)
    }

    /// `rest −= values·A`, or `A·values`.
    fn subtract_product(&self, rest: &mut [IBig], values: &[IBig], side: Side) {
        for from in 0..self.region.len() {
            for (to, kind) in self.region.moves(from) {
                let flow = &values[from] * &self.rates[kind];
                match side {
                    _ if to == NONE => {}
                    Side::Left => rest[to as usize] += &flow,
                    Side::Right => rest[from] += &values[to as usize] * &self.rates[kind],
                }
                rest[from] -= flow;
            }
        }
    }
}
