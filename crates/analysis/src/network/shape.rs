//! The states and moves of a network.
//!
//! A state is the number of customers at each node, followed by each node's [`Waitlist`].

use knotq_markov::{Error, Moves, Process};
use knotq_model::Network;
use smallvec::SmallVec;

use super::waitlist::Waitlist;
use crate::Result;
use crate::rules::Event;

/// The most fields that a state may have.
const MAX_FIELDS: usize = 100_000;

/// One number for each node, on the stack for all but very wide networks.
pub(super) type PerNode<T> = SmallVec<[T; 16]>;

/// Something that has a rate. An [`Event`] holds its index, and the servers that can bring it about.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Happening {
    Arrival(usize),
    Exit(usize),
    Transfer { from: usize, route: usize, to: usize },
    Resolution,
}

#[derive(Clone, PartialEq)]
pub(crate) struct NetworkShape {
    pub(super) servers: Vec<u32>,
    /// `u32::MAX` where the queue is unlimited.
    pub(super) capacities: Vec<u32>,
    pub(super) waitlists: Vec<Waitlist>,
    /// Those with a rate above 0.
    pub(super) happenings: Vec<Happening>,
    bounds: Vec<u32>,
    initial: Vec<u32>,
    /// Whether the chain ends at the first knot.
    stops: bool,
}

impl NetworkShape {
    pub(super) fn new(network: &Network, stops: bool) -> Result<Self> {
        let nodes = &network.nodes;
        let population = if network.is_open() { u64::MAX } else { network.population() };
        let too_large = |what: &str| {
            Error::TooLarge(format!("the network has too many {what} for its states to be listed"))
        };
        if !network.is_open() && population >= u32::MAX.into() {
            return Err(too_large("customers").into());
        }
        let capacities: Vec<u32> =
            nodes.iter().map(|node| node.capacity().unwrap_or(u32::MAX)).collect();
        let mut bounds: Vec<u32> =
            capacities.iter().map(|&capacity| population.min(capacity.into()) as u32).collect();
        let mut happenings = Vec::new();
        let mut sources = vec![Vec::new(); nodes.len()];
        for (from, node) in nodes.iter().enumerate() {
            happenings.extend((!node.arrival_rate.is_zero()).then_some(Happening::Arrival(from)));
            happenings.extend((!node.exit_probability.is_zero()).then_some(Happening::Exit(from)));
            for (route, &(to, _)) in node.routes.iter().enumerate() {
                happenings.push(Happening::Transfer { from, route, to });
                sources[to].push(from);
            }
        }
        happenings.extend(
            (!network.resolution_rate.is_zero() && !stops).then_some(Happening::Resolution),
        );
        let mut waitlists = Vec::new();
        for (to, sources) in sources.into_iter().enumerate() {
            let servers: u64 = sources.iter().map(|&from| u64::from(nodes[from].servers)).sum();
            let own = if sources.contains(&to) { nodes[to].servers } else { 0 };
            let elsewhere = population.checked_sub(capacities[to].into());
            let longest =
                elsewhere.map_or(0, |elsewhere| servers.min(elsewhere.saturating_add(own.into())));
            if sources.len() > 1 && bounds.len() as u64 + longest > MAX_FIELDS as u64 {
                return Err(too_large("servers that can be blocked").into());
            }
            waitlists.push(Waitlist::new(sources, longest as u32, &mut bounds));
        }
        let servers = nodes.iter().map(|node| node.servers).collect();
        let initial = nodes.iter().map(|node| node.initial_customers).collect();
        Ok(Self { servers, capacities, waitlists, happenings, bounds, initial, stops })
    }

    /// How many of each node's servers are blocked.
    #[inline]
    pub(super) fn blocked(&self, state: &[u32]) -> PerNode<u32> {
        let mut blocked = PerNode::new();
        blocked.resize(self.servers.len(), 0);
        for waitlist in &self.waitlists {
            waitlist.runs(state).for_each(|(source, count)| blocked[source] += count);
        }
        blocked
    }

    #[inline]
    pub(super) fn serving(&self, state: &[u32], blocked: &[u32], node: usize) -> u32 {
        state[node].min(self.servers[node]) - blocked[node]
    }

    /// A customer leaves `node`. Its place goes to the one blocked on it longest, and so on upstream.
    #[inline]
    fn vacate(&self, state: &mut [u32], mut node: usize) {
        while let Some(source) = self.waitlists[node].first(state) {
            self.waitlists[node].remove(state, 0);
            node = source;
        }
        state[node] -= 1;
    }
}

impl Process for NetworkShape {
    type Rate = Event;

    fn bounds(&self) -> Vec<u32> {
        self.bounds.clone()
    }

    fn start(&self) -> Vec<u32> {
        let mut start = self.initial.clone();
        start.resize(self.bounds.len(), 0);
        start
    }

    fn moves(&self, state: &[u32], moves: &mut Moves<Event>) {
        let blocked = self.blocked(state);
        let has_knot = self.has_knot(state, &blocked);
        if has_knot && self.stops {
            return;
        }
        let has_room = |node: usize| state[node] < self.capacities[node];
        let serving = |node: usize| self.serving(state, &blocked, node);
        for (index, &happening) in (0..).zip(&self.happenings) {
            match happening {
                Happening::Arrival(node) if has_room(node) => {
                    moves.add(Event(index, 1), |next| next[node] += 1)
                }
                Happening::Exit(node) if serving(node) > 0 => {
                    moves.add(Event(index, serving(node)), |next| self.vacate(next, node));
                }
                Happening::Transfer { from, to, .. } if serving(from) > 0 => {
                    let event = Event(index, serving(from));
                    if !has_room(to) {
                        moves.add(event, |next| self.waitlists[to].push(next, from));
                    } else if to != from {
                        moves.add(event, |next| {
                            next[to] += 1;
                            self.vacate(next, from);
                        });
                    }
                }
                Happening::Resolution if has_knot => {
                    for knot in self.knots(state, &blocked) {
                        moves.add(Event(index, 1), |next| self.resolve(next, &knot));
                    }
                }
                _ => {}
            }
        }
    }
}
