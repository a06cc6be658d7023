//! Real numbers, as fractions. So 1 − p loses nothing, and 3 · 0.1 is 0.3.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use dashu_base::{Abs, BitTest, RemEuclid, SquareRootRem, UnsignedAbs};
use dashu_float::FBig;
use dashu_float::round::mode::HalfEven;
use knotq_markov::{Rational, Wide};

use crate::{Fault, Operator, Rounding};

/// The bits of a root or a logarithm, and those of them that are trusted. The rest is a wide margin
/// for the roundings within `exp` and `ln`.
const PRECISION: usize = 320;
const TRUSTED: usize = 240;
/// A rounded number must be this many times its possible error, so that no solver sees the error.
const CLEAR: f64 = 1e20;
/// A root or a logarithm that agrees with a fraction of so few bits is tested for being that
/// fraction. Every number agrees with one of about `TRUSTED` bits.
const SIMPLE: usize = 90;
/// The longest fraction, in bits. At about 40,000 figures, a product still takes milliseconds.
const LONGEST: usize = 1 << 17;

/// A kind of number that terms can be evaluated in.
pub trait Arithmetic: From<Real> {
    /// The result of an operator.
    ///
    /// # Errors
    /// If it has none of this kind.
    fn apply(self, operator: Operator, other: Self) -> Result<Self, Fault>;
}

/// A real number.
#[derive(Clone, Debug)]
pub struct Real {
    /// Its value.
    pub value: Rational,
    /// Whether that stands for an irrational one. It has far more digits than any solver keeps.
    pub is_rounded: bool,
    /// How far the value may be from the one that it stands for.
    error: Wide,
}

impl PartialEq for Real {
    fn eq(&self, other: &Self) -> bool {
        (&self.value, self.is_rounded) == (&other.value, other.is_rounded)
    }
}

impl Eq for Real {}

impl Hash for Real {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.value.hash(state);
    }
}

impl<T: Into<Rational>> From<T> for Real {
    fn from(value: T) -> Self {
        Self { value: value.into(), is_rounded: false, error: Wide::default() }
    }
}

impl Real {
    /// The result of an operator.
    ///
    /// # Errors
    /// If it has none, or that is absurdly long, or is only what is left of rounding.
    pub fn apply(&self, operator: Operator, other: &Self) -> Result<Self, Fault> {
        let (left, right) = (&self.value, &other.value);
        let mut result: Self = match operator {
            Operator::Plus => (left + right).into(),
            Operator::Minus => (left - right).into(),
            Operator::Times => (left * right).into(),
            Operator::Over | Operator::Modulo if right.is_zero() => {
                return Err(Fault::DivisionByZero);
            }
            Operator::Over => (left / right).into(),
            Operator::Modulo => left.rem_euclid(right).into(),
            Operator::Min => left.min(right).clone().into(),
            Operator::Max => left.max(right).clone().into(),
            Operator::Power => power(left, right)?,
            Operator::Log => logarithm(left, right)?,
        };
        if self.is_rounded || other.is_rounded {
            result.is_rounded = true;
            // An exact 0 comes of taking a number from itself.
            if !result.value.is_zero() {
                result.error += self.error_passed_on(operator, other, size(&result.value));
                if result.error * Wide::from(CLEAR) > size(&result.value) {
                    return Err(Fault::Cancellation);
                }
            }
        }
        if bits(&result.value) > LONGEST { Err(Fault::Overflow) } else { Ok(result) }
    }

    /// What the errors of both operands do to a result of some size, to first order.
    fn error_passed_on(&self, operator: Operator, other: &Self, result: Wide) -> Wide {
        let (left, right) = (size(&self.value), size(&other.value));
        let ln_size = |number: &Rational| {
            Rational::try_from(ln(&number.clone().abs())).map_or(Wide::default(), |ln| size(&ln))
        };
        match operator {
            Operator::Plus | Operator::Minus => self.error + other.error,
            Operator::Min | Operator::Max if result == left => self.error,
            Operator::Min | Operator::Max => other.error,
            Operator::Modulo => self.error + other.error * (left / right + Wide::from(1.0)),
            Operator::Times => self.error * right + other.error * left,
            Operator::Over => (self.error + other.error * result) / right,
            Operator::Power if self.value.is_zero() => Wide::default(),
            Operator::Power => {
                result * (self.error * right / left + other.error * ln_size(&self.value))
            }
            Operator::Log => {
                (self.error / left + other.error * result / right) / ln_size(&other.value)
            }
        }
    }

    /// How it stands to another. Equal digits come of the same expression.
    pub(crate) fn compare(&self, other: &Self) -> Result<Ordering, Fault> {
        let order = self.value.cmp(&other.value);
        let is_in_doubt = (self.is_rounded || other.is_rounded)
            && order.is_ne()
            && size(&(&self.value - &other.value)) <= self.error + other.error;
        if is_in_doubt { Err(Fault::TooClose) } else { Ok(order) }
    }

    /// A whole number near it.
    ///
    /// # Errors
    /// If that is too large, or its error leaves a choice of two.
    pub fn rounded(&self, rounding: Rounding) -> Result<i64, Fault> {
        let half = Rational::ONE / Rational::from(2u8);
        let shifted =
            if rounding == Rounding::Nearest { &self.value + &half } else { self.value.clone() };
        if self.is_rounded {
            let step = Rational::from((&shifted + &half).floor());
            Self { value: shifted.clone(), ..*self }.compare(&step.into())?;
        }
        let whole = if rounding == Rounding::Up { shifted.ceil() } else { shifted.floor() };
        whole.try_into().map_err(|_| Fault::Overflow)
    }
}

fn bits(number: &Rational) -> usize {
    number.numerator().bit_len() + number.denominator().bit_len()
}

fn size(number: &Rational) -> Wide {
    Wide::from(number).abs()
}

fn float(number: &Rational, precision: usize) -> FBig<HalfEven> {
    number.to_float(precision).value()
}

/// The digits of a number near 1 lie in its distance from 1, so that many more are kept.
fn ln(number: &Rational) -> FBig<HalfEven> {
    let gap = number - Rational::ONE;
    if gap.clone().abs() * Rational::from(2u8) < Rational::ONE {
        float(&gap, PRECISION).ln_1p()
    } else {
        float(number, PRECISION).ln()
    }
}

fn power(base: &Rational, exponent: &Rational) -> Result<Real, Fault> {
    if base.is_zero() {
        return if *exponent < Rational::ZERO {
            Err(Fault::DivisionByZero)
        } else {
            Ok(u8::from(exponent.is_zero()).into())
        };
    }
    if let Some(power) = whole_power(base, exponent) {
        return Ok(power.into());
    }
    if *base < Rational::ZERO {
        return Err(if exponent.is_int() { Fault::Overflow } else { Fault::NoRealValue });
    }
    if base.is_one() {
        return Ok(1u8.into());
    }
    let doubled = exponent * Rational::from(2u8);
    if let Some(square) = whole_power(base, &doubled) {
        return Ok(square_root(&square));
    }
    let logarithm = ln(base) * float(exponent, PRECISION);
    let size = logarithm.to_f64().value().abs();
    if size > LONGEST as f64 / 2.0 {
        return Err(Fault::Overflow);
    }
    let is_exact = |power: &Rational| is_power(power, base, exponent);
    if size < 0.25 {
        // The digits lie in the distance from 1, which 1 − (1 − p)ⁿ needs.
        let gap = recognised(logarithm.exp_m1(), |gap| is_exact(&(gap + Rational::ONE)))?;
        return Ok(Real { value: gap.value + Rational::ONE, ..gap });
    }
    recognised(logarithm.exp(), is_exact)
}

/// There is none if the exponent is not whole, or the fraction would be too long.
fn whole_power(base: &Rational, exponent: &Rational) -> Option<Rational> {
    let count = isize::try_from(exponent.numerator()).ok()?;
    let is_short = count.unsigned_abs().saturating_mul(bits(base)) <= LONGEST;
    (exponent.is_int() && is_short).then(|| base.pow(count))
}

/// Whether a positive number is certainly that power of a positive base.
fn is_power(number: &Rational, base: &Rational, exponent: &Rational) -> bool {
    let left = whole_power(number, &exponent.denominator().clone().into());
    left.is_some() && left == whole_power(base, &exponent.numerator().clone().into())
}

/// √(n/d) is √(nd)/d. The root of a whole number is far quicker than a logarithm, and keeps as many
/// digits of the distance from 1.
fn square_root(square: &Rational) -> Real {
    let scaled = (square.numerator().unsigned_abs() * square.denominator()) << (2 * TRUSTED);
    let (root, remainder) = scaled.sqrt_rem();
    let unit = Rational::ONE / Rational::from(square.denominator() << TRUSTED);
    let value = Rational::from(root) * &unit;
    if remainder.is_zero() {
        return value.into();
    }
    Real { is_rounded: true, error: size(&unit), ..value.into() }
}

fn logarithm(number: &Rational, base: &Rational) -> Result<Real, Fault> {
    if *number <= Rational::ZERO || *base <= Rational::ZERO || base.is_one() {
        return Err(Fault::NoRealValue);
    }
    if number.is_one() {
        return Ok(0u8.into());
    }
    recognised(ln(number) / ln(base), |exponent| is_power(number, base, exponent))
}

/// So that log(8, 2) is 3, and its floor too.
fn recognised(found: FBig<HalfEven>, is_exact: impl Fn(&Rational) -> bool) -> Result<Real, Fault> {
    let value = Rational::try_from(found).map_err(|_| Fault::Overflow)?;
    let margin = value.clone().abs() / Rational::from(2u8).pow(TRUSTED as isize);
    let simplest = Rational::simplest_in(&value - &margin, &value + &margin);
    Ok(if bits(&simplest) <= SIMPLE && is_exact(&simplest) {
        simplest.into()
    } else {
        Real { is_rounded: true, error: size(&margin), ..value.into() }
    })
}
