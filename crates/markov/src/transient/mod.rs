//! What a chain does by a given time, to a relative accuracy however small the probability.
//!
//! Uniformization turns a time into a Poisson number of steps, which only add. There are four ways
//! to a distant time:
//!
//! - taking every step, in [`propagation`];
//! - noticing that the shape has stopped changing, so that a [`tail`] or an [`asymptote`] stands
//!   in for the later steps;
//! - a [`forecast`] of that shape from two solves;
//! - [`squaring`] the matrix of a small chain that is stiff or periodic.
//!
//! Work is counted in moves gathered, and never read from a clock, so that the choice repeats.

mod asymptote;
mod backward;
mod forecast;
mod fractions;
mod mixture;
mod passage;
mod poisson;
mod propagation;
mod quantile;
mod settling;
mod snapshots;
mod squaring;
mod stepper;
mod tail;

use dashu_int::UBig;

pub use self::backward::means_by;
pub(crate) use self::fractions::ExactSteps;
pub(crate) use self::passage::Timeline;
pub(crate) use self::quantile::flat;
pub(crate) use self::snapshots::distributions_at;
use crate::{Error, Rational, Result, Scalar, Weight, Wide};

/// A term this far below its sum is a hundredth of a rounding, and changes nothing.
const NEGLIGIBLE: f64 = 1e-18;

/// The work, about a second of it, after which a solve judges whether the steps can reach a time at
/// all.
const WORK_BEFORE_REVIEW: usize = 500_000_000;
/// The largest chain that is squared. Each of its dense powers then takes 64 MB, and 8e9 products.
const MAX_SQUARED_STATES: usize = 2000;
/// A test of the shape is made again once the steps have grown by one part in this many. So the
/// tests cost little, and few steps are taken in vain.
const TRIAL_SPACING: usize = 8;
/// Stands in for infinity where a difference or a product with 0 must still be a number.
const VAST: f64 = 1e300;

/// A probability with its relative error.
#[derive(Clone, Copy)]
struct Probability {
    value: Wide,
    error: f64,
}

/// A time or a probability as the fraction that it is.
pub(crate) fn fraction(number: &impl Weight) -> Result<Rational> {
    let (exact, rounded) = (number.scalar().to_exact(), number.scalar().to_wide());
    let number = exact.or_else(|| rounded.to_rational()).filter(|it| *it >= Rational::ZERO);
    let fault = || format!("a time or a chance must be finite and 0 or more, not {rounded}");
    number.ok_or_else(|| Error::Invalid(fault()))
}

/// The whole part of a number that is not negative.
fn whole(number: &Rational) -> UBig {
    number.floor().try_into().unwrap_or_default()
}

fn too_unlikely() -> Error {
    let fault = "at that time some states are too unlikely for their chances to be found";
    Error::Inaccurate(fault.into())
}
