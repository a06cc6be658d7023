//! How many customers can come to each node of a network.
//!
//! These bound the fields of its states, so they must allow for every rule that a chain takes.

use knotq_model::{Graph, Network, Node};

/// A number of customers that nothing limits.
pub(super) const UNBOUNDED: u64 = u64::MAX;

/// The most customers that each node can hold at once, as far as it and its supply allow.
pub(super) fn most_customers(network: &Network) -> Vec<u64> {
    let (mut most, sources) = (supply(network), network.node_graph().sources);
    for (index, node) in network.nodes.iter().enumerate() {
        most[index] = most[index].min(node.capacity().map_or(UNBOUNDED, u64::from));
        if sources[index].is_empty() && node.is_source() {
            most[index] = most[index].min(most_from_outside(node));
        }
    }
    most
}

/// The most customers that each node and those which lead to it can hold together.
pub(super) fn supply(network: &Network) -> Vec<u64> {
    let (nodes, routes) = (&network.nodes, network.node_graph());
    let is_fed = routes.downstream(|node| nodes[node].is_source());
    let (mut supply, most) = (initial_supply(network, &routes, &is_fed), most_in_all(network));
    for (supply, is_fed) in supply.iter_mut().zip(is_fed) {
        *supply = if is_fed { most } else { most.min(*supply) };
    }
    for (index, node) in nodes.iter().enumerate() {
        if node.is_saturated() && !node.has_arrivals() {
            limit_by_saturation(nodes, &routes, index, &mut supply);
        }
    }
    supply
}

/// The initial customers that can come to each node that arrivals do not feed.
fn initial_supply(network: &Network, routes: &Graph, is_fed: &[bool]) -> Vec<u64> {
    if routes.is_strongly_connected() {
        return vec![network.population(); is_fed.len()];
    }
    let mut supply = vec![0; is_fed.len()];
    for (start, customers) in network.nodes.iter().map(Node::initial_customers).enumerate() {
        if customers > 0 && !is_fed[start] {
            let reached = supply.iter_mut().zip(routes.downstream(|node| node == start));
            reached.for_each(|(supply, is_reached)| *supply += u64::from(is_reached) * customers);
        }
    }
    supply
}

/// A saturated node takes a customer only while nobody waits there. If nothing else brings any
/// to the nodes that lead to it, its waiting places therefore add nothing to what they all hold.
fn limit_by_saturation(nodes: &[Node], routes: &Graph, saturated: usize, supply: &mut [u64]) {
    let is_upstream = routes.upstream(|node| node == saturated);
    let upstream = || (0..nodes.len()).filter(|&node| is_upstream[node]);
    let mut bound = nodes[saturated].initial_customers().max(nodes[saturated].servers().into());
    for node in upstream().filter(|&node| node != saturated) {
        if nodes[node].is_source() {
            return;
        }
        bound = bound.saturating_add(nodes[node].capacity().map_or(supply[node], u64::from));
    }
    upstream().for_each(|node| supply[node] = supply[node].min(bound));
}

/// The most customers at a node that nothing is routed to, as far as limits on admission tell.
fn most_from_outside(node: &Node) -> u64 {
    let arriving = node.traffic.iter().filter(|traffic| traffic.arrivals.is_some());
    let limits = arriving.map(|traffic| traffic.admission_limit.map_or(UNBOUNDED, u64::from));
    let taken = node.is_saturated().then_some(node.servers().into());
    limits.chain(taken).fold(node.initial_customers(), u64::max)
}

/// The most customers in the whole network, as far as its capacity or a lack of sources tell.
pub(super) fn most_in_all(network: &Network) -> u64 {
    if network.is_open() {
        network.system_capacity.map_or(UNBOUNDED, u64::from)
    } else {
        network.population()
    }
}
