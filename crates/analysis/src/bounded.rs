//! Numbers that carry a bound on their error through the formulas of the measures.
//!
//! The formulas only add, multiply and divide numbers that are not negative, so each step's bound
//! follows from those before it (a running error analysis).

use std::ops::Add;

use knotq_markov::{Answer, Rational, Scalar, Total, Wide, is_vouched_for};

/// What a compensated sum costs: its one rounding, and one more for all that is of second order.
pub(crate) const SUM_ROUNDINGS: usize = 2;

/// The value of a metric, or why it has none.
pub(crate) type Reading<T> = Result<Answer<T>, NoValue>;

/// Why a metric has no value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum NoValue {
    /// The model gives it no meaning, for this reason.
    Undefined(&'static str),
    /// It is lost in the probability that may be misplaced at a late time.
    TooSmall,
}

/// A number that is not negative, with |value − truth| ≤ `relative_error` · truth + `doubt`.
#[derive(Clone, Debug)]
pub(crate) struct Bounded<T> {
    value: T,
    relative_error: f64,
    doubt: Wide,
}

impl<T: Scalar> Bounded<T> {
    pub fn new(value: T, relative_error: f64, doubt: Wide) -> Self {
        Self { value, relative_error, doubt }
    }

    pub fn exact(value: T) -> Self {
        Self::new(value, 0.0, Wide::default())
    }

    /// Whether the truth is surely 0.
    pub fn is_zero(&self) -> bool {
        self.value.is_zero() && self.doubt == Wide::default()
    }

    /// Allows for so many more roundings.
    pub fn rounded(self, roundings: usize) -> Self {
        let added = compounded(roundings as f64 * T::ROUNDOFF);
        Self {
            value: self.value,
            relative_error: self.relative_error + added + self.relative_error * added,
            doubt: self.doubt * Wide::from(1.0 + added),
        }
    }

    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        let (mut total, mut relative_error, mut doubt) = (Total::default(), 0.0, Wide::default());
        for term in terms {
            total.add(term.value);
            relative_error = term.relative_error.max(relative_error);
            doubt += term.doubt;
        }
        Self::new(total.value(), relative_error, doubt).rounded(SUM_ROUNDINGS)
    }

    /// The product with a parameter, which is itself rounded first.
    pub fn times(self, factor: &Rational) -> Self {
        let factor = T::from_rational(factor);
        let doubt = self.doubt * factor.to_wide();
        Self::new(self.value * factor, self.relative_error, doubt).rounded(2)
    }

    /// The quotient by a parameter above 0, which is itself rounded first.
    pub fn over(self, divisor: &Rational) -> Self {
        let divisor = T::from_rational(divisor);
        let doubt = self.doubt / divisor.to_wide();
        Self::new(self.value / divisor, self.relative_error, doubt).rounded(2)
    }

    /// The quotient by another, which is undefined for a `reason` if that is 0.
    pub fn ratio(self, denominator: Self, reason: &'static str) -> Reading<T> {
        if denominator.is_zero() {
            return Err(NoValue::Undefined(reason));
        }
        let (above, below) = (self.whole_error()?, denominator.whole_error()?);
        let error = if below < 1.0 { (above + below) / (1.0 - below) } else { f64::INFINITY };
        Self::new(self.value / denominator.value, error, Wide::default()).rounded(1).reading()
    }

    /// The number as a measure, unless it is lost in its doubt.
    pub fn reading(self) -> Reading<T> {
        let error = self.whole_error()?;
        Ok(Answer::new(self.value, error))
    }

    /// The relative error with the doubt counted in.
    fn whole_error(&self) -> Result<f64, NoValue> {
        if self.doubt == Wide::default() {
            return Ok(self.relative_error);
        }
        if self.value.is_zero() {
            return Err(NoValue::TooSmall);
        }
        // The truth is at least (value − doubt) / (1 + relative_error).
        let share = (self.doubt / self.value.to_wide()).saturating_f64();
        let error = self.relative_error + (1.0 + self.relative_error) * compounded(share);
        if is_vouched_for(error) { Ok(error) } else { Err(NoValue::TooSmall) }
    }
}

impl<T: Scalar> Add for Bounded<T> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let relative_error = self.relative_error.max(other.relative_error);
        Self::new(self.value + other.value, relative_error, self.doubt + other.doubt).rounded(1)
    }
}

/// The most that factors and divisors can be off together, if their errors add up to `sum`.
pub(crate) fn compounded(sum: f64) -> f64 {
    if sum < 1.0 { sum / (1.0 - sum) } else { f64::INFINITY }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn doubtful(value: f64, doubt: f64) -> Bounded<Wide> {
        Bounded::new(value.into(), 0.0, doubt.into())
    }

    #[test]
    fn a_doubt_grows_with_the_rate_that_weights_it() {
        let weighted = doubtful(0.0, 1e-20).times(&Rational::from(1_000_000_000));
        let error = (doubtful(1.0, 0.0) + weighted).reading().unwrap().relative_error();
        assert!((1e-11..1.001e-11).contains(&error), "{error}");
    }

    #[test]
    fn a_ratio_has_the_doubts_of_both_its_parts() {
        let ratio = doubtful(1e-3, 1e-12).ratio(doubtful(1e-4, 1e-12), "").unwrap();
        assert!((1.1e-8..1.101e-8).contains(&ratio.relative_error()), "{ratio:?}");
    }

    #[test]
    fn a_value_lost_in_its_doubt_is_refused_and_a_sure_zero_is_not() {
        assert_eq!(doubtful(1e-15, 1e-20).reading(), Err(NoValue::TooSmall));
        assert_eq!(doubtful(0.0, 1e-20).reading(), Err(NoValue::TooSmall));
        assert_eq!(doubtful(0.0, 0.0).reading().unwrap().to_f64(), 0.0);
        let by = |denominator| doubtful(1.0, 0.0).ratio(denominator, "nobody leaves");
        assert_eq!(by(doubtful(0.0, 1e-20)), Err(NoValue::TooSmall));
        assert_eq!(by(doubtful(0.0, 0.0)), Err(NoValue::Undefined("nobody leaves")));
    }
}
