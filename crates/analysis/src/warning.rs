//! What an outcome says besides its values.

use knotq_markov::Rational;
use knotq_model::chances::{Mending, misfit};

/// Why the values, though right, may not be what was meant.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Warning {
    /// No measure sums a reward over time.
    #[error("the discount was not used: it applies to cumulative_reward and reward_to_absorption")]
    UnusedDiscount,
    /// The chances of the start had this sum, and were made to sum to 1.
    #[error("{}; {}", misfit("the start", .0), .1)]
    MendedStart(Rational, Mending),
    /// The model has so many initial states.
    #[error("the {0} initial states were given equal chances")]
    EqualChances(usize),
    /// A target, or a label to avoid, is empty.
    #[error("the label `{0}` has no states, so it is never reached")]
    EmptyLabel(String),
    /// As in PRISM, they may miss 1 by a little.
    #[error("the probabilities of some command sum to nearly 1, and were rescaled")]
    Rescaled,
    /// The long run describes a model at a standstill, such as in the state of this name.
    #[error(
        "the long run can end in a deadlock that lasts for ever, as no move leaves the state {0}: \
         give it one, or ask for mean_time_to_absorption"
    )]
    DeadEnd(String),
    /// Some of the usual measures are beyond a fit.
    #[error("phases cannot give {}: use --method simulation", .0.join(", "))]
    BeyondPhases(Vec<String>),
}

/// How the usual measures were chosen, or what else a reader should know of right values.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Remark {
    /// The passage never ends.
    #[error("The start cannot reach an absorbing state, so the long run is given too.")]
    LongRunToo,
    /// Only so many states have a measure of their own.
    #[error("Only the first {0} states are listed: name others with --measure, or use --by-state.")]
    FirstStatesOnly(usize),
    /// The name of each unlimited line or variable, and how far the chain let it go. A variable that is
    /// cut on both sides is there twice in a row.
    #[error("The chain was cut at {}. The relative error covers what lies beyond.", places(.0))]
    Cut(Vec<(String, i64)>),
}

/// Such as `-30 and 30 for x, 12 for y`.
pub(crate) fn places(cuts: &[(String, i64)]) -> String {
    let place = |sides: &[(String, i64)]| {
        let ends = Vec::from_iter(sides.iter().map(|(_, end)| end.to_string()));
        format!("{} for {}", ends.join(" and "), sides[0].0)
    };
    Vec::from_iter(cuts.chunk_by(|a, b| a.0 == b.0).map(place)).join(", ")
}
