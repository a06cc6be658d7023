//! The distribution of a customer's time, or of a count of customers.

mod counts;
mod times;

use knotq_markov::{Enclosure, Wide};
use knotq_model::{Measure, Metric, Quantity, Query, Statistic, Variate};

pub(crate) use self::counts::Counts;
pub(crate) use self::times::{ErlangWait, PassageTime, exp_of_minus};
use crate::curves::{MARGIN, POINTS, drawn_variates};
use crate::system::FOREIGN;
use crate::{Curves, Error, Result};

/// Why some entrants have no times.
pub(crate) const NOBODY_ENTERS: Error = Error::Undefined("nobody enters there in the long run");

pub(crate) enum Law {
    Passage(Box<PassageTime>),
    Erlang(ErlangWait),
    Count(Counts),
}

impl Law {
    pub fn find(&mut self, statistic: &Statistic) -> Result<Enclosure> {
        match (self, statistic) {
            (Self::Passage(law), Statistic::Tail(time)) => law.tail(time),
            (Self::Passage(law), Statistic::Within(time)) => law.within(time),
            (Self::Passage(law), Statistic::Quantile(level)) => law.quantile(level),
            (Self::Erlang(law), Statistic::Tail(time)) => law.tail(time),
            (Self::Erlang(law), Statistic::Quantile(level)) => law.quantile(level),
            (Self::Count(law), Statistic::Tail(count)) => law.tail(count),
            (Self::Count(law), Statistic::Quantile(level)) => law.quantile(level),
            (Self::Erlang(_) | Self::Count(_), Statistic::Within(_)) => Err(FOREIGN),
        }
    }

    /// A time by which nearly all that will happen has.
    fn late(&mut self) -> Result<Wide> {
        match self {
            Self::Passage(law) => law.late(),
            Self::Erlang(law) => Ok(law.late()),
            Self::Count(_) => Err(FOREIGN),
        }
    }
}

/// A measure of the long run, as a shortcut takes it.
pub(crate) enum Task {
    Mean(Metric),
    Distribution(Variate, Statistic),
}

impl Task {
    /// That of a query, if it is a mean or is of a variate that `has_law`.
    pub fn of(query: &Query, has_law: impl FnOnce(Variate) -> bool) -> Option<Self> {
        match query {
            Query::LongRun(Quantity::Metric(metric)) => Some(Self::Mean(*metric)),
            Query::Distribution(variate, statistic) => {
                has_law(*variate).then(|| Self::Distribution(*variate, statistic.clone()))
            }
            _ => None,
        }
    }
}

/// The laws that have been found, or have failed. Several measures share each.
#[derive(Default)]
pub(crate) struct KnownLaws(Vec<(Variate, Result<Law>)>);

impl KnownLaws {
    /// That of a variate, with a way to `find` it the first time.
    pub fn of(
        &mut self,
        variate: Variate,
        find: impl FnOnce(Variate) -> Result<Law>,
    ) -> Result<&mut Law> {
        let place = self.0.iter().position(|(other, _)| *other == variate).unwrap_or(self.0.len());
        if place == self.0.len() {
            self.0.push((variate, find(variate)));
        }
        self.0[place].1.as_mut().map_err(|error| error.clone())
    }

    /// The curves of the times that are drawn for some measures, if any is a time.
    pub fn curves(
        &mut self,
        measures: &[Measure],
        find: impl Fn(Variate) -> Result<Law>,
    ) -> Result<Option<Curves>> {
        let drawn = drawn_variates(measures);
        let Some(&(_, first)) = drawn.first().filter(|(_, first)| !first.is_count()) else {
            return Ok(None);
        };
        let mut end = Wide::default();
        for measure in measures {
            if let Query::Distribution(variate, statistic) = &measure.query
                && drawn.iter().any(|(_, it)| it == variate)
            {
                let law = self.of(*variate, &find)?;
                let asked = match statistic {
                    Statistic::Tail(time) | Statistic::Within(time) => time.into(),
                    Statistic::Quantile(_) => law.find(statistic)?.middle().unwrap_or_default(),
                };
                end = end.max(law.late()?).max(asked * Wide::from(MARGIN));
            }
        }
        if end == Wide::default() {
            end = Wide::from(1.0);
        }
        let mut series = Vec::new();
        for (name, variate) in drawn {
            let (law, mut points) = (self.of(variate, &find)?, Vec::new());
            for step in 0..=POINTS {
                let time = end * Wide::from(f64::from(step) / f64::from(POINTS));
                let statistic = Curves::statistic(variate, time.to_rational().unwrap_or_default());
                points.push((time, law.find(&statistic)?.middle().unwrap_or_default().into()));
            }
            series.push((name.to_owned(), points));
        }
        Ok(Some(Curves::of_variate(first, series)))
    }
}
