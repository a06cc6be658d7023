//! Values after some steps of a chain of fractions. There are none in continuous time, or where the
//! fractions grow too long.

use crate::transient::ExactSteps;
use crate::{Absorption, Chain, Distribution, Rational, Scalar, Start, Time, Wide};

/// Steps from every state are given up after about so many operations on words: a few seconds.
const MAX_EXACT_WORK: usize = 300_000_000;
/// What an operation on the shortest fractions costs, in those units.
const LEAST_WORK: usize = 20;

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
        Some(Distribution::new(probabilities, 0.0, Wide::ZERO))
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
        let first = self.exact_steps().filter(|_| self.rates.time == Time::Discrete)?;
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

/// As [`means_by`](crate::internal::means_by), with any signs, for a discrete-time chain of fractions,
/// unless those grow too long.
pub fn exact_means_by(
    chain: &Chain<Rational>,
    moving: &[bool],
    [values, rates]: [&[Rational]; 2],
    time: &Rational,
) -> Option<Vec<Rational>> {
    if chain.time() == Time::Continuous {
        return None;
    }
    let (mut means, mut work) = (values.to_vec(), 0);
    for _ in 0..usize::try_from(time.floor()).ok()? {
        let mut next = means.clone();
        work += LEAST_WORK * means.len();
        for state in (0..moving.len()).filter(|&state| moving[state]) {
            let after_move =
                chain.moves(state).map(|(to, chance)| chance * &means[to]).reduce(|a, b| a + b);
            next[state] = &rates[state] + after_move.unwrap_or_else(|| means[state].clone());
            let words = next[state].denominator().as_words().len();
            work += (chain.graph.row(state).len() + 1) * (LEAST_WORK + words * words);
        }
        if next == means {
            break;
        }
        if work > MAX_EXACT_WORK {
            return None;
        }
        means = next;
    }
    Some(means)
}
