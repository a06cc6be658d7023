//! Saturated nodes, which never wait for a customer.

use super::Simulation;
use crate::watch::Watcher;

impl<W: Watcher> Simulation<'_, W> {
    /// Their idle servers take new customers, as far as the network has places.
    #[inline(always)]
    pub(super) fn fill(&mut self) {
        for &slot in self.topology.saturated.as_slice() {
            let node = self.topology.traffic[slot].node;
            while self.stations[node].has_idle_server() && self.has_place() {
                self.numbered += 1;
                self.admit(slot, self.numbered);
            }
        }
    }
}
