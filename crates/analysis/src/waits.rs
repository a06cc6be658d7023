//! The distribution of the time that customers wait at a node.

use knotq_markov::{Absorption, Enclosure, Rational, Scalar, Wide, is_vouched_for};
use knotq_model::{Entrants, Measure, Query, Wait};

use crate::curves::POINTS;
use crate::{Curves, Error, Result, inaccurate};

/// Why some entrants have no waits.
pub(crate) const NOBODY_ENTERS: Error = Error::Undefined("nobody enters there in the long run");

/// A drawn tail spans all but this share of those who wait at all.
const UNDRAWN: f64 = 0.005;

pub(crate) struct Waits {
    /// Of waiting at all.
    pub chance: Enclosure,
    pub law: Law,
}

/// How long a wait lasts.
pub(crate) enum Law {
    /// The passage to the end of the wait, and the share of the waits that it leaves out.
    Chain(Box<Absorption>, Wide),
    /// Whoever waits does so for an exponential time, at this rate. The chance of that may be known exactly.
    Exponential(Rational, Option<Rational>),
}

impl Waits {
    /// A tail or a quantile of them.
    pub fn find(&mut self, wait: &Wait) -> Result<Enclosure> {
        match wait {
            _ if self.chance.is_zero() => Ok(Enclosure::ZERO),
            Wait::Tail(time) if time.is_zero() => Ok(self.chance.clone()),
            Wait::Tail(time) => self.tail(time),
            Wait::Quantile(level) => self.quantile(level),
        }
    }

    fn share(&self) -> Wide {
        self.chance.middle().unwrap_or_default()
    }

    fn tail(&mut self, time: &Rational) -> Result<Enclosure> {
        let tail = match &mut self.law {
            Law::Chain(passage, left_out) => {
                let doubt = Enclosure::around(Wide::default(), *left_out + *left_out);
                Enclosure::from(passage.survival(time)?) + doubt
            }
            Law::Exponential(rate, _) => {
                let exponent = Wide::from(&(&*rate * time)).saturating_f64();
                let error = (3.0 * exponent + 3.0) * Wide::ROUNDOFF;
                self.chance.clone() * Enclosure::new(&Wide::exp_of_minus(exponent), error)
            }
        };
        vouched(tail, "the probability at that time is too small to vouch for")
    }

    fn quantile(&mut self, level: &Rational) -> Result<Enclosure> {
        let share = self.share();
        let rate = match &mut self.law {
            Law::Chain(passage, _) => return Ok(passage.quantile(level.clone())?.into()),
            Law::Exponential(_, Some(chance)) if &*chance + level <= Rational::ONE => {
                return Ok(Enclosure::ZERO);
            }
            Law::Exponential(rate, _) => &*rate,
        };
        let log = (share / Wide::from(&(Rational::ONE - level))).log10() * std::f64::consts::LN_10;
        let doubt = self.chance.relative_error() + (4.0 + 4.0 * log.abs()) * Wide::ROUNDOFF;
        if log < -doubt {
            return Ok(Enclosure::ZERO);
        }
        // Twice the doubt allows for all that is of second order.
        let time = Enclosure::around(log.into(), (2.0 * doubt).into()) / rate;
        vouched(time, "that share is served at once, or too nearly so to tell the time")
    }

    /// A time that few of those who wait exceed.
    fn late(&mut self) -> Result<Wide> {
        let rest =
            (self.share() * Wide::from(UNDRAWN)).to_rational().filter(|rest| !rest.is_zero());
        let Some(rest) = rest else { return Ok(Wide::default()) };
        Ok(self.quantile(&(Rational::ONE - rest))?.middle().unwrap_or_default())
    }
}

fn vouched(value: Enclosure, fault: &str) -> Result<Enclosure> {
    if is_vouched_for(value.relative_error()) { Ok(value) } else { Err(inaccurate(fault)) }
}

/// The waits that have been found, or have failed. Several measures share each.
#[derive(Default)]
pub(crate) struct KnownWaits(Vec<(Entrants, Result<Waits>)>);

impl KnownWaits {
    /// Those of some entrants, with a way to `find` them the first time.
    pub fn of(
        &mut self,
        entrants: Entrants,
        find: impl FnOnce(Entrants) -> Result<Waits>,
    ) -> Result<&mut Waits> {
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
        find: impl Fn(Entrants) -> Result<Waits>,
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
                let tail = waits.tail(&time.to_rational().unwrap_or_default())?;
                points.push((time, tail.middle().unwrap_or_default().into()));
            }
            series.push((name.to_owned(), points));
        }
        Ok((!series.is_empty())
            .then(|| Curves::against_time("probability of waiting longer".into(), series)))
    }
}
