//! Solving in fractions, by p-adic lifting (Dixon).
//!
//! The matrix is eliminated once, modulo a prime. Each substitution then gives one more digit of
//! the solution in that base, until the digits are those of fractions. These are put back into the
//! equations in whole numbers, so a result is proven, not just likely.

mod lifting;
mod reconstruction;
mod residue;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use dashu_base::{EstimatedLog2, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};
use rayon::prelude::*;

use self::lifting::System;
use crate::graph::classes::Classes;
use crate::graph::rates::Rates;
use crate::graph::region::Region;
use crate::solvers::direct::{OrderingEffort, Plan};
use crate::solvers::solver::{Side, Solved, Solver};
use crate::{Error, Method, Rational, Result, Settings};

/// The digits of an answer grow with the states, so the work grows with about their cube.
const MAX_STATES: usize = 30_000;
/// A dense chain meets this limit on its elimination first.
const MAX_OPERATIONS: f64 = 1e10;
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
    let plan = Plan::of(region, OrderingEffort::Thorough, settings)?;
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
        // The four largest primes below 2⁶¹, by their gaps to it. One fails only if it divides a
        // pivot.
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
