//! The language's real numbers, as fractions. So 1 − p loses nothing, and 3 · 0.1 is 0.3.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use dashu_base::{Abs, BitTest, SquareRootRem, UnsignedAbs};
use dashu_float::FBig;
use dashu_float::round::mode::HalfEven;
use knotq_markov::{Rational, Wide};

use crate::{Fault, Operator, Rounding};

/// The bits of a root or a logarithm, and those of them that are trusted.
const PRECISION: usize = 320;
const TRUSTED: usize = 240;
/// A rounded number must be this many times its possible error, so that no solver sees that.
const CLEAR: f64 = 1e20;
/// A root or a logarithm that agrees with a fraction of so few bits is tested for being that fraction.
const SIMPLE: usize = 90;
/// The longest fraction, in bits.
const LONGEST: usize = 1 << 17;
/// As in PRISM, the probabilities of a command may miss 1 by up to one over this.
const SUM_TOLERANCE: u32 = 100_000;
/// Constants that were printed from doubles can leave `1-a-b` this far below 0.
const RESIDUE: f64 = 4.0 * f64::EPSILON;

/// A real number.
#[derive(Clone, Debug)]
pub struct Real {
    /// Its value.
    pub value: Rational,
    /// Whether that stands for an irrational one. It has far more digits than any solver keeps.
    pub is_rounded: bool,
    /// Whether it is a probability of a command whose sum was a little off.
    pub is_rescaled: bool,
    /// How far the value may be from the one that it stands for.
    error: Wide,
}

impl Real {
    fn identity(&self) -> (&Rational, bool, bool) {
        (&self.value, self.is_rounded, self.is_rescaled)
    }
}

impl PartialEq for Real {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Real {}

impl Hash for Real {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

impl<T: Into<Rational>> From<T> for Real {
    fn from(value: T) -> Self {
        Self { value: value.into(), is_rounded: false, is_rescaled: false, error: Wide::default() }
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
            Operator::Modulo => (left
                - Rational::from((left / right.clone().abs()).floor()) * right.clone().abs())
            .into(),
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
        result.is_rescaled = self.is_rescaled || other.is_rescaled;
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

    /// Its share of the `total` of a command's probabilities, which must be all but 1.
    pub(crate) fn share_of(&self, total: &Self) -> Result<Self, Fault> {
        if (&total.value - Rational::ONE).abs() * Rational::from(SUM_TOLERANCE) > Rational::ONE {
            return Err(Fault::Sum(Box::new(total.value.clone())));
        }
        if self.value < Rational::ZERO && size(&self.value) <= Wide::from(RESIDUE) {
            return Ok(0u8.into());
        }
        let is_rescaled = !total.value.is_one() && !total.is_rounded;
        Ok(Self { is_rescaled, ..self.apply(Operator::Over, total)? })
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

#[cfg(test)]
mod tests {
    use knotq_model::{parse_number, to_f64};

    use super::*;

    fn applied(left: &str, operator: Operator, right: &str) -> Result<Real, Fault> {
        let [left, right] = [left, right].map(|text| Real::from(parse_number(text).unwrap()));
        left.apply(operator, &right)
    }

    #[test]
    fn roots_and_logarithms_that_are_fractions_are_exact() {
        assert_eq!(applied("1000", Operator::Log, "10"), Ok(3u8.into()));
        assert_eq!(applied("0.25", Operator::Power, "-1.5"), Ok(8u8.into()));
        let root = applied("2", Operator::Power, "0.5").unwrap();
        assert!(
            root.is_rounded
                && to_f64(&(&root.value * &root.value - Rational::from(2u8))).abs() < 1e-70
        );
    }

    #[test]
    fn what_only_nearly_is_a_fraction_stays_rounded() {
        let above = |whole: u8| format!("{whole}.{}1", "0".repeat(79));
        assert_eq!(
            applied("8/27", Operator::Power, "2/3"),
            Ok(parse_number("4/9").unwrap().into())
        );
        assert!(applied(&above(8), Operator::Power, "1/3").unwrap().is_rounded);
        let logarithm = applied(&above(8), Operator::Log, "2").unwrap();
        assert_eq!(logarithm.rounded(Rounding::Up), Err(Fault::TooClose));
        // √(4 + ε) − 2 is ε/4, but for a share of about ε.
        let root = applied(&above(4), Operator::Power, "0.5").unwrap();
        let gap = root.apply(Operator::Minus, &2u8.into()).unwrap();
        assert!((to_f64(&gap.value) / 0.25e-80 - 1.0).abs() < 1e-15);
    }

    #[test]
    fn a_power_near_one_keeps_its_distance_from_one() {
        assert_eq!(
            applied("1.21", Operator::Power, "0.5"),
            Ok(parse_number("1.1").unwrap().into())
        );
        // 1 − (1 − p)ⁿ is np, but for a share of about np/2.
        let base = format!("0.{}", "9".repeat(80));
        let power = applied(&base, Operator::Power, "1000").unwrap();
        let gap = to_f64(&(Rational::ONE - power.value));
        assert!(power.is_rounded && (gap / 1e-77 - 1.0).abs() < 1e-15, "{gap}");
    }

    #[test]
    fn what_rounding_leaves_of_a_difference_is_a_fault() {
        let root = applied("2", Operator::Power, "0.5").unwrap();
        let square = root.apply(Operator::Times, &root).unwrap();
        assert_eq!(square.apply(Operator::Minus, &2u8.into()), Err(Fault::Cancellation));
        assert!(root.apply(Operator::Minus, &root).unwrap().value.is_zero());
        let near_one = applied("0.3", Operator::Power, "1e-200").unwrap();
        let gap = Real::from(1u8).apply(Operator::Minus, &near_one).unwrap();
        assert!((to_f64(&gap.value) / (-1e-200 * 0.3f64.ln()) - 1.0).abs() < 1e-15);
    }

    #[test]
    fn what_has_no_value_is_a_fault() {
        assert_eq!(applied("-1", Operator::Power, "0.5"), Err(Fault::NoRealValue));
        assert_eq!(applied("2", Operator::Log, "1"), Err(Fault::NoRealValue));
        assert_eq!(applied("10", Operator::Power, "1e30"), Err(Fault::Overflow));
    }
}
