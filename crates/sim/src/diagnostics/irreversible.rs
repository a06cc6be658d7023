//! Moves that a network can never undo, and that are too rare for the runs to have finished with.
//!
//! The routing cuts the classes at the nodes into communicating *parts*. A part that no source feeds only
//! loses customers: by a route out, a loss or reneging. A part that a source feeds and no route leaves
//! gains them. Until neither can happen any more, a run is not in its long run, however steady it looks.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use knotq_markov::{Chain, Time};
use knotq_model::{Feature, Metric, Network, NodeMetric, Traffic, features};

use super::unsettled::SLIGHT_RISE;
use crate::{End, Goal, Result, Run, refusal};

/// The features whose ways of losing or trapping a customer are known here.
const TAKES: &[Feature] = features! {
    Classes SystemCapacity Resolution Blocking Loss Breakdowns Priorities ServiceByClass Saturation
    AdmissionLimit RenewalArrivals GeneralService Reneging ClassChanges
};

/// A mean number of customers this near to a whole number is that number, but for the roundings of its sum.
const ROUNDINGS: f64 = 1e-4;

/// The parts of a network.
pub(crate) struct Parts {
    parts: Vec<Part>,
    /// For each node, the parts that use it.
    users: Vec<Vec<usize>>,
    system_capacity: f64,
    /// Whether so many customers can leave for good that the rest could not deadlock.
    pub may_drain: bool,
}

/// Lanes that all lead to each other.
struct Part {
    lanes: Vec<Lane>,
    /// Whether no route leaves it.
    is_closed: bool,
    /// Whether a source leads to it.
    is_fed: bool,
    /// Each node at which it can lose a customer, with the most customers there at which it loses none.
    leaks: Vec<(usize, f64)>,
    /// The customers that its nodes have room for.
    capacity: f64,
}

/// One class at one node.
#[derive(Clone, Copy)]
struct Lane {
    /// Its place among all, which is that of its level in a run.
    place: usize,
    node: usize,
    class: usize,
    can_renege: bool,
}

impl Parts {
    pub fn of(network: &Network) -> Result<Self> {
        if let Some(feature) = network.feature_beyond(TAKES) {
            let fault = format!("{feature}, so runs cannot tell when they have settled");
            return Err(refusal(fault, "use `solve`"));
        }
        let routes = Routes::of(network);
        let system_capacity = network.system_capacity.map_or(f64::INFINITY, f64::from);
        let (mut parts, mut users) = (Vec::new(), vec![Vec::new(); network.nodes.len()]);
        for class in routes.chain.classes() {
            if class.states == [routes.outside()] {
                continue;
            }
            let mut part = routes.part(&class.states, class.closed);
            part.leaks.retain(|&(_, harmless)| harmless < system_capacity);
            let mut nodes = Vec::from_iter(part.lanes.iter().map(|lane| lane.node));
            nodes.sort_unstable();
            nodes.dedup();
            for node in nodes {
                users[node].push(parts.len());
                part.capacity += network.nodes[node].capacity().map_or(f64::INFINITY, f64::from);
            }
            parts.push(part);
        }
        let may_drain = !network.is_open() && !can_fill_a_cycle(network, routes.remaining(&parts));
        let may_change = |part: &Part| match (part.is_fed, part.is_closed) {
            (true, is_closed) => is_closed,
            (false, true) => !part.leaks.is_empty(),
            (false, false) => network.population() > 0,
        };
        if !parts.iter().any(may_change) {
            parts.clear();
        }
        Ok(Self { parts, users, system_capacity, may_drain })
    }

    /// Whether some move may be one that is never undone.
    pub fn can_change(&self) -> bool {
        !self.parts.is_empty()
    }

    /// What a run must measure last of all, to be [judged](Self::judge).
    pub fn metrics(&self) -> impl Iterator<Item = Metric> {
        let lanes = self.parts.iter().flat_map(|part| &part.lanes);
        lanes.map(|lane| NodeMetric::MeanCustomers.at(Some(lane.class), Some(lane.node)))
    }

    /// Takes those metrics off a run, and marks it if it could make such a move after its warm-up.
    pub fn judge(&self, goal: Goal, run: &mut Run) {
        let asked = run.metrics.len().saturating_sub(self.metrics().count());
        if matches!(goal, Goal::Horizon(_)) {
            run.is_transient |= self.is_transient(run, &run.metrics[asked..]);
        }
        run.metrics.truncate(asked);
        run.metrics.shrink_to_fit();
    }

    fn is_transient(&self, run: &Run, totals: &[[f64; 2]]) -> bool {
        let is_stuck = run.end == End::Stuck;
        // Behind a lasting deadlock, customers who never move can leave only by giving up.
        let is_free =
            |lane: &Lane| !is_stuck || lane.can_renege || run.levels[lane.place].steps > 0.0;
        let mut means = totals.iter().map(|[present, time]| present / time);
        let mut held = Vec::new();
        for part in &self.parts {
            let lanes = part.lanes.iter().zip(&mut means);
            held.push(lanes.filter(|(lane, _)| is_free(lane)).map(|(_, mean)| mean).sum::<f64>());
        }
        let closed = self.parts.iter().zip(&held).filter(|(part, _)| part.is_closed);
        let trapped: f64 = closed.map(|(_, held)| held).sum();
        let admits_more = !is_stuck && trapped + ROUNDINGS < self.system_capacity;

        self.parts.iter().enumerate().any(|(index, part)| {
            let others_at = |node: usize| {
                let others = self.users[node].iter().filter(|&&other| other != index);
                let most = |&other: &usize| {
                    if self.parts[other].is_fed { f64::INFINITY } else { held[other] }
                };
                others.map(most).sum()
            };
            let kept = part.kept(others_at);
            if !part.is_fed {
                return held[index] > kept + ROUNDINGS;
            }
            // Visible growth without end is the test of drift's to judge, which spares the throughputs.
            let rise: f64 = part.lanes.iter().map(|lane| run.levels[lane.place].rise).sum();
            let is_endless =
                part.capacity.min(self.system_capacity).is_infinite() && rise > SLIGHT_RISE;
            admits_more && !is_endless && held[index] + ROUNDINGS < kept.min(part.capacity)
        })
    }
}

impl Part {
    /// The most customers that it keeps for ever, if so many others can come to each node.
    fn kept(&self, others_at: impl Fn(usize) -> f64) -> f64 {
        if !self.is_closed {
            return 0.0;
        }
        let rooms = self.leaks.iter().map(|&(node, harmless)| harmless - others_at(node));
        rooms.fold(f64::INFINITY, f64::min).max(0.0)
    }
}

/// The routing as a chain. Its states are the lanes in order, and last the outside.
struct Routes<'a> {
    network: &'a Network,
    lanes: Vec<(usize, &'a Traffic)>,
    chain: Chain,
    is_fed: Vec<bool>,
}

impl<'a> Routes<'a> {
    fn of(network: &'a Network) -> Self {
        let (lanes, graph) = (network.all_traffic(), network.traffic_graph());
        let (outside, mut moves) = (lanes.len(), Vec::new());
        for (from, (_, traffic)) in lanes.iter().enumerate() {
            let exit = (!traffic.routing.exit_probability.is_zero()).then_some(outside);
            let onward = graph.targets[from].iter().copied().chain(exit);
            moves.extend(onward.filter(|&to| to != from).map(|to| (from, to, 1.0)));
        }
        let chain =
            Chain::from_moves(Time::Continuous, outside + 1, moves).expect("routes lead to lanes");
        let is_fed = graph.downstream(|lane| {
            let (_, traffic) = lanes[lane];
            let is_admitted = traffic.arrivals.is_some() && traffic.admission_limit != Some(0);
            is_admitted || traffic.is_saturated
        });
        Self { network, lanes, chain, is_fed }
    }

    fn outside(&self) -> usize {
        self.lanes.len()
    }

    fn part(&self, places: &[usize], is_closed: bool) -> Part {
        let (nodes, mut lanes, mut leaks) = (&self.network.nodes, Vec::new(), Vec::new());
        for &place in places {
            let (node, traffic) = self.lanes[place];
            let can_renege = traffic.is_impatient() && nodes[node].has_queue();
            lanes.push(Lane { place, node, class: traffic.class, can_renege });
            leaks.extend(can_renege.then(|| (node, f64::from(nodes[node].servers()))));
            for route in traffic.routing.routes.iter().filter(|route| nodes[route.to].can_lose()) {
                // A customer who goes back into its own node is among those who fill it.
                let own = f64::from(route.to == node);
                leaks.extend(
                    nodes[route.to].capacity().map(|full| (route.to, f64::from(full) - own)),
                );
            }
        }
        Part { lanes, is_closed, is_fed: self.is_fed[places[0]], leaks, capacity: 0.0 }
    }

    /// The initial customers who can neither leave nor go to a part in which nobody is blocked.
    fn remaining(&self, parts: &[Part]) -> f64 {
        let count = self.outside() + 1;
        let mut is_harmless = vec![false; count];
        is_harmless[self.outside()] = true;
        let never_blocks = |lane: &Lane| self.network.nodes[lane.node].jams_at().is_none();
        for part in
            parts.iter().filter(|part| part.is_closed && part.lanes.iter().all(never_blocks))
        {
            part.lanes.iter().for_each(|lane| is_harmless[lane.place] = true);
        }
        let can_escape = self.chain.leading_to(&is_harmless, &vec![false; count]);
        let remaining_of = |part: &Part| {
            let initial = |lane: &Lane| f64::from(self.lanes[lane.place].1.initial_customers);
            let all: f64 = part.lanes.iter().map(initial).sum();
            if part.is_closed { all.min(part.kept(|_| 0.0)) } else { all }
        };
        parts.iter().filter(|part| !can_escape[part.lanes[0].place]).map(remaining_of).sum()
    }
}

/// Whether so many customers can fill all nodes of some cycle, as a deadlock needs. This is Dijkstra's
/// search from each node back to itself.
fn can_fill_a_cycle(network: &Network, customers: f64) -> bool {
    let room = |node: usize| network.nodes[node].jams_at().map(u64::from);
    let returns_to = |first: usize| {
        let mut open = BinaryHeap::from_iter(room(first).map(|room| Reverse((room, first))));
        let mut seen = HashSet::new();
        while let Some(Reverse((needed, node))) =
            open.pop().filter(|next| next.0.0 as f64 <= customers)
        {
            for &to in &network.nodes[node].targets {
                if to == first {
                    return true;
                }
                // A cycle through an earlier node has been tried from there.
                if to > first && seen.insert(to) {
                    open.extend(room(to).map(|room| Reverse((needed + room, to))));
                }
            }
        }
        false
    };
    (0..network.nodes.len()).any(returns_to)
}
