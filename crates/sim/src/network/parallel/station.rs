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

    /// When a customer who arrives now leaves, if it does before the horizon. If its service starts before
    /// then, `on_service` is told of the start and the length.
    pub fn admit(&mut self, arrived: f64, on_service: impl FnOnce(f64, f64)) -> Option<f64> {
        let (window, mut ended) = (self.window, f64::INFINITY);
        self.meter.coming += u64::from(window.contains(arrived));
        let free = if self.unused > 0 { Some((0.0, 0)) } else { self.free.pop_before(window.end) };
        self.unused = self.unused.saturating_sub(1);
        if let Some(started) = free.map(|(free, _)| arrived.max(free)) {
            let times = [arrived, started];
            let duration = self.work.serve(&mut self.streams, &mut self.meter, window, times);
            on_service(started, duration);
            ended = started + duration;
            self.free.schedule(ended, 0);
            self.events += u64::from(ended < window.end);
        } else {
            self.meter.waiting += window.overlap(arrived, window.end);
        }
        if let Some((places, leaving)) = &mut self.room {
            *places += std::iter::from_fn(|| leaving.pop_before(arrived.next_up())).count() as u64;
            *places -= 1;
            leaving.schedule(ended, 0);
            if *places == 0 {
                self.full += self.window.overlap(arrived, leaving.next_time());
            }
        }
        (ended < window.end).then_some(ended)
    }

    /// When a server is next free.
    pub fn next_free(&self) -> f64 {
        if self.unused == 0 { self.free.next_time() } else { 0.0 }
    }
}
