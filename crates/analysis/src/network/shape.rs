//! The states and moves of a network, from those of its [`Station`]s.
//!
//! A state is the number of customers at each node, followed by each node's [`Waitlist`].

use knotq_markov::{Error, Moves, Process};
use knotq_model::{Network, Node};
use smallvec::SmallVec;

use super::routes::Routes;
use super::station::{Arrivals, Completion, Queue, Servers, Station};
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
    Transfer { from: usize, route: usize },
    Resolution,
}

#[derive(Clone, PartialEq)]
pub(crate) struct NetworkShape {
    pub(super) stations: Vec<Station>,
    /// Those with a rate above 0.
    pub(super) happenings: Vec<Happening>,
    /// The number of the happening that resolves a knot, if there is one.
    resolution: Option<u32>,
    bounds: Vec<u32>,
    initial: Vec<u32>,
    /// Whether the chain ends at the first knot.
    stops: bool,
}

impl NetworkShape {
    pub(super) fn new(network: &Network, stops: bool) -> Result<Self> {
        let nodes = &network.nodes;
        let population = if network.is_open() { u64::MAX } else { network.population() };
        if !network.is_open() && population >= u32::MAX.into() {
            return Err(too_many("customers"));
        }
        let capacity = |node: &Node| node.capacity().unwrap_or(u32::MAX);
        let mut bounds: Vec<u32> =
            nodes.iter().map(|node| population.min(capacity(node).into()) as u32).collect();
        let mut happenings = Vec::new();
        let mut numbered = |happening: Happening| {
            happenings.push(happening);
            happenings.len() as u32 - 1
        };
        let mut stations = Vec::new();
        for ((from, node), sources) in nodes.iter().enumerate().zip(Routes::of(network).sources) {
            let has_arrivals = !node.arrival_rate.is_zero();
            let arrivals =
                Arrivals { happening: has_arrivals.then(|| numbered(Happening::Arrival(from))) };
            let mut completions = Vec::new();
            if !node.exit_probability.is_zero() {
                completions.push(Completion {
                    happening: numbered(Happening::Exit(from)),
                    destination: None,
                });
            }
            for (route, &(to, _)) in node.routes.iter().enumerate() {
                let happening = numbered(Happening::Transfer { from, route });
                completions.push(Completion { happening, destination: Some(to) });
            }
            let longest = most_blocked_on(from, &sources, nodes, population);
            if sources.len() > 1 && bounds.len() as u64 + longest > MAX_FIELDS as u64 {
                return Err(too_many("servers that can be blocked"));
            }
            stations.push(Station {
                arrivals,
                queue: Queue { field: from, capacity: capacity(node) },
                servers: Servers { count: node.servers, completions },
                waitlist: Waitlist::new(sources, longest as u32, &mut bounds),
            });
        }
        let resolves = !network.resolution_rate.is_zero() && !stops;
        let resolution = resolves.then(|| numbered(Happening::Resolution));
        let initial = nodes.iter().map(|node| node.initial_customers).collect();
        Ok(Self { stations, happenings, resolution, bounds, initial, stops })
    }

    /// How many of each node's servers are blocked.
    #[inline]
    pub(super) fn blocked(&self, state: &[u32]) -> PerNode<u32> {
        let mut blocked = PerNode::new();
        blocked.resize(self.stations.len(), 0);
        for station in &self.stations {
            station.waitlist.runs(state).for_each(|(source, count)| blocked[source] += count);
        }
        blocked
    }

    /// A service ends at `from`. If there is no room at the destination, the customer is blocked.
    #[inline]
    fn complete(
        &self,
        from: usize,
        destination: Option<usize>,
        event: Event,
        state: &[u32],
        moves: &mut Moves<Event>,
    ) {
        let Some(to) = destination else {
            return moves.add(event, |next| self.vacate(next, from));
        };
        let Station { queue, waitlist, .. } = &self.stations[to];
        if !queue.has_room(state) {
            moves.add(event, |next| waitlist.push(next, from));
        } else if to != from {
            moves.add(event, |next| {
                queue.join(next);
                self.vacate(next, from);
            });
        }
    }

    /// A customer leaves `node`. Its place goes to the one blocked on it longest, and so on upstream.
    #[inline]
    fn vacate(&self, state: &mut [u32], mut node: usize) {
        while let Some(source) = self.stations[node].waitlist.first(state) {
            self.stations[node].waitlist.remove(state, 0);
            node = source;
        }
        self.stations[node].queue.leave(state);
    }
}

/// No more are blocked on a node than its sources have servers, or than are left when it is full.
fn most_blocked_on(node: usize, sources: &[usize], nodes: &[Node], population: u64) -> u64 {
    let capacity = nodes[node].capacity().unwrap_or(u32::MAX);
    let Some(elsewhere) = population.checked_sub(capacity.into()) else { return 0 };
    let servers: u64 = sources.iter().map(|&from| u64::from(nodes[from].servers)).sum();
    let own = if sources.contains(&node) { nodes[node].servers } else { 0 };
    servers.min(elsewhere.saturating_add(own.into()))
}

fn too_many(what: &str) -> crate::Error {
    Error::TooLarge(format!("the network has too many {what} for its states to be listed")).into()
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
        for (node, Station { arrivals, queue, servers, .. }) in self.stations.iter().enumerate() {
            arrivals.add_moves(queue, state, moves);
            let serving = servers.occupied(queue.present(state)) - blocked[node];
            if serving > 0 {
                for &Completion { happening, destination } in &servers.completions {
                    self.complete(node, destination, Event(happening, serving), state, moves);
                }
            }
        }
        if has_knot && let Some(resolution) = self.resolution {
            for knot in self.knots(state, &blocked) {
                moves.add(Event(resolution, 1), |next| self.resolve(next, &knot));
            }
        }
    }
}
