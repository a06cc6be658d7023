//! A customer's service, from its start until the customer leaves the server.

use knotq_model::{Node, Time};

use super::breakdowns::{Breakdowns, Spell, Task};
use super::station::{Customer, Job};
use super::{Event, Simulation, SlotState, Streams, Traffic};
use crate::network::meter::Meter;
use crate::random::{Seed, Stream};
use crate::sampler::Sampler;
use crate::watch::{Step, Watcher};
use crate::{Result, Visit, Window};

/// The time that a server spends on one customer: its service, and any repairs in the middle of it.
pub(crate) struct Workload {
    pub service: Sampler,
    pub breakdowns: Option<Breakdowns>,
}

impl Workload {
    pub fn new(node: &Node, service: &Time) -> Result<Self> {
        let service = Sampler::new(service)?;
        Ok(Self { breakdowns: Breakdowns::of(node, &service)?, service })
    }

    pub fn mean(&self) -> f64 {
        let down = self.breakdowns.as_ref().map_or(0.0, |it| it.repair.mean / it.mean_up);
        self.service.mean * (1.0 + down)
    }

    /// About how long the slowest of its activities takes.
    pub fn episode(&self) -> f64 {
        let of_repair = |it: &Breakdowns| it.repair.episode().max(self.mean());
        self.service.episode().max(self.breakdowns.as_ref().map_or(0.0, of_repair))
    }

    /// Draws the work on a customer, adds it to a meter, and returns how long it takes.
    #[inline(always)]
    pub fn serve(
        &self,
        streams: &mut Streams,
        meter: &mut Meter,
        window: Window,
        [arrived, started]: [f64; 2],
    ) -> f64 {
        // A run to deadlock has no horizon, and reads no meter.
        if window.end == f64::INFINITY {
            return self.draw(streams, |_, _, _| {});
        }
        meter.waiting += window.overlap(arrived, started);
        let duration = self.draw(streams, |spell, from, to| match spell {
            Spell::Serving => meter.serving += window.overlap(started + from, started + to),
            Spell::Down => meter.down += window.overlap(started + from, started + to),
        });
        meter.services += u64::from(window.contains(started + duration));
        duration
    }

    /// Draws how long the work takes, and tells `note` of each spell, with its ends.
    #[inline(always)]
    fn draw(&self, streams: &mut Streams, mut note: impl FnMut(Spell, f64, f64)) -> f64 {
        let service = self.service.draw(&mut streams.services);
        if let Some(breakdowns) = &self.breakdowns {
            return breakdowns.interrupt(service, &mut streams.breakdowns, note);
        }
        note(Spell::Serving, 0.0, service);
        service
    }
}

impl<W: Watcher> Simulation<'_, W> {
    #[inline]
    pub(super) fn start_service(&mut self, node: usize, server: usize, customer: Customer) {
        let (station, start) = (&mut self.stations[node], self.now);
        let Traffic { work, stated, .. } = &self.topology.traffic[customer.slot];
        self.watcher.serve(start, node, stated.class, customer.arrived);
        let SlotState { streams, meter, .. } = &mut self.slots[customer.slot];
        if W::SPLITS && work.breakdowns.is_some() {
            let task = Task::new(start, streams);
            station.tasks.resize(station.tasks.len().max(server + 1), task.clone());
            station.tasks[server] = task;
        }
        let duration = work.serve(streams, meter, self.window, [customer.arrived, start]);
        let ended = start + duration;
        station.jobs[server] = Some(Job { customer, started: start, ended, next: None });
        self.calendar.schedule(ended, Event::EndOfService(server).at(node));
        self.replication.serve(node, customer.number, start, duration);
    }

    pub(super) fn redraw_service(
        &mut self,
        node: usize,
        server: usize,
        source: &mut Stream,
    ) -> Option<f64> {
        let (station, now) = (&mut self.stations[node], self.now);
        let job = station.jobs[server].as_mut()?;
        let Workload { service, breakdowns } = &self.topology.traffic[job.customer.slot].work;
        job.ended = match breakdowns {
            Some(breakdowns) => station.tasks[server].redraw(service, breakdowns, now, source)?,
            None => job.started + service.draw_beyond(now - job.started, source)?,
        };
        Some(job.ended)
    }

    /// The customer on a server leaves the network.
    #[inline(always)]
    pub(super) fn depart(&mut self, node: usize, server: usize) {
        self.leave(node, server, Step::Leaves(node));
        self.inside -= 1;
        self.pass_on_place(node);
    }

    /// Takes a customer off its server, which goes on to the next.
    #[inline(always)]
    pub(super) fn leave(&mut self, node: usize, server: usize, step: Step) -> Job {
        let job = self.stations[node].jobs[server].take().expect("only a server in use is left");
        self.stations[node].count_out(self.window, self.now);
        self.watcher.visit(&Visit {
            server: Some(server),
            started: job.started,
            ended: job.ended,
            destination: job.next.map(|slot| self.topology.traffic[slot].node),
            ..self.visit(node, &job.customer)
        });
        self.watcher.step(self.now, job.customer.number, step);
        match self.stations[node].call_next() {
            Some(next) => {
                self.cancel_deadline(node, &next);
                self.start_service(node, server, next);
            }
            None => self.stations[node].free_server(server),
        }
        job
    }

    /// The visit of a customer who has just left, but for its service.
    #[inline]
    pub(super) fn visit(&self, node: usize, customer: &Customer) -> Visit {
        Visit {
            customer: customer.number,
            class: self.topology.traffic[customer.slot].stated.class,
            node,
            arrived: customer.arrived,
            left: self.now,
            found: customer.found,
            left_behind: self.stations[node].present,
            ..Visit::default()
        }
    }
}

/// The times from the start of a node's services to their end, as records show them.
pub struct ServiceTimes {
    work: Workload,
    streams: Streams,
}

impl ServiceTimes {
    /// Those of one `service` at a node, with random numbers of their own.
    ///
    /// # Errors
    /// If the node is beyond the simulator's limits.
    pub fn new(node: &Node, service: &Time, seed: u64) -> Result<Self> {
        let streams = Streams::new(|purpose| Seed::new(seed, 0).stream(0, purpose));
        Ok(Self { work: Workload::new(node, service)?, streams })
    }

    /// Their mean and their variance. The repairs are a Poisson sum over the service.
    pub fn moments(&self) -> (f64, f64) {
        let (mean, service) = (self.work.mean(), &self.work.service);
        let of_repairs = self.work.breakdowns.as_ref().map_or(0.0, |it| {
            service.mean / it.mean_up * it.repair.mean.powi(2) * (1.0 + it.repair.scv)
        });
        (mean, mean.powi(2) * service.scv + of_repairs)
    }

    /// About how long the slowest part of one takes.
    pub fn episode(&self) -> f64 {
        self.work.episode()
    }

    /// The next one.
    pub fn draw(&mut self) -> f64 {
        self.work.draw(&mut self.streams, |_, _, _| {})
    }
}
