//! The rules of a network, as moves between states.
//!
//! A state is the number of customers at each node, followed by the fields of each node's parts. Each
//! rule has a file. This one joins them: it builds the parts, and has the moments at which the rules
//! decide, as a customer arrives and as it ends its service.

mod activities;
mod arrivals;
mod blocking;
mod breakdowns;
mod census;
mod draws;
mod fifo;
mod knots;
mod layout;
mod queue;
mod reneging;
mod resolution;
mod routing;
mod saturation;
mod service;
mod tag;

use std::ops::Range;

use knotq_markov::{FieldRole, Moves, Process};
use knotq_model::{Feature, Network, features};
use smallvec::SmallVec;

use self::activities::Activity;
use self::arrivals::Arrivals;
use self::blocking::{Blocked, Transfer};
use self::draws::Draw;
pub(super) use self::draws::chances as drawn_chances;
use self::layout::{Layout, too_many};
use self::queue::Queue;
use self::reneging::Reneging;
use self::routing::{Completion, Destination};
use self::service::{Group, Service};
pub(super) use self::tag::{Stage, Tag};
use super::lines::Cuts;
use super::rates::{RateId, Rates, Sink, Visitor};
use super::supply::UNBOUNDED;
use crate::rules::Event;
use crate::{Result, refusal};

/// The features that have a rule here.
const TAKES: &[Feature] = features! {
    Classes SystemCapacity Resolution Blocking Loss Breakdowns Priorities ServiceByClass Saturation
    AdmissionLimit RenewalArrivals GeneralService Reneging ClassChanges
};

/// One number for each node, on the stack for all but very wide networks.
type PerNode<T> = SmallVec<[T; 16]>;

/// How much of a network's course a chain follows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scope {
    Whole,
    /// It ends at the first knot.
    UntilDeadlock,
    /// It also forgets the order of the blocked, so it is only near the truth.
    Sketch,
}

/// The states and moves of a network. They hold the numbers of rates, and not the rates.
#[derive(Clone, PartialEq)]
pub(crate) struct NetworkShape {
    pub(super) stations: Vec<Station>,
    /// The nodes that never starve, each with the slot that it takes, in the order that they fill.
    pub(super) saturated: Vec<(usize, usize)>,
    system_capacity: Option<u32>,
    /// The rate at which a knot is resolved, if it is.
    resolution: Option<RateId>,
    pub(super) draws: Vec<Draw>,
    /// The customer who is followed, if any.
    tag: Option<Tag>,
    pub(super) bounds: Vec<u32>,
    roles: Vec<FieldRole>,
    scope: Scope,
}

/// The parts of a node. A *slot* is a class's place in the node's traffic.
#[derive(Clone, PartialEq)]
pub(super) struct Station {
    /// One for each class that comes from outside.
    pub arrivals: Vec<Arrivals>,
    pub queue: Queue,
    pub reneging: Reneging,
    pub service: Service,
    pub blocked: Blocked,
    /// Those of all its parts, besides the count of its customers.
    pub fields: Range<usize>,
    /// The class of each slot, and its customers at the start.
    classes: Vec<usize>,
    initial: Vec<u32>,
    /// Whether the count of its customers tells all: they are alike, none is followed, and it has no cut.
    is_uniform: bool,
}

impl NetworkShape {
    pub(super) fn new(network: &Network, scope: Scope, cuts: &Cuts) -> Result<(Self, Rates)> {
        if let Some(feature) = network.feature_beyond(TAKES) {
            return Err(refusal(
                format!("{feature}, which no chain holds"),
                "use --method simulation",
            ));
        }
        let (most, transfers) = (cuts.most_customers(network), Transfer::into_each(network));
        if most.iter().any(|&most| most != UNBOUNDED && most >= u32::MAX.into()) {
            return Err(too_many("customers"));
        }
        let bounds = most.iter().map(|&most| most.min(u32::MAX.into()) as u32).collect();
        let roles = vec![FieldRole::Position; most.len()];
        let (rates, mut draws, mut stations) = (Rates::default(), Vec::new(), Vec::new());
        let mut layout = Layout { network, cuts, rates, bounds, roles };
        for (index, node) in network.nodes.iter().enumerate() {
            let first = layout.bounds.len();
            stations.push(Station {
                arrivals: Arrivals::at(&mut layout, index),
                queue: Queue::new(&mut layout, &mut draws, index)?,
                reneging: Reneging::new(&mut layout, index),
                service: Service::new(&mut layout, index, &transfers)?,
                blocked: Blocked::new(&mut layout, index, &transfers[index], &most, scope)?,
                fields: first..layout.bounds.len(),
                classes: node.traffic.iter().map(|traffic| traffic.class).collect(),
                initial: node.traffic.iter().map(|traffic| traffic.initial_customers).collect(),
                is_uniform: node.traffic.len() == 1 && cuts.at(index).is_empty(),
            });
        }
        let Layout { mut rates, bounds, mut roles, .. } = layout;
        // The solver is told of no roles if classes mix, or if no time has phases and no server fails.
        let classes_mix = network.nodes.iter().any(|node| node.traffic.len() > 1);
        if classes_mix || roles.iter().all(|&role| role == FieldRole::Position) {
            roles.clear();
        } else {
            stations.iter().for_each(|it| roles[it.blocked.fields()].fill(FieldRole::Phase));
        }
        let resolves = !network.resolution_rate.is_zero() && scope == Scope::Whole;
        let resolution = resolves.then(|| rates.add(network.resolution_rate.clone(), &[]));
        Draw::add_rates(&mut draws, network, &mut rates);
        let shape = Self {
            stations,
            saturated: saturation::saturated(network),
            system_capacity: network.system_capacity,
            resolution,
            draws,
            tag: None,
            bounds,
            roles,
            scope,
        };
        Ok((shape, rates))
    }

    /// Shows each move of the chain from a state to `visit`, with the state that it leads to.
    pub(super) fn for_each_move(&self, state: &[u32], visit: &mut dyn FnMut(Event, &mut [u32])) {
        let visit = |event, next: &mut [u32]| self.draw(event, next, visit);
        self.add_all_moves(state, &mut Visitor { state, next: state.to_vec(), visit });
    }

    /// Every move, before any draw.
    #[inline(always)]
    fn add_all_moves(&self, state: &[u32], sink: &mut impl Sink) {
        let blocked: &[u32] = &self.blocked(state);
        let has_knot = self.has_knot(state, blocked);
        if has_knot && self.scope != Scope::Whole {
            return;
        }
        self.add_moves(state, blocked, sink);
        if has_knot {
            self.add_resolutions(state, blocked, sink);
        }
    }

    /// Every move but the resolution of a knot.
    #[inline(always)]
    pub(super) fn add_moves<S: Sink>(&self, state: &[u32], blocked: &[u32], sink: &mut S) {
        for (node, Station { arrivals, reneging, service, .. }) in self.stations.iter().enumerate()
        {
            for arrivals in arrivals {
                self.arrive(node, arrivals, state, sink);
            }
            service.for_each_group(state, blocked[node], |mut group| {
                let served = Stage::Served { node, slot: group.slot(), activity: group.activity };
                if S::MAY_FOLLOW && self.tag.is_some_and(|tag| tag.stage(state) == served) {
                    self.serve(
                        node,
                        Group { count: 1, tag: self.tag.as_ref(), ..group },
                        state,
                        sink,
                    );
                    group.count -= 1;
                }
                if group.count > 0 {
                    self.serve(node, group, state, sink);
                }
            });
            if reneging.is_possible() {
                self.add_reneging(node, state, sink);
            }
        }
    }

    /// The time to an arrival passes, and the customer enters or is lost.
    #[inline(always)]
    fn arrive(&self, node: usize, arrivals: &Arrivals, state: &[u32], sink: &mut impl Sink) {
        let Some([entering, lost]) = arrivals.progress(state, sink) else { return };
        if self.admits(state, node, arrivals.limit) {
            sink.note_prompt(Event(entering, 1), || self.stations[node].service.has_idle(state));
            sink.add(Event(entering, 1), |next| {
                arrivals.set_phase(next, 0);
                self.admit(next, node, arrivals.slot, 1);
            });
        } else {
            arrivals.lose(lost, state, sink);
        }
    }

    #[inline(always)]
    fn serve(&self, node: usize, group: Group<'_>, state: &[u32], sink: &mut impl Sink) {
        for completion in self.stations[node].service.progress(group, sink) {
            self.complete(node, group, completion, state, sink);
        }
    }

    /// One of a group of servers ends its service. The customer leaves the network, moves on, is lost
    /// or is blocked.
    #[inline(always)]
    fn complete(
        &self,
        from: usize,
        group: Group<'_>,
        completion: &Completion,
        state: &[u32],
        sink: &mut impl Sink,
    ) {
        let event = Event(completion.rate, group.count);
        let depart = |next: &mut [u32]| {
            group.finish(next, |_| Stage::Away);
            self.release(next, from);
            self.unblock(next, from);
        };
        let Some(Destination { node: to, slot, transfer, loss }) = completion.destination else {
            return sink.add(event, depart);
        };
        let Station { queue, service, blocked, is_uniform, .. } = &self.stations[to];
        // One who is blocked enters when a place opens, which is a server only if there is no queue.
        let is_prompt = || match queue.has_room(state) {
            true if service.has_idle(state) => true,
            true => {
                to == from && queue.waiting(state) == 0 && !self.may_serve_in_passing(state, to)
            }
            false => loss.is_none() && !queue.has_places(),
        };
        sink.note_prompt(event, is_prompt);
        match (queue.has_room(state), loss) {
            (true, _) if to == from && group.activity == Activity::FRESH && *is_uniform => {
                sink.stay(event)
            }
            (true, _) => sink.add(event, |next| {
                group.finish(next, Tag::onward);
                self.release(next, from);
                self.enter(next, to, slot);
                self.unblock(next, from);
            }),
            (false, Some(loss)) => sink.add(Event(loss, group.count), depart),
            (false, None) => sink.add(event, |next| {
                let ahead = blocked.line.push(next, transfer);
                group.finish(next, |_| Stage::Blocked { on: to, ahead });
            }),
        }
    }
}

impl Process for NetworkShape {
    type Rate = Event;

    fn bounds(&self) -> Vec<u32> {
        self.bounds.clone()
    }

    fn roles(&self) -> Vec<FieldRole> {
        self.roles.clone()
    }

    fn start(&self) -> Vec<u32> {
        let mut start = vec![0; self.bounds.len()];
        for (node, station) in self.stations.iter().enumerate() {
            for (slot, &count) in station.initial.iter().enumerate() {
                self.admit(&mut start, node, slot, count);
            }
        }
        self.fill(&mut start);
        start
    }

    fn moves(&self, state: &[u32], moves: &mut Moves<Event>) {
        if self.draws.is_empty() {
            return self.add_all_moves(state, moves);
        }
        self.for_each_move(state, &mut |event, to| {
            moves.add(event, |next| next.copy_from_slice(to))
        });
    }
}
