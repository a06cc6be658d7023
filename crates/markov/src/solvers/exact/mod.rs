//! Solving in fractions, by p-adic lifting (Dixon).
//!
//! The matrix is eliminated once, modulo a prime. Each substitution then gives one more digit of
//! the solution in that base, until the digits are those of fractions. These are put back into the
//! equations in whole numbers, so a result is proven, not just likely.

mod reconstruction;
mod residue;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use dashu_base::{BitTest, DivRem, EstimatedLog2, Gcd, RemEuclid, UnsignedAbs};
use dashu_int::{IBig, UBig, fast_div::ConstDivisor};
use rayon::prelude::*;

use self::reconstruction::{denominator, from_digits, is_small};
use self::residue::Residue;
use crate::graph::NONE;
use crate::graph::classes::Classes;
use crate::graph::rates::Rates;
use crate::graph::region::Region;
use crate::solvers::direct::{Care, Elimination, Factors, Plan};
use crate::solvers::solver::{Side, Solved, Solver};
use crate::{Error, Method, Rational, Result, Settings};

/// The digits of an answer grow with the states, so the work grows with about their cube.
const MAX_STATES: usize = 30_000;
/// A dense chain meets this limit on its elimination first.
const MAX_OPERATIONS: f64 = 1e10;
/// Putting the fractions in lowest terms takes the states times the square of their length in
/// words. This much of that is about two minutes of one core.
const MAX_WORK: f64 = 2e10;
/// So many digits are lifted even where long fractions are expected, as a symmetry can keep them
/// short.
const HOPEFUL_DIGITS: usize = 32;
/// What to do about any of the limits.
const REMEDY: &str = "leave out --exact";

pub(super) fn solver(
    region: &Arc<Region>,
    rates: &Rates<Rational>,
    settings: &Settings,
) -> Result<Box<dyn Solver<Rational>>> {
    if settings.method == Method::Iterative {
        return Err(Error::Invalid("exact answers need the direct method".into()));
    }
    let states = states_involved(region);
    if states > MAX_STATES {
        return Err(Error::TooLarge(format!(
            "exact answers are limited to {MAX_STATES} states, and this one involves {states}: {REMEDY}"
        )));
    }
    let plan = Plan::of(region, Care::Thorough, settings)?;
    if plan.unshared_flops() > MAX_OPERATIONS {
        let work = format!(
            "{:.0e} operations for each pass over these {} states",
            plan.unshared_flops(),
            region.len()
        );
        return Err(Error::TooLarge(format!(
            "exact answers would take {work}, and the limit is {MAX_OPERATIONS:.0e}: {REMEDY}"
        )));
    }
    let (scale, rates) = over_common_denominator(rates);
    let expected_words = determinant_words(region, &rates);
    let (region, settings) = (Arc::clone(region), settings.clone());
    let system = System { plan, region, rates, expected_words, settings };
    Ok(Box::new(Exact { system, scale }))
}

/// The states of a region, and those at which it is left.
fn states_involved(region: &Region) -> usize {
    let moves = region.states.iter().flat_map(|&state| region.graph.moves(state as usize));
    let ends: HashSet<usize> =
        moves.map(|(to, _)| to).filter(|&to| region.place(to).is_none()).collect();
    region.len() + ends.len()
}

/// About the words in the determinant of the largest communicating class. That is a denominator of
/// the solution, and a little less than the product of the rates of leaving its states, once each
/// row is in lowest terms.
fn determinant_words(region: &Region, rates: &[IBig]) -> f64 {
    let (classes, mut bits) = (Classes::of(&region.graph), HashMap::<usize, f64>::new());
    for (place, &state) in region.states.iter().enumerate() {
        let row = || region.moves(place).map(|(_, kind)| (&rates[kind]).unsigned_abs());
        let Some(common) = row().reduce(|common, rate| common.gcd(rate)) else { continue };
        let leaving = row().sum::<UBig>() / common;
        *bits.entry(classes.of_state(state as usize)).or_default() += f64::from(leaving.log2_est());
    }
    bits.into_values().fold(0.0, f64::max) / 64.0
}

/// The least common denominator of some fractions, and their numerators over it.
fn over_common_denominator(values: &[Rational]) -> (UBig, Vec<IBig>) {
    let include = |common: UBig, value: &Rational| {
        if (&common % value.denominator()).is_zero() {
            common
        } else {
            value.denominator() / (&common).gcd(value.denominator()) * &common
        }
    };
    let common = values.iter().fold(UBig::ONE, include);
    let numerators =
        values.iter().map(|value| value.numerator() * (&common / value.denominator())).collect();
    (common, numerators)
}

struct Exact {
    system: System,
    /// What the rates were multiplied by to make them whole.
    scale: UBig,
}

impl Solver<Rational> for Exact {
    fn solve(&mut self, known: &[Rational], side: Side) -> Result<Solved<Rational>> {
        let (common, known) = over_common_denominator(known);
        // A prime fails only if it divides a pivot.
        let lifts =
            [System::lift::<1>, System::lift::<31>, System::lift::<45>, System::lift::<229>];
        let lifted = lifts.iter().find_map(|lift| lift(&self.system, &known, side).transpose());
        let (numerators, denominator) = lifted.unwrap_or_else(|| {
            Err(Error::Inaccurate("the rates are multiples of every prime that was tried".into()))
        })?;
        let denominator = denominator * common;
        let fraction = |numerator: IBig| {
            self.system.settings.report("reducing fractions", 0, None)?;
            Ok(Rational::from_parts(numerator * &self.scale, denominator.clone()))
        };
        Ok(Solved {
            values: numerators.into_par_iter().map(fraction).collect::<Result<_>>()?,
            relative_error: 0.0,
        })
    }

    fn method(&self) -> Method {
        Method::Direct
    }
}

/// A region's system, in whole numbers.
struct System {
    region: Arc<Region>,
    plan: Arc<Plan>,
    rates: Vec<IBig>,
    /// The length that its solutions' denominators are likely to have.
    expected_words: f64,
    settings: Settings,
}

impl System {
    /// The solution's numerators and their denominator, unless the prime fails.
    fn lift<const GAP: u64>(
        &self,
        known: &[IBig],
        side: Side,
    ) -> Result<Option<(Vec<IBig>, UBig)>> {
        let prime = IBig::from(Residue::<GAP>::PRIME);
        let residues = |values: &[IBig]| -> Vec<Residue<GAP>> {
            values
                .iter()
                .map(|value| Residue(value.rem_euclid(&prime).try_into().unwrap_or_default()))
                .collect()
        };
        let factors: Factors<Residue<GAP>> =
            Elimination::new(&self.region, &self.plan, &residues(&self.rates), &self.settings)
                .factors()?;
        let (mut rest, mut digits) = (known.to_vec(), vec![Vec::new(); known.len()]);
        let (mut count, mut next_trial) = (0, 2);
        loop {
            let found = factors.solve(&residues(&rest), side);
            self.subtract_product(
                &mut rest,
                &found.iter().map(|digit| digit.0.into()).collect::<Vec<_>>(),
                side,
            );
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
                next_trial += 2 + count / 6;
                self.check_length(count)?;
                let work = || format!("the exact fractions of {} states", known.len());
                self.settings.require_memory(48.0 * (next_trial * known.len()) as f64, work)?;
                let solution = self.fractions(&digits, count, Residue::<GAP>::PRIME)?;
                if let Some(solution) = solution.filter(|(numerators, denominator)| {
                    self.solves(numerators, denominator, known, side)
                }) {
                    return Ok(Some(solution));
                }
            }
        }
    }

    /// Refuses fractions that have become too long after so many digits, or are sure enough to.
    fn check_length(&self, digits: usize) -> Result<()> {
        if digits <= HOPEFUL_DIGITS {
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
    ) -> Result<Option<(Vec<IBig>, UBig)>> {
        let squares: Vec<UBig> =
            std::iter::successors(Some(UBig::from(prime)), |power| Some(power.sqr()))
                .take(count.bit_len())
                .collect();
        let modulus = UBig::from(prime).pow(count);
        let divisor = ConstDivisor::new(modulus.clone());
        let times =
            |digits: &[u64], common: &UBig| from_digits(digits, &squares) * common % &divisor;
        // A mixture of a few entries nearly always has the whole denominator; any that lacks a
        // factor of it adds that.
        let sample = digits
            .iter()
            .step_by(1 + digits.len() / 8)
            .zip(1u32..)
            .map(|(digits, weight)| from_digits(digits, &squares) * weight);
        let mut witness = sample.sum::<UBig>() % &divisor;
        let (mut common, mut has_met_one) = (UBig::ONE, false);
        loop {
            let Some(factor) = denominator(&witness, &modulus) else { return Ok(None) };
            if factor.is_one() {
                // The sample may be whole, but a second round that adds no factor would never end.
                if has_met_one {
                    return Ok(None);
                }
                has_met_one = true;
            }
            common *= &factor;
            if !is_small(&common, &modulus) {
                return Ok(None);
            }
            let numerator = |digits: &Vec<u64>| {
                self.settings
                    .report("lifting digits", count as u64, None)
                    .map(|()| times(digits, &common))
            };
            let numerators: Vec<UBig> = digits.par_iter().map(numerator).collect::<Result<_>>()?;
            match numerators.iter().find(|numerator| !is_small(numerator, &modulus)) {
                None => {
                    return Ok(Some((numerators.into_iter().map(IBig::from).collect(), common)));
                }
                Some(large) => witness = large.clone(),
            }
        }
    }

    fn solves(&self, numerators: &[IBig], denominator: &UBig, known: &[IBig], side: Side) -> bool {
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
