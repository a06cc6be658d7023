//! Why a result, though right, may not be what was meant.

/// A warning names no more nodes than this.
const NAMED_NODES: usize = 5;

/// What a result of one model may warn of, besides what its reader and its engine do.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Warning {
    /// The measures describe a model at a standstill.
    #[error(
        "the long run can end in a deadlock that lasts for ever, as resolution_rate is 0: \
         set it above 0, or ask for mean_time_to_deadlock"
    )]
    EndsInDeadlock,
    /// No route leads to these nodes from where customers begin.
    #[error("no customer ever reaches {}: check the arrivals and the routing", first_of(.0, NAMED_NODES))]
    Unreached(Vec<String>),
    /// The chain holds only a fit of the time at this path.
    #[error("the chain holds a fit of {0} by its mean and spread")]
    FittedInChain(String),
    /// Long runs did not come to the deadlock in which the model ends.
    #[error(
        "These are the values until the first deadlock, which no run came to. As resolution_rate \
         is 0, the true long run can be a standstill: ask for mean_time_to_deadlock too."
    )]
    BeforeDeadlock,
    /// So many long runs, of so many, stood still before their horizon.
    #[error(
        "{0} of {1} runs ended in an unresolved deadlock, so their averages depend on the \
         horizon. Set a resolution_rate, or ask for the time to deadlock."
    )]
    StuckRuns(u64, u64),
    /// No run could estimate these properties.
    #[error(
        "a run estimates one P, S, R or T operator from one initial state, and no X in \
         continuous time; that leaves out {}", .0.join(", ")
    )]
    NotSimulated(Vec<String>),
}

/// A list of at most `count` names, which shows whether it was cut.
pub(crate) fn first_of(names: impl IntoIterator<Item = impl ToString>, count: usize) -> String {
    let name = |(place, name): (usize, _)| {
        if place < count { ToString::to_string(&name) } else { "…".into() }
    };
    Vec::from_iter(names.into_iter().take(count + 1).enumerate().map(name)).join(", ")
}
