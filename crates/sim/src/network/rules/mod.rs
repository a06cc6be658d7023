//! The rules of a network, event by event.
//!
//! Each rule has a file. This one joins them: it has their parameters, random numbers and events, and
//! the three moments at which they decide, as a customer arrives, joins a node and ends its service.

mod arrivals;
mod blocking;
mod breakdowns;
mod reneging;
mod resolution;
mod routing;
mod saturation;
mod service;
mod station;

use knotq_model::{Feature, Node, features, limits};

pub use self::service::ServiceTimes;
pub(super) use self::service::Workload;
use self::station::Customer;
use self::station::StationState;
use super::Topology;
use super::meter::{Meter, Totals};
use crate::calendar::Calendar;
use crate::random::{Choice, Purpose, Stream};
use crate::run::Replication;
use crate::sampler::Sampler;
use crate::watch::{Step, Watcher};
use crate::{KnotDetector, Result, Window};

/// The features that have a rule here.
pub(super) const TAKES: &[Feature] = features! {
    Classes SystemCapacity Resolution Blocking Loss Breakdowns Priorities ServiceByClass Saturation
    AdmissionLimit RenewalArrivals GeneralService Reneging ClassChanges
};

/// The parameters of one class at one node.
pub(crate) struct Traffic<'a> {
    pub stated: &'a knotq_model::Traffic,
    pub node: usize,
    /// The rank of its priority at the node, from 0.
    pub level: usize,
    /// The times between its arrivals.
    pub gaps: Option<Sampler>,
    /// An arrival is lost if the node holds this many.
    pub admits_below: u64,
    mean_patience: Option<f64>,
    pub work: Workload,
    pub routing: Choice<Option<usize>>,
}

impl<'a> Traffic<'a> {
    /// At the node with this `index`. The `targets` are the slots that its routes lead to.
    pub fn new(
        node: &Node,
        index: usize,
        stated: &'a knotq_model::Traffic,
        level: usize,
        targets: &[usize],
    ) -> Result<Self> {
        Ok(Self {
            stated,
            node: index,
            level,
            gaps: stated.arrivals.as_ref().map(Sampler::new).transpose()?,
            admits_below: arrivals::admits_below(node, stated),
            mean_patience: reneging::mean_patience(stated)?,
            work: Workload::new(node, &stated.service)?,
            routing: routing::of(stated, targets),
        })
    }
}

/// The random numbers of one class at one node.
#[derive(Clone)]
pub(crate) struct Streams {
    arrivals: Stream,
    routing: Stream,
    services: Stream,
    breakdowns: Stream,
    patience: Stream,
}

impl Streams {
    pub fn new(mut stream: impl FnMut(Purpose) -> Stream) -> Self {
        Self {
            arrivals: stream(Purpose::Arrivals),
            routing: stream(Purpose::Routing),
            services: stream(Purpose::Services),
            breakdowns: stream(Purpose::Breakdowns),
            patience: stream(Purpose::Patience),
        }
    }
}

/// One class at one node, during a run.
#[derive(Clone)]
pub(crate) struct SlotState {
    pub streams: Streams,
    last_arrival: f64,
    pub meter: Meter,
}

/// Something that is due at a node. Events at one time go by their nodes, and then in this order.
#[derive(Clone, Copy)]
pub(crate) enum Event {
    /// Of the waiting customer with this ticket.
    Deadline(u64),
    /// On this server.
    EndOfService(usize),
    /// Of the knot whose first node this is.
    Resolution,
    /// To this slot.
    Arrival(usize),
}

impl Event {
    /// The calendar's number for an event has its node, its kind and its value, from these bits up.
    const NODE_BIT: u32 = (limits::NODES as u64).leading_zeros();
    const KIND_BIT: u32 = Self::NODE_BIT - 4;

    #[inline(always)]
    fn at(self, node: usize) -> u64 {
        let (kind, value) = match self {
            Self::Deadline(ticket) => (0, ticket),
            Self::EndOfService(server) => (1, server as u64),
            Self::Resolution => (2, 0),
            Self::Arrival(slot) => (3, slot as u64),
        };
        (node as u64) << Self::NODE_BIT | kind << Self::KIND_BIT | value
    }

    /// The node and the event that have this number.
    #[inline(always)]
    pub fn numbered(number: u64) -> (usize, Self) {
        let value = number % (1 << Self::KIND_BIT);
        let event = match (number % (1 << Self::NODE_BIT)) >> Self::KIND_BIT {
            0 => Self::Deadline(value),
            1 => Self::EndOfService(value as usize),
            2 => Self::Resolution,
            3 => Self::Arrival(value as usize),
            kind => unreachable!("no event is of kind {kind}"),
        };
        ((number >> Self::NODE_BIT) as usize, event)
    }
}

/// A network during a run.
#[derive(Clone)]
pub(crate) struct Simulation<'a, W> {
    pub topology: &'a Topology<'a>,
    replication: &'a Replication<'a>,
    pub watcher: W,
    window: Window,
    pub now: f64,
    pub calendar: Calendar,
    pub stations: Vec<StationState>,
    pub slots: Vec<SlotState>,
    /// The customers that have been numbered, and those that are in the network.
    numbered: u64,
    pub inside: u64,
    blocked: usize,
    pub detector: KnotDetector,
    pub knots: Vec<Vec<usize>>,
    resolutions: Stream,
    /// When `blocked` or `knots` last changed, and when the last knot formed.
    unchanged_since: f64,
    pub knotted_at: f64,
    pub totals: Totals,
}

impl<'a, W: Watcher> Simulation<'a, W> {
    pub fn new(topology: &'a Topology, replication: &'a Replication<'a>, watcher: W) -> Self {
        let seed = replication.seed;
        let slot = |Traffic { stated, node, .. }: &Traffic| SlotState {
            streams: Streams::new(|purpose| seed.class_stream(stated.class, *node, purpose)),
            last_arrival: 0.0,
            meter: Meter::default(),
        };
        let mut run = Self {
            topology,
            replication,
            watcher,
            window: replication.goal.window(),
            now: 0.0,
            calendar: Calendar::default(),
            stations: topology.nodes.iter().map(StationState::new).collect(),
            slots: topology.traffic.iter().map(slot).collect(),
            numbered: 0,
            inside: 0,
            blocked: 0,
            detector: KnotDetector::new(topology.nodes.iter().map(|node| node.servers)),
            knots: Vec::new(),
            resolutions: seed.stream(0, Purpose::Resolution),
            unchanged_since: 0.0,
            knotted_at: 0.0,
            totals: Totals::default(),
        };
        for (slot, traffic) in topology.traffic.iter().enumerate() {
            for _ in 0..traffic.stated.initial_customers {
                (run.numbered, run.inside) = (run.numbered + 1, run.inside + 1);
                run.join(slot, run.numbered);
            }
            run.schedule_arrival(slot);
        }
        run.fill();
        run
    }

    /// Carries out the next event, and tells whether there was one before the window's end.
    #[inline]
    pub fn step(&mut self) -> Result<bool> {
        let Some((time, number)) = self.calendar.pop_before(self.window.end) else {
            return Ok(false);
        };
        self.now = time;
        match Event::numbered(number) {
            (node, Event::Deadline(ticket)) => self.renege(node, ticket),
            (node, Event::EndOfService(server)) => self.end_service(node, server)?,
            (node, Event::Resolution) => self.resolve(node),
            (node, Event::Arrival(slot)) => self.arrive(node, slot)?,
        }
        Ok(true)
    }

    /// A new time for an event, given that it has not come yet. There may be none, by chance.
    pub fn redraw(&mut self, node: usize, event: Event, source: &mut Stream) -> Option<f64> {
        match event {
            Event::Deadline(ticket) => self.redraw_deadline(node, ticket, source),
            Event::EndOfService(server) => self.redraw_service(node, server, source),
            Event::Resolution => None,
            Event::Arrival(slot) => self.redraw_arrival(slot, source),
        }
    }

    /// A customer comes from outside.
    #[inline(always)]
    fn arrive(&mut self, node: usize, slot: usize) -> Result<()> {
        self.schedule_arrival(slot);
        self.numbered += 1;
        let (weight, is_admitted) = (self.weight(), self.admits(node, slot));
        let meter = &mut self.slots[slot].meter;
        (meter.arrivals, meter.coming) = (meter.arrivals + weight, meter.coming + weight);
        if !is_admitted {
            meter.turned_away += weight;
            self.turn_away(slot, self.numbered);
            return Ok(());
        }
        self.admit(slot, self.numbered);
        self.check_queue(node)
    }

    /// The customer with this number enters a node, and takes a server or else a place in the queue.
    #[inline(always)]
    fn join(&mut self, slot: usize, number: u64) {
        let Traffic { node, level, .. } = self.topology.traffic[slot];
        let mut customer = self.stations[node].count_in(number, slot, self.now);
        self.watcher.join(self.now, node, customer.found + 1);
        if let Some(server) = self.stations[node].take_server() {
            return self.start_service(node, server, customer);
        }
        self.set_deadline(node, &mut customer);
        self.stations[node].queues[level].push_back(customer);
    }

    /// The customer on a server leaves the network, moves on, is lost or is blocked.
    #[inline(always)]
    fn end_service(&mut self, node: usize, server: usize) -> Result<()> {
        let (weight, traffic) = (self.weight(), &self.topology.traffic);
        let job = self.stations[node].jobs[server].as_mut().expect("a service ends on its server");
        let Customer { number, slot, .. } = job.customer;
        job.next = traffic[slot].routing.draw(&mut self.slots[slot].streams.routing);
        let Some(next) = job.next else {
            self.slots[slot].meter.exits += weight;
            self.depart(node, server);
            return Ok(());
        };
        let to = traffic[next].node;
        self.slots[next].meter.coming += weight;
        if !self.stations[to].is_full() {
            self.leave(node, server, Step::Moves(node, to));
            self.join(next, number);
            self.pass_on_place(node);
        } else if self.topology.nodes[to].loses {
            self.slots[slot].meter.dropped += weight;
            self.turn_away(next, number);
            self.depart(node, server);
        } else {
            self.block(node, server, to, number);
        }
        self.check_queue(to)
    }

    /// What an event now adds to a count.
    #[inline]
    fn weight(&self) -> u64 {
        self.window.contains(self.now).into()
    }
}
