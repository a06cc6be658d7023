//! Resolving a deadlock, by moving the customers of one cycle of its knot at once.

use super::NetworkShape;
use super::blocking::Transfer;
use crate::network::rates::Sink;
use crate::rules::Event;

impl NetworkShape {
    pub(super) fn add_resolutions(&self, state: &[u32], blocked: &[u32], sink: &mut impl Sink) {
        let Some(rate) = self.resolution else { return };
        for knot in self.knots(state, blocked) {
            sink.add(Event(rate, 1), |next| self.resolve(next, &knot));
        }
    }

    /// Each node's count stays as it is.
    fn resolve(&self, state: &mut [u32], knot: &[usize]) {
        // Each node on the walk, with the knot's longest blocked on it, and how many are ahead of that one.
        let mut walk: Vec<(usize, usize, Transfer)> = Vec::new();
        let mut node = knot[0];
        while walk.iter().all(|&(visited, ..)| visited != node) {
            let mut waiting = self.stations[node].blocked.list(state).enumerate();
            let (ahead, transfer) = waiting
                .find(|(_, transfer)| knot.contains(&transfer.from))
                .expect("a knot is strongly connected");
            walk.push((node, ahead, transfer));
            node = transfer.from;
        }
        let cycle = || walk.iter().skip_while(|&&(visited, ..)| visited != node);
        for &(to, ahead, transfer) in cycle() {
            self.stations[to].blocked.line.remove(state, ahead);
            self.release(state, transfer.from);
        }
        for &(to, ahead, transfer) in cycle() {
            if let Some(tag) = &self.tag {
                tag.note_unblocking(state, to, ahead as u32);
            }
            self.enter(state, to, transfer.next_slot);
        }
    }
}
