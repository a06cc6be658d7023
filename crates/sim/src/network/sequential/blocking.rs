//! Customers who are blocked, the knots that they form, and their release.

use super::{RESOLUTION, World};
use crate::network::facility::Stop;
use crate::watch::{Step, Watcher};

impl<W: Watcher> World<'_, W> {
    pub(super) fn block(&mut self, node: usize, server: usize, to: usize, customer: u64) {
        self.account_for_blocking();
        self.blocked += 1;
        self.sites[to].awaited_by.push_back((node, server));
        self.watcher.step(self.now, customer, Step::IsBlocked(node, to));
        self.detector.block(node, to);
        self.look_for_knot(node);
    }

    pub(super) fn look_for_knot(&mut self, node: usize) {
        let Some(knot) = self.detector.knot(node) else { return };
        self.account_for_blocking();
        if self.topology.mean_resolution.is_finite() {
            let delay = self.resolutions.exponential(self.topology.mean_resolution);
            self.schedule(delay, knot[0], RESOLUTION);
        }
        self.knotted_at = self.now;
        self.knots.push(knot);
    }

    /// A freed place goes to the customer blocked on it longest, which frees one upstream.
    #[inline]
    pub(super) fn pass_on_place(&mut self, mut freed: usize) {
        while let Some((upstream, server)) = self.sites[freed].awaited_by.pop_front() {
            let (stop, customer) = self.unblock(upstream, server, freed);
            self.join(stop, customer);
            freed = upstream;
        }
        self.fill();
    }

    /// Takes a blocked customer off its server, and returns it with where it is to go.
    fn unblock(&mut self, node: usize, server: usize, to: usize) -> (Stop, u64) {
        self.account_for_blocking();
        self.blocked -= 1;
        self.detector.release(node, to);
        let seated = self.leave(node, server, Step::Moves(node, to));
        self.meter(Stop { node, lane: seated.entrant.lane }).blocked +=
            self.window.overlap(seated.ended, self.now);
        (seated.next.expect("a blocked customer has a destination"), seated.entrant.customer)
    }

    pub(super) fn account_for_blocking(&mut self) {
        let time = self.window.overlap(self.unchanged_since, self.now);
        if !self.knots.is_empty() {
            self.totals.deadlocked += time;
        } else if self.blocked > 0 {
            self.totals.blocked_only += time;
        }
        self.unchanged_since = self.now;
    }

    /// Moves all customers of one cycle of the knot that starts at node `first`.
    pub(super) fn resolve(&mut self, first: usize) {
        self.account_for_blocking();
        let Some(knot) = self.knots.extract_if(.., |knot| knot[0] == first).next() else { return };
        let longest_blocked = |node: usize| {
            let mut waiting = self.sites[node].awaited_by.iter().enumerate();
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
            self.sites[to].awaited_by.remove(place);
            moving.push(self.unblock(from, server, to));
        }
        moving.into_iter().for_each(|(stop, customer)| self.join(stop, customer));
    }
}
