//! What can be said of a model without building its chain.

use knotq_model::{Description, FeatureUse};

use crate::rules::{Rules, rounded_count};
use crate::tandem::TandemRules;
use crate::{SizeFactor, network, ring};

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
}

impl Structure {
    /// Looks at a model.
    pub fn of(description: &Description) -> Self {
        let can_deadlock = || can_deadlock(description);
        match description {
            Description::Network(network) => Self {
                magnitude: network::magnitude(network),
                size_factors: network::size_factors(network),
                has_product_form: network::has_product_form(network),
                ..network::structure(network, true)
            },
            Description::Tandem(tandem) => Self {
                can_deadlock: can_deadlock(),
                types: can_deadlock().then(|| "A+B".into()).into_iter().collect(),
                is_certain: true,
                all_types: true,
                magnitude: Some(TandemRules::new(tandem).size().magnitude),
                ..Self::default()
            },
            Description::Ring(ring) => Self {
                is_certain: true,
                all_types: true,
                magnitude: Some(ring.nodes as f64 * 3f64.log10()),
                ..Self::default()
            },
        }
    }

    /// The number of states to two digits, if it is finite.
    pub fn rounded_states(&self) -> Option<String> {
        self.magnitude.map(rounded_count)
    }
}

/// The types of deadlock that a network can have. Other models have none.
pub fn deadlock_types(description: &Description) -> Vec<String> {
    match description {
        Description::Network(network) => network::structure(network, true).types,
        Description::Tandem(_) | Description::Ring(_) => Vec::new(),
    }
}

/// The nodes of each type of deadlock that a network can have, if it has a whole list of them.
pub fn deadlock_knots(description: &Description) -> Option<Vec<Vec<usize>>> {
    let Description::Network(network) = description else { return None };
    let Structure { types, all_types, .. } = network::structure(network, true);
    let nodes = |name: &String| name.split('+').map(|node| network.node_named(node).ok()).collect();
    types.iter().map(nodes).collect::<Option<_>>().filter(|_| all_types)
}

/// Whether a deadlock is known to be within reach, and not just possible for all that can be told.
pub fn surely_deadlocks(description: &Description) -> bool {
    match description {
        Description::Network(network) => {
            let found = network::structure(network, false);
            found.can_deadlock && found.is_certain
        }
        Description::Tandem(_) | Description::Ring(_) => can_deadlock(description),
    }
}

/// Whether a model's chain has an end.
pub fn is_finite(description: &Description) -> bool {
    match description {
        Description::Network(network) => network::unbounded_node(network).is_none(),
        Description::Tandem(_) | Description::Ring(_) => true,
    }
}

/// About how many states must be solved for a model's long run, if its chain is finite and needed.
pub fn states_to_solve(description: &Description) -> Option<f64> {
    let magnitude = match description {
        Description::Network(network) if network::has_product_form(network) => None,
        Description::Network(network) => network::magnitude(network),
        Description::Tandem(tandem) => Some(TandemRules::new(tandem).size().magnitude),
        Description::Ring(ring) => ring::is_quick(ring).then(|| ring.nodes as f64 * 3f64.log10()),
    };
    magnitude.map(|magnitude| 10f64.powf(magnitude))
}

/// Whether the method `auto` gives only an approximation of a model's long run.
pub fn is_approximated(description: &Description) -> bool {
    matches!(description, Description::Ring(ring) if !ring::is_quick(ring))
}

/// What a model's chain grows with, and by about which factor, largest first.
pub fn size_factors(description: &Description) -> Vec<(SizeFactor, f64)> {
    match description {
        Description::Network(network) => network::size_factors(network),
        Description::Tandem(_) | Description::Ring(_) => Vec::new(),
    }
}

/// Whether a deadlock can be reached from a model's start.
pub fn can_deadlock(description: &Description) -> bool {
    match description {
        Description::Network(network) => network::structure(network, false).can_deadlock,
        Description::Tandem(tandem) => {
            !tandem.arrival_rate.is_zero() && !tandem.exit_probability.is_one()
        }
        Description::Ring(_) => false,
    }
}
