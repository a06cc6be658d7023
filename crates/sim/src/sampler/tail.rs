//! Drawing a time that is known to have lasted for some while already.

use statrs::function::erf::erfc;
use statrs::function::gamma::checked_gamma_ur;

use super::{Recipe, Sampler};
use crate::random::Stream;

/// Plain draws that are tried before the tail is inverted, and in all where it cannot be.
const FIRST_TRIES: usize = 6;
const ALL_TRIES: usize = 64;
/// A tail is inverted to so many binary places.
const HALVINGS: usize = 30;
/// The search for a bracket begins with this share of the mean, as a steady time has little left.
const FIRST_SPAN: f64 = 1.0 / 16.0;
/// A share of a smaller chance could leave a double's range.
const LEAST_CHANCE: f64 = 1e-280;
/// A listed value within this share of the age has passed, however the age was rounded.
const ROUNDING: f64 = 1e-9;

impl Sampler {
    /// A whole time, given that it is longer than an `age`. There may be none, by chance and by the age alone.
    pub fn draw_beyond(&self, age: f64, stream: &mut Stream) -> Option<f64> {
        let tries = match &self.recipe {
            _ if age == 0.0 => return Some(self.draw(stream)),
            Recipe::Exponential => return Some(age + stream.exponential(self.mean)),
            Recipe::Deterministic => return Some(self.mean),
            Recipe::Phases(..) | Recipe::Empirical(_) => ALL_TRIES,
            _ => FIRST_TRIES,
        };
        let passed = age * (1.0 + ROUNDING);
        for _ in 0..tries {
            let time = self.draw(stream);
            if time > passed {
                return Some(time);
            }
        }
        self.invert_tail(age, 1.0 - stream.uniform())
    }

    /// The time that is exceeded with a `share` of the chance that the `age` is.
    fn invert_tail(&self, age: f64, share: f64) -> Option<f64> {
        let chance = self.survival(age).filter(|&chance| chance > LEAST_CHANCE)? * share;
        let (mut low, mut span) = (age, self.mean * FIRST_SPAN);
        while self.survival(low + span)? > chance {
            (low, span) = (low + span, 2.0 * span);
        }
        for _ in 0..HALVINGS {
            span /= 2.0;
            if self.survival(low + span)? > chance {
                low += span;
            }
        }
        Some(low + span / 2.0)
    }

    /// The chance of lasting longer than a time, where there is a formula for it.
    fn survival(&self, time: f64) -> Option<f64> {
        let gamma = |shape: f64, mean_of_one: f64| checked_gamma_ur(shape, time / mean_of_one).ok();
        Some(match self.recipe {
            Recipe::Erlangs { fewer, phases, .. } => {
                let each = self.mean / (phases - fewer);
                fewer * gamma(phases - 1.0, each)? + (1.0 - fewer) * gamma(phases, each)?
            }
            Recipe::Coxian => {
                let (first, second) = (self.mean / 2.0, self.mean * self.scv);
                let slow = 0.5 / self.scv * second / (second - first);
                slow * (-time / second).exp() + (1.0 - slow) * (-time / first).exp()
            }
            Recipe::Lognormal(_) => {
                let variance = self.scv.ln_1p();
                0.5 * erfc(((time / self.mean).ln() + variance / 2.0) / (2.0 * variance).sqrt())
            }
            Recipe::Gamma(_) => gamma(self.scv.recip(), self.mean * self.scv)?,
            Recipe::Weibull(_, [scale, shape]) => (-(time / scale).powf(shape)).exp(),
            Recipe::Uniform([low, high]) => ((high - time) / (high - low)).clamp(0.0, 1.0),
            Recipe::Triangular(_, [low, mode, high]) => match time {
                _ if time <= low => 1.0,
                _ if time <= mode => 1.0 - (time - low).powi(2) / (high - low) / (mode - low),
                _ if time < high => (high - time).powi(2) / (high - low) / (high - mode),
                _ => 0.0,
            },
            Recipe::Exponential
            | Recipe::Deterministic
            | Recipe::Phases(..)
            | Recipe::Empirical(_) => return None,
        })
    }
}
