//! Solving in fractions, by p-adic lifting (Dixon).
//!
//! The matrix is eliminated once, modulo a prime. Each substitution then gives one more digit of
//! the solution in that base, until the digits are those of fractions. These are put back into the
//! equations in whole numbers, so a result is proven, not just likely.

mod lifting;
mod reconstruction;
mod residue;

use std::collections::{HashMap, HashSet};

use dashu_base::{EstimatedLog2, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};
use rayon::prelude::*;

use self::lifting::System;
use crate::graph::Region;
use crate::solvers::direct::{OrderingEffort, Plan};
use crate::solvers::{Algorithm, Problem, Side, Solved};
use crate::{Error, Method, Rational, Result};

/// The digits of an answer grow with the states, so the work grows with about their cube.
const MAX_STATES: usize = 30_000;
/// A dense chain meets this limit on its elimination first.
const MAX_OPERATIONS: f64 = 1e10;
/// What to do about any of the limits.
const REMEDY: &str = "leave out --exact";

pub(super) fn lifting(problem: &Problem<Rational>) -> Result<Box<dyn Algorithm<Rational>>> {
    let Problem { region, rates, settings } = problem.clone();
    if settings.method == Method::Iterative {
        return Err(Error::Invalid("exact answers need the direct method".into()));
    }
    // The states at which the region is left count too.
    let exits = (0..region.len()).flat_map(|place| region.exits(place));
    let states = region.len() + exits.map(|(to, _)| to).collect::<HashSet<_>>().len();
    if states > MAX_STATES {
        return Err(Error::TooLarge(format!(
            "exact answers are limited to {MAX_STATES} states, and this one involves {states}: {REMEDY}"
        )));
    }
    let plan = Plan::of(problem, OrderingEffort::Thorough)?;
    let (operations, states) = (plan.unshared_flops(), region.len());
    if operations > MAX_OPERATIONS {
        return Err(Error::TooLarge(format!(
            "exact answers would take {operations:.0e} operations for each pass over these {states} \
             states, and the limit is {MAX_OPERATIONS:.0e}: {REMEDY}"
        )));
    }
    let (scale, rates) = over_common_denominator(&rates);
    let expected_words = determinant_words(&region, &rates);
    Ok(Box::new(System { plan, region, rates, scale, expected_words, settings }))
}

/// About the words in the determinant of the largest communicating class. That is a denominator of
/// the solution, and a little less than the product of the rates of leaving its states, once each
/// row is in lowest terms.
fn determinant_words(region: &Region, rates: &[IBig]) -> f64 {
    let (classes, mut bits) = (region.graph.classes(), HashMap::<usize, f64>::new());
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

impl Algorithm<Rational> for System {
    fn solve(&mut self, known: &[Rational], side: Side) -> Result<Solved<Rational>> {
        let (common, known) = over_common_denominator(known);
        // The four largest primes below 2⁶¹, by their gaps to it. One fails only if it divides a
        // pivot.
        let lifts =
            [System::lift::<1>, System::lift::<31>, System::lift::<45>, System::lift::<229>];
        let lifted = lifts.iter().find_map(|lift| lift(self, &known, side).transpose());
        let (numerators, denominator) = lifted.unwrap_or_else(|| {
            Err(Error::Inaccurate("the rates are multiples of every prime that was tried".into()))
        })?;
        let denominator = denominator * common;
        let fraction = |numerator: IBig| {
            self.settings.report("reducing fractions", 0, None)?;
            Ok(Rational::from_parts(numerator * &self.scale, denominator.clone()))
        };
        let values = numerators.into_par_iter().map(fraction).collect::<Result<_>>()?;
        Ok(Solved { values, relative_error: 0.0 })
    }

    fn method(&self) -> Method {
        Method::Direct
    }
}
