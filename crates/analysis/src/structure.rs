//! What can be said of a model without building its chain.

use std::fmt;

use knotq_model::FeatureUse;

use crate::rules::rounded_count;

/// What can be said of a model without building its chain.
#[derive(Clone, Debug, Default)]
pub struct Structure {
    /// Whether a deadlock can be reached from the start.
    pub can_deadlock: bool,
    /// Whether that is settled. If not, a deadlock is only not ruled out.
    pub is_certain: bool,
    /// A feature whose deadlocks cannot be told from the structure, if there is one.
    pub unjudged: Option<FeatureUse>,
    /// The types of deadlock, by size and then in the file's order.
    pub types: Vec<String>,
    /// The nodes of each.
    pub knots: Vec<Vec<usize>>,
    /// Whether those are all of them.
    pub all_types: bool,
    /// For a closed network that some population can deadlock, the largest that cannot.
    pub max_safe_customers: Option<u64>,
    /// The cycle that one customer more could fill.
    pub limiting_cycle: Vec<String>,
    /// The nodes that no customer reaches.
    pub unreached: Vec<String>,
    /// The base-10 logarithm of about how many states the chain has, if it is finite.
    pub magnitude: Option<f64>,
    /// What that number grows with, and by about which factor, largest first.
    pub size_factors: Vec<(SizeFactor, f64)>,
    /// Whether the long run needs no chain.
    pub has_product_form: bool,
    /// A sentence that explains the rest.
    pub remark: Option<&'static str>,
}

impl Structure {
    pub(crate) fn without_deadlock() -> Self {
        Self { is_certain: true, all_types: true, ..Self::default() }
    }

    /// The number of states to two digits, if it is finite.
    pub fn rounded_states(&self) -> Option<String> {
        self.magnitude.map(rounded_count)
    }
}

/// Something that a chain grows with. A name is that of a node.
#[derive(Clone, Debug)]
pub enum SizeFactor {
    /// The phases of the time between its arrivals.
    ArrivalPhases(String),
    /// The phases of its services.
    ServicePhases(String),
    /// Which of its servers are down.
    Breakdowns(String),
    /// The classes of its customers.
    Classes(String),
    /// Their order within a priority.
    Order(String),
    /// The number of its customers.
    Places(String),
    /// The ways to place so many customers.
    Placements(u64),
    /// Who is blocked, and in which order.
    Blocking,
}

impl fmt::Display for SizeFactor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ArrivalPhases(node) => write!(f, "the phases of {node}.interarrival_time"),
            Self::ServicePhases(node) => write!(f, "the phases of {node}.service_time"),
            Self::Breakdowns(node) => write!(f, "the breakdowns of {node}"),
            Self::Classes(node) => write!(f, "the classes at {node}"),
            Self::Order(at) => write!(f, "the order of the classes that share a priority at {at}"),
            Self::Places(node) => write!(f, "the places at {node}"),
            Self::Placements(customers) => write!(f, "the ways to place {customers} customers"),
            Self::Blocking => write!(f, "who is blocked, and in which order"),
        }
    }
}
