//! Sums that keep what rounding would lose.

use std::ops::{Add, Neg, Sub};

use super::{ROUNDOFF, Real, is_vouched_for};
use crate::{Answer, Error, Result, Scalar, Wide};

/// A compensated sum: the rounded total, and what that rounding left out.
///
/// Each term adds an error of at most [`TERM_ERROR`] times the size of the total and the term. So
/// the value of a sum of positive terms is rounded just once, in effect, however many they are.
#[derive(Clone, Copy, Debug)]
pub struct Total<T> {
    high: T,
    low: T,
}

/// The relative error that a term adds to a [`Total`]. Only low parts are rounded, and each is
/// itself a rounding or two of the whole. This also covers the three roundings of [`Total::times`].
pub(crate) const TERM_ERROR: f64 = 16.0 * ROUNDOFF * ROUNDOFF;

impl<T: Scalar> Default for Total<T> {
    fn default() -> Self {
        Self { high: T::zero(), low: T::zero() }
    }
}

impl<T: Scalar> Total<T> {
    /// The sum of some terms.
    pub fn of(terms: impl IntoIterator<Item = T>) -> T {
        // Most sums are short, and a term or two have nothing to compensate.
        let mut terms = terms.into_iter();
        let Some(first) = terms.next() else { return T::zero() };
        let Some(second) = terms.next() else { return first };
        let Some(third) = terms.next() else { return first + second };
        let mut total = Self { high: first, low: T::zero() };
        for term in [second, third].into_iter().chain(terms) {
            total.add(term);
        }
        total.value()
    }

    /// Adds a term.
    #[inline]
    pub fn add(&mut self, term: T) {
        if T::ROUNDOFF == 0.0 {
            self.high += term;
        } else {
            self.add_pair(term, T::zero());
        }
    }

    /// The sum, rounded.
    pub fn value(self) -> T {
        self.high
    }

    /// Adds `high + low`, where `low` is about a rounding of `high`.
    #[inline(always)]
    fn add_pair(&mut self, high: T, low: T) {
        let (sum, lost) = two_sum(self.high.clone(), high);
        (self.high, self.low) = two_sum(sum, lost + (self.low.clone() + low));
    }
}

impl Total<Wide> {
    /// A number and what rounding took from it.
    #[inline(always)]
    pub(crate) fn from_parts(high: Wide, low: Wide) -> Self {
        Self { high, low }
    }

    #[inline(always)]
    pub(crate) fn remainder(self) -> Wide {
        self.low
    }

    /// Adds another sum, with the digits that it has kept.
    #[inline(always)]
    pub(crate) fn add_total(&mut self, other: Self) {
        let Some([high, low, other_high, other_low]) = plain([*self, other]) else {
            return self.add_pair(other.high, other.low);
        };
        let (sum, lost) = two_sum(high, other_high);
        let (high, low) = two_sum(sum, lost + (low + other_low));
        *self = Self { high: high.into(), low: low.into() };
    }

    /// The product with a number, to twice the digits of either.
    #[inline(always)]
    pub(crate) fn times(self, factor: Wide) -> Self {
        let (high, lost) = self.high.two_product(factor);
        Self { high, low: lost + self.low * factor }
    }

    /// The product with another sum, to the same digits.
    #[inline(always)]
    pub(crate) fn times_total(self, factor: Self) -> Self {
        if let Some([high, low, factor_high, factor_low]) = plain([self, factor]) {
            let product = high * factor_high;
            let lost = high.mul_add(factor_high, -product) + low * factor_high + high * factor_low;
            return Self { high: product.into(), low: lost.into() };
        }
        let product = self.times(factor.high);
        Self { low: product.low + self.high * factor.low, ..product }
    }
}

impl From<Wide> for Total<Wide> {
    #[inline(always)]
    fn from(high: Wide) -> Self {
        Self { high, low: Wide::ZERO }
    }
}

impl Neg for Total<Wide> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

/// The parts of two sums as doubles, if they need no wide exponent. Doubles round alike, in half
/// the time.
#[inline(always)]
fn plain([a, b]: [Total<Wide>; 2]) -> Option<[f64; 4]> {
    let [a, b, c, d] = [a.high.to_parts(), a.low.to_parts(), b.high.to_parts(), b.low.to_parts()];
    (a.1 | b.1 | c.1 | d.1 == 0).then_some([a.0, b.0, c.0, d.0])
}

/// The rounded sum, and exactly what that rounding lost (Knuth).
#[inline(always)]
pub(crate) fn two_sum<T: Clone + Add<Output = T> + Sub<Output = T>>(a: T, b: T) -> (T, T) {
    let sum = a.clone() + b.clone();
    let from_b = sum.clone() - a.clone();
    let from_a = sum.clone() - from_b.clone();
    (sum, (a - from_a) + (b - from_b))
}

/// One step of Kahan's sum, which is enough where no term is negative: the new sum, and its excess.
#[inline(always)]
pub(crate) fn kahan_add<T: Real>((sum, excess): (T, T), term: T) -> (T, T) {
    let addend = term - excess;
    let next = sum + addend;
    (next, (next - sum) - addend)
}

/// The sum of terms of either sign, each right to a relative `error`. Gains and losses are kept
/// apart, to know how much cancels at the end.
pub(crate) fn signed_sum<T: Scalar>(terms: impl Iterator<Item = T>, error: f64) -> Answer<T> {
    let (mut gains, mut losses) = (Total::default(), Total::default());
    for term in terms {
        if term < T::zero() { losses.add(term) } else { gains.add(term) }
    }
    let (gains, losses): (T, T) = (gains.value(), losses.value());
    let error = error + 2.0 * T::ROUNDOFF;
    if gains.is_zero() || losses.is_zero() || error == 0.0 {
        return Answer::new(gains + losses, error);
    }
    let magnitude = gains.to_wide() - losses.to_wide();
    let sum = gains + losses;
    let amplification = (magnitude / sum.to_wide().abs()).saturating_f64();
    // The error so far is relative to the sum as it was found, and the truth may be smaller.
    Answer::new(sum, relative_to_truth(error * amplification))
}

/// What a reward costs before it is summed: its own rounding, those of a rate that it may have been
/// multiplied by and of a sum of such products, and that of its product with a time.
pub(crate) const REWARD_ROUNDINGS: f64 = 8.0;

/// The [`signed_sum`] of what some rewards come to, unless it is no number or too much cancels.
pub(crate) fn reward_sum<T: Scalar>(
    terms: impl Iterator<Item = T>,
    error: f64,
) -> Result<Answer<T>> {
    let sum = signed_sum(terms, error);
    if T::ROUNDOFF > 0.0 && sum.finite().is_some_and(|sum| !sum.to_wide().is_finite()) {
        return Err(Error::Invalid("a reward must be a finite number".into()));
    }
    vouched(sum, "the reward's gains and losses")
}

/// Refuses an answer that has lost too much to the cancellation of `what`.
pub(crate) fn vouched<T>(answer: Answer<T>, what: &str) -> Result<Answer<T>> {
    if is_vouched_for(answer.relative_error()) {
        return Ok(answer);
    }
    Err(Error::Inaccurate(format!(
        "{what} cancel, which leaves too few digits to vouch for: try --exact or, after iteration, --method direct"
    )))
}

/// An absolute error as a share of a value. An error of 0 is no share even of 0.
pub(crate) fn share_of(error: Wide, value: Wide) -> f64 {
    if error == Wide::ZERO { 0.0 } else { (error / value).saturating_f64() }
}

/// Turns an error relative to an approximation into one relative to the true value.
pub(crate) fn relative_to_truth(error: f64) -> f64 {
    if error < 1.0 { error / (1.0 - error) } else { f64::INFINITY }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_million_tenths_add_up_to_the_last_bit() {
        let tenths = std::iter::repeat_n(Wide::from(0.1), 1_000_000);
        assert_eq!(Total::of(tenths), Wide::from(0.1 * 1e6));
    }

    #[test]
    fn a_reward_that_is_no_number_is_refused() {
        for reward in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
            let sum = reward_sum([1.0, reward].map(Wide::from).into_iter(), 0.0);
            assert!(matches!(sum, Err(Error::Invalid(_))), "{reward}");
        }
    }

    #[test]
    fn nearly_equal_products_keep_their_difference_at_any_magnitude() {
        let above_one = 1.0 + f64::EPSILON;
        for shift in [0, 255, -257, 5000] {
            let number = Wide::from(above_one).shifted(shift);
            let mut square = Total::from(number).times(above_one.into());
            square.add(-Wide::from(above_one) * number);
            assert_eq!(square.value(), Wide::from(f64::EPSILON.powi(2)).shifted(shift));
        }
    }
}
