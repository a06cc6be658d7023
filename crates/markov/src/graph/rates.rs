//! A chain's table of rates, with how well they are known.

use std::fmt;
use std::ops::Deref;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::numbers::TERM_ERROR;
use crate::{Rational, Scalar, Total, Wide};

/// Whether a chain moves at rates or in steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Time {
    /// Moves have rates.
    Continuous,
    /// Moves have probabilities, and each takes one step.
    Discrete,
}

/// The rates that a graph's moves refer to.
#[derive(Clone, Debug)]
pub(crate) struct Rates<T> {
    values: Arc<[T]>,
    origin: Origin,
    pub time: Time,
}

/// What is known of the numbers that some rates were rounded from.
#[derive(Clone, Default)]
pub(crate) struct Origin {
    /// What rounding took from each rate.
    pub remainders: Option<Arc<[Wide]>>,
    /// The roundings that each rate has had since it was read.
    pub later_roundings: u8,
    /// Works out the fractions, which are seldom needed.
    pub fractions: Option<Arc<dyn Fn() -> Option<Vec<Rational>> + Send + Sync + RefUnwindSafe>>,
}

impl fmt::Debug for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Origin").finish_non_exhaustive()
    }
}

impl<T: Scalar> Rates<T> {
    pub(crate) fn new(values: Vec<T>, origin: Origin, time: Time) -> Self {
        Self { values: values.into(), origin, time }
    }

    pub(crate) fn are_known_exactly(&self) -> bool {
        T::ROUNDOFF == 0.0 || self.origin.fractions.is_some()
    }

    /// The fractions that were meant, if they are known.
    pub(crate) fn exact(&self) -> Option<Vec<Rational>> {
        match &self.origin.fractions {
            Some(fractions) => fractions(),
            None => self.values.iter().map(Scalar::to_exact).collect(),
        }
    }

    /// How far each rate may be from the number that was meant. A rate is rounded when it is read,
    /// and a probability once more when its row is rescaled.
    pub(crate) fn relative_error(&self) -> f64 {
        let roundings = if self.time == Time::Discrete { 2 } else { 1 };
        f64::from(roundings + self.origin.later_roundings) * T::ROUNDOFF
    }

    /// The most that rounding the rates moves an answer about a number of `states`. By the Markov
    /// chain tree theorem, an answer is a ratio of two sums of products, each with one rate from
    /// every state.
    pub(crate) fn effect_of_rounding(&self, states: usize) -> f64 {
        // The sum that a row was rescaled by was rounded too, but only changes how long its state
        // is held.
        2.0 * states as f64 * self.relative_error() + 4.0 * T::ROUNDOFF
    }

    pub(crate) fn to_wide(&self) -> Rates<Wide> {
        let values = self.values.iter().map(Scalar::to_wide).collect();
        Rates { values, origin: self.origin.clone(), time: self.time }
    }
}

impl Rates<Wide> {
    /// A rate with all the digits that are known of it.
    #[inline(always)]
    pub(crate) fn precise(&self, kind: usize) -> Total<Wide> {
        let remainder =
            self.origin.remainders.as_ref().map_or(Wide::ZERO, |remainders| remainders[kind]);
        Total::from_parts(self.values[kind], remainder)
    }

    /// The product with a rate, to twice a double's digits.
    #[inline(always)]
    pub(crate) fn times(&self, factor: Total<Wide>, kind: usize) -> Total<Wide> {
        factor.times_total(self.precise(kind))
    }

    /// How far the rate in such a product may be from the number that was meant.
    pub(crate) fn error_of_products(&self) -> f64 {
        if self.origin.remainders.is_some() { TERM_ERROR } else { self.relative_error() }
    }
}

impl<T> Deref for Rates<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.values
    }
}
