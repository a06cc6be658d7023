//! A run that can be copied, with a future of its own for each copy.
//!
//! A run draws each time as it begins, so a plain copy would share much of its future. Every time that
//! is under way is therefore drawn again, given how long it has lasted.

use knotq_model::{Feature, features};

use super::Topology;
use super::rules::{Event, Simulation, StationState, Streams};
use crate::random::Stream;
use crate::run::Replication;
use crate::watch::Watcher;
use crate::{KnotDetector, Result};

/// The features whose whole future is in the streams and the calendar, which a fork renews.
const TAKES: &[Feature] = features! {
    Classes SystemCapacity Resolution Blocking Loss Breakdowns Priorities ServiceByClass Saturation
    AdmissionLimit RenewalArrivals GeneralService Reneging ClassChanges
};

#[derive(Clone)]
struct Splits;

impl Watcher for Splits {
    const SPLITS: bool = true;
}

/// A run to the first deadlock.
#[derive(Clone)]
pub(crate) struct Branch<'a>(Simulation<'a, Splits>);

/// Where the customers of a network are, at one moment.
#[derive(Clone, Copy)]
pub struct Occupancy<'a> {
    stations: &'a [StationState<'a>],
    detector: &'a KnotDetector,
}

impl Occupancy<'_> {
    /// The customers at a node.
    #[inline]
    pub fn present(self, node: usize) -> u64 {
        self.stations[node].present
    }

    /// The servers of a node that are blocked on another.
    #[inline]
    pub fn blocked_on(self, node: usize, destination: usize) -> u64 {
        self.detector.blocked_on(node, destination) as u64
    }

    pub(crate) fn is_full(self, node: usize) -> bool {
        self.stations[node].is_full()
    }

    pub(crate) fn has_blocked(self, node: usize) -> bool {
        self.detector.has_blocked(node)
    }
}

impl Topology<'_> {
    /// Whether its runs can be forked.
    pub fn can_split(&self) -> bool {
        self.has_only(TAKES)
    }
}

impl<'a> Branch<'a> {
    pub fn new(topology: &'a Topology, replication: &'a Replication<'a>) -> Self {
        Self(Simulation::new(topology, replication, Splits))
    }

    /// Carries out the next event, and tells whether there was one.
    #[inline]
    pub fn step(&mut self) -> Result<bool> {
        self.0.step()
    }

    pub fn now(&self) -> f64 {
        self.0.now
    }

    /// The nodes of its deadlock, if it has come to one.
    pub fn knot(&self) -> Option<&[usize]> {
        self.0.knots.last().map(Vec::as_slice)
    }

    pub fn occupancy(&self) -> Occupancy<'_> {
        Occupancy { stations: &self.0.stations, detector: &self.0.detector }
    }

    /// A copy with the same past, whose future is drawn from a `source`.
    pub fn fork(&self, source: &mut Stream) -> Self {
        let mut copy = self.0.clone();
        for slot in &mut copy.slots {
            slot.streams = Streams::new(|_| source.offshoot());
        }
        let mut calendar = std::mem::take(&mut copy.calendar);
        // The old time is itself a fair draw, so it stands wherever no new one is to be had. So does
        // one that ties with the last event.
        calendar.reschedule(|old, number| {
            let (node, event) = Event::numbered(number);
            let new = if old > copy.now { copy.redraw(node, event, source) } else { None };
            new.map_or(old, |time| time.max(copy.now))
        });
        copy.calendar = calendar;
        Self(copy)
    }
}
