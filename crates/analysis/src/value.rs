//! The value of a measure.

use std::cmp::Ordering;
use std::fmt;

use knotq_markov::{Answer, Rational, Scalar, Wide};

/// The value of a measure: a number of any magnitude, or infinity.
#[derive(Clone, Debug)]
pub struct Value {
    finite: Option<Wide>,
    exact: Option<Box<Rational>>,
    is_truth: bool,
}

impl Value {
    /// The mean time to something that may never happen.
    pub const INFINITE: Self = Self { finite: None, exact: None, is_truth: false };

    /// A rounded number, or a fraction.
    pub fn of<T: Scalar>(number: &T) -> Self {
        Self {
            finite: Some(number.to_wide()),
            exact: number.to_exact().map(Box::new),
            is_truth: false,
        }
    }

    /// Whether a property holds, if it is one that is true or false. As a number, it is then 1 or 0.
    pub fn truth(&self) -> Option<bool> {
        self.is_truth.then(|| self.to_f64() != 0.0)
    }

    /// The nearest `f64`. That is zero or infinite for a value beyond its range, such as 1e-900;
    /// [`to_wide`](Self::to_wide) and printing lose nothing.
    pub fn to_f64(&self) -> f64 {
        self.finite.map_or(f64::INFINITY, Wide::saturating_f64)
    }

    /// The value with its whole exponent, unless it is infinite.
    pub fn to_wide(&self) -> Option<Wide> {
        self.finite
    }

    /// The value as a fraction, if it was found in exact arithmetic.
    pub fn exact(&self) -> Option<&Rational> {
        self.exact.as_deref()
    }
}

impl<T: Scalar> From<&Answer<T>> for Value {
    fn from(answer: &Answer<T>) -> Self {
        answer.finite().map_or(Self::INFINITE, Self::of)
    }
}

impl From<Wide> for Value {
    fn from(number: Wide) -> Self {
        Self::of(&number)
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self { is_truth: true, ..Wide::from(f64::from(truth)).into() }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match (&self.exact, &other.exact, self.finite, other.finite) {
            (Some(a), Some(b), ..) => a.partial_cmp(b),
            (.., Some(a), Some(b)) => a.partial_cmp(&b),
            (.., a, b) => a.is_none().partial_cmp(&b.is_none()),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.truth(), self.finite) {
            (Some(truth), _) => truth.fmt(f),
            (None, Some(number)) => number.fmt(f),
            (None, None) => f.write_str("inf"),
        }
    }
}
