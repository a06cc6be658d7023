//! Expressions of numbers that are known only to within an error.

use std::cmp::Ordering;

use knotq_markov::{Enclosure, Rational, Scalar, Wide};

use crate::{Arithmetic, Fault, Operator, Real, Rounding};

/// Further from 1 than this, a number would be too long to work with as a fraction.
const MOST_DECADES: f64 = 30_000.0;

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
        let is_by_zero = operator == Operator::Over && other.middle() == Some(Wide::default());
        if is_by_zero && self.middle().is_some() {
            return Err(Fault::DivisionByZero);
        }
        let result = enclose(self, operator, other)?;
        if result.to_f64().is_nan() { Err(Fault::Unknown) } else { Ok(result) }
    }
}

/// Encloses the result of an operator, which may be infinite, unknown or undefined. As in the
/// properties of PRISM, a number other than 0 over 0 is an infinity.
///
/// # Errors
/// As [`Real::apply`], for fractions and for the ends of a power or a logarithm.
pub fn enclose(left: Enclosure, operator: Operator, right: Enclosure) -> Result<Enclosure, Fault> {
    Ok(match (operator, left, right) {
        (Operator::Over, left, right) if right.is_zero() && !left.is_zero() => left / right,
        (_, Enclosure::Exact(left), Enclosure::Exact(right)) => {
            Real::from(left).apply(operator, &right.into())?.into()
        }
        (Operator::Plus, left, right) => left + right,
        (Operator::Minus, left, right) => left - right,
        (Operator::Times, left, right) => left * right,
        (Operator::Over, left, right) => left / right,
        (Operator::Min, left, right) => Enclosure::extreme(&[left, right], Ordering::Less),
        (Operator::Max, left, right) => Enclosure::extreme(&[left, right], Ordering::Greater),
        (Operator::Modulo, ..) | (_, Enclosure::Unknown, _) | (.., Enclosure::Unknown) => {
            Enclosure::Unknown
        }
        // A logarithm has no bound near 0, or near a base of 1.
        (Operator::Log, left, right)
            if left.compare(&Enclosure::ZERO).and(right.compare(&Enclosure::ONE)).is_none() =>
        {
            Enclosure::Unknown
        }
        (Operator::Power | Operator::Log, left, right) => at_corners(&left, operator, &right)?,
    })
}

/// The whole number that a number is rounded to, unless its error leaves a choice.
///
/// # Errors
/// If it is infinite or too large.
pub fn to_whole(number: &Enclosure, rounding: Rounding) -> Result<Option<i64>, Fault> {
    if matches!(number, Enclosure::Unknown) {
        return Ok(None);
    }
    let [low, high] = ends(number)?.map(|end| Real::from(end).rounded(rounding));
    if low == high { low.map(Some) } else { Ok(None) }
}

/// A power or a logarithm is monotone in each operand while the first keeps its sign. So it is least
/// and greatest where both are at an end, or where the first is 0.
fn at_corners(left: &Enclosure, operator: Operator, right: &Enclosure) -> Result<Enclosure, Fault> {
    let ([low, high], rights) = (ends(left)?, ends(right)?.map(Real::from));
    let nearest_to_zero = Rational::ZERO.clamp(low.clone(), high.clone());
    let (mut lefts, mut corners) = (vec![low, nearest_to_zero, high], Vec::new());
    lefts.dedup();
    for left in lefts.into_iter().map(Real::from) {
        for right in &rights {
            corners.push(left.apply(operator, right)?.value);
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
fn ends(number: &Enclosure) -> Result<[Rational; 2], Fault> {
    let parts = match number {
        Enclosure::Exact(value) => Some((value.clone(), Rational::ZERO)),
        Enclosure::Ball { middle, radius } => {
            let size = middle.abs() + *radius;
            let is_moderate = size == Wide::default() || size.log10().abs() <= MOST_DECADES;
            is_moderate.then(|| middle.to_rational().zip(radius.to_rational())).flatten()
        }
        Enclosure::Infinite { .. } | Enclosure::Unknown | Enclosure::Undefined => None,
    };
    let (middle, radius) = parts.ok_or(Fault::Overflow)?;
    Ok([&middle - &radius, middle + radius])
}
