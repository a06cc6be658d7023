//! Values after some steps of a chain of fractions. There are none in continuous time, or where the
//! fractions grow too long.

use crate::transient::ExactSteps;
use crate::{Absorption, Chain, Distribution, Method, Rational, Scalar, Start, Time, Wide};

impl Chain<Rational> {
    /// The distribution after so many steps. `None` if the input is invalid, if time is continuous, or
    /// if the fractions would take more than a few seconds.
    pub fn exact_distribution(
        &self,
        start: &Start,
        steps: &Rational,
    ) -> Option<Distribution<Rational>> {
        let mut probabilities = Rational::zeros(self.state_count());
        for (state, chance) in after(self.exact_steps(start)?, steps, |_| {})?.chances {
            probabilities[state] = chance;
        }
        let (relative_error, absolute_error) = (0.0, Wide::ZERO);
        Some(Distribution { probabilities, relative_error, absolute_error, method: Method::Direct })
    }

    /// The mean reward in so many steps, where `rates` has one for each state. `None` as for
    /// [`exact_distribution`](Self::exact_distribution).
    pub fn exact_reward_until(
        &self,
        start: &Start,
        rates: &[Rational],
        steps: &Rational,
    ) -> Option<Rational> {
        let first = self.exact_steps(start).filter(|_| rates.len() == self.state_count())?;
        let mut sum = Rational::ZERO;
        after(first, steps, |now| {
            now.chances.iter().for_each(|(&state, chance)| sum += chance * &rates[state])
        })?;
        Some(sum)
    }

    fn exact_steps(&self, start: &Start) -> Option<ExactSteps<'_>> {
        let is_valid = self.time() == Time::Discrete && self.check_start(start).is_ok();
        is_valid.then(|| ExactSteps::new(&self.graph, self.rates.clone(), start, &[]))
    }
}

impl Absorption<Rational> {
    /// The probability that the target is reached in so many steps. `None` as for
    /// [`Chain::exact_distribution`].
    pub fn exact_cdf(&self, steps: &Rational) -> Option<Rational> {
        let first = self.exact_steps().filter(|_| self.time == Time::Discrete)?;
        Some(after(first, steps, |_| {})?.chance_of(&self.target))
    }
}

/// Takes so many steps, and calls `visit` before each.
fn after<'a>(
    mut now: ExactSteps<'a>,
    steps: &Rational,
    mut visit: impl FnMut(&ExactSteps),
) -> Option<ExactSteps<'a>> {
    for _ in 0..ExactSteps::count_by(steps)? {
        visit(&now);
        now.step()?;
    }
    Some(now)
}
