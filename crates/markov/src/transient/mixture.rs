//! One time's sum of the steps' distributions, with Poisson weights that are normalised at the end.

use num_traits::{One, Zero};

use super::ending::Ending;
use super::poisson::{chance_of_so_few, mixing_error, weight_from};
use super::spread::Spread;
use super::stepper::Stepper;
use super::{NEGLIGIBLE, stepped};
use crate::{Distribution, Rational, Time, Wide};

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
            Time::Continuous if slack.is_zero() && mean < Wide::from(1e12) => 0,
            // A Poisson number falls z deviations short with a chance below exp(−z²/2).
            Time::Continuous => {
                let (mean, digits) = (mean.saturating_f64().min(1e18), (-slack.log10()).min(1e9));
                (mean - (2.0 * mean * digits * std::f64::consts::LN_10).sqrt()) as usize
            }
        };
        let (weight, total) = (Wide::one(), Wide::ZERO);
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

    pub fn add(&mut self, spread: &Spread, places: usize) {
        if self.is_done() || spread.steps() < self.first {
            return;
        }
        self.sums.resize(places, Wide::ZERO);
        spread.add_to(&mut self.sums, self.weight);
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

    /// The distribution, if its steps have all been taken, or the `ending` stands in for the rest.
    pub fn finished(
        mut self,
        stepper: &Stepper,
        spread: &Spread,
        ending: Option<&Ending>,
    ) -> Option<Distribution> {
        if let Some(rest) = self.rest {
            let (error, misplaced) = (stepper.error_after(self.next), rest / self.total);
            return Some(self.normalised(error, misplaced + spread.dropped()));
        }
        let ending = ending?;
        let error = stepper.error_after(spread.steps()) + ending.error_at(self.mean);
        let misplaced = ending.misplaced_at(self.mean) + spread.dropped();
        let is_closed_form = self.first > spread.steps() || self.time == Time::Discrete;
        if is_closed_form && let Some((chances, early)) = ending.at(self.mean, self.time) {
            return Some(stepped(chances, error, misplaced + early));
        }
        if self.is_abandoned() {
            return None;
        }
        let (mut later, mut gone, mut left) = (Wide::ZERO, Wide::ZERO, Wide::ZERO);
        while self.weight_to_come().is_none_or(|rest| rest > later * Wide::from(NEGLIGIBLE)) {
            let drained = ending.after(self.next);
            later += self.weight;
            gone += self.weight * drained.gone;
            left += self.weight * drained.left;
            self.advance();
        }
        self.sums.resize(stepper.region.len(), Wide::ZERO);
        ending.add_to(&mut self.sums, later, gone, left);
        Some(self.normalised(error, misplaced))
    }

    fn normalised(self, error: f64, misplaced: Wide) -> Distribution {
        let is_cut = self.time == Time::Continuous && self.first > 0;
        let early = if is_cut { chance_of_so_few(self.first, self.mean) } else { Wide::ZERO };
        let chances = self.sums.iter().map(|&sum| sum / self.total).collect();
        // What is left out is missing from its own states, and inflates the others as much.
        let misplaced = (misplaced + early) * Wide::from(2.0);
        stepped(chances, error + mixing_error(self.next - self.first), misplaced)
    }
}
