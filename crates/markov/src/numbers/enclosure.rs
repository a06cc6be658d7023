//! A number with a bound on its error, and arithmetic that keeps the bound true.
//!
//! This is ball arithmetic. Let the true operands be x = a + α and y = b + β, where |α| ≤ r and
//! |β| ≤ s. Then
//!
//! - (x + y) − (a + b) = α + β, which is at most r + s;
//! - xy − ab = aβ + bα + αβ, which is at most |a|s + |b|r + rs;
//! - x/y − a/b = (α − βa/b) / y, which is at most (r + s|a/b|) / (|b| − s) if s < |b|;
//! - min(x, y) − min(a, b) is at most max(r, s), and so is the same for max.
//!
//! Rounding the new middle moves it by at most `ROUNDOFF` of its size, which joins the radius. A
//! radius is made of a few sums, products and quotients of numbers that are not negative, and of one
//! difference of two inputs. Each is rounded once, as a [`Wide`] never underflows, and `OUTWARD`
//! makes up for them all.

use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

use num_traits::Zero;

use super::{ROUNDOFF, Total, relative_to_truth};
use crate::{Answer, Rational, Scalar, Wide};

/// No radius takes more than eight roundings, that of the product with this factor included.
const OUTWARD: f64 = 1.0 + 16.0 * ROUNDOFF;

/// A number that is known exactly, or to within a bound. The result of `+`, `-`, `*`, `/` or a sum
/// encloses the true result. As in floating point, dividing by 0 gives an infinity.
///
/// ```
/// use knotq_markov::{Enclosure, Wide};
///
/// let third = Enclosure::new(&Wide::from(1.0 / 3.0), 1e-15);
/// let gap = third.clone() - Enclosure::new(&Wide::from(0.3333), 1e-15);
/// assert!((1e-11..1e-10).contains(&gap.relative_error()));
/// assert_eq!(third.compare(&third), None);
/// ```
#[derive(Clone, Debug)]
pub enum Enclosure {
    /// A fraction, with no error.
    Exact(Rational),
    /// A number that is no further than `radius` from `middle`.
    Ball {
        /// The best guess.
        middle: Wide,
        /// It is 0 or more.
        radius: Wide,
    },
    /// Beyond all numbers.
    Infinite {
        /// Whether it is below them.
        is_negative: bool,
    },
    /// The errors leave any value possible, as in a quotient by a ball that holds 0.
    Unknown,
    /// There is no value, as for 0/0 or ∞ − ∞.
    Undefined,
}

impl Enclosure {
    /// Exactly 0.
    pub const ZERO: Self = Self::Exact(Rational::ZERO);
    /// Exactly 1.
    pub const ONE: Self = Self::Exact(Rational::ONE);
    /// Above all numbers.
    pub const INFINITY: Self = Self::Infinite { is_negative: false };

    /// A fraction, or a rounded number with a bound on |value − truth| / |truth|.
    pub fn new<T: Scalar>(value: &T, relative_error: f64) -> Self {
        match value.to_exact() {
            Some(exact) => Self::Exact(exact),
            // No other truth is within less than its own size of 0.
            None if value.is_zero() && relative_error < 1.0 => Self::ZERO,
            None => Self::around(value.to_wide(), Wide::ZERO).widened(relative_error),
        }
    }

    /// A number that is no further than `radius` from `middle`.
    pub fn around(middle: Wide, radius: Wide) -> Self {
        if !middle.is_finite() || !radius.is_finite() {
            return Self::Unknown;
        }
        if middle.is_zero() && radius.is_zero() {
            return Self::ZERO;
        }
        Self::Ball { middle, radius: radius.abs() }
    }

    /// A number from 0 to `bound`, such as a probability that is too small to be found.
    pub fn up_to(bound: Wide) -> Self {
        Self::around(bound.shifted(-1), bound.shifted(-1))
    }

    /// Allows for one more error, as a share of the truth.
    #[must_use]
    pub fn widened(self, relative_error: f64) -> Self {
        let share = Wide::from(relative_to_truth(relative_error));
        match self.ball() {
            Some(_) if !share.is_finite() => Self::Unknown,
            Some([middle, radius]) if relative_error > 0.0 => {
                Self::outward(middle, radius + share * (middle.abs() + radius))
            }
            _ => self,
        }
    }

    /// The same in floating point. A fraction that is no floating-point number gains an error.
    #[must_use]
    pub fn rounded(self) -> Self {
        let (Self::Exact(value), Some([middle, radius])) = (&self, self.ball()) else {
            return self;
        };
        let is_exact = middle.to_rational().as_ref() == Some(value);
        Self::Ball { middle, radius: if is_exact { Wide::ZERO } else { radius } }
    }

    /// The best guess at it, if it is a finite number.
    pub fn middle(&self) -> Option<Wide> {
        self.ball().map(|[middle, _]| middle)
    }

    /// The nearest `f64` to that guess, or an infinity, or NaN.
    pub fn to_f64(&self) -> f64 {
        match self {
            Self::Infinite { is_negative: true } => f64::NEG_INFINITY,
            Self::Infinite { is_negative: false } => f64::INFINITY,
            _ => self.middle().map_or(f64::NAN, Wide::saturating_f64),
        }
    }

    /// A bound on |value − truth| / |truth|. It is infinite if the truth may be 0 and the value is
    /// not exact.
    pub fn relative_error(&self) -> f64 {
        match *self {
            Self::Exact(_) | Self::Infinite { .. } => 0.0,
            Self::Ball { radius, .. } if radius.is_zero() => 0.0,
            Self::Ball { middle, radius } if radius < middle.abs() => {
                (radius / (middle.abs() - radius)).saturating_f64() * OUTWARD
            }
            Self::Ball { .. } | Self::Unknown | Self::Undefined => f64::INFINITY,
        }
    }

    /// The least and the most that it can be, if it is a finite number.
    pub fn bounds(&self) -> Option<[Wide; 2]> {
        let [middle, radius] = self.ball()?;
        // An end and its margin are rounded once each. An end at 0 is exact, and stays there.
        let margin = |end: Wide| end.abs() * Wide::from(2.0 * ROUNDOFF);
        let (low, high) = (middle - radius, middle + radius);
        Some([low - margin(low), high + margin(high)])
    }

    /// Whether it is surely 0.
    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Exact(value) if value.is_zero())
    }

    /// How its truth stands to another's, unless their errors leave that open.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        if let (Self::Exact(own), Self::Exact(its)) = (self, other) {
            return Some(own.cmp(its));
        }
        match self.bounds().zip(other.bounds()) {
            Some(([_, high], [low, _])) if high < low => Some(Ordering::Less),
            Some(([low, _], [_, high])) if low > high => Some(Ordering::Greater),
            Some(_) => None,
            None => self.outline().partial_cmp(&other.outline()),
        }
    }

    /// The least or the greatest of some numbers, as `side` says. Of none it is undefined.
    pub fn extreme(numbers: &[Self], side: Ordering) -> Self {
        let unbounded = numbers.iter().find(|it| matches!(it, Self::Unknown | Self::Undefined));
        let seems_beyond = |one: &Self, other: &Self| {
            one.compare(other).or_else(|| one.middle().partial_cmp(&other.middle())) == Some(side)
        };
        let best = numbers.iter().reduce(|best, it| if seems_beyond(it, best) { it } else { best });
        let best = unbounded.or(best).unwrap_or(&Self::Undefined);
        let (Some([middle, radius]), Some([low, high])) = (best.ball(), best.bounds()) else {
            return best.clone();
        };
        // Any that reaches beyond the best may be the true extreme.
        let is_rival = |other: &&Self| {
            let reaches = |[its_low, its_high]: [Wide; 2]| {
                if side == Ordering::Less { its_low < high } else { its_high > low }
            };
            other.compare(best).is_none() && other.bounds().is_some_and(reaches)
        };
        let radii = numbers.iter().filter(is_rival).filter_map(|rival| Some(rival.ball()?[1]));
        match radii.reduce(Wide::max) {
            Some(widest) => Self::Ball { middle, radius: widest.max(radius) },
            None => best.clone(),
        }
    }

    /// The middle and the radius of a finite number.
    fn ball(&self) -> Option<[Wide; 2]> {
        match self {
            Self::Exact(value) => {
                let middle = Wide::from(value);
                Some([middle, middle.abs() * Wide::from(ROUNDOFF)])
            }
            Self::Ball { middle, radius } => Some([*middle, *radius]),
            Self::Infinite { .. } | Self::Unknown | Self::Undefined => None,
        }
    }

    fn outward(middle: Wide, radius: Wide) -> Self {
        Self::around(middle, radius * Wide::from(OUTWARD))
    }

    /// The result of an operation: its middle as rounded, and the radius that its operands pass on.
    fn result(middle: Wide, inherited: Wide) -> Self {
        Self::outward(middle, inherited + middle.abs() * Wide::from(ROUNDOFF))
    }

    /// All that matters of it beside an infinity: a double with its sign, and as finite as it is.
    fn outline(&self) -> f64 {
        let sign = |middle: Wide| middle.partial_cmp(&Wide::ZERO).map_or(0, |side| side as i8);
        self.middle().map_or(self.to_f64(), |middle| sign(middle).into())
    }

    /// An operation that meets an infinity, a division by 0 or no number. Doubles have its rules.
    fn by_outlines(&self, other: &Self, operation: fn(f64, f64) -> f64) -> Self {
        // Both ends of a ball must give the same, as it may hold both signs.
        let ends = |number: &Self| match number.bounds() {
            Some(bounds) => bounds.map(|end| Self::around(end, Wide::ZERO).outline()),
            None => [number.outline(); 2],
        };
        let ([own_low, own_high], [its_low, its_high]) = (ends(self), ends(other));
        let (one, another) = (operation(own_low, its_low), operation(own_high, its_high));
        match (self, other) {
            (Self::Undefined, _) | (_, Self::Undefined) => Self::Undefined,
            (Self::Unknown, _) | (_, Self::Unknown) => Self::Unknown,
            _ if one.is_nan() && another.is_nan() => Self::Undefined,
            _ if one != another => Self::Unknown,
            _ if one.is_finite() => Self::ZERO,
            _ => Self::Infinite { is_negative: one < 0.0 },
        }
    }
}

impl<T: Scalar> From<Answer<T>> for Enclosure {
    fn from(answer: Answer<T>) -> Self {
        answer.finite().map_or(Self::INFINITY, |value| Self::new(value, answer.relative_error()))
    }
}

/// A truth value is 1 or 0.
impl From<bool> for Enclosure {
    fn from(truth: bool) -> Self {
        if truth { Self::ONE } else { Self::ZERO }
    }
}

impl From<Rational> for Enclosure {
    fn from(value: Rational) -> Self {
        Self::Exact(value)
    }
}

impl From<&Rational> for Enclosure {
    fn from(value: &Rational) -> Self {
        Self::Exact(value.clone())
    }
}

impl Neg for Enclosure {
    type Output = Self;

    fn neg(self) -> Self {
        match self {
            Self::Exact(value) => Self::Exact(-value),
            Self::Ball { middle, radius } => Self::Ball { middle: -middle, radius },
            Self::Infinite { is_negative } => Self::Infinite { is_negative: !is_negative },
            Self::Unknown | Self::Undefined => self,
        }
    }
}

impl<R: Into<Self>> Add<R> for Enclosure {
    type Output = Self;

    fn add(self, other: R) -> Self {
        match (self, other.into()) {
            (Self::Exact(x), Self::Exact(y)) => Self::Exact(x + y),
            (zero, other) | (other, zero) if zero.is_zero() => other,
            (x, y) => match x.ball().zip(y.ball()) {
                Some(([a, r], [b, s])) => Self::result(a + b, r + s),
                None => x.by_outlines(&y, f64::add),
            },
        }
    }
}

impl<R: Into<Self>> Sub<R> for Enclosure {
    type Output = Self;

    fn sub(self, other: R) -> Self {
        self + -other.into()
    }
}

impl<R: Into<Self>> Mul<R> for Enclosure {
    type Output = Self;

    fn mul(self, other: R) -> Self {
        match (self, other.into()) {
            (Self::Exact(x), Self::Exact(y)) => Self::Exact(x * y),
            (x, y) => match x.ball().zip(y.ball()) {
                Some(([a, r], [b, s])) => Self::result(a * b, a.abs() * s + b.abs() * r + r * s),
                None => x.by_outlines(&y, f64::mul),
            },
        }
    }
}

impl<R: Into<Self>> Div<R> for Enclosure {
    type Output = Self;

    fn div(self, other: R) -> Self {
        match (self, other.into()) {
            (Self::Exact(x), Self::Exact(y)) if !y.is_zero() => Self::Exact(x / y),
            (x, y) => match x.ball().zip(y.ball()) {
                Some(([a, r], [b, s])) if s < b.abs() => {
                    Self::result(a / b, (r + s * (a / b).abs()) / (b.abs() - s))
                }
                Some((_, [_, s])) if !s.is_zero() => Self::Unknown,
                _ => x.by_outlines(&y, f64::div),
            },
        }
    }
}

/// The balls are added with compensation. However many they are, that costs one rounding of their
/// sizes, and one more for all that is of second order.
impl Sum for Enclosure {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        let (mut middles, mut radii, mut rest) = (Total::default(), Total::default(), Self::ZERO);
        for term in terms {
            if let Self::Ball { middle, radius } = term {
                middles.add(middle);
                radii.add(radius + middle.abs() * Wide::from(2.0 * ROUNDOFF));
            } else {
                rest = rest + term;
            }
        }
        Self::outward(middles.value(), radii.value()) + rest
    }
}
