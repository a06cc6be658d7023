//! What an experiment has found, and what it could not.

use std::fmt;

use crate::{Found, Goal, Withheld};

/// A warning names no more measures than this, to fit in a line or two.
const NAMED: usize = 3;

/// What the runs of an experiment say.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    /// Each measure that could be estimated, in the order asked.
    pub estimates: Vec<Found>,
    /// Each that could not.
    pub withheld: Vec<Withheld>,
    /// The times to the first deadlock, sorted; infinite for a run that ended without one.
    pub times: Vec<f64>,
    /// Each kind of plain run that was made, with their number.
    pub runs: Vec<(Goal, u64)>,
    /// The runs that were split.
    pub split_runs: u64,
    /// The last round that runs of any kind grew to.
    pub round: u32,
    /// The events in all runs.
    pub events: u64,
    /// The runs that used up their events.
    pub cut_off: u64,
    /// The long runs that ended in a deadlock for good.
    pub stuck: u64,
    /// What the user must know to read the estimates.
    pub warnings: Vec<Warning>,
}

/// What must be known to read estimates that stand.
#[derive(Clone, Debug)]
pub enum Warning {
    /// Events can fall on one instant.
    Ties,
    /// A budget of events was spent before these measures had a precision.
    BudgetSpent(u64, Vec<String>, f64),
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ties => f.write_str(
                "Several times repeat their values, so events may tie. They then go by node, and services \
                 end before arrivals.",
            ),
            Self::BudgetSpent(budget, rough, precision) => {
                let listed = rough[..rough.len().min(NAMED)].join(", ");
                write!(f, "The runs had spent their budget of {budget:e} events before {listed}")?;
                if rough.len() > NAMED {
                    write!(f, " and {} more", rough.len() - NAMED)?;
                }
                write!(f, " came within ±{}%. Raise --max-events for more.", (precision * 1e8).round() / 1e6)
            }
        }
    }
}
