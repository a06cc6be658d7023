//! What a chain does by a given time, to a relative accuracy however small the probability.
//!
//! Uniformization turns time into a Poisson number of steps that only add. Four ways reach a
//! distant time: stepping; noticing that the shape has stopped changing; a forecast of that shape
//! by solves; and, for a small chain that is stiff or periodic, squaring its matrix.

mod backward;
mod ending;
mod forecast;
mod fractions;
mod ladder;
mod mixture;
mod passage;
mod poisson;
mod quantile;
mod settling;
mod snapshots;
mod spread;
mod stepper;
mod tail;

use dashu_int::UBig;

pub(crate) use self::backward::means_by;
pub(crate) use self::fractions::ExactSteps;
pub(crate) use self::passage::Timeline;
pub(crate) use self::quantile::flat;
pub(crate) use self::snapshots::distributions_at;
use crate::{Distribution, Error, Method, Rational, Result, Scalar, Weight, Wide};

/// A term this far below its sum changes nothing.
const NEGLIGIBLE: f64 = 1e-18;

/// The moves that are gathered, in about a second, before the hope of reaching a time is judged.
const PATIENCE: usize = 500_000_000;
/// The largest chain that is squared. Each of its dense powers then takes 64 MB, and 8e9 products.
const MAX_SQUARED_STATES: usize = 2000;

/// A probability with its relative error.
#[derive(Clone, Copy)]
struct Chance {
    value: Wide,
    error: f64,
}

/// A distribution that has been found by steps.
fn stepped(probabilities: Vec<Wide>, relative_error: f64, absolute_error: Wide) -> Distribution {
    Distribution { probabilities, relative_error, absolute_error, method: Method::Direct }
}

/// The result of a solve that the steps can do without.
fn unless_interrupted<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.is_interruption() => Err(error),
        result => Ok(result.ok()),
    }
}

/// A time or a probability as the fraction that it is.
pub(crate) fn fraction(number: &impl Weight) -> Result<Rational> {
    let (exact, rounded) = (number.scalar().to_exact(), number.scalar().to_wide());
    let invalid = || {
        Error::Invalid(format!("a time or a chance must be finite and 0 or more, not {rounded}"))
    };
    exact
        .or_else(|| rounded.to_rational())
        .filter(|number| *number >= Rational::ZERO)
        .ok_or_else(invalid)
}

/// The whole part of a number that is not negative.
fn whole(number: &Rational) -> UBig {
    number.floor().try_into().unwrap_or_default()
}

fn too_far(states: usize) -> Error {
    Error::Inaccurate(format!(
        "that time is out of reach: the chain is stiff or periodic, so it has not settled within the steps that can \
         be taken, and its {states} states are more than the {MAX_SQUARED_STATES} that can be squared"
    ))
}

fn too_unlikely() -> Error {
    Error::Inaccurate(
        "at that time some states are too unlikely for their chances to be found".into(),
    )
}
