//! The distribution of a time: the passage of a chain, or Erlang's wait.

use std::f64::consts::LN_10;

use knotq_markov::{Absorption, Enclosure, Rational, Scalar, Wide, is_vouched_for};

use super::Law;
use crate::curves::last_time;
use crate::{Result, inaccurate};

/// A drawn tail spans all but this share of those who wait at all.
const UNDRAWN: f64 = 0.005;
const TOO_SMALL: &str = "the probability at that time is too small to vouch for";

/// The time until a chain that follows one customer reaches its target.
pub(crate) struct PassageTime {
    passage: Absorption,
    /// The chance that it takes any time at all.
    positive: Enclosure,
    /// The share of all customers who are followed. The others never reach the target.
    pub followed: Enclosure,
    /// The share of those that the start leaves out.
    pub left_out: Wide,
    /// What the errors of the chain's rates cost a tail, for each factor e that it has fallen by.
    pub error_per_fall: f64,
}

impl PassageTime {
    pub fn new(passage: Absorption, positive: Enclosure) -> Self {
        Self {
            passage,
            positive,
            followed: Enclosure::ONE,
            left_out: Wide::default(),
            error_per_fall: 0.0,
        }
    }

    pub(super) fn tail(&mut self, time: &Rational) -> Result<Enclosure> {
        if time.is_zero() || self.positive.is_zero() {
            return Ok(self.positive.clone());
        }
        let tail = Enclosure::from(self.passage.survival(time)?) + self.doubt();
        let falls = tail.middle().map_or(0.0, |chance| -chance.log10() * LN_10);
        vouched(tail.widened(self.error_per_fall * falls), TOO_SMALL)
    }

    pub(super) fn within(&mut self, time: &Rational) -> Result<Enclosure> {
        let chance = Enclosure::from(self.passage.cdf(time.clone())?) + self.doubt();
        vouched(chance * self.followed.clone(), TOO_SMALL)
    }

    pub(super) fn quantile(&mut self, level: &Rational) -> Result<Enclosure> {
        if self.positive.is_zero() {
            return Ok(Enclosure::ZERO);
        }
        Ok(Enclosure::from(self.passage.quantile(level.clone())?).widened(self.error_per_fall))
    }

    pub(super) fn late(&mut self) -> Result<Wide> {
        let rest = self.positive.middle().unwrap_or_default() * Wide::from(UNDRAWN);
        match rest.to_rational().filter(|rest| !rest.is_zero()) {
            None => Ok(Wide::default()),
            Some(_) if !self.passage.is_certain() => Ok(last_time(&mut self.passage)?),
            Some(rest) => Ok(self.quantile(&(Rational::ONE - rest))?.middle().unwrap_or_default()),
        }
    }

    fn doubt(&self) -> Enclosure {
        Enclosure::around(Wide::default(), self.left_out + self.left_out)
    }
}

impl From<PassageTime> for Law {
    fn from(time: PassageTime) -> Self {
        Self::Passage(Box::new(time))
    }
}

/// Whoever waits does so for an exponential time.
pub(crate) struct ErlangWait {
    /// Of waiting at all, and the same as a fraction if that is at hand.
    pub chance: Enclosure,
    pub exact_chance: Option<Rational>,
    pub rate: Rational,
}

impl ErlangWait {
    pub(super) fn tail(&self, time: &Rational) -> Result<Enclosure> {
        if time.is_zero() {
            return Ok(self.chance.clone());
        }
        vouched(self.chance.clone() * exp_of_minus(&(&self.rate * time)), TOO_SMALL)
    }

    pub(super) fn quantile(&self, level: &Rational) -> Result<Enclosure> {
        let is_served = |chance: &Rational| chance + level <= Rational::ONE;
        if self.chance.is_zero() || self.exact_chance.as_ref().is_some_and(is_served) {
            return Ok(Enclosure::ZERO);
        }
        let share = self.chance.middle().unwrap_or_default();
        let log = (share / Wide::from(&(Rational::ONE - level))).log10() * LN_10;
        let doubt = self.chance.relative_error() + (4.0 + 4.0 * log.abs()) * Wide::ROUNDOFF;
        if log < -doubt {
            return Ok(Enclosure::ZERO);
        }
        // Twice the doubt allows for all that is of second order.
        let time = Enclosure::around(log.into(), (2.0 * doubt).into()) / &self.rate;
        vouched(time, "that share is served at once, or too nearly so to tell the time")
    }

    pub(super) fn late(&self) -> Wide {
        if self.chance.is_zero() {
            Wide::default()
        } else {
            Wide::from(-UNDRAWN.ln()) / Wide::from(&self.rate)
        }
    }
}

pub(crate) fn exp_of_minus(exponent: &Rational) -> Enclosure {
    let exponent = Wide::from(exponent).saturating_f64();
    Enclosure::new(&Wide::exp_of_minus(exponent), (3.0 * exponent + 3.0) * Wide::ROUNDOFF)
}

fn vouched(value: Enclosure, fault: &str) -> Result<Enclosure> {
    if is_vouched_for(value.relative_error()) { Ok(value) } else { Err(inaccurate(fault)) }
}
