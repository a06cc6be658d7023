//! The sequential engine: customers, queues and servers, driven by one list of events.

mod blocking;
mod branch;
mod moves;

use std::collections::BTreeMap;

pub(crate) use self::branch::Branch;
pub use self::branch::Crowd;
use super::Topology;
use super::facility::Stop;
use super::meter::Totals;
use super::site::Site;
use super::waits::WaitMeter;
use crate::calendar::Calendar;
use crate::random::{Purpose, Stream};
use crate::run::Replication;
use crate::watch::{Server, Watcher};
use crate::{End, Goal, KnotDetector, Result, Run, Window};

/// An event is a node in its high half and, in its low half, a server or one of these. Each lane's
/// arrivals have a number of their own, from the first on.
const FIRST_ARRIVAL: u32 = u32::MAX - u16::MAX as u32;
const RESOLUTION: u32 = FIRST_ARRIVAL - 1;

pub(crate) fn run(
    topology: &Topology,
    replication: &Replication<'_>,
    watcher: &mut impl Watcher,
) -> Result<Run> {
    let mut world = World::new(topology, replication, watcher);
    let (mut events, budget) = (0, replication.goal.budget());
    let end = loop {
        if !world.knots.is_empty() && world.has_reached(replication.goal) {
            break End::Reached;
        }
        if events == budget {
            break End::CutOff;
        }
        if !world.step()? {
            let is_stuck = !world.knots.is_empty() && topology.mean_resolution.is_infinite();
            break match replication.goal.metered() {
                Some(_) if is_stuck => End::Stuck,
                Some(_) => End::Reached,
                None => End::Drained,
            };
        }
        events += 1;
        replication.hooks.poll(events)?;
    };
    Ok(world.finish(end, events))
}

#[derive(Clone)]
struct World<'a, W> {
    topology: &'a Topology,
    replication: &'a Replication<'a>,
    watcher: W,
    window: Window,
    now: f64,
    calendar: Calendar,
    /// Where each impatient customer waits and since when, by the bits of its deadline and its number.
    /// Most are served first, so they are kept out of the calendar, which cannot cancel.
    deadlines: BTreeMap<(u64, u64), (Stop, f64)>,
    sites: Vec<Site<'a>>,
    detector: KnotDetector,
    resolutions: Stream,
    knots: Vec<Vec<usize>>,
    /// Those that have been numbered, and those that are in the network.
    customers: u64,
    inside: u64,
    blocked: usize,
    /// When `blocked` or `knots` last changed.
    unchanged_since: f64,
    /// When the last knot formed.
    knotted_at: f64,
    /// A node at which something could still happen when that was last asked.
    last_active: usize,
    totals: Totals,
}

impl<'a, W: Watcher> World<'a, W> {
    fn new(topology: &'a Topology, replication: &'a Replication<'a>, watcher: W) -> Self {
        let seed = replication.seed;
        let mut world = Self {
            topology,
            replication,
            watcher,
            window: replication.goal.window(),
            now: 0.0,
            calendar: Calendar::default(),
            deadlines: BTreeMap::new(),
            sites: topology
                .nodes
                .iter()
                .enumerate()
                .map(|(node, facility)| Site::new(facility, node, seed))
                .collect(),
            detector: KnotDetector::new(topology.nodes.iter().map(|node| node.servers)),
            resolutions: seed.stream(0, Purpose::Resolution),
            knots: Vec::new(),
            customers: 0,
            inside: topology.population(),
            blocked: 0,
            unchanged_since: 0.0,
            knotted_at: 0.0,
            last_active: 0,
            totals: Totals::default(),
        };
        if let Goal::Horizon(_) = replication.goal {
            world.totals.waits = WaitMeter::for_each(replication.metrics);
        }
        for (node, facility) in topology.nodes.iter().enumerate() {
            for (lane, its) in facility.lanes.iter().enumerate() {
                for _ in 0..its.initial_customers {
                    world.customers += 1;
                    world.join(Stop { node, lane }, world.customers);
                }
                world.schedule_arrival(Stop { node, lane });
            }
        }
        world.fill();
        world
    }

    /// Carries out the next event, and tells whether there was one before the window's end.
    #[inline]
    fn step(&mut self) -> Result<bool> {
        let deadline = self
            .deadlines
            .first_key_value()
            .map_or(f64::INFINITY, |(&(bits, _), _)| f64::from_bits(bits));
        let Some((time, event)) = self.calendar.pop_before(self.window.end.min(deadline)) else {
            if deadline >= self.window.end {
                return Ok(false);
            }
            self.now = deadline;
            self.renege();
            return Ok(true);
        };
        self.now = time;
        match ((event >> 32) as usize, event as u32) {
            (node, RESOLUTION) => self.resolve(node),
            (node, arrival @ FIRST_ARRIVAL..) => {
                self.arrive(Stop { node, lane: (arrival - FIRST_ARRIVAL) as usize })?
            }
            (node, server) => self.end_service(node, server as usize)?,
        }
        Ok(true)
    }

    fn schedule(&mut self, delay: f64, node: usize, what: u32) {
        self.calendar.schedule(self.now + delay, (node as u64) << 32 | u64::from(what));
    }

    fn schedule_arrival(&mut self, Stop { node, lane }: Stop) {
        let site = &mut self.sites[node];
        if let Some(gaps) = &site.facility.lanes[lane].gaps {
            let gap = gaps.draw(&mut site.lanes[lane].arrivals);
            site.lanes[lane].last_arrival = self.now;
            self.schedule(gap, node, FIRST_ARRIVAL + lane as u32);
        }
    }

    fn has_place(&self) -> bool {
        self.inside < self.topology.system_capacity
    }

    /// Whether a network that has a knot has come to the goal.
    fn has_reached(&mut self, goal: Goal) -> bool {
        match goal {
            Goal::FirstDeadlock(_) | Goal::DeadlockBy(..) => true,
            Goal::TotalDeadlock(_) => {
                let mut from_last = (self.last_active..self.sites.len()).chain(0..self.last_active);
                let active =
                    from_last.find(|&node| self.sites[node].can_change(node, self.has_place()));
                self.last_active = active.unwrap_or(0);
                active.is_none()
            }
            Goal::Horizon(_) | Goal::Transient(_) => false,
        }
    }

    fn finish(mut self, end: End, events: u64) -> Run {
        self.watcher.finish(|| occupied_servers(&self.sites, &self.knots));
        let Some(window) = self.replication.goal.metered() else {
            return Run {
                knot: self.knots.pop().unwrap_or_default(),
                ..Run::new(end, self.now, events)
            };
        };
        self.now = window.end;
        self.account_for_blocking();
        self.totals.nodes = self.sites.into_iter().map(|site| site.into_totals(window)).collect();
        let is_transient = end == End::Stuck && self.knotted_at > window.start;
        Run { is_transient, ..self.totals.into_run(self.topology, self.replication, end, events) }
    }
}

fn occupied_servers(sites: &[Site<'_>], knots: &[Vec<usize>]) -> Vec<Server> {
    let mut servers = Vec::new();
    for (node, site) in sites.iter().enumerate() {
        let in_knot = knots.iter().any(|knot| knot.contains(&node));
        for (index, seated) in site.servers.iter().enumerate() {
            let Some(seated) = seated else { continue };
            let (customer, awaits) = (seated.entrant.customer, seated.next.map(|stop| stop.node));
            servers.push(Server { node, index, customer, awaits, in_knot });
        }
    }
    servers
}
