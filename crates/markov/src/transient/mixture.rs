//! One time's sum of the steps' distributions, with Poisson weights that are normalised at the end.

use num_traits::Zero;

use super::NEGLIGIBLE;
use super::asymptote::Asymptote;
use super::poisson::{chance_of_so_few, mixing_error, weight_from};
use super::propagation::Propagation;
use super::stepper::Stepper;
use super::tail::Drained;
use crate::{Distribution, Rational, Time, Wide};

/// No pass takes this many steps, so the sum for a larger mean need not start at step 0 even
/// without slack.
const FAR_MEAN: f64 = 1e12;
/// A larger mean is taken as this one, so that its first step fits a `usize`.
const MAX_MEAN: f64 = 1e18;
/// The digits that a slack of 0 is taken to ask for, so that the first step is finite.
const MAX_DIGITS: f64 = 1e9;

pub(super) struct Mixture {
    pub mean: Wide,
    time: Time,
    /// The probability that may be left out at either end.
    slack: Wide,
    /// The first step in the sum, and the next to come.
    first: usize,
    next: usize,
    /// The weight of the next step, and of those so far.
    weight: Wide,
    total: Wide,
    sums: Vec<Wide>,
    /// The weight of the steps after the last, once that is so small that they are left out.
    rest: Option<Wide>,
}

impl Mixture {
    pub fn new(mean: &Rational, time: Time, slack: Wide) -> Self {
        let mean = Wide::from(mean);
        let first = match time {
            Time::Discrete => mean.saturating_f64() as usize,
            Time::Continuous if slack.is_zero() && mean < Wide::from(FAR_MEAN) => 0,
            // A Poisson number falls z deviations short with a chance below exp(−z²/2).
            Time::Continuous => {
                let (mean, digits) =
                    (mean.saturating_f64().min(MAX_MEAN), (-slack.log10()).min(MAX_DIGITS));
                (mean - (2.0 * mean * digits * std::f64::consts::LN_10).sqrt()) as usize
            }
        };
        let (weight, total) = (Wide::ONE, Wide::ZERO);
        Self { mean, time, slack, first, next: first, weight, total, sums: Vec::new(), rest: None }
    }

    pub fn is_done(&self) -> bool {
        self.rest.is_some()
    }

    /// Gives up on stepping so far, and frees its memory.
    pub fn abandon(&mut self) {
        (self.first, self.next, self.sums) = (usize::MAX, usize::MAX, Vec::new());
    }

    pub fn is_abandoned(&self) -> bool {
        self.first == usize::MAX
    }

    pub fn add(&mut self, propagation: &Propagation, places: usize) {
        if self.is_done() || propagation.steps < self.first {
            return;
        }
        self.sums.resize(places, Wide::ZERO);
        propagation.add_to(&mut self.sums, self.weight);
        self.advance();
        if self.time == Time::Discrete || self.weight.is_zero() {
            self.rest = Some(Wide::ZERO);
        } else if let Some(rest) = self.weight_to_come() {
            // Without slack every state gets its digits, even one that the steps come to late.
            let bound = rest / Wide::from(NEGLIGIBLE);
            if rest <= self.total * self.slack {
                self.rest = Some(rest);
            } else if self.sums.iter().rev().all(|&sum| sum >= bound) {
                self.rest = Some(Wide::ZERO);
            }
        }
    }

    fn advance(&mut self) {
        self.next += 1;
        self.total += self.weight;
        self.weight *= self.mean / Wide::from(self.next as f64);
    }

    fn weight_to_come(&self) -> Option<Wide> {
        weight_from(self.next, self.weight, self.mean)
    }

    /// The distribution, if its steps have all been taken, or the `asymptote` stands in for the
    /// rest.
    pub fn finished(
        mut self,
        stepper: &Stepper,
        propagation: &Propagation,
        asymptote: Option<&Asymptote>,
    ) -> Option<Distribution> {
        if let Some(rest) = self.rest {
            let (error, misplaced) = (stepper.error_after(self.next), rest / self.total);
            return Some(self.normalised(error, misplaced + Wide::from(propagation.dropped)));
        }
        let asymptote = asymptote?;
        let error = stepper.error_after(propagation.steps) + asymptote.error_at(self.mean);
        let misplaced = asymptote.misplaced_at(self.mean) + Wide::from(propagation.dropped);
        let is_closed_form = self.first > propagation.steps || self.time == Time::Discrete;
        if is_closed_form && let Some((chances, early)) = asymptote.at(self.mean, self.time) {
            return Some(Distribution::new(chances, error, misplaced + early));
        }
        if self.is_abandoned() {
            return None;
        }
        let (mut later, mut gone, mut left) = (Wide::ZERO, Wide::ZERO, Wide::ZERO);
        while self.weight_to_come().is_none_or(|rest| rest > later * Wide::from(NEGLIGIBLE)) {
            let drained = asymptote.tail.after(Wide::from(self.next as f64));
            later += self.weight;
            gone += self.weight * drained.gone;
            left += self.weight * drained.left;
            self.advance();
        }
        self.sums.resize(stepper.region.len(), Wide::ZERO);
        asymptote.add_to(&mut self.sums, later, Drained { gone, left });
        Some(self.normalised(error, misplaced))
    }

    fn normalised(self, error: f64, misplaced: Wide) -> Distribution {
        let is_cut = self.time == Time::Continuous && self.first > 0;
        let early = if is_cut { chance_of_so_few(self.first, self.mean) } else { Wide::ZERO };
        let chances = self.sums.iter().map(|&sum| sum / self.total).collect();
        // What is left out is missing from its own states, and inflates the others as much.
        let misplaced = (misplaced + early) * Wide::from(2.0);
        Distribution::new(chances, error + mixing_error(self.next - self.first), misplaced)
    }
}
