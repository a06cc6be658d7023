//! Expressions of numbers that are known only to within an error.

use std::cmp::Ordering;

use knotq_markov::{Enclosure, Rational, Scalar, Wide};

use crate::{Arithmetic, Fault, Operator, Real};

impl From<Real> for Enclosure {
    fn from(real: Real) -> Self {
        // The error of a root is far below one rounding.
        let error = if real.is_rounded { Wide::ROUNDOFF } else { 0.0 };
        Self::Exact(real.value).widened(error)
    }
}

/// A result is a number or an infinity. Dividing a number by what may be 0 is a fault.
impl Arithmetic for Enclosure {
    fn apply(self, operator: Operator, other: Self) -> Result<Self, Fault> {
        let result = match operator {
            Operator::Plus => self + other,
            Operator::Minus => self - other,
            Operator::Times => self * other,
            Operator::Over
                if self.middle().is_some() && other.middle() == Some(Wide::default()) =>
            {
                return Err(Fault::DivisionByZero);
            }
            Operator::Over => self / other,
            Operator::Min => Self::extreme(&[self, other], Ordering::Less),
            Operator::Max => Self::extreme(&[self, other], Ordering::Greater),
            Operator::Power => power(&self, &other)?,
            Operator::Modulo | Operator::Log => Self::Unknown,
        };
        if result.to_f64().is_nan() { Err(Fault::Unknown) } else { Ok(result) }
    }
}

/// A power is monotone in each operand while its base keeps its sign. So it is least and greatest
/// where both are at an end, or where the base is 0.
fn power(base: &Enclosure, exponent: &Enclosure) -> Result<Enclosure, Fault> {
    let ([low, high], exponents) = ends(base).zip(ends(exponent)).ok_or(Fault::Overflow)?;
    let nearest_to_zero = Rational::ZERO.clamp(low.clone(), high.clone());
    let mut corners = Vec::new();
    for base in [low, nearest_to_zero, high].map(Real::from) {
        for exponent in exponents.clone().map(Real::from) {
            corners.push(base.apply(Operator::Power, &exponent)?.value);
        }
    }
    corners.sort();
    let (least, most) = (&corners[0], &corners[corners.len() - 1]);
    let [middle, radius] =
        [most + least, most - least].map(|twice| Wide::from(&twice) * Wide::from(0.5));
    // The middle and the radius are rounded once each, and a corner may be irrational.
    Ok(Enclosure::around(middle, radius).widened(4.0 * Wide::ROUNDOFF))
}

/// Unlike its bounds, these are one number where it has no error, so a whole exponent stays whole.
fn ends(number: &Enclosure) -> Option<[Rational; 2]> {
    let (middle, radius) = match number {
        Enclosure::Exact(value) => (value.clone(), Rational::ZERO),
        Enclosure::Ball { middle, radius } => middle.to_rational().zip(radius.to_rational())?,
        Enclosure::Infinite { .. } | Enclosure::Unknown | Enclosure::Undefined => return None,
    };
    Some([&middle - &radius, middle + radius])
}
