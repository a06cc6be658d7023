//! Quantiles of a time to absorption, by bisection on its distribution.

use std::cmp::Ordering;

use super::forecast::Forecast;
use super::passage::Timeline;
use super::whole;
use crate::numbers::is_vouched_for;
use crate::{Answer, Error, Rational, Result, Time, Wide};

/// Bisection ends at this relative width, about a hundred roundings, as no chance is known better.
const PRECISION: f64 = 1e-14;
/// Ties are decided in fractions within this many steps. Fractions grow longer with each step.
const LATEST_TIE: usize = 100;
/// The steps that are taken before a forecast is tried. They cost little beside its solves.
const EARLY: usize = 64;
/// The factor between the errors that are tried for a quantile, and so the most by which the stated
/// one is too large.
const ERROR_GROWTH: f64 = 1.5;
/// A larger relative error of a chance is taken as this one, so that an infinite error times a
/// chance of 0 is still a number.
const MAX_ERROR: f64 = 1e9;
/// The first error that is tried. It is a few brackets wide, as the crossing may be anywhere in the
/// last one.
const LEAST_ERROR: f64 = 4.0 * PRECISION;

impl Timeline {
    /// The least time by which the target is reached with a chance, which is more than it has at
    /// the start and less than it has in the end. `has_reached` decides a tie after a number of
    /// steps, if it can.
    pub fn quantile(
        &mut self,
        chance: &Rational,
        has_reached: &mut dyn FnMut(usize) -> Option<bool>,
    ) -> Result<Answer> {
        // Near 1 it is the complement that has the digits.
        let rest = Rational::ONE - chance;
        let is_late = *chance > rest;
        let level = Wide::from(if is_late { &rest } else { chance });
        let (forecast, passed) = (None, Rational::ZERO);
        let mut search =
            Bisection { timeline: self, forecast, passed, level, is_late, has_reached };
        search.by_forecast()?.map_or_else(|| search.answer(), Ok)
    }
}

pub(crate) fn flat() -> Error {
    Error::Inaccurate(
        "the distribution is so flat at that percentile that its time cannot be vouched for".into(),
    )
}

struct Bisection<'a> {
    timeline: &'a mut Timeline,
    /// If there is one, it stands in for the timeline.
    forecast: Option<Forecast>,
    /// A number of steps that is surely before the quantile: 0 or a power of two.
    passed: Rational,
    level: Wide,
    is_late: bool,
    /// Decides a tie after a number of steps, if it can.
    has_reached: &'a mut dyn FnMut(usize) -> Option<bool>,
}

impl Bisection<'_> {
    fn is_discrete(&self) -> bool {
        self.timeline.stepper.time == Time::Discrete
    }

    fn answer(&mut self) -> Result<Answer> {
        let steps = self.crossing()?;
        let error = self.error_at(&steps)?;
        Ok(Answer::new(Wide::from(&steps) / self.timeline.stepper.step_rate, error))
    }

    /// The forecast's answer, if it is sharp, or is good enough and stepping would take long.
    fn by_forecast(&mut self) -> Result<Option<Answer>> {
        // A few steps settle an early quantile, and spare the solves.
        let [reached, rest] = self.timeline.after(EARLY)?;
        let is_early = if self.is_late { rest <= self.level } else { reached >= self.level };
        if is_early {
            return Ok(None);
        }
        let Some(forecast) = self.timeline.forecast()? else { return Ok(None) };
        self.forecast = Some(forecast);
        let found = self.answer();
        self.forecast = None;
        let Ok(answer) = found else { return Ok(None) };
        let stepper = &self.timeline.stepper;
        let steps = answer.to_f64() * stepper.step_rate.saturating_f64();
        Ok(forecast.is_preferred(answer.relative_error(), steps, stepper).then_some(answer))
    }

    /// Whether a number of steps is surely before or after the quantile, and which it seems to be.
    fn place(&mut self, steps: &Rational) -> Result<(Ordering, bool)> {
        let steps = if self.is_discrete() { whole(steps).into() } else { steps.clone() };
        let chances = match self.forecast {
            Some(forecast) => forecast.at(Wide::from(&steps)).ok_or_else(flat)?,
            None => self.timeline.at(&steps, self.is_late)?,
        };
        let found = chances[usize::from(self.is_late)];
        let gap = if self.is_late { self.level - found.value } else { found.value - self.level };
        let side = |is_after: bool| if is_after { Ordering::Greater } else { Ordering::Less };
        let error = found.error.min(MAX_ERROR) + self.timeline.start_error;
        if gap.abs() > found.value * Wide::from(error) {
            return Ok((side(gap > Wide::ZERO), gap > Wide::ZERO));
        }
        // A discrete chain's chance often equals a round level exactly.
        if self.is_discrete()
            && self.forecast.is_none()
            && let Ok(steps @ ..=LATEST_TIE) = usize::try_from(whole(&steps))
            && let Some(is_after) = (self.has_reached)(steps)
        {
            return Ok((side(is_after), is_after));
        }
        Ok((Ordering::Equal, gap >= Wide::ZERO))
    }

    /// The mean number of steps at which the distribution crosses the level.
    fn crossing(&mut self) -> Result<Rational> {
        let two = Rational::from(2u8);
        // Even a rough forecast may have shown the quantile to be too late to step to. Starting
        // from there refuses it at once.
        let mut low = self.passed.clone();
        let mut high = (&low * &two).max(Rational::ONE);
        while let (side, false) = self.place(&high)? {
            if side == Ordering::Less {
                self.passed = high.clone();
            }
            (low, high) = (high.clone(), high * &two);
        }
        while Wide::from(&(&high - &low)) > Wide::from(&high) * Wide::from(PRECISION)
            && !(self.is_discrete() && (&high - &low).is_one())
        {
            let middle = (&low + &high) / &two;
            let (_, is_after) = self.place(&middle)?;
            (low, high) = if is_after { (low, middle) } else { (middle, high) };
        }
        Ok(high)
    }

    /// The least relative distance at which both sides are certain.
    fn error_at(&mut self, steps: &Rational) -> Result<f64> {
        let is_settled = self.is_discrete() && self.place(steps)?.0 == Ordering::Greater;
        if is_settled && self.place(&(steps - Rational::ONE))?.0 == Ordering::Less {
            return Ok(0.0);
        }
        let errors = std::iter::successors(Some(LEAST_ERROR), |error| Some(ERROR_GROWTH * error));
        for error in errors.take_while(|&error| is_vouched_for(error)) {
            let margin = steps * Rational::try_from(error).unwrap_or_default();
            if self.place(&(steps - &margin))?.0 == Ordering::Less
                && self.place(&(steps + &margin))?.0 == Ordering::Greater
            {
                return Ok(error);
            }
        }
        Err(flat())
    }
}
