//! Which states lead to a goal, found without reversing the moves.
//!
//! The search is Tarjan's for strongly connected components. Every state that is not yet assigned
//! to a component leads to the current state. So when the current state leads to the goal, all the
//! unassigned states do too, and most of their moves are never looked at.

use super::{Graph, NONE};

/// The rank of a state whose answer is known, which lowers no other.
const KNOWN: u32 = NONE - 1;

/// A state on the path of the search.
struct Frame {
    state: usize,
    next_move: usize,
    /// The lowest rank that it is known to reach.
    lowest: u32,
}

struct Search<'a> {
    graph: &'a Graph,
    first_goal: usize,
    leads: Vec<bool>,
    /// A state's place in `unassigned`, or `NONE` until it is met.
    ranks: Vec<u32>,
    unassigned: Vec<u32>,
    path: Vec<Frame>,
}

impl Graph {
    /// The states that lead to one in `goal`, without going on from a state in `stop`.
    pub fn leading_to(&self, goal: &[bool], stop: &[bool]) -> Vec<bool> {
        let rank = |(&is_goal, &is_stop)| if is_goal || is_stop { KNOWN } else { NONE };
        let first_goal = goal.iter().position(|&is_goal| is_goal).unwrap_or(self.len());
        let mut search = Search {
            graph: self,
            first_goal,
            leads: goal.to_vec(),
            ranks: goal.iter().zip(stop).map(rank).collect(),
            unassigned: Vec::new(),
            path: Vec::new(),
        };
        // Most states have a move to a later one, so from the last the searches are short.
        for root in (0..self.len()).rev() {
            if search.ranks[root] == NONE {
                search.run_from(root);
            }
        }
        search.leads
    }
}

impl Search<'_> {
    fn run_from(&mut self, root: usize) {
        self.dive(root);
        while let Some(frame) = self.path.last_mut() {
            if frame.next_move == self.graph.offsets[frame.state + 1] {
                self.leave();
                continue;
            }
            let next = self.graph.targets[frame.next_move] as usize;
            frame.next_move += 1;
            match self.ranks[next] {
                NONE => self.dive(next),
                rank => frame.lowest = frame.lowest.min(rank),
            }
        }
    }

    /// Enters a state, and goes on by the moves that end nearest to the goal's number. Taken in
    /// their own order, they could wander through most of the chain first.
    fn dive(&mut self, mut state: usize) {
        loop {
            let (rank, successors) = (self.unassigned.len() as u32, self.graph.successors(state));
            self.unassigned.push(state as u32);
            if successors.iter().any(|&next| self.leads[next as usize]) {
                self.path.clear();
                return self.settle(0, true);
            }
            self.ranks[state] = rank;
            self.path.push(Frame { state, next_move: self.graph.offsets[state], lowest: rank });
            let unmet = successors
                .iter()
                .map(|&next| next as usize)
                .filter(|&next| self.ranks[next] == NONE);
            match unmet.min_by_key(|next| next.abs_diff(self.first_goal)) {
                Some(next) => state = next,
                None => return,
            }
        }
    }

    fn leave(&mut self) {
        let Some(Frame { state, lowest, .. }) = self.path.pop() else { return };
        if lowest == self.ranks[state] {
            self.settle(lowest as usize, false);
        } else if let Some(parent) = self.path.last_mut() {
            parent.lowest = parent.lowest.min(lowest);
        }
    }

    /// Gives its answer to each unassigned state from a rank on.
    #[inline]
    fn settle(&mut self, rank: usize, leads: bool) {
        for state in self.unassigned.drain(rank..) {
            (self.ranks[state as usize], self.leads[state as usize]) = (KNOWN, leads);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;
    use crate::graph::Kinds;

    #[test]
    fn agrees_with_a_search_from_each_state() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..500 {
            let count = random.random_range(1..25);
            let (mut offsets, mut targets) = (vec![0], Vec::new());
            for _ in 0..count {
                targets
                    .extend((0..random.random_range(0..4)).map(|_| random.random_range(0..count)));
                offsets.push(targets.len());
            }
            let kinds = Kinds::Few(vec![0; targets.len()]);
            let graph = Graph::new(offsets, targets, kinds);
            let [goal, stop] = [0.08, 0.1]
                .map(|share| Vec::from_iter((0..count).map(|_| random.random_bool(share))));
            for (state, leads) in graph.leading_to(&goal, &stop).into_iter().enumerate() {
                let reached = graph.reachable_from([state].into_iter(), &stop);
                assert_eq!(leads, reached.iter().zip(&goal).any(|(&one, &other)| one && other));
            }
        }
    }
}
