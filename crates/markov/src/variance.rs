//! The variance of a time to absorption, by whichever of two formulas loses less.
//!
//! The second moment less the squared mean is accurate when the time is spread out, as a rare
//! event's is. The law of total variance is accurate when the time is nearly constant.

use crate::absorption::vouched;
use crate::total::{Total, signed_sum};
use crate::{Absorption, Answer, Method, Result, Scalar, Time, Wide};

/// How much the first formula may magnify its inputs' error before the second is tried.
const TOLERATED_LOSS: f64 = 8.0;

impl<T: Scalar> Absorption<T> {
    /// The variance of the time. Infinite unless the target is certain.
    pub fn variance(&mut self) -> Result<Answer<T>> {
        if !self.certain {
            return Ok(Answer::infinite());
        }
        if self.target[self.start] {
            return Ok(Answer::new(T::zero(), 0.0));
        }
        let (mut variance, input_error) = self.variance_from_moments()?;
        let cancels = variance.relative_error() > TOLERATED_LOSS * input_error;
        if cancels && self.method() == Some(Method::Direct) {
            let second = self.variance_from_steps()?;
            if second.relative_error() < variance.relative_error() {
                variance = second;
            }
        }
        vouched(variance, "the time is so nearly constant that the terms of its variance")
    }

    /// E[τ²] − E[τ]², where E[τ²] = 2·Σ(ν·A⁻¹), less E[τ] in discrete time. Also the error of
    /// those terms.
    fn variance_from_moments(&mut self) -> Result<(Answer<T>, f64)> {
        let first = self.occupancy()?;
        let second = self.solver()?.occupancy(&first.values)?;
        let total = |values: &[T]| Total::of(values.iter().cloned());
        let (mean, half_moment) = (total(&first.values), total(&second.values));
        let step = if self.time == Time::Discrete { T::one() } else { T::zero() };
        let square = mean.clone() * (mean + step);
        let error = first.relative_error + first.relative_error.max(second.relative_error);
        let terms = [half_moment.clone() + half_moment, T::zero() - square];
        Ok((signed_sum(terms.into_iter(), error), error))
    }

    /// The variance that each visit adds, by how long it lasts and by where it leads, summed over
    /// the visits expected.
    fn variance_from_steps(&mut self) -> Result<Answer<T>> {
        let occupancy = self.occupancy()?;
        let ones = vec![T::one(); self.region.len()];
        let means = self.solver()?.cost_to_go(&ones)?;
        let mean_from =
            |state| self.region.place(state).map_or(T::zero(), |at| means.values[at].clone());
        let (mut variance, mut doubt) = (T::zero(), Wide::ZERO);
        for (&state, time) in self.region.states.iter().zip(&occupancy.values) {
            let moves = self.region.graph.moves(state as usize);
            let moves =
                moves.filter(|&(to, _)| self.time == Time::Discrete || to != state as usize);
            let moves: Vec<_> = moves.map(|(to, kind)| (to, self.rates[kind].clone())).collect();
            let total = moves.iter().fold(T::zero(), |total, (_, rate)| total + rate.clone());
            if self.time == Time::Continuous {
                variance += time.clone() / total.clone();
            }
            // Pairs of moves, rather than deviations from their mean, so that a sure step adds 0.
            for (index, (a, rate_a)) in moves.iter().enumerate() {
                for (b, rate_b) in moves[..index].iter().filter(|(b, _)| b != a) {
                    let weight = time.clone() * rate_a.clone() * rate_b.clone() / total.clone();
                    let gap = mean_from(*a) - mean_from(*b);
                    let slack = (mean_from(*a) + mean_from(*b)).to_wide()
                        * Wide::from(means.relative_error);
                    let size = gap.to_wide().abs();
                    doubt += weight.to_wide() * slack * (size + size + slack);
                    variance += weight * gap.clone() * gap;
                }
            }
            self.settings.report("finding the variance", state.into(), None)?;
        }
        let lost =
            if doubt == Wide::ZERO { 0.0 } else { (doubt / variance.to_wide()).saturating_f64() };
        Ok(Answer::new(variance, occupancy.relative_error + lost))
    }
}
