//! Moves that a network can never undo, and that are too rare for the runs to have finished with.
//!
//! The routing cuts the classes at the nodes into communicating *parts*. A part that no source feeds only
//! loses customers: by a route out, a loss or reneging. A part that a source feeds and no route leaves
//! gains them. Until neither can happen any more, a run is not in its long run, however steady it looks.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use knotq_markov::{Chain, Time};
use knotq_model::{Feature, Graph, Network, features};

use crate::{End, Level, Result, Run, refusal};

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
    /// Flags the slots at which a customer can give up.
    can_renege: Vec<bool>,
    system_capacity: f64,
    /// Whether some move may be one that is never undone.
    pub can_change: bool,
    /// Whether chance decides where some customers stay for ever, or how many do.
    pub has_several_fates: bool,
    /// The initial customers who can neither leave nor go to a part in which nobody is blocked.
    pub remaining: f64,
}

/// Slots that all lead to each other.
struct Part {
    slots: Vec<usize>,
    /// Whether no route leaves it.
    is_closed: bool,
    /// Whether a source leads to it.
    is_fed: bool,
    /// Each node at which it can lose a customer, with the most customers there at which it loses none.
    leaks: Vec<(usize, f64)>,
    /// The customers that its nodes have room for.
    capacity: f64,
}

impl Parts {
    /// The `routes` are those between the network's slots.
    pub fn of(network: &Network, routes: &Graph) -> Result<Self> {
        if let Some(feature) = network.feature_beyond(TAKES) {
            let fault = format!("{feature}, so runs cannot tell when they have settled");
            return Err(refusal(fault, "use `solve`"));
        }
        let (nodes, all) = (&network.nodes, network.all_traffic());
        let (node_of, traffic) = (|slot: usize| &nodes[all[slot].0], |slot: usize| all[slot].1);
        let can_renege = |slot| traffic(slot).is_impatient() && node_of(slot).has_queue();
        let is_fed = routes.downstream(|slot| {
            let is_admitted = traffic(slot).admission_limit != Some(0);
            (traffic(slot).arrivals.is_some() && is_admitted) || traffic(slot).is_saturated
        });
        let system_capacity = network.system_capacity.map_or(f64::INFINITY, f64::from);
        let (mut parts, mut users) = (Vec::new(), vec![Vec::new(); nodes.len()]);
        let (mut is_passing, mut is_harmless) = (vec![true; all.len()], vec![false; all.len()]);
        for (slots, is_closed) in classes(routes, |slot| traffic(slot).can_exit()) {
            let (mut leaks, mut capacity) = (Vec::new(), 0.0);
            let never_blocks = slots.iter().all(|&slot| node_of(slot).jams_at().is_none());
            for &slot in &slots {
                let node = all[slot].0;
                if users[node].last() != Some(&parts.len()) {
                    users[node].push(parts.len());
                    capacity += nodes[node].capacity().map_or(f64::INFINITY, f64::from);
                }
                (is_passing[slot], is_harmless[slot]) = (!is_closed, is_closed && never_blocks);
                leaks.extend(can_renege(slot).then(|| (node, f64::from(nodes[node].servers()))));
                for to in traffic(slot).routing.routes.iter().map(|route| route.to) {
                    let full = nodes[to].capacity().filter(|_| nodes[to].can_lose());
                    // A customer who goes back into its own node is among those who fill it.
                    leaks.extend(full.map(|full| (to, f64::from(full) - f64::from(to == node))));
                }
            }
            leaks.retain(|&(_, harmless)| harmless < system_capacity);
            parts.push(Part { is_fed: is_fed[slots[0]], slots, is_closed, leaks, capacity });
        }

        let can_change = parts.iter().any(|part| match (part.is_fed, part.is_closed) {
            (true, is_closed) => is_closed,
            (false, true) => !part.leaks.is_empty(),
            (false, false) => network.population() > 0,
        });

        // A customer who is passing through may end in a closed part that it reaches, or outside.
        let is_reached =
            routes.downstream(|slot| is_passing[slot] && traffic(slot).has_customers());
        let can_go =
            |at| traffic(at).can_exit() || traffic(at).is_impatient() || node_of(at).can_lose();
        let traps = parts.iter().filter(|part| part.is_closed && is_reached[part.slots[0]]).count();
        let can_leave = (0..all.len()).any(|slot| is_reached[slot] && can_go(slot));
        let has_several_fates = traps + usize::from(can_leave) > 1;

        let can_escape = routes.upstream(|slot| is_harmless[slot] || traffic(slot).can_exit());
        let mut remaining = 0.0;
        for part in parts.iter().filter(|part| !can_escape[part.slots[0]]) {
            let initial = part.slots.iter().map(|&slot| f64::from(traffic(slot).initial_customers));
            let most = if part.is_closed { part.kept(|_| 0.0) } else { f64::INFINITY };
            remaining += most.min(initial.sum());
        }
        let can_renege = (0..all.len()).map(can_renege).collect();
        Ok(Self {
            parts,
            users,
            can_renege,
            system_capacity,
            can_change,
            has_several_fates,
            remaining,
        })
    }

    /// Whether a long run, with this `mean` number of customers in each slot, could make such a move after
    /// its warm-up.
    pub fn is_transient(&self, run: &Run, mean: impl Fn(&usize) -> f64) -> bool {
        let is_stuck = run.end == End::Stuck;
        // Behind a lasting deadlock, customers who never move can leave only by giving up.
        let is_free =
            |&&at: &&usize| !is_stuck || self.can_renege[at] || run.levels[at].steps > 0.0;
        let held_in = |part: &Part| part.slots.iter().filter(is_free).map(&mean).sum();
        let held: Vec<f64> = self.parts.iter().map(held_in).collect();
        let closed = self.parts.iter().zip(&held).filter(|(part, _)| part.is_closed);
        let trapped: f64 = closed.map(|(_, held)| held).sum();
        let admits_more = !is_stuck && trapped + ROUNDINGS < self.system_capacity;
        let most = |&at: &usize| if self.parts[at].is_fed { f64::INFINITY } else { held[at] };

        self.parts.iter().enumerate().any(|(index, part)| {
            let others_at = |node: usize| self.users[node].iter().filter(|&&at| at != index);
            let kept = part.kept(|node| others_at(node).map(most).sum());
            if !part.is_fed {
                return held[index] > kept + ROUNDINGS;
            }
            // Visible growth without end is the test of drift's to judge, which spares the throughputs.
            let rise: f64 = part.slots.iter().map(|&slot| run.levels[slot].rise).sum();
            let is_endless =
                part.capacity.min(self.system_capacity).is_infinite() && rise > Level::SLIGHT_RISE;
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

/// The slots of each part, and whether it is closed. They are the classes of a chain, whose last state is
/// the outside.
fn classes(routes: &Graph, can_exit: impl Fn(usize) -> bool) -> Vec<(Vec<usize>, bool)> {
    let (outside, mut moves) = (routes.targets.len(), Vec::new());
    for (from, targets) in routes.targets.iter().enumerate() {
        let onward = targets.iter().copied().chain(can_exit(from).then_some(outside));
        moves.extend(onward.filter(|&to| to != from).map(|to| (from, to, 1.0)));
    }
    let chain = Chain::from_moves(Time::Continuous, outside + 1, moves);
    let classes = chain.expect("routes lead to slots").classes().into_iter();
    classes.filter(|it| it.states != [outside]).map(|it| (it.states, it.closed)).collect()
}

/// Whether so many customers can fill all nodes of some cycle, as a deadlock needs. This is Dijkstra's
/// search from each node back to itself.
pub(super) fn can_fill_a_cycle(network: &Network, customers: f64) -> bool {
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
