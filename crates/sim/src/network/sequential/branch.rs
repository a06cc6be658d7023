//! A run that can be copied, with a future of its own for each copy.
//!
//! A run draws each time as it begins, so a plain copy would share much of its future. Every time that
//! is under way is therefore drawn again, given how long it has lasted.

use super::{FIRST_ARRIVAL, World};
use crate::network::Topology;
use crate::network::site::Site;
use crate::network::work::WorkStreams;
use crate::random::Stream;
use crate::run::Replication;
use crate::watch::Watcher;
use crate::{KnotDetector, Result};

#[derive(Clone)]
struct Splits;

impl Watcher for Splits {
    const SPLITS: bool = true;
}

/// A run to the first deadlock.
#[derive(Clone)]
pub(crate) struct Branch<'a>(World<'a, Splits>);

/// Where the customers of a network are, at one moment.
#[derive(Clone, Copy)]
pub struct Crowd<'a> {
    sites: &'a [Site<'a>],
    detector: &'a KnotDetector,
}

impl Crowd<'_> {
    /// The customers at a node.
    #[inline]
    pub fn present(self, node: usize) -> u64 {
        self.sites[node].present
    }

    /// The servers of a node that are blocked on another.
    #[inline]
    pub fn blocked_on(self, node: usize, destination: usize) -> u64 {
        self.detector.blocked_on(node, destination) as u64
    }

    pub(crate) fn is_full(self, node: usize) -> bool {
        self.sites[node].is_full()
    }

    pub(crate) fn has_blocked(self, node: usize) -> bool {
        self.detector.has_blocked(node)
    }
}

impl<'a> Branch<'a> {
    pub fn new(topology: &'a Topology, replication: &'a Replication<'a>) -> Self {
        Self(World::new(topology, replication, Splits))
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

    pub fn crowd(&self) -> Crowd<'_> {
        Crowd { sites: &self.0.sites, detector: &self.0.detector }
    }

    /// A copy with the same past, whose future is drawn from a `source`.
    pub fn fork(&self, source: &mut Stream) -> Self {
        let mut copy = self.clone();
        let World { now, calendar, deadlines, sites, .. } = &mut copy.0;
        for state in sites.iter_mut().flat_map(|site| &mut site.lanes) {
            (state.arrivals, state.routing) = (source.offshoot(), source.offshoot());
            (state.work, state.patience) = (WorkStreams::offshoot(source), source.offshoot());
        }
        // The old time is itself a fair draw, so it stands wherever no new one is to be had.
        calendar.reschedule(|old, event| {
            let site = &mut sites[(event >> 32) as usize];
            let new = match event as u32 {
                // It ties with the last event.
                _ if old == *now => None,
                arrival @ FIRST_ARRIVAL.. => {
                    site.next_arrival((arrival - FIRST_ARRIVAL) as usize, *now, source)
                }
                server => site.end_of_work(server as usize, *now, source),
            };
            new.map_or(old, |time| time.max(*now))
        });
        for ((_, customer), (stop, arrived)) in std::mem::take(deadlines) {
            let deadline = sites[stop.node].new_deadline(stop.lane, customer, *now, source);
            deadlines.insert((deadline.to_bits(), customer), (stop, arrived));
        }
        copy
    }
}

impl Site<'_> {
    fn next_arrival(&self, lane: usize, now: f64, source: &mut Stream) -> Option<f64> {
        let (gaps, last) =
            (self.facility.lanes[lane].gaps.as_ref()?, self.lanes[lane].last_arrival);
        Some(last + gaps.draw_beyond(now - last, source)?)
    }

    fn end_of_work(&mut self, server: usize, now: f64, source: &mut Stream) -> Option<f64> {
        let seated = self.servers.get_mut(server)?.as_mut()?;
        let work = &self.facility.lanes[seated.entrant.lane].work;
        seated.ended = match work.breakdowns {
            Some(_) => self.tasks[server].redraw(work, now, source)?,
            None => seated.started + work.service.draw_beyond(now - seated.started, source)?,
        };
        Some(seated.ended)
    }

    fn new_deadline(&mut self, lane: usize, customer: u64, now: f64, source: &mut Stream) -> f64 {
        let lane = &self.facility.lanes[lane];
        let deadline = now + source.exponential(lane.mean_patience.unwrap_or(f64::INFINITY));
        for entrant in self.queues[lane.level].iter_mut().filter(|one| one.customer == customer) {
            entrant.deadline = Some(deadline);
        }
        deadline
    }
}
