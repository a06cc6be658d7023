//! Communicating classes, by Tarjan's algorithm, and their periods.

use dashu_base::Gcd;

use crate::graph::{Buckets, Graph, NONE};

/// A largest set of states that all lead to each other.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Class {
    /// Its states, in order.
    pub states: Vec<usize>,
    /// Whether no move leaves it.
    pub closed: bool,
    /// In discrete time, the greatest common divisor of the lengths of its cycles, if it has one.
    pub period: Option<usize>,
}

/// All classes, in the order of their first states.
#[derive(Debug)]
pub(crate) struct Classes {
    states: usize,
    /// Absent in the usual case of one class, where it would only take memory.
    division: Option<Division>,
    pub closed: Vec<bool>,
}

#[derive(Debug)]
struct Division {
    of_state: Vec<u32>,
    members: Buckets<u32>,
}

impl Classes {
    pub fn of(graph: &Graph) -> &Self {
        graph.classes.get_or_init(|| Self::find(graph))
    }

    fn find(graph: &Graph) -> Self {
        if is_irreducible(graph) {
            return Self { states: graph.len(), division: None, closed: vec![true] };
        }
        let mut of_state = vec![NONE; graph.len()];
        for_each_component(
            graph,
            |_| true,
            |members| members.iter().for_each(|&member| of_state[member as usize] = members[0]),
        );
        let mut renumbered = vec![NONE; graph.len()];
        let mut count = 0;
        for class in &mut of_state {
            if renumbered[*class as usize] == NONE {
                renumbered[*class as usize] = count;
                count += 1;
            }
            *class = renumbered[*class as usize];
        }
        let mut closed = vec![true; count as usize];
        for (state, &class) in of_state.iter().enumerate() {
            let inside = |&next: &u32| of_state[next as usize] == class;
            closed[class as usize] &= graph.successors(state).iter().all(inside);
        }
        let pairs = || of_state.iter().zip(0..).map(|(&class, state)| (class as usize, state));
        let members = Buckets::new(count as usize, pairs);
        Self { states: graph.len(), division: Some(Division { of_state, members }), closed }
    }

    pub fn of_state(&self, state: usize) -> usize {
        self.division.as_ref().map_or(0, |division| division.of_state[state] as usize)
    }

    pub fn is_recurrent(&self, state: usize) -> bool {
        self.closed[self.of_state(state)]
    }

    /// The states of a class, in order.
    pub fn members(&self, class: usize) -> impl ExactSizeIterator<Item = usize> {
        let listed = self.division.as_ref().map(|division| division.members.get(class));
        let member = move |index: usize| listed.map_or(index, |states| states[index] as usize);
        (0..listed.map_or(self.states, <[u32]>::len)).map(member)
    }

    /// Each class's period: the gcd of how far its moves are from going one level down a
    /// breadth-first search. Zero for a class with no cycle.
    pub fn periods(&self, graph: &Graph) -> Vec<usize> {
        let mut level = vec![NONE; graph.len()];
        let period_of = |class: usize| {
            let mut queue = std::collections::VecDeque::from_iter(self.members(class).take(1));
            level[queue[0]] = 0;
            let mut period = 0;
            while let Some(state) = queue.pop_front() {
                for (next, _) in graph.moves(state) {
                    if self.of_state(next) != class {
                        continue;
                    }
                    if level[next] == NONE {
                        level[next] = level[state] + 1;
                        queue.push_back(next);
                    } else if level[next] != level[state] + 1 {
                        period = (level[state] + 1 - level[next]).gcd(period);
                    }
                }
            }
            period as usize
        };
        (0..self.closed.len()).map(period_of).collect()
    }
}

/// The usual case, which is much cheaper to confirm than to discover.
fn is_irreducible(graph: &Graph) -> bool {
    let nowhere = vec![false; graph.len()];
    let first: Vec<bool> = (0..graph.len()).map(|state| state == 0).collect();
    !graph.leading_to(&first, &nowhere).contains(&false)
        && !graph.reachable_from(0..1, &nowhere).contains(&false)
}

/// Visits the strongly connected components of the states that are inside a set, each after all
/// that it leads to.
pub(crate) fn for_each_component(
    graph: &Graph,
    is_inside: impl Fn(usize) -> bool,
    mut visit: impl FnMut(&[u32]),
) {
    /// The rank of a state whose component is done, which lowers no other.
    const DONE: u32 = NONE - 1;
    let mut rank: Vec<u32> =
        (0..graph.len()).map(|state| if is_inside(state) { NONE } else { DONE }).collect();
    // A state's rank is its index in this stack.
    let mut unassigned: Vec<u32> = Vec::new();
    // Each frame holds a state, its next move, and the lowest rank that it is known to reach.
    let mut path: Vec<(usize, usize, u32)> = Vec::new();
    // Most moves lead to later states, so from the last one the searches are short.
    for root in (0..graph.len()).rev() {
        let mut entering = (rank[root] == NONE).then_some(root);
        loop {
            if let Some(state) = entering.take() {
                rank[state] = unassigned.len() as u32;
                unassigned.push(state as u32);
                path.push((state, graph.offsets[state], rank[state]));
            }
            let Some((state, cursor, lowest)) = path.last_mut() else { break };
            if *cursor < graph.offsets[*state + 1] {
                let next = graph.targets[*cursor] as usize;
                *cursor += 1;
                if rank[next] == NONE {
                    entering = Some(next);
                } else {
                    *lowest = rank[next].min(*lowest);
                }
                continue;
            }
            let (state, lowest) = (*state, *lowest);
            path.pop();
            if lowest == rank[state] {
                visit(&unassigned[lowest as usize..]);
                unassigned.drain(lowest as usize..).for_each(|member| rank[member as usize] = DONE);
            } else if let Some((_, _, parent_lowest)) = path.last_mut() {
                *parent_lowest = lowest.min(*parent_lowest);
            }
        }
    }
}
