//! Communicating classes, and their periods.

use dashu_base::Gcd;

use super::{Buckets, Graph, NONE, number_groups};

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
    /// These two are left out in the usual case of one class, where they would only take memory.
    of_state: Vec<u32>,
    members: Option<Buckets<u32>>,
    pub closed: Vec<bool>,
}

impl Classes {
    pub(super) fn find(graph: &Graph) -> Self {
        let states = graph.len();
        if is_irreducible(graph) {
            return Self { states, of_state: Vec::new(), members: None, closed: vec![true] };
        }
        let mut of_state = vec![NONE; states];
        let follow_first = |members: &[u32]| {
            let first = members.iter().copied().fold(NONE, u32::min);
            members.iter().for_each(|&member| of_state[member as usize] = first);
        };
        graph.for_each_component(|_| true, follow_first);
        let mut closed = vec![true; number_groups(&mut of_state)];
        for (state, &class) in of_state.iter().enumerate() {
            let inside = |&next: &u32| of_state[next as usize] == class;
            closed[class as usize] &= graph.successors(state).iter().all(inside);
        }
        let pairs = || of_state.iter().zip(0..).map(|(&class, state)| (class as usize, state));
        Self { states, members: Some(Buckets::new(closed.len(), pairs)), of_state, closed }
    }

    pub fn of_state(&self, state: usize) -> usize {
        self.of_state.get(state).map_or(0, |&class| class as usize)
    }

    pub fn closed(&self) -> impl Iterator<Item = usize> {
        (0..self.closed.len()).filter(|&class| self.closed[class])
    }

    pub fn is_recurrent(&self, state: usize) -> bool {
        self.closed[self.of_state(state)]
    }

    /// The states of a class, in order.
    pub fn members(&self, class: usize) -> impl ExactSizeIterator<Item = usize> {
        let listed = self.members.as_ref().map(|members| members.get(class));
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
                for (next, _) in graph.moves(state).filter(|&(to, _)| self.of_state(to) == class) {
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
