//! Customers who keep their servers until their next node has room, and the knots that they form.

use super::Simulation;
use crate::watch::{Step, Watcher};

impl<W: Watcher> Simulation<'_, W> {
    pub(super) fn block(&mut self, node: usize, server: usize, to: usize, number: u64) {
        self.account_for_blocking();
        self.blocked += 1;
        self.stations[to].awaited_by.push_back((node, server));
        self.watcher.step(self.now, number, Step::IsBlocked(node, to));
        self.detector.block(node, to);
        self.look_for_knot(node);
    }

    pub(super) fn look_for_knot(&mut self, node: usize) {
        let Some(knot) = self.detector.knot(node) else { return };
        self.account_for_blocking();
        self.schedule_resolution(&knot);
        self.knotted_at = self.now;
        self.knots.push(knot);
    }

    /// A freed place goes to the customer blocked on it longest, which frees one upstream.
    #[inline]
    pub(super) fn pass_on_place(&mut self, mut freed: usize) {
        while let Some((upstream, server)) = self.stations[freed].awaited_by.pop_front() {
            let (slot, number) = self.unblock(upstream, server, freed);
            self.join(slot, number);
            freed = upstream;
        }
        self.fill();
    }

    /// Takes a blocked customer off its server, and returns the slot that it is to join and its number.
    pub(super) fn unblock(&mut self, node: usize, server: usize, to: usize) -> (usize, u64) {
        self.account_for_blocking();
        self.blocked -= 1;
        self.detector.release(node, to);
        let job = self.leave(node, server, Step::Moves(node, to));
        self.slots[job.customer.slot].meter.blocked += self.window.overlap(job.ended, self.now);
        (job.next.expect("a blocked customer has a destination"), job.customer.number)
    }

    pub fn account_for_blocking(&mut self) {
        let time = self.window.overlap(self.unchanged_since, self.now);
        if !self.knots.is_empty() {
            self.totals.deadlocked += time;
        } else if self.blocked > 0 {
            self.totals.blocked_only += time;
        }
        self.unchanged_since = self.now;
    }
}
