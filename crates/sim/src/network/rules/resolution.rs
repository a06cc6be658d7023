//! Resolving a deadlock, by moving the customers of one cycle of its knot at once.

use super::{Event, Simulation};
use crate::watch::Watcher;

impl<W: Watcher> Simulation<'_, W> {
    pub(super) fn schedule_resolution(&mut self, knot: &[usize]) {
        if self.topology.mean_resolution.is_finite() {
            let delay = self.resolutions.exponential(self.topology.mean_resolution);
            self.calendar.schedule(self.now + delay, Event::Resolution.at(knot[0]));
        }
    }

    /// Resolves the knot that starts at node `first`.
    pub(super) fn resolve(&mut self, first: usize) {
        self.account_for_blocking();
        let Some(knot) = self.knots.extract_if(.., |knot| knot[0] == first).next() else { return };
        let longest_blocked = |node: usize| {
            let mut waiting = self.stations[node].awaited_by.iter().enumerate();
            waiting
                .find(|(_, (from, _))| knot.binary_search(from).is_ok())
                .map(|(place, &(from, server))| (node, place, from, server))
        };
        // A walk of as many steps as the knot has nodes ends on the cycle.
        let walk = |start: usize| {
            std::iter::successors(longest_blocked(start), |&(_, _, from, _)| longest_blocked(from))
        };
        let Some((on_cycle, ..)) = walk(first).nth(knot.len()) else { return };
        let length = 1 + walk(on_cycle).take_while(|&(_, _, from, _)| from != on_cycle).count();
        let cycle: Vec<_> = walk(on_cycle).take(length).collect();
        let mut moving = Vec::new();
        for (to, place, from, server) in cycle {
            self.stations[to].awaited_by.remove(place);
            moving.push(self.unblock(from, server, to));
        }
        moving.into_iter().for_each(|(slot, number)| self.join(slot, number));
    }
}
