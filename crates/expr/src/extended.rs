//! Real terms that pass through infinity, as `min(1/x, 4)` and `1/(1 + pow(k/x, 2))` do where x is 0.
//!
//! PRISM's doubles let them, and models rely on it. A value that is infinite in the end, or that doubles
//! would call not a number, is still a fault.

use std::cmp::Ordering;

use knotq_markov::Rational;

use crate::{Arithmetic, Fault, Operator, Real};

/// A real number, or an infinity.
pub(crate) enum Extended {
    Finite(Real),
    Infinite(f64),
}

impl Extended {
    pub fn finite(self) -> Result<Real, Fault> {
        match self {
            Self::Finite(value) => Ok(value),
            Self::Infinite(_) => Err(Fault::DivisionByZero),
        }
    }

    pub fn compare(&self, other: &Self) -> Result<Ordering, Fault> {
        match (self, other) {
            (Self::Finite(left), Self::Finite(right)) => left.compare(right),
            _ => Ok(self.outline().total_cmp(&other.outline())),
        }
    }

    /// All that matters of it beside an infinity: a double with its sign, and as finite as it is.
    fn outline(&self) -> f64 {
        match self {
            Self::Finite(real) => (real.value.cmp(&Rational::ZERO) as i8).into(),
            Self::Infinite(infinity) => *infinity,
        }
    }
}

impl From<Real> for Extended {
    fn from(value: Real) -> Self {
        Self::Finite(value)
    }
}

impl Arithmetic for Extended {
    fn apply(self, operator: Operator, other: Self) -> Result<Self, Fault> {
        if let (Self::Finite(left), Self::Finite(right)) = (&self, &other) {
            match left.apply(operator, right) {
                Err(Fault::DivisionByZero) => {}
                result => return result.map(Self::Finite),
            }
        }
        let (left, right) = (self.outline(), other.outline());
        let outcome = match operator {
            Operator::Min => return Ok(if left < right { self } else { other }),
            Operator::Max => return Ok(if left < right { other } else { self }),
            Operator::Plus => left + right,
            Operator::Minus => left - right,
            Operator::Times => left * right,
            Operator::Over => left / right,
            // Of a base, it also matters on which side of 1 it lies.
            Operator::Power if left >= 0.0 => match self.compare(&Real::from(1u8).into())? {
                Ordering::Less => (left / 2.0).powf(right),
                Ordering::Equal => f64::NAN,
                Ordering::Greater => (left * 2.0).powf(right),
            },
            Operator::Power | Operator::Modulo | Operator::Log => f64::NAN,
        };
        match outcome {
            _ if outcome.is_nan() => Err(Fault::DivisionByZero),
            _ if outcome.is_infinite() => Ok(Self::Infinite(outcome)),
            _ => Ok(Real::from(u8::from(outcome == 1.0)).into()),
        }
    }
}
