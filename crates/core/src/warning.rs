//! Why a result, though right, may not be what was meant.

use std::fmt;

/// A warning names no more nodes than this.
const NAMED_NODES: usize = 5;

/// What a result of one model may warn of, besides what its reader and its engine do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Warning {
    /// The measures describe a model at a standstill.
    EndsInDeadlock,
    /// No route leads to these nodes from where customers begin.
    Unreached(Vec<String>),
    /// The chain holds only a fit of the time at this path.
    FittedInChain(String),
    /// Long runs did not come to the deadlock in which the model ends.
    BeforeDeadlock,
    /// So many long runs, of so many, stood still before their horizon.
    StuckRuns(u64, u64),
    /// No run could estimate these properties.
    NotSimulated(Vec<String>),
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::EndsInDeadlock => f.write_str(
                "the long run can end in a deadlock that lasts for ever, as resolution_rate is 0: \
                 set it above 0, or ask for mean_time_to_deadlock",
            ),
            Self::Unreached(nodes) => {
                let named = nodes[..nodes.len().min(NAMED_NODES)].join(", ");
                let more = if nodes.len() > NAMED_NODES { ", …" } else { "" };
                write!(f, "no customer ever reaches {named}{more}: check the arrivals and the routing")
            }
            Self::FittedInChain(path) => {
                write!(f, "the chain holds a fit of {path} by its mean and spread")
            }
            Self::BeforeDeadlock => f.write_str(
                "These are the values until the first deadlock, which no run came to. As resolution_rate \
                 is 0, the true long run can be a standstill: ask for mean_time_to_deadlock too.",
            ),
            Self::StuckRuns(stuck, runs) => write!(
                f,
                "{stuck} of {runs} runs ended in an unresolved deadlock, so their averages depend on the \
                 horizon. Set a resolution_rate, or ask for the time to deadlock."
            ),
            Self::NotSimulated(names) => write!(
                f,
                "a run estimates one P, S, R or T operator from one initial state, and no X in \
                 continuous time; that leaves out {}",
                names.join(", ")
            ),
        }
    }
}
