//! Knots in a state, and their resolution.
//!
//! A blocked server points to every server of its destination, so a knot holds whole nodes, and
//! can be found among the nodes.

use super::shape::{NetworkShape, PerNode};
use super::station::Station;

impl NetworkShape {
    /// The nodes that will never serve again unless a knot is resolved: the largest set whose
    /// servers are all blocked on nodes of the set.
    #[inline]
    fn stuck(&self, state: &[u32], blocked: &[u32]) -> PerNode<bool> {
        let mut stuck: PerNode<bool> = self.halted(blocked).collect();
        let mut changed = stuck.contains(&true);
        while std::mem::take(&mut changed) {
            for (node, Station { waitlist, .. }) in self.stations.iter().enumerate() {
                if !stuck[node] {
                    waitlist
                        .runs(state)
                        .for_each(|(source, _)| changed |= std::mem::take(&mut stuck[source]));
                }
            }
        }
        stuck
    }

    #[inline]
    pub(super) fn has_knot(&self, state: &[u32], blocked: &[u32]) -> bool {
        self.halted(blocked).any(|is_halted| is_halted)
            && self.stuck(state, blocked).contains(&true)
    }

    /// For each node, whether all its servers are blocked.
    #[inline]
    fn halted(&self, blocked: &[u32]) -> impl Iterator<Item = bool> {
        blocked
            .iter()
            .zip(&self.stations)
            .map(|(&blocked, station)| blocked == station.servers.count)
    }

    /// The nodes of each knot, in order.
    pub(super) fn knots(&self, state: &[u32], blocked: &[u32]) -> Vec<Vec<usize>> {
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
            let sources = self.stations[awaited].waitlist.runs(state).map(|(source, _)| source);
            pending
                .extend(sources.filter(|&source| !std::mem::replace(&mut waiting[source], true)));
        }
        waiting
    }

    /// Moves all customers of one cycle of a knot at once, which leaves each node's count as it is.
    pub(super) fn resolve(&self, state: &mut [u32], knot: &[usize]) {
        // Each node on the walk, with the place in its waitlist of the knot's longest blocked.
        let mut walk: Vec<(usize, usize)> = Vec::new();
        let mut node = knot[0];
        while walk.iter().all(|&(visited, _)| visited != node) {
            let mut waiting = self.stations[node].waitlist.iter(state).enumerate();
            let (place, source) = waiting
                .find(|(_, source)| knot.contains(source))
                .expect("a knot is strongly connected");
            walk.push((node, place));
            node = source;
        }
        for &(node, place) in walk.iter().skip_while(|&&(visited, _)| visited != node) {
            self.stations[node].waitlist.remove(state, place);
        }
    }
}
