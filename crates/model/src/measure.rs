//! Queries under their names, and the forms of name that all models share.

use std::fmt;

use crate::error::shorten;
use crate::{Error, Metric, Number, Passage, Quantity, Query, Result, Set, Unit, parse_number};

pub(crate) const FIRST_DEADLOCK: &str = "first_deadlock_probability";

/// A query, with the name that its result is to have and what else that name says.
#[derive(Clone, Debug, PartialEq)]
pub struct Measure {
    /// As it was asked for.
    pub name: String,
    /// What it asks.
    pub query: Query,
    /// The user's own part of the name, if it has one: a set such as `A+B`, a reward structure, or the
    /// owner of a metric, such as `urgent.ward`.
    pub subject: String,
    /// What the name calls the end of the passage.
    pub ending: Ending,
}

/// What ends a passage, in the name of a measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The first deadlock, which a named target rules out.
    Deadlock,
    /// The target, whatever it is.
    Absorption,
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Deadlock => "deadlock",
            Self::Absorption => "absorption",
        })
    }
}

/// What the names of a model's sets and rewards stand for.
pub trait Vocabulary {
    /// What may follow `time_to_` and `reward_to_`.
    fn endings(&self) -> &[Ending] {
        &[Ending::Absorption]
    }

    /// A label or a state.
    fn set(&self, name: &str) -> Result<Set>;

    /// Something that can be earned.
    fn reward(&self, name: &str) -> Result<Quantity>;
}

/// The first word of a name that goes on with a dot and a set X or a reward R.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stem {
    /// `probability.X`
    Probability,
    /// `absorption_probability.X`
    Reach,
    /// `mean_time_to_absorption.X`
    TimeGiven(Ending),
    /// `mean_return_time.X`
    ReturnTime,
    /// `reward.R`
    Reward,
    /// `cumulative_reward.R@T`
    RewardUpTo,
    /// `reward_to_absorption.R`
    RewardToTarget(Ending),
}

impl Stem {
    /// Reads one.
    pub fn named(word: &str) -> Option<Self> {
        Some(match word {
            "probability" => Self::Probability,
            "absorption_probability" => Self::Reach,
            "mean_time_to_absorption" => Self::TimeGiven(Ending::Absorption),
            "mean_time_to_deadlock" => Self::TimeGiven(Ending::Deadlock),
            "mean_return_time" => Self::ReturnTime,
            "reward" => Self::Reward,
            "cumulative_reward" => Self::RewardUpTo,
            "reward_to_absorption" => Self::RewardToTarget(Ending::Absorption),
            "reward_to_deadlock" => Self::RewardToTarget(Ending::Deadlock),
            _ => return None,
        })
    }

    /// Whether a reward follows it, and not a set.
    pub fn takes_reward(self) -> bool {
        matches!(self, Self::Reward | Self::RewardUpTo | Self::RewardToTarget(_))
    }

    /// Whether the set that follows it is where the passage ends.
    pub fn takes_outcome(self) -> bool {
        matches!(self, Self::Reach | Self::TimeGiven(_))
    }

    fn ending(self) -> Ending {
        match self {
            Self::TimeGiven(ending) | Self::RewardToTarget(ending) => ending,
            _ => Ending::Absorption,
        }
    }
}

impl Measure {
    /// One whose name has no subject, and does not speak of deadlock.
    pub fn new(name: impl Into<String>, query: Query) -> Self {
        Self { name: name.into(), query, subject: String::new(), ending: Ending::Absorption }
    }

    /// The long run of a metric. Its `owner` is such as `urgent.ward`, and empty for the whole model.
    pub(crate) fn of_metric(owner: &str, metric: Metric) -> Self {
        let dot = if owner.is_empty() { "" } else { "." };
        let name = [owner, dot, metric.definition().name].concat();
        Self::new(name, Query::LongRun(Quantity::Metric(metric))).of(owner)
    }

    pub(crate) fn of(self, subject: &str) -> Self {
        Self { subject: subject.to_owned(), ..self }
    }

    pub(crate) fn until(self, ending: Ending) -> Self {
        Self { ending, ..self }
    }

    /// Its unit. That of a reward or a property is known only to the user.
    pub fn unit(&self) -> Unit {
        match &self.query {
            Query::Passage(Passage::Variance) => Unit::TimeSquared,
            Query::Passage(Passage::Mean | Passage::Quantile(_))
            | Query::TimeGiven(_)
            | Query::TotalDeadlock
            | Query::ReturnTime(_) => Unit::Time,
            Query::LongRun(_) | Query::At(..) | Query::Distribution(..) => {
                self.query.metric().map_or(Unit::None, |metric| metric.definition().unit)
            }
            Query::Passage(Passage::Cdf(_))
            | Query::Reach(_)
            | Query::EachDeadlockType
            | Query::RewardToTarget(_)
            | Query::UpTo(..)
            | Query::Property(_) => Unit::None,
        }
    }

    /// Reads a name of one of the forms that every model has, if it is of such a form.
    ///
    /// # Errors
    /// If its set, its reward or its time is invalid.
    pub fn parse_shared(name: &str, model: &impl Vocabulary) -> Result<Option<Self>> {
        for &ending in model.endings() {
            if let Some(passage) = parse_passage(name, ending)? {
                return Ok(Some(Self::new(name, Query::Passage(passage)).until(ending)));
            }
        }
        let (first, subject) = name.split_once('.').unwrap_or((name, ""));
        let Some(stem) = Stem::named(first).filter(|stem| model.endings().contains(&stem.ending()))
        else {
            return Ok(None);
        };
        let chance = |name: &str| model.set(name).map(Quantity::Chance);
        let (subject, query) = match stem {
            Stem::Probability => in_long_run_or_at(subject, chance)?,
            Stem::Reward => in_long_run_or_at(subject, |name| model.reward(name))?,
            Stem::RewardUpTo => {
                let Some((reward, time)) = subject.rsplit_once('@') else {
                    let fault = format!("`{}` needs a time", shorten(name));
                    return Err(Error::new(fault).help("write cumulative_reward.R@T"));
                };
                (reward, Query::UpTo(model.reward(reward)?, parse_time(time)?))
            }
            Stem::RewardToTarget(_) => (subject, Query::RewardToTarget(model.reward(subject)?)),
            Stem::Reach => (subject, Query::Reach(model.set(subject)?)),
            Stem::TimeGiven(_) => (subject, Query::TimeGiven(model.set(subject)?)),
            Stem::ReturnTime => (subject, Query::ReturnTime(model.set(subject)?)),
        };
        let is_of_metric = matches!(query.quantity(), Some(Quantity::Metric(_)));
        let subject = if is_of_metric { owner_in(subject) } else { subject };
        Ok(Some(Self::new(name, query).of(subject).until(stem.ending())))
    }

    /// The mean and the variance of the time of the passage.
    pub fn mean_and_variance(ending: Ending) -> [Self; 2] {
        let [mean, variance, ..] = Passage::names(ending);
        [(mean, Passage::Mean), (variance, Passage::Variance)]
            .map(|(name, passage)| Self::new(name, Query::Passage(passage)).until(ending))
    }

    /// What is given unasked of a model whose target the user has named.
    pub fn of_named_target() -> Vec<Self> {
        let chance = Query::Reach(Set::Named("target".into()));
        let mut measures = Self::mean_and_variance(Ending::Absorption).to_vec();
        measures.push(Self::new("absorption_probability.target", chance).of("target"));
        measures
    }

    /// One name of each shared form, for advice.
    pub fn shared_names(ending: Ending) -> Vec<String> {
        let mut names = Passage::names(ending).to_vec();
        names.extend([format!("mean_time_to_{ending}.X"), format!("reward_to_{ending}.R")]);
        let others = [
            "absorption_probability.X",
            "probability.X",
            "reward.R",
            "cumulative_reward.R@T",
            "mean_return_time.X",
        ];
        names.extend(others.map(str::to_owned));
        names
    }

    /// The name of the chance that the first deadlock has the type of this name.
    pub fn first_deadlock_name(type_name: &str) -> String {
        format!("{FIRST_DEADLOCK}.{type_name}")
    }
}

/// A state's name may hold an `@`, so the whole subject is tried first.
fn in_long_run_or_at(
    subject: &str,
    quantity: impl Fn(&str) -> Result<Quantity>,
) -> Result<(&str, Query)> {
    match (quantity(subject), subject.rsplit_once('@')) {
        (Err(_), Some((name, time))) => Ok((name, Query::At(quantity(name)?, parse_time(time)?))),
        (whole, _) => Ok((subject, Query::LongRun(whole?))),
    }
}

/// Reads a name such as `mean_time_to_deadlock`.
fn parse_passage(name: &str, ending: Ending) -> Result<Option<Passage>> {
    let Some((before, after)) = name.split_once(&format!("time_to_{ending}")) else {
        return Ok(None);
    };
    Ok(match (before, after.strip_prefix("_cdf@"), after.strip_prefix("_p")) {
        ("mean_", ..) if after.is_empty() => Some(Passage::Mean),
        ("variance_", ..) if after.is_empty() => Some(Passage::Variance),
        ("", Some(time), _) => Some(Passage::Cdf(parse_time(time)?)),
        ("", _, Some(percent)) => parse_percentile(percent, name)?.map(Passage::Quantile),
        _ => None,
    })
}

/// What stands before the last dot of a metric's name, as `urgent.ward` does in `urgent.ward.throughput`.
pub(crate) fn owner_in(name: &str) -> &str {
    name.rsplit_once('.').map_or("", |(owner, _)| owner)
}

/// Reads what follows an `@`.
pub(crate) fn parse_time(text: &str) -> Result<Number> {
    let time = parse_number(text)?;
    if time < Number::ZERO {
        let fault = format!("the time after `@` must be 0 or more, not {}", shorten(text));
        return Err(Error::new(fault));
    }
    Ok(time)
}

/// The chance that the `percent` after the `_p` of a measure's `name` stands for. It is none if the
/// `p` only begins a word.
pub(crate) fn parse_percentile(percent: &str, name: &str) -> Result<Option<Number>> {
    if !percent.starts_with(|sign: char| !sign.is_alphabetic()) {
        return Ok(None);
    }
    let chance = parse_number(percent)? / Number::from(100u8);
    if chance <= Number::ZERO || chance >= Number::ONE {
        let fault = format!("the percentile of `{}` must lie between 0 and 100", shorten(name));
        return Err(Error::new(fault));
    }
    Ok(Some(chance))
}
