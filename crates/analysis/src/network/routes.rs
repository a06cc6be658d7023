//! A network's routing as a graph.

use knotq_model::{Network, Node};

/// A number of customers that nothing limits.
pub(super) const UNBOUNDED: u64 = u64::MAX;

/// Who can send customers to whom.
pub(super) struct Routes {
    pub targets: Vec<Vec<usize>>,
    pub sources: Vec<Vec<usize>>,
}

impl Routes {
    pub fn of(network: &Network) -> Self {
        let targets: Vec<Vec<usize>> =
            network.nodes.iter().map(|node| node.targets.clone()).collect();
        let mut sources = vec![Vec::new(); targets.len()];
        for (from, targets) in targets.iter().enumerate() {
            targets.iter().for_each(|&to| sources[to].push(from));
        }
        Self { targets, sources }
    }

    pub fn is_strongly_connected(&self) -> bool {
        [&self.targets, &self.sources]
            .iter()
            .all(|edges| !reached(edges, [0], |_| true).contains(&false))
    }

    /// The most customers that each node can hold at once, as far as it and its supply allow.
    pub fn most_customers(&self, network: &Network) -> Vec<u64> {
        let mut most = self.supply(network);
        for (index, node) in network.nodes.iter().enumerate() {
            most[index] = most[index].min(node.capacity().map_or(UNBOUNDED, u64::from));
            if self.sources[index].is_empty() && node.is_source() {
                most[index] = most[index].min(most_from_outside(node));
            }
        }
        most
    }

    /// The most customers that a node and those which lead to it can hold together, or [`UNBOUNDED`].
    pub fn supply(&self, network: &Network) -> Vec<u64> {
        let nodes = &network.nodes;
        let sources = (0..nodes.len()).filter(|&node| nodes[node].is_source());
        let is_fed = reached(&self.targets, sources, |_| true);
        let (mut supply, most) = (self.initial_supply(network, &is_fed), most_in_all(network));
        for (supply, is_fed) in supply.iter_mut().zip(is_fed) {
            *supply = if is_fed { most } else { most.min(*supply) };
        }
        for node in (0..nodes.len())
            .filter(|&node| nodes[node].is_saturated() && !nodes[node].has_arrivals())
        {
            self.limit_by_saturation(network, node, &mut supply);
        }
        supply
    }

    /// The initial customers that can come to each node that arrivals do not feed.
    fn initial_supply(&self, network: &Network, is_fed: &[bool]) -> Vec<u64> {
        let mut supply = vec![0; network.nodes.len()];
        if self.is_strongly_connected() {
            supply.fill(network.population());
            return supply;
        }
        for (start, node) in network
            .nodes
            .iter()
            .enumerate()
            .filter(|&(start, node)| node.initial_customers() > 0 && !is_fed[start])
        {
            for (supply, is_reached) in
                supply.iter_mut().zip(reached(&self.targets, [start], |_| true))
            {
                *supply += if is_reached { node.initial_customers() } else { 0 };
            }
        }
        supply
    }

    /// A saturated node takes a customer only while nobody waits there. If nothing else brings any
    /// to the nodes that lead to it, its waiting places therefore add nothing to what they all hold.
    fn limit_by_saturation(&self, network: &Network, saturated: usize, supply: &mut [u64]) {
        let nodes = &network.nodes;
        let is_upstream = reached(&self.sources, [saturated], |_| true);
        let upstream = || (0..nodes.len()).filter(|&node| is_upstream[node]);
        let mut bound = nodes[saturated].initial_customers().max(nodes[saturated].servers.into());
        for node in upstream().filter(|&node| node != saturated) {
            if nodes[node].is_source() {
                return;
            }
            bound = bound.saturating_add(nodes[node].capacity().map_or(supply[node], u64::from));
        }
        upstream().for_each(|node| supply[node] = supply[node].min(bound));
    }
}

/// The most customers at a node that nothing is routed to, as far as limits on admission tell.
fn most_from_outside(node: &Node) -> u64 {
    let mut most = node.initial_customers();
    for traffic in &node.traffic {
        if traffic.is_saturated {
            most = most.max(node.servers.into());
        } else if traffic.arrivals.is_some() {
            most = most.max(traffic.admission_limit.map_or(UNBOUNDED, u64::from));
        }
    }
    most
}

/// The most customers in the whole network, as far as its capacity or a lack of sources tell.
pub(super) fn most_in_all(network: &Network) -> u64 {
    if network.is_open() {
        network.system_capacity.map_or(UNBOUNDED, u64::from)
    } else {
        network.population()
    }
}

/// Flags the `starts` and the nodes that they lead to along `edges`, through `allowed` nodes alone.
pub(super) fn reached(
    edges: &[Vec<usize>],
    starts: impl IntoIterator<Item = usize>,
    allowed: impl Fn(usize) -> bool,
) -> Vec<bool> {
    let mut seen = vec![false; edges.len()];
    let mut pending: Vec<usize> = starts.into_iter().collect();
    while let Some(node) = pending.pop() {
        if allowed(node) && !std::mem::replace(&mut seen[node], true) {
            pending.extend(&edges[node]);
        }
    }
    seen
}
