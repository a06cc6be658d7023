//! The kinds of number that a chain can be solved in.

use std::fmt::Debug;
use std::ops::{AddAssign, Div, Sub};

use num_traits::{One, Zero};

use crate::{Rational, Wide};

/// Half the gap between 1 and the next `f64`: the most that one rounding can cost.
pub(crate) const ROUNDOFF: f64 = f64::EPSILON / 2.0;

/// The largest relative error with which a result is still given.
pub const WORST_ERROR: f64 = 1e-6;

/// Whether a relative error leaves enough digits for a result. One that is no number does not.
pub fn is_vouched_for(relative_error: f64) -> bool {
    relative_error <= WORST_ERROR
}

/// A number in which answers are computed: [`Wide`] for speed or [`Rational`] for exactness.
pub trait Scalar:
    Clone
    + Debug
    + PartialOrd
    + Send
    + Sync
    + Zero
    + One
    + AddAssign
    + Sub<Output = Self>
    + Div<Output = Self>
    + Weight<Scalar = Self>
    + Sealed
    + 'static
{
    /// The relative error of one operation.
    const ROUNDOFF: f64;

    /// The nearest number to a fraction.
    fn from_rational(value: &Rational) -> Self;

    /// A vector of `count` zeros. Its memory may cost nothing until it is written.
    fn zeros(count: usize) -> Vec<Self> {
        vec![Self::zero(); count]
    }

    /// A whole number.
    fn from_count(count: u64) -> Self;

    /// The nearest floating-point number.
    fn to_wide(&self) -> Wide;

    /// The number as a fraction, if it is free of rounding.
    fn to_exact(&self) -> Option<Rational>;
}

/// A vector that is zero but for some `entries`.
pub(crate) fn dense<T: Scalar>(length: usize, entries: &[(usize, T)]) -> Vec<T> {
    let mut vector = T::zeros(length);
    for (place, value) in entries {
        vector[*place] = value.clone();
    }
    vector
}

/// What only knotq's own crates ask of a [`Scalar`]. Users cannot name this trait, so they cannot
/// add a kind of number, which would need a solver of its own.
pub trait Sealed {
    /// A number that is known both rounded and exactly, from whichever form this type needs.
    fn from_either(rounded: Wide, exact: impl FnOnce() -> Rational) -> Self;
}

impl Sealed for Wide {
    fn from_either(rounded: Wide, _: impl FnOnce() -> Rational) -> Self {
        rounded
    }
}

impl Sealed for Rational {
    fn from_either(_: Wide, exact: impl FnOnce() -> Rational) -> Self {
        exact()
    }
}

impl Scalar for Wide {
    const ROUNDOFF: f64 = ROUNDOFF;

    fn from_rational(value: &Rational) -> Self {
        value.into()
    }

    fn zeros(count: usize) -> Vec<Self> {
        bytemuck::zeroed_vec(count)
    }

    fn from_count(count: u64) -> Self {
        (count as f64).into()
    }

    fn to_wide(&self) -> Wide {
        *self
    }

    fn to_exact(&self) -> Option<Rational> {
        None
    }
}

impl Scalar for Rational {
    const ROUNDOFF: f64 = 0.0;

    fn from_rational(value: &Rational) -> Self {
        value.clone()
    }

    fn from_count(count: u64) -> Self {
        count.into()
    }

    fn to_wide(&self) -> Wide {
        self.into()
    }

    fn to_exact(&self) -> Option<Rational> {
        Some(self.clone())
    }
}

/// A rate or probability that a chain can be solved with: `f64`, [`Wide`] or [`Rational`].
pub trait Weight: Send + Sync {
    /// The kind of number that the answers come in.
    type Scalar: Scalar;

    /// This weight as that kind of number.
    fn scalar(&self) -> Self::Scalar;
}

impl Weight for f64 {
    type Scalar = Wide;

    fn scalar(&self) -> Wide {
        Wide::from(*self)
    }
}

impl Weight for Wide {
    type Scalar = Wide;

    fn scalar(&self) -> Wide {
        *self
    }
}

impl Weight for Rational {
    type Scalar = Self;

    fn scalar(&self) -> Self {
        self.clone()
    }
}

/// A result, with the error that its solver vouches for.
#[derive(Clone, Debug, PartialEq)]
pub struct Answer<T = Wide> {
    value: Option<T>,
    relative_error: f64,
}

impl<T> Answer<T> {
    /// A finite value.
    pub fn new(value: T, relative_error: f64) -> Self {
        Self { value: Some(value), relative_error }
    }

    /// An infinite value, such as the mean time to something that may never happen.
    pub fn infinite() -> Self {
        Self { value: None, relative_error: 0.0 }
    }

    /// The value, unless it is infinite.
    pub fn finite(&self) -> Option<&T> {
        self.value.as_ref()
    }

    /// A bound on |value − truth| / |truth|.
    pub fn relative_error(&self) -> f64 {
        self.relative_error
    }
}

impl<T: Scalar> Answer<T> {
    /// The nearest `f64`. Use [`finite`](Self::finite) where values may leave its range.
    pub fn to_f64(&self) -> f64 {
        self.finite().map_or(f64::INFINITY, |value| value.to_wide().saturating_f64())
    }
}
