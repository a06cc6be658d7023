//! The sequential engine: it carries out events until a run has come to its goal.

use super::Topology;
use super::rules::Simulation;
use crate::run::Replication;
use crate::watch::{Server, Watcher};
use crate::{End, Goal, Result, Run};

impl Topology<'_> {
    pub fn run_to_goal(&self, replication: &Replication<'_>, watcher: impl Watcher) -> Result<Run> {
        let mut run = Simulation::new(self, replication, watcher);
        let (mut events, budget, mut active) = (0, replication.goal.budget(), 0);
        let end = loop {
            if !run.knots.is_empty() && run.has_reached(replication.goal, &mut active) {
                break End::Reached;
            }
            if events == budget {
                break End::CutOff;
            }
            if !run.step()? {
                let is_stuck = !run.knots.is_empty() && self.mean_resolution.is_infinite();
                break match replication.goal.metered() {
                    Some(_) if is_stuck => End::Stuck,
                    Some(_) => End::Reached,
                    None => End::Drained,
                };
            }
            events += 1;
            replication.hooks.poll(events)?;
        };
        Ok(run.finish(replication, end, events))
    }

    /// Whether it still deadlocks in the second half of a run. If not, it only starts near deadlock.
    pub fn keeps_deadlocking(&self, replication: &Replication, most_events: u64) -> Result<bool> {
        let (mut run, mut last_deadlock) = (Simulation::new(self, replication, ()), 0.0);
        for events in 1..=most_events {
            if !run.step()? {
                // One that has drained for good has no usual states to get away to.
                return Ok(run.inside == 0 && !self.is_open);
            }
            replication.hooks.poll(events)?;
            if !run.knots.is_empty() {
                last_deadlock = run.now;
            }
            if last_deadlock > replication.goal.window().end / 2.0 {
                return Ok(true);
            }
        }
        Ok(last_deadlock > run.now / 2.0)
    }
}

impl<W: Watcher> Simulation<'_, W> {
    /// Whether a network that has a knot has come to the goal. The search for a node at which something
    /// can still happen starts from the one that was last `active`.
    fn has_reached(&self, goal: Goal, active: &mut usize) -> bool {
        match goal {
            Goal::FirstDeadlock(_) | Goal::DeadlockBy(..) => true,
            Goal::TotalDeadlock(_) => {
                let mut nodes = (*active..self.stations.len()).chain(0..*active);
                let found = nodes.find(|&node| self.can_change(node));
                *active = found.unwrap_or(0);
                found.is_none()
            }
            Goal::Horizon(_) | Goal::Transient(_) => false,
        }
    }

    /// Whether a customer can still come or go at a node.
    fn can_change(&self, node: usize) -> bool {
        let (topology, station) = (self.topology, &self.stations[node]);
        let can_arrive =
            |slot: usize| topology.traffic[slot].gaps.is_some() && self.admits(node, slot);
        if station.deadlines > 0 || topology.nodes[node].slots.clone().any(can_arrive) {
            return true;
        }
        let in_service = || station.jobs.iter().flatten().filter(|job| job.next.is_none());
        let mut unblocked =
            in_service().map(|job| &job.customer).chain(station.queues.iter().flatten());
        // Customers who only ever come back to this node go nowhere, unless they find it full.
        in_service().next().is_some()
            && (station.is_full() || unblocked.any(|customer| topology.can_move_on[customer.slot]))
    }

    fn finish(mut self, replication: &Replication<'_>, end: End, events: u64) -> Run {
        let (topology, stations, knots) = (self.topology, &self.stations, &self.knots);
        self.watcher.finish(|| {
            let mut servers = Vec::new();
            for (node, station) in stations.iter().enumerate() {
                let in_knot = knots.iter().any(|knot| knot.contains(&node));
                for (index, job) in station.jobs.iter().enumerate() {
                    let Some(job) = job else { continue };
                    let awaits = job.next.map(|slot| topology.traffic[slot].node);
                    let customer = job.customer.number;
                    servers.push(Server { node, index, customer, awaits, in_knot });
                }
            }
            servers
        });
        let Some(window) = replication.goal.metered() else {
            let knot = self.knots.pop().unwrap_or_default();
            return Run { knot, ..Run::new(end, self.now, events) };
        };
        // What is still going on counts up to the window's end.
        self.now = window.end;
        self.account_for_blocking();
        let mut totals = self.totals;
        totals.meters = self.slots.into_iter().map(|slot| slot.meter).collect();
        for station in &mut self.stations {
            for customer in station.queues.iter().flatten() {
                totals.meters[customer.slot].waiting +=
                    window.overlap(customer.arrived, window.end);
            }
            for job in station.jobs.iter().flatten().filter(|job| job.next.is_some()) {
                totals.meters[job.customer.slot].blocked += window.overlap(job.ended, window.end);
            }
            station.add_time_full(window, window.end);
            totals.time_full.push(station.time_full);
        }
        let mut run = totals.into_run(topology, replication, end, events);
        run.is_transient |= end == End::Stuck && self.knotted_at > window.start;
        run
    }
}
