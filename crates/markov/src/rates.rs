//! A chain's table of rates, with how well they are known.

use std::ops::Deref;
use std::sync::Arc;

use crate::{Scalar, Time, Wide};

/// The rates that a graph's moves refer to.
#[derive(Clone, Debug)]
pub struct Rates<T> {
    values: Arc<[T]>,
    time: Time,
}

impl<T: Scalar> Rates<T> {
    pub(crate) fn new(values: Vec<T>, time: Time) -> Self {
        Self { values: values.into(), time }
    }

    pub(crate) fn time(&self) -> Time {
        self.time
    }

    /// How far each may be from the number that was meant. A rate is rounded when it is read, and a
    /// probability once more when its row is rescaled.
    pub(crate) fn relative_error(&self) -> f64 {
        match self.time {
            Time::Continuous => T::ROUNDOFF,
            Time::Discrete => 2.0 * T::ROUNDOFF,
        }
    }

    /// The most that this moves an answer about so many states. By the Markov chain tree theorem,
    /// an answer is a ratio of two sums of products, each with one rate from every state.
    pub(crate) fn effect_of_rounding(&self, states: usize) -> f64 {
        // The sum that a row was rescaled by was rounded too, but only changes its state's pace.
        2.0 * states as f64 * self.relative_error() + 4.0 * T::ROUNDOFF
    }

    pub(crate) fn to_wide(&self) -> Rates<Wide> {
        Rates::new(self.values.iter().map(Scalar::to_wide).collect(), self.time)
    }
}

impl<T> Deref for Rates<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.values
    }
}
