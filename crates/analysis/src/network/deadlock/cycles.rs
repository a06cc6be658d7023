//! The routing cycles that take the fewest customers to fill.
//!
//! A network can deadlock exactly when its customers can fill every node of some cycle (Kundu and
//! Akyildiz).

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use knotq_markov::{Chain, Time};
use knotq_model::{Graph, Network};

/// A routing cycle among nodes that block when they are full.
pub(super) struct Cycle {
    /// In the order of travel, from the one that is first in the file.
    pub nodes: Vec<usize>,
    /// The customers that they hold.
    pub places: u64,
    /// The nodes that block, and that lead to it and that it leads to, through such nodes.
    pub component: Vec<usize>,
}

/// The smallest cycle of each strongly connected set of nodes that block.
pub(super) fn smallest(network: &Network) -> Vec<Cycle> {
    let routes = &network.node_graph();
    let capacity = |node: usize| network.nodes[node].jams_at().map(u64::from);
    let mut is_open = vec![false; network.nodes.len()];
    let mut cycles = Vec::new();
    for component in components(routes, |node| capacity(node).is_some()) {
        component.iter().for_each(|&node| is_open[node] = true);
        let mut best: Option<(u64, Vec<usize>)> = None;
        for &root in &component {
            let bound = best.as_ref().map_or(u64::MAX, |(places, _)| *places);
            let weight = |node: usize| if is_open[node] { capacity(node) } else { None };
            best = smallest_through(root, routes, weight, bound).or(best);
            is_open[root] = false;
        }
        cycles.extend(best.map(|(places, nodes)| Cycle { nodes, places, component }));
    }
    cycles
}

/// The strongly connected sets of the nodes that are `allowed`; each other node is one of its own.
fn components(routes: &Graph, allowed: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
    let mut edges = Vec::new();
    for (from, targets) in routes.targets.iter().enumerate().filter(|&(from, _)| allowed(from)) {
        edges.extend(targets.iter().filter(|&&to| allowed(to)).map(|&to| (from, to, 1.0)));
    }
    let graph = Chain::from_moves(Time::Continuous, routes.targets.len(), edges)
        .expect("routes join nodes of the network");
    let mut components: Vec<_> = graph.classes().into_iter().map(|class| class.states).collect();
    components.iter_mut().for_each(|nodes| nodes.sort_unstable());
    components.sort_unstable();
    components
}

/// Dijkstra's search for the lightest cycle through `root`, if one is lighter than `bound`.
fn smallest_through(
    root: usize,
    routes: &Graph,
    weight: impl Fn(usize) -> Option<u64>,
    bound: u64,
) -> Option<(u64, Vec<usize>)> {
    routes.sources[root].iter().find_map(|&source| weight(source))?;
    let mut came_from = HashMap::from([(root, None)]);
    let mut frontier = BinaryHeap::from([Reverse((weight(root)?, root))]);
    while let Some(Reverse((places, node))) =
        frontier.pop().filter(|Reverse((places, _))| *places < bound)
    {
        for &next in &routes.targets[node] {
            if next == root {
                let mut nodes: Vec<usize> =
                    std::iter::successors(Some(node), |node| came_from[node]).collect();
                nodes.reverse();
                return Some((places, nodes));
            }
            // Weights are on nodes, so the first way to one is the lightest.
            if let Some(weight) = weight(next)
                && !came_from.contains_key(&next)
            {
                came_from.insert(next, Some(node));
                frontier.push(Reverse((places + weight, next)));
            }
        }
    }
    None
}
