//! A network's routing as a graph: what leads where, whatever the chances.

use super::{Network, Traffic};

/// A directed graph whose vertices are numbered from 0.
pub struct Graph {
    /// For each vertex, those that it has an edge to.
    pub targets: Vec<Vec<usize>>,
    /// For each vertex, those that have an edge to it.
    pub sources: Vec<Vec<usize>>,
}

impl Graph {
    /// From the targets of each vertex.
    pub fn new(targets: impl IntoIterator<Item = Vec<usize>>) -> Self {
        let targets = Vec::from_iter(targets);
        let mut sources = vec![Vec::new(); targets.len()];
        for (from, targets) in targets.iter().enumerate() {
            targets.iter().for_each(|&to| sources[to].push(from));
        }
        Self { targets, sources }
    }

    /// Flags the vertices that pass a test, and all that they lead to.
    pub fn downstream(&self, is_start: impl Fn(usize) -> bool) -> Vec<bool> {
        reached(&self.targets, is_start)
    }

    /// Flags the vertices that pass a test, and all that lead to them.
    pub fn upstream(&self, is_end: impl Fn(usize) -> bool) -> Vec<bool> {
        reached(&self.sources, is_end)
    }

    /// Whether every vertex leads to every other.
    pub fn is_strongly_connected(&self) -> bool {
        let is_first = |vertex| vertex == 0;
        !self.downstream(is_first).contains(&false) && !self.upstream(is_first).contains(&false)
    }
}

fn reached(edges: &[Vec<usize>], is_start: impl Fn(usize) -> bool) -> Vec<bool> {
    let mut is_seen = vec![false; edges.len()];
    let mut pending: Vec<usize> = (0..edges.len()).filter(|&vertex| is_start(vertex)).collect();
    while let Some(vertex) = pending.pop() {
        if !std::mem::replace(&mut is_seen[vertex], true) {
            pending.extend(&edges[vertex]);
        }
    }
    is_seen
}

impl Network {
    /// The routes between nodes, of any class.
    pub fn node_graph(&self) -> Graph {
        Graph::new(self.nodes.iter().map(|node| node.targets.clone()))
    }

    /// An edge leads from each node to those that it can affect: its targets, and any that it can block.
    pub fn influence_graph(&self) -> Graph {
        let mut affected = self.node_graph().targets;
        for (from, node) in self.nodes.iter().enumerate() {
            for &to in node.targets.iter().filter(|&&to| self.nodes[to].blocks_at().is_some()) {
                affected[to].push(from);
            }
        }
        Graph::new(affected)
    }

    /// The traffic of each class at each node, with the number of that node.
    pub fn all_traffic(&self) -> Vec<(usize, &Traffic)> {
        let nodes = self.nodes.iter().enumerate();
        nodes.flat_map(|(index, node)| node.traffic.iter().map(move |its| (index, its))).collect()
    }

    /// The routes within [`all_traffic`](Self::all_traffic). Each vertex has an edge for each of its
    /// routes, in their order.
    pub fn traffic_graph(&self) -> Graph {
        let all = self.all_traffic();
        let vertex = |place| all.partition_point(|&(node, its)| (node, its.class) < place);
        Graph::new(all.iter().map(|(_, traffic)| {
            traffic.routing.routes.iter().map(|route| vertex((route.to, route.class))).collect()
        }))
    }
}
