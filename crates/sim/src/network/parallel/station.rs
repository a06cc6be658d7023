//! A node of a loop, which works out each visit as the customer arrives.
//!
//! With one class, no blocking and service in order of arrival, a visit depends only on the earlier ones.

use crate::Window;
use crate::calendar::Calendar;
use crate::network::meter::Meter;
use crate::network::rules::{Streams, Workload};
use crate::network::{Gauge, Topology};
use crate::run::Replication;

/// The engine takes no network with more.
const ONLY_CLASS: usize = 0;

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
    gauged: Option<Gauged>,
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
            gauged: None,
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
            if let Some(gauged) = &mut self.gauged {
                gauged.gauge.note_service(ONLY_CLASS, arrived, started);
            }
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
        if let Some(gauged) = &mut self.gauged {
            gauged.enter(arrived, ended);
        }
        (ended < window.end).then_some(ended)
    }

    /// Has a gauge measure the run, which is yet to start.
    pub fn attach(&mut self, gauge: Gauge) {
        self.gauged = Some(Gauged { gauge, present: 0, leaving: Calendar::default() });
    }

    /// The gauge, once the run is over.
    pub fn detach(&mut self) -> Option<Gauge> {
        let mut gauged = self.gauged.take()?;
        gauged.leave_before(self.window.end);
        Some(gauged.gauge)
    }

    /// When a server is next free.
    pub fn next_free(&self) -> f64 {
        if self.unused == 0 { self.free.next_time() } else { 0.0 }
    }
}

/// A gauge that is told of comings and goings in order of time, as the sequential engine tells it.
#[derive(Clone)]
struct Gauged {
    gauge: Gauge,
    present: u64,
    /// When each customer leaves, with the bits of the time at which it came.
    leaving: Calendar,
}

impl Gauged {
    fn enter(&mut self, arrived: f64, leaves: f64) {
        self.leave_before(arrived.next_up());
        self.present += 1;
        self.gauge.note_count(self.present, arrived);
        self.leaving.schedule(leaves, arrived.to_bits());
    }

    fn leave_before(&mut self, end: f64) {
        while let Some((left, arrived)) = self.leaving.pop_before(end) {
            self.present -= 1;
            self.gauge.note_stay(ONLY_CLASS, f64::from_bits(arrived), left);
            self.gauge.note_count(self.present, left);
        }
    }
}
