//! A node of a loop, which works out each visit as the customer arrives.
//!
//! With one class, no blocking and service in order of arrival, a visit depends only on the earlier ones.

use crate::Window;
use crate::calendar::Calendar;
use crate::network::Topology;
use crate::network::meter::Meter;
use crate::network::rules::{Streams, Workload};
use crate::run::Replication;

#[derive(Clone)]
pub(super) struct LoopNode<'a> {
    work: &'a Workload,
    streams: Streams,
    window: Window,
    /// The servers that have never been used, and when each of the others is next free.
    unused: usize,
    free: Calendar,
    /// If it can hold just everybody: the places left, and when each customer leaves.
    room: Option<(u64, Calendar)>,
    pub meter: Meter,
    /// The time for which it is full.
    pub full: f64,
    /// The services that end before the horizon.
    pub events: u64,
}

impl<'a> LoopNode<'a> {
    /// The network has one class, so a node's number is that of its slot.
    pub fn new(topology: &'a Topology, node: usize, replication: &Replication<'_>) -> Self {
        let (station, population) = (&topology.nodes[node], topology.most_customers);
        let room = (station.capacity == population).then(|| (population, Calendar::default()));
        Self {
            work: &topology.traffic[node].work,
            streams: Streams::new(|purpose| replication.seed.stream(node, purpose)),
            window: replication.goal.window(),
            unused: station.servers,
            free: Calendar::default(),
            room,
            meter: Meter::default(),
            full: 0.0,
            events: 0,
        }
    }

    /// The start and the length of the service of a customer that arrives now, if it starts before
    /// the horizon.
    pub fn admit(&mut self, arrived: f64) -> Option<(f64, f64)> {
        let started = match self.unused.checked_sub(1) {
            Some(unused) => {
                self.unused = unused;
                Some(arrived)
            }
            None => self.free.pop_before(self.window.end).map(|(free, _)| free.max(arrived)),
        };
        self.meter.coming += u64::from(self.window.contains(arrived));
        let service = started.map(|started| {
            let times = [arrived, started];
            (started, self.work.serve(&mut self.streams, &mut self.meter, self.window, times))
        });
        let ended = service.map_or(f64::INFINITY, |(started, duration)| started + duration);
        match started {
            Some(_) => {
                self.free.schedule(ended, 0);
                self.events += u64::from(ended < self.window.end);
            }
            None => self.meter.waiting += self.window.overlap(arrived, self.window.end),
        }
        if let Some((places, leaving)) = &mut self.room {
            *places += std::iter::from_fn(|| leaving.pop_before(arrived.next_up())).count() as u64;
            *places -= 1;
            leaving.schedule(ended, 0);
            if *places == 0 {
                self.full += self.window.overlap(arrived, leaving.next_time());
            }
        }
        service
    }

    /// When a server is next free.
    pub fn next_free(&self) -> f64 {
        if self.unused == 0 { self.free.next_time() } else { 0.0 }
    }

    /// When a customer that arrives now leaves, if it does before the horizon.
    pub fn departure(&mut self, arrived: f64) -> Option<f64> {
        self.admit(arrived)
            .map(|(started, duration)| started + duration)
            .filter(|&ended| ended < self.window.end)
    }
}
