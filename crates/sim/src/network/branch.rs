//! A run that can be copied, with a future of its own for each copy.
//!
//! A run draws each time as it begins, so a plain copy would share much of its future. Every time that
//! is under way is therefore drawn again, given how long it has lasted.

use knotq_model::{Feature, features};

use super::rules::{Event, Simulation, Streams};
use crate::random::Stream;
use crate::watch::Watcher;

/// The features whose whole future is in the streams and the calendar, which a fork renews.
pub(crate) const SPLITTABLE: &[Feature] = features! {
    Classes SystemCapacity Resolution Blocking Loss Breakdowns Priorities ServiceByClass Saturation
    AdmissionLimit RenewalArrivals GeneralService Reneging ClassChanges
};

#[derive(Clone)]
pub(crate) struct Splits;

impl Watcher for Splits {
    const SPLITS: bool = true;
}

/// A run to the first deadlock.
pub(crate) type Branch<'a> = Simulation<'a, Splits>;

/// Where the customers of a network are, at one moment.
#[derive(Clone, Copy)]
pub struct Occupancy<'a>(pub(crate) &'a Branch<'a>);

impl Occupancy<'_> {
    /// The customers at a node.
    #[inline]
    pub fn present(self, node: usize) -> u64 {
        self.0.stations[node].present
    }

    /// The servers of a node that are blocked on another.
    #[inline]
    pub fn blocked_on(self, node: usize, destination: usize) -> u64 {
        self.0.detector.blocked_on(node, destination) as u64
    }
}

impl Branch<'_> {
    /// A copy with the same past, whose future is drawn from a `source`.
    pub fn fork(&self, source: &mut Stream) -> Self {
        let mut copy = self.clone();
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
        copy
    }
}
