//! Customers who give up waiting. Each has a deadline in the calendar, which its service cancels.

use knotq_model::Traffic;

use super::station::Customer;
use super::{Event, Simulation};
use crate::random::{Stream, mean_time};
use crate::watch::{Step, Watcher};
use crate::{Result, Visit};

pub(super) fn mean_patience(traffic: &Traffic) -> Result<Option<f64>> {
    traffic.is_impatient().then(|| mean_time(&traffic.reneging_rate)).transpose()
}

impl<W: Watcher> Simulation<'_, W> {
    /// For a customer who begins to wait.
    #[inline(always)]
    pub(super) fn set_deadline(&mut self, node: usize, customer: &mut Customer) {
        let Some(mean) = self.topology.traffic[customer.slot].mean_patience else { return };
        customer.deadline = self.now + self.slots[customer.slot].streams.patience.exponential(mean);
        let event = Event::Deadline(customer.ticket).at(node);
        self.calendar.schedule_tentatively(customer.deadline, event);
        self.count_deadlines(node, 1);
    }

    /// For a customer who is called from the queue.
    #[inline(always)]
    pub(super) fn cancel_deadline(&mut self, node: usize, customer: &Customer) {
        if customer.deadline < f64::INFINITY {
            self.calendar.cancel(customer.deadline, Event::Deadline(customer.ticket).at(node));
            self.count_deadlines(node, -1);
        }
    }

    /// While somebody has a deadline a place will open, so the node is in no knot.
    fn count_deadlines(&mut self, node: usize, change: isize) {
        self.stations[node].deadlines += change;
        self.detector.set_impatient(node, self.stations[node].deadlines > 0);
    }

    pub(super) fn renege(&mut self, node: usize, ticket: u64) {
        let station = &mut self.stations[node];
        let found = station.find(ticket).and_then(|(queue, place)| queue.remove(place));
        let customer = found.expect("only a waiting customer has a deadline");
        station.count_out(self.window, self.now);
        self.count_deadlines(node, -1);
        self.slots[customer.slot].meter.waiting += self.window.overlap(customer.arrived, self.now);
        self.slots[customer.slot].meter.abandoned += self.weight();
        self.inside -= 1;
        self.watcher.visit(&Visit { has_reneged: true, ..self.visit(node, &customer) });
        self.watcher.step(self.now, customer.number, Step::Reneges(node));
        self.pass_on_place(node);
        // If a patient customer took the place, nothing may be left to open another.
        self.look_for_knot(node);
    }

    pub(super) fn redraw_deadline(
        &mut self,
        node: usize,
        ticket: u64,
        source: &mut Stream,
    ) -> Option<f64> {
        let (queue, place) = self.stations[node].find(ticket)?;
        let mean = self.topology.traffic[queue[place].slot].mean_patience?;
        queue[place].deadline = self.now + source.exponential(mean);
        Some(queue[place].deadline)
    }
}
