//! The exponential tail: once the surviving mass has stopped changing shape, it drains at a
//! constant rate.
//!
//! The shape is not judged by successive steps alone, which a slow mode would fool, but against the
//! mean time that this mass goes on to spend in each state.

use num_traits::Zero;

use super::NEGLIGIBLE;
use super::poisson::{chance_of_so_few, is_far};
use crate::numbers::ROUNDOFF;
use crate::solvers::Solved;
use crate::solvers::checker::stray_mass;
use crate::{Time, Total, Wide};

/// A faster tail would need the small difference 1 − rate, and is soon over anyway.
const FASTEST: f64 = 0.95;
/// An ample count of the roundings between the solves and a tail's decay: two sums, their quotient,
/// the step rate and a logarithm.
pub(super) const RATE_ROUNDINGS: f64 = 16.0;

#[derive(Clone, Copy, Default)]
pub(super) struct Tail {
    /// The step at which it starts.
    pub start: usize,
    pub mass: Wide,
    /// The share of it that leaves in a step, and minus the logarithm of the share that stays.
    rate: Wide,
    decay: Wide,
    /// The relative error of the rate and the shape together.
    pub error: f64,
    /// The mass that does not have the tail's shape.
    pub stray: Wide,
}

/// How a tail's mass is divided at some time.
#[derive(Clone, Copy, Default)]
pub(super) struct Drained {
    pub gone: Wide,
    pub left: Wide,
}

impl Tail {
    /// The tail of a mass that has all gone.
    pub fn empty(start: usize) -> Self {
        Self { start, ..Self::default() }
    }

    /// The tail of `surviving`, whose mean times in each state are `onward`, with whatever strays.
    pub fn of(
        start: usize,
        surviving: &[Wide],
        onward: &Solved<Wide>,
        step_rate: Wide,
        tolerance: f64,
    ) -> Option<Self> {
        let mass = Total::of(surviving.iter().copied());
        let per_time = mass / Total::of(onward.values.iter().copied());
        let band = tolerance + onward.relative_error;
        let stray = stray_mass(surviving, &onward.values, per_time, band)?;
        // The band is about the solve's result, whose own error counts again. It holds for the
        // shape and for the rate.
        let error = 2.0 * (band + onward.relative_error) + RATE_ROUNDINGS * ROUNDOFF;
        Some(Self { start, stray, ..Self::at_rate(mass, per_time / step_rate, error)? })
    }

    /// A tail from the very start.
    pub fn at_rate(mass: Wide, rate: Wide, error: f64) -> Option<Self> {
        let is_slow = rate < Wide::from(NEGLIGIBLE);
        let decay = if is_slow { rate } else { Wide::from(-(-rate.saturating_f64()).ln_1p()) };
        let tail = Self { start: 0, mass, rate, decay, error, stray: Wide::ZERO };
        (rate < Wide::from(FASTEST)).then_some(tail)
    }

    /// The mass after exactly this many `steps`, which are no fewer than the start.
    pub fn after(&self, steps: Wide) -> Drained {
        self.decayed((steps - Wide::from(self.start as f64)) * self.decay)
    }

    /// The mass after a mean number of steps, if that is so large that those before the tail do not
    /// count.
    pub fn at(&self, mean: Wide, time: Time) -> Option<Drained> {
        let start = Wide::from(self.start as f64);
        if time == Time::Discrete {
            return (mean >= start).then(|| self.after(mean));
        }
        // Weighting by survival moves the Poisson mean down by the tail's rate.
        if self.start > 0 && !is_far(mean * (Wide::ONE - self.rate), self.start) {
            return None;
        }
        Some(self.decayed(mean * self.rate - start * self.decay))
    }

    /// A bound on the chance of the steps that [`at`](Self::at) does not count.
    pub fn chance_before(&self, mean: Wide, time: Time) -> Wide {
        if time == Time::Discrete { Wide::ZERO } else { chance_of_so_few(self.start, mean) }
    }

    /// The relative error of what is left after about this many `steps`. What has decayed to e⁻ˣ
    /// magnifies the error of its rate x times.
    pub fn error_of_left(&self, steps: Wide) -> f64 {
        let exponent = (steps * self.decay / (Wide::ONE - self.rate)).saturating_f64();
        if self.mass.is_zero() { 0.0 } else { (self.error * (1.0 + exponent)).exp_m1() }
    }

    fn decayed(&self, exponent: Wide) -> Drained {
        let share_gone = if exponent < Wide::from(NEGLIGIBLE) {
            exponent
        } else {
            Wide::from(-(-exponent.saturating_f64()).exp_m1())
        };
        let left = self.mass * Wide::exp_of_minus(exponent.saturating_f64());
        Drained { gone: self.mass * share_gone, left }
    }
}
