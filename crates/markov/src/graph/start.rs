//! Where a chain starts.

use std::collections::BTreeMap;

use super::region::Region;
use crate::{Rational, Scalar};

/// An initial distribution: exact chances that are above 0 and sum to 1.
///
/// ```
/// use knotq_markov::{Rational, Start};
///
/// assert_eq!(Start::from(3).single(), Some(3));
/// assert_eq!(Start::weighted([(0, Rational::ZERO), (3, 5.into())]), Some(Start::from(3)));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Start(Vec<(usize, Rational)>);

impl From<usize> for Start {
    fn from(state: usize) -> Self {
        Self(vec![(state, Rational::ONE)])
    }
}

impl Start {
    /// Chances in proportion to the states' weights. `None` if a weight is negative, or all are 0.
    pub fn weighted(weights: impl IntoIterator<Item = (usize, Rational)>) -> Option<Self> {
        let (mut sums, mut total) = (BTreeMap::<usize, Rational>::new(), Rational::ZERO);
        for (state, weight) in weights {
            if weight < Rational::ZERO {
                return None;
            }
            if !weight.is_zero() {
                total += &weight;
                *sums.entry(state).or_default() += weight;
            }
        }
        let chances: Vec<_> = sums.into_iter().map(|(state, sum)| (state, sum / &total)).collect();
        (!chances.is_empty()).then_some(Self(chances))
    }

    /// Each state with its chance, in the order of the states.
    pub fn chances(&self) -> &[(usize, Rational)] {
        &self.0
    }

    /// The states that have a chance, in order.
    pub fn states(&self) -> impl ExactSizeIterator<Item = usize> {
        self.0.iter().map(|&(state, _)| state)
    }

    /// The state, if there is only one.
    pub fn single(&self) -> Option<usize> {
        match self.0[..] {
            [(state, _)] => Some(state),
            _ => None,
        }
    }

    /// What rounding the chances can cost a mean, or a ratio of two.
    pub(crate) fn relative_error<T: Scalar>(&self) -> f64 {
        if self.single().is_some() { 0.0 } else { 2.0 * T::ROUNDOFF }
    }

    /// The chance of starting in a set.
    pub(crate) fn chance_of(&self, is_in_set: impl Fn(usize) -> bool) -> Rational {
        let in_set = self.0.iter().filter(|&&(state, _)| is_in_set(state));
        in_set.fold(Rational::ZERO, |sum, (_, chance)| sum + chance)
    }

    /// The chances of the states that are in a region, by their places.
    pub(crate) fn within<T: Scalar>(&self, region: &Region) -> Vec<(usize, T)> {
        let placed = |(state, chance): &(usize, Rational)| {
            Some((region.place(*state)?, T::from_rational(chance)))
        };
        self.0.iter().filter_map(placed).collect()
    }
}
