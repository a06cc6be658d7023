//! How long something takes: a service, a repair, or the gap between two arrivals.

pub(crate) mod edit;
mod phases;
pub(crate) mod read;

pub use self::phases::Phases;
use crate::Number;

/// The distribution of a time.
#[derive(Clone, Debug, PartialEq)]
pub struct Time {
    /// Above 0.
    pub mean: Number,
    /// The squared coefficient of variation: the variance over the square of the mean.
    pub scv: Number,
    /// The family.
    pub law: Law,
}

/// A family of distributions. One without fields is fixed by its two moments.
#[derive(Clone, Debug, PartialEq)]
pub enum Law {
    /// Exponential, Erlang, or the mixture of phases that lies between or beyond those.
    TwoMoment,
    /// Any phase-type.
    Phases(Phases),
    /// Its logarithm is normal.
    Lognormal,
    /// Gamma.
    Gamma,
    /// Weibull.
    Weibull,
    /// Between a low and a high end.
    Uniform([Number; 2]),
    /// By its low end, its mode and its high end.
    Triangular([Number; 3]),
    /// Always the mean.
    Deterministic,
    /// One of these, with equal chances.
    Empirical(Vec<Number>),
}

impl Default for Time {
    /// The exponential time with a mean of 1.
    fn default() -> Self {
        Self::exponential(Number::ONE)
    }
}

impl Time {
    /// The exponential time with this mean.
    pub fn exponential(mean: Number) -> Self {
        Self::of_moments(mean, Number::ONE)
    }

    /// The two-moment form.
    pub fn of_moments(mean: Number, scv: Number) -> Self {
        Self { mean, scv, law: Law::TwoMoment }
    }

    /// One over the mean.
    pub fn rate(&self) -> Number {
        Number::ONE / &self.mean
    }

    /// Whether it is exponential by the way that it was given.
    pub fn is_exponential(&self) -> bool {
        match &self.law {
            Law::TwoMoment => self.scv.is_one(),
            Law::Phases(phases) => phases.ends.len() == 1,
            _ => false,
        }
    }

    /// Whether a chain holds only a fit of it.
    pub fn is_fitted(&self) -> bool {
        !matches!(self.law, Law::TwoMoment | Law::Phases(_))
    }

    /// Whether it has a longest value.
    pub fn is_bounded(&self) -> bool {
        matches!(self.law, Law::Uniform(_) | Law::Triangular(_)) || self.can_tie()
    }

    /// Whether two of its values can be equal.
    pub fn can_tie(&self) -> bool {
        matches!(self.law, Law::Deterministic | Law::Empirical(_))
    }

    /// The `scv` that it has in a chain. No `max_phases` phases vary less than Erlang's, and a single
    /// one cannot vary more.
    pub fn scv_in_chain(&self, max_phases: u32) -> Number {
        match max_phases {
            _ if !self.is_fitted() => self.scv.clone(),
            1 => Number::ONE,
            _ => self.scv.clone().max(Number::ONE / Number::from(max_phases)),
        }
    }

    /// The phases that stand for it in a chain. It starts in the first.
    pub fn phases(&self, max_phases: u32) -> Phases {
        match &self.law {
            Law::Phases(phases) => phases.with_one_start(),
            _ => Phases::of_moments(&self.mean, &self.scv_in_chain(max_phases)),
        }
    }
}
