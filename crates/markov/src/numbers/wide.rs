//! A double's 53 bits with an exponent that does not run out.

use std::cmp::Ordering;
use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub};

use dashu_base::{BitTest, UnsignedAbs};
use dashu_float::{FBig, round::mode::HalfEven};
use dashu_int::UBig;
use num_traits::{One, Zero};

use crate::Rational;

/// Binary places in one step of a [`Wide`]'s exponent. A product or quotient of two mantissas then
/// stays well within a double's range.
const STEP: i64 = 512;
const UP: f64 = power_of_two(STEP);
const DOWN: f64 = power_of_two(-STEP);
/// With this many steps of exponent, a fraction would take 64 MB.
const MAX_FRACTION_STEPS: i64 = 1 << 20;
/// The largest x in e⁻ˣ. Much beyond it, a double has no fractional part left to give the mantissa.
const MAX_DECAY: f64 = 1e15;

/// 2ⁿ for an `n` within a double's normal range.
pub(crate) const fn power_of_two(n: i64) -> f64 {
    f64::from_bits(((n + 1023) as u64) << 52)
}

/// A floating-point number that rounds like an `f64` and neither overflows nor underflows.
///
/// ```
/// use knotq_markov::Wide;
///
/// let tiny = Wide::from(1e-300) * Wide::from(1e-300);
/// assert_eq!(format!("{tiny:.2e}"), "1.00e-600");
/// assert_eq!(tiny.to_f64(), None);
/// ```
// The exponent moves in steps so large that most operations are one `f64` operation and one
// well-predicted branch.
#[derive(Clone, Copy, Default, PartialEq, bytemuck::Zeroable)]
pub struct Wide {
    /// Zero, or within [2⁻²⁵⁶, 2²⁵⁶) in magnitude.
    mantissa: f64,
    steps: i64,
}

impl Wide {
    pub(crate) const ZERO: Self = Self { mantissa: 0.0, steps: 0 };
    pub(crate) const ONE: Self = Self { mantissa: 1.0, steps: 0 };

    #[inline(always)]
    fn new(mantissa: f64, steps: i64) -> Self {
        let biased = (mantissa.to_bits() >> 52) & 0x7ff;
        if biased.wrapping_sub(1023 - 256) < 512 {
            Self { mantissa, steps }
        } else if mantissa == 0.0 {
            Self::ZERO
        } else {
            Self::rescaled(mantissa, steps)
        }
    }

    fn rescaled(mut mantissa: f64, mut steps: i64) -> Self {
        while mantissa.is_finite() && mantissa.abs() >= power_of_two(256) {
            (mantissa, steps) = (mantissa * DOWN, steps + 1);
        }
        while mantissa.abs() < power_of_two(-256) {
            (mantissa, steps) = (mantissa * UP, steps - 1);
        }
        Self { mantissa, steps }
    }

    /// The same number as an `f64`, if one can hold all its digits.
    pub fn to_f64(self) -> Option<f64> {
        let value = self.saturating_f64();
        (value.is_normal() || self.is_zero()).then_some(value)
    }

    /// The nearest `f64`, which may be zero or infinite.
    #[inline]
    pub fn saturating_f64(self) -> f64 {
        if self.steps == 0 {
            return self.mantissa;
        }
        let factor = if self.steps < 0 { DOWN } else { UP };
        // Three steps take any mantissa out of a double's range.
        (0..self.steps.abs().min(3)).fold(self.mantissa, |value, _| value * factor)
    }

    /// The mantissa, and the exponent in steps.
    #[inline(always)]
    pub(crate) fn to_parts(self) -> (f64, i64) {
        (self.mantissa, self.steps)
    }

    #[inline]
    pub(crate) fn from_parts((mantissa, steps): (f64, i64)) -> Self {
        Self::new(mantissa, steps)
    }

    /// The base-10 logarithm.
    pub fn log10(self) -> f64 {
        self.mantissa.log10() + (self.steps * STEP) as f64 * std::f64::consts::LOG10_2
    }

    /// The magnitude.
    pub fn abs(self) -> Self {
        Self { mantissa: self.mantissa.abs(), ..self }
    }

    /// The square root.
    pub fn sqrt(self) -> Self {
        let mantissa = if self.steps % 2 == 0 { self.mantissa } else { self.mantissa * UP };
        Self::new(mantissa.sqrt(), self.steps.div_euclid(2))
    }

    /// e⁻ˣ, to a relative error of 2x + 2 roundings. For an x above 1e15 it is e^(−1e15), which is
    /// only an upper bound.
    pub fn exp_of_minus(x: f64) -> Self {
        let halvings = x.min(MAX_DECAY) * std::f64::consts::LOG2_E;
        Self::from((-halvings.fract()).exp2()).shifted(-(halvings as i64))
    }

    /// The same number as a fraction. `None` if it is not finite, or its binary exponent is beyond
    /// about ±5e8.
    pub fn to_rational(self) -> Option<Rational> {
        if self.steps.abs() >= MAX_FRACTION_STEPS {
            return None;
        }
        let mantissa = Rational::try_from(self.mantissa).ok()?;
        let power = Rational::from(UBig::ONE << (self.steps.abs() * STEP) as usize);
        Some(if self.steps < 0 { mantissa / power } else { mantissa * power })
    }

    pub(crate) fn is_finite(self) -> bool {
        self.mantissa.is_finite()
    }

    pub(crate) fn is_positive_and_finite(self) -> bool {
        self.mantissa > 0.0 && self.mantissa.is_finite()
    }

    /// The rounded product, and exactly what that rounding lost.
    #[inline(always)]
    pub(crate) fn two_product(self, other: Self) -> (Self, Self) {
        let (product, steps) = (self.mantissa * other.mantissa, self.steps + other.steps);
        let lost = self.mantissa.mul_add(other.mantissa, -product);
        (Self::new(product, steps), Self::new(lost, steps))
    }

    /// The larger of two numbers.
    #[must_use]
    pub fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    /// ⌊log₂|x|⌋, for a number that is not zero.
    #[inline(always)]
    pub(crate) fn exponent(self) -> i64 {
        ((self.mantissa.to_bits() >> 52) & 0x7ff) as i64 - 1023 + self.steps * STEP
    }

    /// x·2ⁿ, exactly.
    #[inline]
    pub(crate) fn shifted(self, n: i64) -> Self {
        let mantissa = self.mantissa * power_of_two(n.rem_euclid(STEP));
        Self::new(mantissa, self.steps + n.div_euclid(STEP))
    }

    /// x·2ⁿ, which must be zero or a normal double.
    #[inline(always)]
    pub(crate) fn shifted_into_range(self, n: i64) -> f64 {
        let moved = self.mantissa.to_bits().wrapping_add(((n + self.steps * STEP) as u64) << 52);
        if self.mantissa == 0.0 { 0.0 } else { f64::from_bits(moved) }
    }

    /// x + term·2ⁿ, for an x and a normal `term` that are not negative. It has no branch, so that a
    /// loop of it is vectorised.
    #[inline(always)]
    pub(crate) fn plus_shifted(self, term: f64, n: i64) -> Self {
        /// The exponent that is given to zero: below any other, with room to add 1.
        const NO_STEPS: i64 = i64::MIN / 2;
        let own_exponent = (term.to_bits() >> 52) as i64 - 1023;
        let term_steps = (own_exponent + n + STEP / 2) >> STEP.ilog2();
        let moved = term.to_bits().wrapping_add(((n - term_steps * STEP) as u64) << 52);
        let (term, term_steps) =
            if term == 0.0 { (0.0, NO_STEPS) } else { (f64::from_bits(moved), term_steps) };
        let own_steps = if self.mantissa == 0.0 { NO_STEPS } else { self.steps };
        let steps = own_steps.max(term_steps);
        let aligned = |mantissa: f64, from: i64| {
            let beneath = if from + 1 == steps { DOWN } else { 0.0 };
            mantissa * if from == steps { 1.0 } else { beneath }
        };
        let sum = aligned(self.mantissa, own_steps) + aligned(term, term_steps);
        let has_carry = sum >= power_of_two(STEP / 2);
        Self {
            mantissa: if has_carry { sum * DOWN } else { sum },
            steps: if sum == 0.0 { 0 } else { steps + i64::from(has_carry) },
        }
    }

    /// x + left·right, in the same way.
    #[inline(always)]
    pub(crate) fn plus_product(self, left: Self, right: Self) -> Self {
        self.plus_shifted(left.mantissa * right.mantissa, (left.steps + right.steps) * STEP)
    }

    /// The first `length` decimal digits, rounded, and the power of ten of the first.
    fn decimal(self, length: usize) -> (String, i64) {
        // A decimal digit takes under 4 bits, and the rest guard against the rounding of the power.
        let exact = |value: f64| FBig::<HalfEven>::try_from(value).unwrap_or_default();
        let precise = |value: f64| exact(value).with_precision(4 * length + 128).value();
        let magnitude = precise(self.mantissa.abs()) << (self.steps * STEP) as isize;
        // The logarithm may be off by one, and rounding may carry into a new digit.
        let mut exponent = self.abs().log10().floor() as i64 - 1;
        loop {
            let scale = precise(10.0).powi((length as i64 - 1 - exponent).into());
            let digits = (&magnitude * scale).to_int().value().to_string();
            if digits.len() <= length {
                return (digits, exponent);
            }
            exponent += 1;
        }
    }

    #[cold]
    fn add_unaligned(self, other: Self) -> Self {
        let (large, small) = if self.steps > other.steps { (self, other) } else { (other, self) };
        if large.steps - small.steps == 1 {
            Self::new(large.mantissa + small.mantissa * DOWN, large.steps)
        } else if small.is_finite() {
            large
        } else {
            // The steps of an infinity or a NaN say nothing of its size.
            Self { mantissa: large.mantissa + small.mantissa, steps: 0 }
        }
    }
}

impl From<f64> for Wide {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl From<&Rational> for Wide {
    fn from(value: &Rational) -> Self {
        let (numerator, denominator) = (value.numerator(), value.denominator());
        let scale = numerator.unsigned_abs().bit_len() as i64 - denominator.bit_len() as i64;
        let places = scale.unsigned_abs() as usize;
        // Well within a double's range the library rounds it, and beyond that it is scaled first.
        let near_one = match scale {
            -900..=900 => return Self::from(value.to_f64().value()),
            ..-900 => Rational::from_parts(numerator << places, denominator.clone()),
            _ => Rational::from_parts(numerator.clone(), denominator << places),
        };
        Self::from(near_one.to_f64().value()).shifted(scale)
    }
}

impl Add for Wide {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        if self.steps == other.steps {
            Self::new(self.mantissa + other.mantissa, self.steps)
        } else if other.mantissa == 0.0 {
            self
        } else if self.mantissa == 0.0 {
            other
        } else {
            self.add_unaligned(other)
        }
    }
}

impl Neg for Wide {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.mantissa, self.steps)
    }
}

impl Sub for Wide {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.steps + other.steps)
    }
}

impl Div for Wide {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        Self::new(self.mantissa / other.mantissa, self.steps - other.steps)
    }
}

impl AddAssign for Wide {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl MulAssign for Wide {
    #[inline(always)]
    fn mul_assign(&mut self, other: Self) {
        *self = *self * other;
    }
}

impl Sum for Wide {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

impl Zero for Wide {
    #[inline(always)]
    fn zero() -> Self {
        Self::ZERO
    }

    #[inline(always)]
    fn is_zero(&self) -> bool {
        self.mantissa == 0.0
    }
}

impl One for Wide {
    fn one() -> Self {
        Self::ONE
    }
}

impl PartialOrd for Wide {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (*self - *other).mantissa.partial_cmp(&0.0)
    }
}

/// Scientific notation. With no precision given, it has the digits that identify the number.
impl fmt::LowerExp for Wide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.to_f64().is_some() || !self.is_finite() {
            return fmt::LowerExp::fmt(&self.saturating_f64(), f);
        }
        let (digits, exponent) = self.decimal(f.precision().map_or(17, |places| places + 1));
        let (first, rest) = digits.split_at(1);
        let sign = if self.mantissa < 0.0 { "-" } else { "" };
        let point = if rest.is_empty() { "" } else { "." };
        write!(f, "{sign}{first}{point}{rest}e{exponent}")
    }
}

impl fmt::Display for Wide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.to_f64() {
            Some(value) => fmt::Debug::fmt(&value, f),
            None => fmt::LowerExp::fmt(self, f),
        }
    }
}

impl fmt::Debug for Wide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    fn scaled(mantissa: f64, shift: i64) -> Rational {
        let power = Rational::from(UBig::ONE << shift.unsigned_abs() as usize);
        let mantissa = Rational::try_from(mantissa).unwrap();
        if shift < 0 { mantissa / power } else { mantissa * power }
    }

    #[test]
    fn arithmetic_is_correctly_rounded_at_any_magnitude() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..3000 {
            let shift = random.random_range(-4000..4000);
            let nearby = shift + random.random_range(-70..70) * random.random_range(0..20);
            let a = scaled(random.random_range(-1.0..1.0), shift);
            let b = scaled(random.random_range(0.1..1.0), nearby);
            let (x, y) = (Wide::from(&a), Wide::from(&b));
            assert_eq!(x + y, Wide::from(&(&a + &b)));
            assert_eq!(x - y, Wide::from(&(&a - &b)));
            assert_eq!(x * y, Wide::from(&(&a * &b)));
            assert_eq!(x / y, Wide::from(&(&a / &b)));
            assert_eq!(x < y, a < b);
            assert_eq!((y * y).sqrt(), y);
            for sum in [x.abs() * y, y * y, x.abs(), Wide::ZERO] {
                assert_eq!(sum.plus_product(y, y), sum + y * y);
                assert_eq!(sum.plus_product(Wide::ZERO, y), sum);
            }
        }
    }

    #[test]
    fn an_infinity_or_nan_is_not_lost_beside_a_distant_exponent() {
        let (infinity, huge) = (Wide::from(f64::INFINITY), Wide::ONE.shifted(5000));
        assert_eq!((infinity + huge).saturating_f64(), f64::INFINITY);
        assert_eq!((Wide::ONE - infinity / huge).saturating_f64(), f64::NEG_INFINITY);
        assert!((huge + Wide::from(f64::NAN)).saturating_f64().is_nan());
        assert!(infinity > huge && -infinity < -huge);
    }

    #[test]
    fn prints_beyond_a_double() {
        let huge = Rational::from(UBig::from(10u8).pow(411) * 13u8);
        assert_eq!(format!("{:.3e}", Wide::from(&huge)), "1.300e412");
        assert_eq!(format!("{:.0e}", -Wide::ONE / Wide::from(&huge)), "-8e-413");
        assert_eq!(Wide::ONE.shifted(-5000).to_string(), "7.0798112610481729e-1506");
        assert_eq!(format!("{:.2e}", Wide::from(9.999e-300) * Wide::from(1e-300)), "1.00e-599");
        assert_eq!(format!("{:.4e}", Wide::ONE.shifted(-1_000_000_000)), "2.1678e-301029996");
        assert_eq!(Wide::from(0.25).to_string(), "0.25");
    }
}
