//! Finding deadlock the moment it forms.

/// Finds deadlocks in a simulation of your own, as knots in the state digraph (Palmer, Harper and
/// Knight, "Modelling Deadlock in Open Restricted Queueing Networks").
///
/// In that digraph a blocked server points to every server of its destination. A knot is a strongly
/// connected set that nothing leaves. Tell the detector of each blockage and each release, and ask
/// it after a blockage: a new knot can only hold the server that was just blocked.
///
/// ```
/// # use knotq_sim::KnotDetector;
/// // Node 0 has two servers, and node 1 has one.
/// let mut detector = KnotDetector::new([2, 1]);
/// detector.block(0, 1);
/// detector.block(1, 0);
/// assert_eq!(detector.knot(1), None); // a cycle, but node 0 still has a server at work
/// detector.block(0, 0);
/// assert_eq!(detector.knot(0), Some(vec![0, 1]));
/// detector.release(1, 0);
/// assert_eq!(detector.knot(0), None);
/// ```
#[derive(Clone, Debug)]
pub struct KnotDetector {
    nodes: Vec<Vertex>,
    /// The nodes met by the current search, and their edges reversed.
    met: Vec<usize>,
    edges: Vec<(usize, usize)>,
}

#[derive(Clone, Debug, Default)]
struct Vertex {
    /// Servers that are not blocked.
    free: usize,
    /// Each node that servers of this one are blocked on, with their number.
    awaits: Vec<(usize, usize)>,
    /// Whether somebody waits there who may give up.
    is_impatient: bool,
    marked: bool,
}

impl Vertex {
    fn can_open(&self) -> bool {
        self.free > 0 || self.is_impatient
    }
}

impl KnotDetector {
    /// A detector for nodes with these numbers of servers, none of them blocked.
    pub fn new(servers: impl IntoIterator<Item = usize>) -> Self {
        let nodes = servers.into_iter().map(|free| Vertex { free, ..Vertex::default() });
        Self { nodes: nodes.collect(), met: Vec::new(), edges: Vec::new() }
    }

    /// Notes that a server of `node` is blocked on `destination`. Returns `false`, and does
    /// nothing, if either node does not exist or all servers of `node` are blocked already.
    pub fn block(&mut self, node: usize, destination: usize) -> bool {
        let exists = destination < self.nodes.len();
        let Some(node) = self.nodes.get_mut(node).filter(|node| exists && node.free > 0) else {
            return false;
        };
        node.free -= 1;
        match node.awaits.iter_mut().find(|(other, _)| *other == destination) {
            Some((_, servers)) => *servers += 1,
            None => node.awaits.push((destination, 1)),
        }
        true
    }

    /// Notes that a server of `node` is no longer blocked on `destination`. Returns `false`, and
    /// does nothing, if none was.
    pub fn release(&mut self, node: usize, destination: usize) -> bool {
        let Some(node) = self.nodes.get_mut(node) else { return false };
        let Some(index) = node.awaits.iter().position(|&(other, _)| other == destination) else {
            return false;
        };
        node.free += 1;
        node.awaits[index].1 -= 1;
        if node.awaits[index].1 == 0 {
            node.awaits.swap_remove(index);
        }
        true
    }

    /// The servers of a node that are blocked on a destination.
    pub(crate) fn blocked_on(&self, node: usize, destination: usize) -> usize {
        let awaited = self.nodes[node].awaits.iter().find(|(other, _)| *other == destination);
        awaited.map_or(0, |&(_, servers)| servers)
    }

    pub(crate) fn has_blocked(&self, node: usize) -> bool {
        !self.nodes[node].awaits.is_empty()
    }

    /// Notes whether a customer who may renege is waiting at `node`. While one is, a place will open
    /// there, so the node is in no knot. Ask for its knot again after each reneging, once the blocked
    /// have moved up. Returns `false` if the node does not exist.
    ///
    /// ```
    /// # use knotq_sim::KnotDetector;
    /// let mut detector = KnotDetector::new([1]);
    /// detector.block(0, 0);
    /// detector.set_impatient(0, true);
    /// assert_eq!(detector.knot(0), None);
    /// detector.set_impatient(0, false);
    /// assert_eq!(detector.knot(0), Some(vec![0]));
    /// ```
    pub fn set_impatient(&mut self, node: usize, is_impatient: bool) -> bool {
        self.nodes.get_mut(node).map(|node| node.is_impatient = is_impatient).is_some()
    }

    /// The nodes of the knot that holds the servers of `node`, in order, if there is one. The
    /// search ends at the first server that is not blocked, so the network's size does not matter.
    pub fn knot(&mut self, node: usize) -> Option<Vec<usize>> {
        if self.nodes.get(node)?.can_open() {
            return None;
        }
        let is_knot = self.all_awaited_are_blocked(node) && self.all_await(node);
        self.met.iter().for_each(|&met| self.nodes[met].marked = false);
        is_knot.then(|| {
            self.met.sort_unstable();
            self.met.clone()
        })
    }

    /// Marks all that `start` waits for, directly or not, unless a place can open at one of them.
    fn all_awaited_are_blocked(&mut self, start: usize) -> bool {
        self.edges.clear();
        self.met.clear();
        self.met.push(start);
        self.nodes[start].marked = true;
        let mut next = 0;
        while let Some(&from) = self.met.get(next) {
            for index in 0..self.nodes[from].awaits.len() {
                let to = self.nodes[from].awaits[index].0;
                if self.nodes[to].can_open() {
                    return false;
                }
                self.edges.push((to, from));
                if !std::mem::replace(&mut self.nodes[to].marked, true) {
                    self.met.push(to);
                }
            }
            next += 1;
        }
        true
    }

    /// Whether all marked nodes wait for `goal`. If not, it only waits for a knot elsewhere.
    fn all_await(&mut self, goal: usize) -> bool {
        self.edges.sort_unstable();
        let mut pending = vec![goal];
        while let Some(to) = pending.pop() {
            let into = self.edges[self.edges.partition_point(|&(other, _)| other < to)..].iter();
            let sources = into.take_while(|&&(other, _)| other == to).map(|&(_, from)| from);
            pending.extend(sources.filter(|&from| std::mem::take(&mut self.nodes[from].marked)));
        }
        self.met.iter().all(|&node| !self.nodes[node].marked)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    /// The definition, on the digraph of servers: each is a node and what it is blocked on.
    fn knot_by_definition(servers: &[(usize, Option<usize>)], server: usize) -> Option<Vec<usize>> {
        let all = || 0..servers.len();
        let mut reaches: Vec<Vec<bool>> =
            all().map(|a| all().map(|b| servers[a].1 == Some(servers[b].0)).collect()).collect();
        for (via, a, b) in
            all().flat_map(|via| all().flat_map(move |a| all().map(move |b| (via, a, b))))
        {
            reaches[a][b] |= reaches[a][via] && reaches[via][b];
        }
        let members = || all().filter(|&other| reaches[server][other]);
        let mut nodes: Vec<usize> = members().map(|other| servers[other].0).collect();
        nodes.dedup();
        (reaches[server][server] && members().all(|other| reaches[other][server])).then_some(nodes)
    }

    #[test]
    fn agrees_with_the_definition_on_random_digraphs() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
        let mut knots = 0;
        for _ in 0..200 {
            let counts: Vec<usize> =
                (0..random.random_range(1..7)).map(|_| random.random_range(1..3)).collect();
            let mut detector = KnotDetector::new(counts.clone());
            let mut servers: Vec<_> =
                (0..counts.len()).flat_map(|node| vec![(node, None); counts[node]]).collect();
            for _ in 0..60 {
                let chosen = random.random_range(0..servers.len());
                let (node, awaited) = &mut servers[chosen];
                assert!(
                    awaited.take().is_none_or(|destination| detector.release(*node, destination))
                );
                if random.random_bool(0.9) {
                    assert!(
                        detector
                            .block(*node, *awaited.insert(random.random_range(0..counts.len())))
                    );
                }
                let expected = knot_by_definition(&servers, chosen);
                knots += usize::from(expected.is_some());
                assert_eq!(detector.knot(servers[chosen].0), expected, "{servers:?}");
            }
        }
        assert!((2000..10_000).contains(&knots), "{knots}");
    }

    #[test]
    fn finds_a_knot_in_a_component_that_has_a_sink() {
        let mut detector = KnotDetector::new([2, 3]);
        assert!(
            [(1, 0), (1, 1), (0, 0), (0, 0)]
                .into_iter()
                .all(|(node, destination)| detector.block(node, destination))
        );
        assert_eq!((detector.knot(0), detector.knot(1)), (Some(vec![0]), None));
    }

    #[test]
    fn impossible_changes_are_declined() {
        let mut detector = KnotDetector::new([1, 0]);
        assert!(!detector.block(0, 2) && !detector.block(1, 0) && !detector.release(0, 0));
        assert_eq!((detector.knot(1), detector.knot(5)), (None, None));
    }
}
