//! Searches of a graph: forwards from some states, towards a goal, and for components.

use std::collections::VecDeque;

use super::{Graph, NONE};

/// The rank of a state that is settled, which lowers no other.
const DONE: u32 = NONE - 1;

impl Graph {
    /// The states that `starts` lead to, without going on from a state in `stop`.
    pub fn reachable_from(&self, starts: impl Iterator<Item = usize>, stop: &[bool]) -> Vec<bool> {
        let mut queue: VecDeque<u32> = starts.map(|state| state as u32).collect();
        let has_roots = |roots: usize| queue.iter().copied().take(roots).eq(0..roots as u32);
        // Exploration found every state from its roots, so from those no search is needed.
        let explored_whole =
            self.states.as_ref().and_then(|states| states.roots).is_some_and(has_roots)
                && (0..self.len()).all(|state| !stop[state] || self.row(state).is_empty());
        let mut seen = vec![explored_whole; self.len()];
        queue.iter().for_each(|&state| seen[state as usize] = true);
        while let Some(state) = queue.pop_front() {
            if !stop[state as usize] {
                for &next in self.successors(state as usize) {
                    if !std::mem::replace(&mut seen[next as usize], true) {
                        queue.push_back(next);
                    }
                }
            }
        }
        seen
    }

    /// The states that lead to one in `goal`, without going on from a state in `stop`.
    pub fn leading_to(&self, goal: &[bool], stop: &[bool]) -> Vec<bool> {
        let mut leads = goal.to_vec();
        self.tarjan(|state| !(goal[state] || stop[state]), Some(&mut leads), |_| {});
        leads
    }

    /// Visits the strongly connected components of the states that are inside a set, each after all
    /// that it leads to.
    pub fn for_each_component(&self, is_inside: impl Fn(usize) -> bool, visit: impl FnMut(&[u32])) {
        self.tarjan(is_inside, None, visit);
    }

    /// Tarjan's search. If `leads` flags a goal, it also flags the states that lead there, and
    /// leaves their components out.
    ///
    /// That needs no reversed moves. Every state that is not yet assigned to a component leads to
    /// the current one. So when the current state leads to the goal, all the unassigned states do
    /// too, and most of their moves are never looked at.
    #[inline(always)]
    fn tarjan(
        &self,
        is_inside: impl Fn(usize) -> bool,
        mut leads: Option<&mut [bool]>,
        mut visit: impl FnMut(&[u32]),
    ) {
        let first_goal = leads.as_ref().and_then(|goal| goal.iter().position(|&flag| flag));
        let first_goal = first_goal.unwrap_or(self.len());
        let mut rank: Vec<u32> =
            (0..self.len()).map(|state| if is_inside(state) { NONE } else { DONE }).collect();
        // A state's rank is its index in this stack.
        let mut unassigned: Vec<u32> = Vec::new();
        // Each frame holds a state, its next move, and the lowest rank that it is known to reach.
        let mut path: Vec<(usize, usize, u32)> = Vec::new();
        // Most moves lead to later states, so from the last one the searches are short.
        for root in (0..self.len()).rev() {
            let mut entering = (rank[root] == NONE).then_some(root);
            loop {
                while let Some(state) = entering.take() {
                    rank[state] = unassigned.len() as u32;
                    unassigned.push(state as u32);
                    path.push((state, self.offsets[state], rank[state]));
                    let Some(leads) = &mut leads else { break };
                    let successors = self.successors(state).iter().map(|&next| next as usize);
                    if successors.clone().any(|next| leads[next]) {
                        path.clear();
                        for state in unassigned.drain(..) {
                            (rank[state as usize], leads[state as usize]) = (DONE, true);
                        }
                    } else {
                        // Taken in their own order, the moves could wander through most of the
                        // chain first. So the one that ends nearest to the goal's number is next.
                        let unmet = successors.filter(|&next| rank[next] == NONE);
                        entering = unmet.min_by_key(|next| next.abs_diff(first_goal));
                    }
                }
                let Some((state, cursor, lowest)) = path.last_mut() else { break };
                if *cursor < self.offsets[*state + 1] {
                    let next = self.targets[*cursor] as usize;
                    *cursor += 1;
                    match rank[next] {
                        NONE => entering = Some(next),
                        known => *lowest = known.min(*lowest),
                    }
                    continue;
                }
                let (state, lowest) = (*state, *lowest);
                path.pop();
                if lowest == rank[state] {
                    visit(&unassigned[lowest as usize..]);
                    unassigned.drain(lowest as usize..).for_each(|done| rank[done as usize] = DONE);
                } else if let Some((_, _, parent_lowest)) = path.last_mut() {
                    *parent_lowest = lowest.min(*parent_lowest);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    #[test]
    fn agrees_with_a_search_from_each_state() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..500 {
            let count = random.random_range(1..25);
            let mut state = || random.random_range(0..count);
            let moves = Vec::from_iter((0..3 * count / 2).map(|_| (state(), state(), 0)));
            let graph = Graph::from_moves(count, 1, || moves.iter().copied());
            let [goal, stop] = [0.08, 0.1]
                .map(|share| Vec::from_iter((0..count).map(|_| random.random_bool(share))));
            for (state, leads) in graph.leading_to(&goal, &stop).into_iter().enumerate() {
                let reached = graph.reachable_from([state].into_iter(), &stop);
                assert_eq!(leads, reached.iter().zip(&goal).any(|(&one, &other)| one && other));
            }
        }
    }
}
