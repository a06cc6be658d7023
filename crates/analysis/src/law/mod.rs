//! The distribution of a customer's time, or of a count of customers.

mod counts;
mod times;

use knotq_markov::{Enclosure, Wide};
use knotq_model::{Measure, Metric, Quantity, Query, Statistic, Variate};

pub(crate) use self::counts::Counts;
pub(crate) use self::times::{ErlangWait, PassageTime, exp_of_minus};
use crate::curves::POINTS;
use crate::system::FOREIGN;
use crate::{Curves, Error, Result};

/// Why some entrants have no times.
pub(crate) const NOBODY_ENTERS: Error = Error::Undefined("nobody enters there in the long run");

/// A drawing goes so much further than what was asked, so that its mark is not at the edge.
const MARGIN: f64 = 1.1;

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

    /// The curve of each time among the measures that is of the same sort as the first, if any is a time.
    pub fn curves(
        &mut self,
        measures: &[Measure],
        find: impl Fn(Variate) -> Result<Law>,
    ) -> Result<Option<Curves>> {
        let (mut drawn, mut end) = (Vec::<(&str, Variate)>::new(), Wide::default());
        for Measure { subject, query, .. } in measures {
            let &Query::Distribution(variate, ref statistic) = query else { continue };
            if variate.is_count()
                || drawn.first().is_some_and(|&(_, first)| axis(first) != axis(variate))
            {
                continue;
            }
            let law = self.of(variate, &find)?;
            let asked = match statistic {
                Statistic::Tail(time) | Statistic::Within(time) => time.into(),
                Statistic::Quantile(_) => law.find(statistic)?.middle().unwrap_or_default(),
            };
            end = end.max(law.late()?).max(asked * Wide::from(MARGIN));
            if drawn.iter().all(|&(_, other)| other != variate) {
                drawn.push((subject, variate));
            }
        }
        let Some(&(_, first)) = drawn.first() else { return Ok(None) };
        if end == Wide::default() {
            end = Wide::from(1.0);
        }
        let statistic = if matches!(first, Variate::TimeToService(_)) {
            Statistic::Within
        } else {
            Statistic::Tail
        };
        let mut series = Vec::new();
        for (name, variate) in drawn {
            let (law, mut points) = (self.of(variate, &find)?, Vec::new());
            for step in 0..=POINTS {
                let time = end * Wide::from(f64::from(step) / f64::from(POINTS));
                let chance = law.find(&statistic(time.to_rational().unwrap_or_default()))?;
                points.push((time, chance.middle().unwrap_or_default().into()));
            }
            series.push((if name.is_empty() { "network" } else { name }.to_owned(), points));
        }
        Ok(Some(Curves::against_time(axis(first).into(), series)))
    }
}

fn axis(variate: Variate) -> &'static str {
    match variate {
        Variate::Wait(_) => "probability of waiting longer",
        Variate::TimeToService(_) => "share served by then",
        Variate::Stay(_) | Variate::Sojourn(_) => "probability of staying longer",
        Variate::Customers(_) | Variate::Queue(_) => "long-run probability",
    }
}
