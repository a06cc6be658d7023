//! What can be asked of any model.

use std::fmt::Display;

use crate::{Metric, Number, Statistic, Variate};

/// Something that can be asked of a model. A passage runs from the start to the target.
#[derive(Clone, Debug, PartialEq)]
pub enum Query {
    /// Of the time of the passage.
    Passage(Passage),
    /// The chance that the passage ends in a set.
    Reach(Set),
    /// That chance for each type of deadlock that can come first.
    EachDeadlockType,
    /// The mean time of the passage, given that it ends in a set.
    TimeGiven(Set),
    /// What a quantity adds up to during the passage.
    RewardToTarget(Quantity),
    /// The mean time until the whole network stands still.
    TotalDeadlock,
    /// The mean of a quantity in the long run.
    LongRun(Quantity),
    /// Its mean at a time.
    At(Quantity, Number),
    /// What it adds up to by a time.
    UpTo(Quantity, Number),
    /// In the long run, the mean time between visits to a set.
    ReturnTime(Set),
    /// In the long run, of the distribution of a time or a count.
    Distribution(Variate, Statistic),
    /// One of the properties of a model in the PRISM language, by its place among them.
    Property(usize),
}

/// A property of the time until something first happens.
#[derive(Clone, Debug, PartialEq)]
pub enum Passage {
    /// Its mean.
    Mean,
    /// Its variance.
    Variance,
    /// The chance that it is at most this time.
    Cdf(Number),
    /// The least time at which that chance reaches this one, between 0 and 1.
    Quantile(Number),
}

/// Something that has a mean over the states.
#[derive(Clone, Debug, PartialEq)]
pub enum Quantity {
    /// One of a model's own.
    Metric(Metric),
    /// 1 in a set, and 0 elsewhere.
    Chance(Set),
    /// What is earned in one of a file's reward structures, by its number.
    Reward(usize),
}

/// A set of states.
#[derive(Clone, Debug, PartialEq)]
pub enum Set {
    /// These, in order.
    States(Vec<usize>),
    /// The deadlocks whose first knot has these nodes.
    Knot(Vec<usize>),
    /// Those that answer to a name, which is looked up once the chain has been explored.
    Named(String),
}

impl Query {
    /// Whether it is about the passage, or about the time until all stands still.
    pub fn is_of_passage(&self) -> bool {
        match self {
            Self::Passage(_)
            | Self::Reach(_)
            | Self::EachDeadlockType
            | Self::TimeGiven(_)
            | Self::RewardToTarget(_)
            | Self::TotalDeadlock => true,
            Self::LongRun(_)
            | Self::At(..)
            | Self::UpTo(..)
            | Self::ReturnTime(_)
            | Self::Distribution(..)
            | Self::Property(_) => false,
        }
    }

    /// Whether only a stored chain can answer it. The others are in a model's own terms, so a
    /// formula or the simulator may answer them too.
    pub fn needs_states(&self) -> bool {
        match self {
            Self::Passage(_)
            | Self::EachDeadlockType
            | Self::TotalDeadlock
            | Self::Distribution(..) => false,
            Self::Reach(set) => !matches!(set, Set::Knot(_)),
            Self::Property(_) => true,
            Self::LongRun(quantity) | Self::At(quantity, _) => {
                !matches!(quantity, Quantity::Metric(_))
            }
            Self::TimeGiven(_) | Self::RewardToTarget(_) | Self::UpTo(..) | Self::ReturnTime(_) => {
                true
            }
        }
    }

    /// Whether it is of a quantity or of a distribution in the long run.
    pub fn is_long_run(&self) -> bool {
        matches!(self, Self::LongRun(_) | Self::Distribution(..))
    }

    /// Whether it is about the passage to the target.
    pub fn is_of_first_passage(&self) -> bool {
        self.is_of_passage() && *self != Self::TotalDeadlock
    }

    /// The quantity that it averages or sums.
    pub fn quantity(&self) -> Option<&Quantity> {
        match self {
            Self::LongRun(quantity)
            | Self::At(quantity, _)
            | Self::UpTo(quantity, _)
            | Self::RewardToTarget(quantity) => Some(quantity),
            _ => None,
        }
    }

    /// The set of states that it is about.
    pub fn set(&self) -> Option<&Set> {
        match (self, self.quantity()) {
            (Self::Reach(set) | Self::TimeGiven(set) | Self::ReturnTime(set), _)
            | (_, Some(Quantity::Chance(set))) => Some(set),
            _ => None,
        }
    }

    /// The metric that it averages or sums, at whatever time.
    pub fn metric(&self) -> Option<Metric> {
        match self {
            Self::At(Quantity::Metric(metric), _) | Self::UpTo(Quantity::Metric(metric), _) => {
                Some(*metric)
            }
            _ => self.long_run_metric(),
        }
    }

    /// The metric, if it is one's long run.
    pub fn long_run_metric(&self) -> Option<Metric> {
        match self {
            Self::LongRun(Quantity::Metric(metric)) => Some(*metric),
            Self::Distribution(variate, statistic) => {
                Some(Metric::Distribution(*variate, statistic.rounded()))
            }
            _ => None,
        }
    }
}

impl Passage {
    /// One name of each form, for advice.
    pub fn names(ending: impl Display) -> [String; 4] {
        [("mean_", ""), ("variance_", ""), ("", "_cdf@T"), ("", "_p50")]
            .map(|(before, after)| format!("{before}time_to_{ending}{after}"))
    }
}
