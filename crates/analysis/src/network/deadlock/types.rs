//! The types of deadlock that a network can have.
//!
//! A type is a set of nodes that can be strongly connected with at most one route for each server.
//! Every such set is a cycle with *ears*: paths that leave it from a spare server, pass through new
//! nodes and come back. So sets are grown a node at a time, which lists the small types first.

use std::collections::BTreeSet;

use knotq_model::Network;

use super::cycles::Cycle;

/// The list is cut at this length.
const MAX_TYPES: usize = 1000;
/// The search is given up after copying this many nodes.
const MAX_WORK: usize = 25_000_000;
/// What a set costs besides its nodes.
const WORK_PER_SET: usize = 20;

/// A strongly connected set with an ear that is still open.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct EaredSet {
    /// In the order of their nodes.
    members: Vec<Member>,
    /// The last node of the ear.
    tip: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Member {
    node: u32,
    /// Its servers that have no route yet.
    spare: u32,
    is_on_ear: bool,
}

/// The types, by size and then in the file's order, and whether they are all.
pub(super) fn list(
    network: &Network,
    supply: &[u64],
    fillable: &[&Cycle],
) -> (Vec<Vec<usize>>, bool) {
    let mut component = vec![None; network.nodes.len()];
    for (index, cycle) in fillable.iter().enumerate() {
        cycle.component.iter().for_each(|&node| component[node] = Some(index));
    }
    let mut search = TypeSearch { network, supply, component, work: 0 };
    let roots = (0..network.nodes.len()).filter(|&node| search.component[node].is_some());
    let mut generation: BTreeSet<EaredSet> =
        roots.map(|tip| EaredSet { members: vec![search.member(tip, false)], tip }).collect();
    let mut types = Vec::new();
    while !generation.is_empty() && types.len() < MAX_TYPES && search.work <= MAX_WORK {
        let closed = generation.iter().filter(|set| search.closes(set));
        types.extend(BTreeSet::<Vec<_>>::from_iter(closed.map(|set| set.nodes().collect())));
        generation = search.grow(&generation);
    }
    let complete = generation.is_empty() && search.work <= MAX_WORK && types.len() <= MAX_TYPES;
    if types.is_empty() {
        types.extend(fillable.iter().map(|cycle| cycle.nodes.clone()));
        types.iter_mut().for_each(|nodes| nodes.sort_unstable());
    }
    types.truncate(MAX_TYPES);
    (types, complete)
}

struct TypeSearch<'a> {
    network: &'a Network,
    supply: &'a [u64],
    /// A type lies within one of these.
    component: Vec<Option<usize>>,
    work: usize,
}

impl TypeSearch<'_> {
    fn targets(&self, node: usize) -> impl Iterator<Item = usize> + '_ {
        self.network.nodes[node].targets.iter().copied()
    }

    /// A node, with one server set aside for the way on along its ear.
    fn member(&self, node: usize, is_on_ear: bool) -> Member {
        let at = &self.network.nodes[node];
        Member {
            node: node as u32,
            spare: at.servers().min(at.targets.len() as u32) - 1,
            is_on_ear,
        }
    }

    /// Whether there are customers enough to fill a set.
    fn can_fill(&self, set: &EaredSet) -> bool {
        let places = set.nodes().filter_map(|node| self.network.nodes[node].capacity());
        places.map(u64::from).sum::<u64>() <= self.supply[set.tip]
    }

    /// Whether the ear can come back from its tip, and the customers can fill the result.
    fn closes(&self, set: &EaredSet) -> bool {
        let is_back = |to: usize| set.find(to).is_ok_and(|index| !set.members[index].is_on_ear);
        self.targets(set.tip).any(is_back) && self.can_fill(set)
    }

    /// All ways to add one node: to the open ear, or as the start of a new one.
    fn grow(&mut self, generation: &BTreeSet<EaredSet>) -> BTreeSet<EaredSet> {
        let (mut grown, mut work) = (BTreeSet::new(), self.work);
        for set in generation {
            let new_ears = if self.closes(set) { set.new_ears() } else { Vec::new() };
            for start in new_ears.iter().chain([set]) {
                // Each set is grown from its first node alone.
                let (first, within) = (start.members[0].node as usize, self.component[start.tip]);
                work += start.members.len();
                for tip in self.targets(start.tip).filter(|&to| to > first) {
                    if let (Err(index), true) = (start.find(tip), self.component[tip] == within) {
                        let mut next = EaredSet { members: start.members.clone(), tip };
                        next.members.insert(index, self.member(tip, true));
                        work += next.members.len() + WORK_PER_SET;
                        grown.extend(self.can_fill(&next).then_some(next));
                    }
                }
            }
            if work > MAX_WORK {
                break;
            }
        }
        self.work = work;
        grown
    }
}

impl EaredSet {
    fn nodes(&self) -> impl Iterator<Item = usize> {
        self.members.iter().map(|member| member.node as usize)
    }

    fn find(&self, node: usize) -> Result<usize, usize> {
        self.members.binary_search_by_key(&(node as u32), |member| member.node)
    }

    /// The set with its ear closed, and a new one begun from each member that has a spare server.
    fn new_ears(&self) -> Vec<Self> {
        let begun = |index: usize| {
            let mut members = self.members.clone();
            members.iter_mut().for_each(|member| member.is_on_ear = false);
            members[index].spare -= 1;
            Self { tip: members[index].node as usize, members }
        };
        (0..self.members.len()).filter(|&at| self.members[at].spare > 0).map(begun).collect()
    }
}
