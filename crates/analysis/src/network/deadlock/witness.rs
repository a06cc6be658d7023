//! Looking for deadlocks state by state, where the routing alone does not settle them.
//!
//! Phases and repairs only delay a customer, so the search leaves them out. It goes first where the
//! nodes that could jam are fullest, and so finds a deadlock of a large network in few steps.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashSet};

use knotq_markov::{Process, Rational};
use knotq_model::{Network, Time};

use crate::network::lines::Cuts;
use crate::network::rules::{NetworkShape, Scope};

/// The search is given up after copying this many fields, which takes a few tenths of a second.
const MAX_WORK: usize = 20_000_000;
/// What a state costs besides its fields.
const WORK_PER_STATE: usize = 16;

pub(super) struct Witnessed {
    /// The nodes of each type that comes first somewhere, by size and then in the file's order.
    pub types: Vec<Vec<usize>>,
    /// Whether every state was seen.
    pub is_exhaustive: bool,
}

/// Searches until it has `enough` types. Only the nodes flagged in `can_jam` are in any.
pub(super) fn search(network: &Network, can_jam: &[bool], enough: usize) -> Witnessed {
    let Ok((shape, _)) =
        NetworkShape::new(&skeleton(network), Scope::UntilDeadlock, &Cuts::default())
    else {
        return Witnessed { types: Vec::new(), is_exhaustive: false };
    };
    let promise = |state: &[u32]| {
        let (blocked, mut jamming, mut elsewhere) = (shape.blocked(state), 0, 0);
        for (node, &can_jam) in can_jam.iter().enumerate() {
            *(if can_jam { &mut jamming } else { &mut elsewhere }) +=
                u64::from(state[node]) + u64::from(blocked[node]);
        }
        (jamming, Reverse(elsewhere))
    };
    let start = shape.start();
    let (mut seen, mut pending) =
        (HashSet::from([start.clone()]), BinaryHeap::from([(promise(&start), start)]));
    let (mut types, mut work) = (BTreeSet::new(), 0);
    while types.len() < enough && work < MAX_WORK {
        let Some((_, state)) = pending.pop() else { break };
        let blocked = shape.blocked(&state);
        if shape.has_knot(&state, &blocked) {
            types.extend(
                shape.knots(&state, &blocked).into_iter().map(|nodes| (nodes.len(), nodes)),
            );
            continue;
        }
        shape.for_each_move(&state, &mut |_, next| {
            work += next.len() + WORK_PER_STATE;
            if seen.insert(next.to_vec()) {
                pending.push((promise(next), next.to_vec()));
            }
        });
    }
    Witnessed {
        types: types.into_iter().map(|(_, nodes)| nodes).collect(),
        is_exhaustive: pending.is_empty(),
    }
}

/// The network with exponential times and no failures.
fn skeleton(network: &Network) -> Network {
    let (mut skeleton, any) = (network.clone(), Time::exponential(Rational::ONE));
    for node in &mut skeleton.nodes {
        node.service.failure_rate = Rational::ZERO;
        for traffic in &mut node.traffic {
            traffic.arrivals = traffic.arrivals.as_ref().map(|_| any.clone());
            traffic.service = any.clone();
        }
    }
    skeleton
}
