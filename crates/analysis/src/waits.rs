//! The distribution of the time that customers wait at a node.

use knotq_markov::{Absorption, Answer, Error, Rational, Scalar, Wide, is_vouched_for};
use knotq_model::{Entrants, Measure, Query, Wait};

use crate::curves::POINTS;
use crate::{Curves, Outcome, Result, Value, refusal};

pub(crate) const NOBODY_ENTERS: &str = "nobody enters there in the long run";

/// A drawn tail spans all but this share of those who wait at all.
const UNDRAWN: f64 = 0.005;

pub(crate) struct Waits<T> {
    /// Of waiting at all.
    chance: Answer<T>,
    course: Course,
}

enum Course {
    /// The passage to the end of the wait, and the share of the waits that it leaves out.
    Chain(Box<Absorption>, Wide),
    /// Whoever waits does so for an exponential time, at this rate. The chance of that may be known exactly.
    Exponential(Rational, Option<Rational>),
}

impl<T: Scalar> Waits<T> {
    pub fn on_chain(chance: Answer<T>, passage: Absorption, left_out: Wide) -> Self {
        Self { chance, course: Course::Chain(Box::new(passage), left_out) }
    }

    pub fn exponential(chance: Answer<T>, exact: Option<Rational>, rate: Rational) -> Self {
        Self { chance, course: Course::Exponential(rate, exact) }
    }

    /// Why there are none.
    pub fn undefined() -> crate::Error {
        refusal(format!("it has no value, as {NOBODY_ENTERS}"), "leave it out")
    }

    /// Adds a property of them to an outcome.
    pub fn push(&mut self, outcome: &mut Outcome, name: &str, wait: &Wait) -> Result<()> {
        match wait {
            _ if self.share() == Wide::default() => outcome.push(name, &self.chance),
            Wait::Tail(time) if time.is_zero() => outcome.push(name, &self.chance),
            Wait::Tail(time) => outcome.push(name, &self.tail(time)?),
            Wait::Quantile(level) => outcome.push(name, &self.quantile(level)?),
        }
        Ok(())
    }

    fn share(&self) -> Wide {
        self.chance.finite().map_or(Wide::default(), Scalar::to_wide)
    }

    fn tail(&mut self, time: &Rational) -> Result<Answer> {
        let share = self.share();
        let (value, error) = match &mut self.course {
            Course::Chain(passage, left_out) => {
                let found = passage.survival(time)?;
                let value = found.finite().copied().unwrap_or_default();
                let doubt = if *left_out == Wide::default() {
                    0.0
                } else {
                    2.0 * (*left_out / value).saturating_f64()
                };
                (value, found.relative_error() + doubt)
            }
            Course::Exponential(rate, _) => {
                let exponent = Wide::from(&(&*rate * time)).saturating_f64();
                let error = self.chance.relative_error() + (3.0 * exponent + 4.0) * Wide::ROUNDOFF;
                (share * Wide::exp_of_minus(exponent), error)
            }
        };
        vouched(value, error, "the probability at that time is too small to vouch for")
    }

    fn quantile(&mut self, level: &Rational) -> Result<Answer> {
        let share = self.share();
        let rate = match &mut self.course {
            Course::Chain(passage, _) => return Ok(passage.quantile(level.clone())?),
            Course::Exponential(_, Some(chance)) if &*chance + level <= Rational::ONE => {
                return Ok(Answer::new(Wide::default(), 0.0));
            }
            Course::Exponential(rate, _) => Wide::from(&*rate),
        };
        let log = (share / Wide::from(&(Rational::ONE - level))).log10() * std::f64::consts::LN_10;
        let doubt = self.chance.relative_error() + (4.0 + 4.0 * log.abs()) * Wide::ROUNDOFF;
        if log < -doubt {
            return Ok(Answer::new(Wide::default(), 0.0));
        }
        let error = 2.0 * (doubt / log.abs() + Wide::ROUNDOFF);
        vouched(
            Wide::from(log) / rate,
            error,
            "that share is served at once, or too nearly so to tell the time",
        )
    }

    /// A time that few of those who wait exceed.
    fn late(&mut self) -> Result<Wide> {
        let rest =
            (self.share() * Wide::from(UNDRAWN)).to_rational().filter(|rest| !rest.is_zero());
        let Some(rest) = rest else { return Ok(Wide::default()) };
        Ok(self.quantile(&(Rational::ONE - rest))?.finite().copied().unwrap_or_default())
    }
}

fn vouched(value: Wide, error: f64, fault: &str) -> Result<Answer> {
    if is_vouched_for(error) {
        Ok(Answer::new(value, error))
    } else {
        Err(Error::Inaccurate(fault.into()).into())
    }
}

/// The waits that have been found, or have failed. Several measures share each.
pub(crate) struct KnownWaits<T>(Vec<(Entrants, Result<Waits<T>>)>);

impl<T: Scalar> KnownWaits<T> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    /// Those of some entrants, with a way to `find` them the first time.
    pub fn of(
        &mut self,
        entrants: Entrants,
        find: impl FnOnce(Entrants) -> Result<Waits<T>>,
    ) -> Result<&mut Waits<T>> {
        let place = self.0.iter().position(|(other, _)| *other == entrants).unwrap_or(self.0.len());
        if place == self.0.len() {
            self.0.push((entrants, find(entrants)));
        }
        self.0[place].1.as_mut().map_err(|error| error.clone())
    }

    /// The tail of each wait that is among the measures, if any is.
    pub fn curves(
        &mut self,
        measures: &[Measure],
        find: impl Fn(Entrants) -> Result<Waits<T>>,
    ) -> Result<Option<Curves>> {
        let (mut drawn, mut end) = (Vec::<(&str, Entrants)>::new(), Wide::default());
        for Measure { subject, query, .. } in measures {
            if let Query::Wait(entrants, _) = *query
                && drawn.iter().all(|&(_, other)| other != entrants)
            {
                drawn.push((subject, entrants));
                end = end.max(self.of(entrants, &find)?.late()?);
            }
        }
        if end == Wide::default() {
            end = Wide::from(1.0);
        }
        let mut series = Vec::new();
        for (name, entrants) in drawn {
            let (waits, mut points) = (self.of(entrants, &find)?, Vec::new());
            for step in 0..=POINTS {
                let time = end * Wide::from(f64::from(step) / f64::from(POINTS));
                points.push((
                    time,
                    Value::from(&waits.tail(&time.to_rational().unwrap_or_default())?),
                ));
            }
            series.push((name.to_owned(), points));
        }
        Ok((!series.is_empty()).then(|| Curves::of_waits(series)))
    }
}
