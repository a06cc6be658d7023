//! A probability for each state, and the means that follow from it.

use crate::numbers::{REWARD_ROUNDINGS, WORST_ERROR, is_vouched_for, reward_sum};
use crate::{Answer, Error, Method, Result, Scalar, Total, Weight, Wide};

/// A probability for each state of a chain.
#[derive(Clone, Debug)]
pub struct Distribution<T = Wide> {
    pub(crate) probabilities: Vec<T>,
    pub(crate) relative_error: f64,
    pub(crate) absolute_error: Wide,
    pub(crate) method: Method,
}

impl<T: Scalar> Distribution<T> {
    /// One that elimination or steps have found.
    pub(crate) fn new(probabilities: Vec<T>, relative_error: f64, absolute_error: Wide) -> Self {
        Self { probabilities, relative_error, absolute_error, method: Method::Direct }
    }

    /// The probability of each state.
    pub fn probabilities(&self) -> &[T] {
        &self.probabilities
    }

    /// A bound on the relative error of every probability, however small.
    pub fn relative_error(&self) -> f64 {
        self.relative_error
    }

    /// The probability that may be misplaced besides. It is zero unless, at a late time, some
    /// states have become vanishingly unlikely.
    pub fn absolute_error(&self) -> Wide {
        self.absolute_error
    }

    /// The method that was used.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The probability of a set of distinct states.
    ///
    /// # Errors
    /// If a state is out of range.
    pub fn probability(&self, states: impl IntoIterator<Item = usize>) -> Result<Answer<T>> {
        let mut sum = Total::default();
        for state in states {
            let missing = || Error::Invalid(format!("there is no state {state}"));
            sum.add(self.probabilities.get(state).ok_or_else(missing)?.clone());
        }
        let sum = Answer::new(sum.value(), self.relative_error + T::ROUNDOFF);
        self.allowing_for_misplaced(sum, Wide::ONE)
    }

    /// The mean of a function of the state.
    ///
    /// # Errors
    /// If its positive and negative parts cancel so nearly that too few digits are left.
    pub fn mean<W: Weight<Scalar = T>>(&self, value: impl Fn(usize) -> W) -> Result<Answer<T>> {
        let terms = self.probabilities.iter().enumerate();
        let terms = terms.map(|(state, chance)| chance.clone() * value(state).scalar());
        let error = self.relative_error + REWARD_ROUNDINGS * T::ROUNDOFF;
        let mean = reward_sum(terms, error)?;
        if self.absolute_error == Wide::ZERO {
            return Ok(mean);
        }
        let sizes =
            (0..self.probabilities.len()).map(|state| value(state).scalar().to_wide().abs());
        self.allowing_for_misplaced(mean, sizes.fold(Wide::ZERO, Wide::max))
    }

    /// Widens the error of the mean of a function that is at most `largest`.
    fn allowing_for_misplaced(&self, mean: Answer<T>, largest: Wide) -> Result<Answer<T>> {
        let doubt = self.absolute_error * largest;
        let value = match mean.finite() {
            Some(value) if doubt != Wide::ZERO => value,
            _ => return Ok(mean),
        };
        match mean.relative_error() + (doubt / value.to_wide().abs()).saturating_f64() {
            error if is_vouched_for(error) => Ok(Answer::new(value.clone(), error)),
            _ => Err(Error::Inaccurate(format!(
                "at that time the value is below {:.0e}, too small to vouch for",
                doubt / Wide::from(WORST_ERROR)
            ))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_that_is_no_number_is_refused_however_unlikely_its_state() {
        let chances = vec![Wide::ONE, Wide::ONE.shifted(-5000)];
        let distribution = Distribution::new(chances, 1e-15, Wide::ZERO);
        for value in [f64::INFINITY, f64::NEG_INFINITY, f64::NAN] {
            let mean = distribution.mean(|state| [1.0, value][state]);
            assert!(matches!(mean, Err(Error::Invalid(_))), "{value} gives {mean:?}");
        }
    }
}
