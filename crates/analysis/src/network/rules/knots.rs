//! Knots in a state, and the standstill that may follow them.
//!
//! A blocked server points to every server of its destination, so a knot holds whole nodes, and
//! can be found among the nodes.

use super::{NetworkShape, PerNode, Station};

impl NetworkShape {
    /// The nodes that will never serve again unless a knot is resolved: the largest set whose
    /// servers are all blocked on nodes of the set.
    #[inline]
    fn stuck(&self, state: &[u32], blocked: &[u32]) -> PerNode<bool> {
        let mut stuck: PerNode<bool> = self.halted(state, blocked).collect();
        let mut changed = stuck.contains(&true);
        while std::mem::take(&mut changed) {
            for (node, station) in self.stations.iter().enumerate() {
                if !stuck[node] {
                    station.blocked.for_each_run(state, |transfer, _| {
                        changed |= std::mem::take(&mut stuck[transfer.from])
                    });
                }
            }
        }
        stuck
    }

    #[inline]
    pub(in crate::network) fn has_knot(&self, state: &[u32], blocked: &[u32]) -> bool {
        self.halted(state, blocked).any(|is_halted| is_halted)
            && self.stuck(state, blocked).contains(&true)
    }

    /// For each node, whether all its servers are blocked, and no place will open in another way.
    #[inline]
    fn halted(&self, state: &[u32], blocked: &[u32]) -> impl Iterator<Item = bool> {
        let is_halted = |(&blocked, station): (&u32, &Station)| {
            blocked == station.service.servers && !station.will_open(state)
        };
        blocked.iter().zip(&self.stations).map(is_halted)
    }

    /// The nodes of each knot, in order.
    pub(in crate::network) fn knots(&self, state: &[u32], blocked: &[u32]) -> Vec<Vec<usize>> {
        let stuck = self.stuck(state, blocked);
        let stuck_nodes: Vec<usize> = (0..stuck.len()).filter(|&node| stuck[node]).collect();
        let waiting: Vec<Vec<bool>> =
            stuck_nodes.iter().map(|&node| self.waiting_for(state, node)).collect();
        let mut knots = Vec::new();
        for (index, &node) in stuck_nodes.iter().enumerate() {
            let awaited = stuck_nodes.iter().zip(&waiting).filter(|(_, waiting)| waiting[node]);
            let awaited: Vec<usize> = awaited.map(|(&other, _)| other).collect();
            // In a knot, every node that it waits for waits for it. Its first node reports it.
            if awaited[0] == node && awaited.iter().all(|&other| waiting[index][other]) {
                knots.push(awaited);
            }
        }
        knots
    }

    /// Flags the nodes that wait for `node`, directly or through others.
    fn waiting_for(&self, state: &[u32], node: usize) -> Vec<bool> {
        let (mut waiting, mut pending) = (vec![false; self.stations.len()], vec![node]);
        while let Some(awaited) = pending.pop() {
            self.stations[awaited].blocked.for_each_run(state, |transfer, _| {
                if !std::mem::replace(&mut waiting[transfer.from], true) {
                    pending.push(transfer.from);
                }
            });
        }
        waiting
    }

    /// Whether no customer will ever move again from one place to another. Phases may still pass.
    /// `can_move_on` flags the slots of each node whose customers may go anywhere but back to it.
    pub(in crate::network) fn stands_still(
        &self,
        state: &[u32],
        can_move_on: &[Vec<bool>],
    ) -> bool {
        let blocked = self.blocked(state);
        let is_still = |(node, station): (usize, &Station)| {
            let can_arrive = station.arrivals.iter().any(|it| self.admits(state, node, it.limit));
            let goes_round = || {
                let mut slots =
                    self.census(state, &blocked, node).into_iter().zip(&can_move_on[node]);
                slots.all(|(census, &moves_on)| !moves_on || census.customers() == census.blocked)
            };
            let is_at_work = station.service.occupied(state) > blocked[node];
            !can_arrive
                && !station.will_open(state)
                && (!is_at_work || (station.queue.has_room(state) && goes_round()))
        };
        self.resolution.is_none() && self.stations.iter().enumerate().all(is_still)
    }
}
