//! How much classes add to the size of a chain, as logarithms of factors.

use knotq_model::Network;
use statrs::function::factorial::{ln_binomial, ln_factorial};

use crate::network::supply::most_in_all;

/// The classes that can wait at a node: how many there are at each priority.
pub(super) struct Levels(Vec<usize>);

impl Levels {
    pub fn of(network: &Network, sources: &[usize], index: usize) -> Self {
        let node = &network.nodes[index];
        let can_wait = |&&slot: &&usize| {
            let traffic = &node.traffic[slot];
            let upstream = sources.iter().flat_map(|&from| &network.nodes[from].traffic);
            let mut routes = upstream.flat_map(|traffic| &traffic.routing.routes);
            (traffic.arrivals.is_some()
                && traffic.admission_limit.is_none_or(|limit| limit > node.servers()))
                || traffic.initial_customers > 0
                || routes.any(|route| route.to == index && route.class == traffic.class)
        };
        if node.traffic.len() < 2 {
            return Self(Vec::new());
        }
        let sizes =
            node.discipline.levels.iter().map(|slots| slots.iter().filter(can_wait).count());
        Self(sizes.filter(|&size| size > 0).collect())
    }

    /// Whether the order of a queue counts.
    pub fn has_order(&self) -> bool {
        self.0.iter().any(|&size| size > 1)
    }

    /// The ways to make up a queue, on average over its lengths from `least` to `most`.
    pub fn ln_queues(&self, [least, most]: [u64; 2]) -> f64 {
        if least == most {
            return ln_arrangements(&self.0, most);
        }
        // Up to a length, they are as many as of just that length with one more level to hold the rest.
        let padded = [&self.0[..], &[1]].concat();
        (ln_arrangements(&padded, most) - ((most - least + 1) as f64).ln()).max(0.0)
    }
}

/// About the ways to put so many customers into levels of these sizes. The largest hold nearly all.
fn ln_arrangements(sizes: &[usize], customers: u64) -> f64 {
    let Some(&largest) = sizes.iter().max() else { return 0.0 };
    let ties = sizes.iter().filter(|&&size| size == largest).count() as u64;
    let mut log =
        customers as f64 * (largest as f64).ln() + ln_binomial(customers + ties - 1, customers);
    for &size in sizes.iter().filter(|&&size| size < largest) {
        log += (largest as f64 / (largest - size) as f64).min(customers as f64 + 1.0).ln();
    }
    log
}

/// The most that classes can add: the ways to give every customer one.
pub(super) fn ln_most(network: &Network) -> f64 {
    let changes = network
        .traffic_of(None)
        .any(|traffic| traffic.routing.routes.iter().any(|route| route.class != traffic.class));
    if network.is_open() || changes {
        return most_in_all(network) as f64 * (network.classes.len() as f64).ln();
    }
    let population = |class| {
        network.traffic_of(Some(class)).map(|traffic| u64::from(traffic.initial_customers)).sum()
    };
    ln_factorial(network.population())
        - (0..network.classes.len()).map(|class| ln_factorial(population(class))).sum::<f64>()
}

/// The orders that some queue surely has, from arrivals alone.
pub(super) fn ln_least(network: &Network, most: impl Iterator<Item = u64>) -> f64 {
    let (mut least, most_to_come) = (0f64, most_in_all(network) - network.population());
    for (node, most) in network.nodes.iter().zip(most) {
        let is_free = |&&slot: &&usize| {
            let traffic = &node.traffic[slot];
            traffic.arrivals.is_some()
                && traffic.admission_limit.is_none_or(|limit| u64::from(limit) >= most)
        };
        let places = most.min(most_to_come).saturating_sub(node.servers().into());
        for slots in &node.discipline.levels {
            least = least
                .max(places as f64 * (slots.iter().filter(is_free).count().max(1) as f64).ln());
        }
    }
    least
}
