//! The passage of a folded chain to its absorbing states.
//!
//! Seen only while it is not above the top, the chain is finite. A unit of time in a phase then brings
//! W = R + R² + … above it, which is a reward, and the endings in that time, which are moves.

use ndarray::{Array1, Axis};

use super::levels::{FoldedChain, Levels, doubles};
use super::reduction::{MOST_DOUBLINGS, Matrix, product, too_slow};
use crate::numbers::ROUNDOFF;
use crate::{Absorption, Enclosure, Rational, Result, Settings, Wide};

/// The passage of a folded chain from its state 0.
pub struct FoldedPassage<'a> {
    chain: &'a FoldedChain,
    levels: Levels,
    /// W
    above: Matrix,
    /// What a unit of time in each state comes to, with all that it brings above the top.
    stretches: Vec<Wide>,
    censored: Absorption,
    /// That of all which is summed over the levels.
    pub relative_error: f64,
}

impl<'a> FoldedPassage<'a> {
    /// The passage to a `target`, which has all the chain's ends.
    ///
    /// # Errors
    /// If it does not fit, strays too far up, or has rates too far apart for doubles.
    pub fn new(chain: &'a FoldedChain, target: &[usize], settings: &Settings) -> Result<Self> {
        let levels = chain.levels(settings)?;
        let above = summed(levels.ratio.clone(), &levels.ratio, None)?;
        let ending = product(&above, &levels.ending);
        for rates in [&levels.returns, &ending] {
            doubles(rates.iter().map(|&rate| rate.into()), Wide::from(1.0))?;
        }
        let censored =
            chain.censored(&levels, &ending)?.absorption(0, target.iter().copied(), settings)?;
        let times = above.sum_axis(Axis(1));
        let relative_error = chain.error_of_sums(&times, &above.dot(&times));
        let mut stretches = vec![Wide::from(1.0); chain.chain.state_count()];
        chain.phases.iter().zip(&times).for_each(|(&state, &time)| stretches[state] += time.into());
        Ok(Self { chain, levels, above, stretches, censored, relative_error })
    }

    /// The states of the target that can be the first one reached, in order.
    pub fn ends(&self) -> Vec<usize> {
        self.censored.ends().collect()
    }

    /// The chance that it ends in some states.
    ///
    /// # Errors
    /// If the solver fails. So may the others.
    pub fn probability(&mut self, states: &[usize]) -> Result<Enclosure> {
        Ok(Enclosure::from(self.censored.probability(states.iter().copied())?)
            .widened(self.relative_error))
    }

    /// Its mean time.
    pub fn mean(&mut self) -> Result<Enclosure> {
        Ok(Enclosure::from(self.censored.reward(|state| self.stretches[state])?)
            .widened(self.relative_error))
    }

    /// Half its mean square is the mean time still to go, summed over the passage. From k levels up that
    /// is τ + G·τ + … + Gᵏ·m, where G leads one level down in a mean time τ, and m is that of the top. So a unit
    /// of time in a phase earns Z·m + W·Z·τ, with Z the sum of all Rᵏ·Gᵏ.
    pub fn variance(&mut self) -> Result<Enclosure> {
        if !self.censored.is_certain() {
            return Ok(Enclosure::INFINITY);
        }
        let (Levels { unit, down, times, ratio, .. }, phases) = (&self.levels, &self.chain.phases);
        let to_go = self.censored.reward_by_state(&self.stretches)?;
        let error = to_go.iter().map(|time| time.relative_error()).fold(0.0, f64::max)
            + 2.0 * self.relative_error;
        let mut rates =
            Vec::from_iter(to_go.iter().map(|time| time.finite().copied().unwrap_or_default()));
        let longest = phases.iter().map(|&state| rates[state]).fold(Wide::ZERO, Wide::max);
        let from_top = doubles(phases.iter().map(|&state| rates[state]), longest)?;
        let descent = times.dot(&(self.above.sum_axis(Axis(1)) + 1.0));
        let both = summed(Matrix::eye(phases.len()), ratio, Some(product(times, down)))?;
        let (of_top, of_descents): (Array1<f64>, _) =
            (both.dot(&from_top), self.above.dot(&both.dot(&descent)));
        for (phase, &state) in phases.iter().enumerate() {
            rates[state] =
                Wide::from(of_top[phase]) * longest + Wide::from(of_descents[phase]) / *unit;
        }
        let half_square =
            Enclosure::from(self.censored.reward(|state| rates[state])?).widened(error);
        let mean = self.mean()?;
        Ok(half_square * Rational::from(2u8) - mean.clone() * mean)
    }
}

/// The sum of all Lᵏ·X·Mᵏ from k = 0, for the `first` X, a `left` L, and a `right` M that is else the identity.
fn summed(first: Matrix, left: &Matrix, mut right: Option<Matrix>) -> Result<Matrix> {
    let (mut sum, mut left) = (first, left.clone());
    for _ in 0..MOST_DOUBLINGS {
        let more = product(&left, &sum);
        let more = right.as_ref().map_or(more.clone(), |right| product(&more, right));
        if more.iter().zip(&sum).all(|(new, old)| *new <= ROUNDOFF * old) {
            return Ok(sum);
        }
        sum += &more;
        (left, right) = (product(&left, &left), right.map(|right| product(&right, &right)));
    }
    Err(too_slow())
}
