//! The ring's full chain, with every move listed. A state is the messages at each node.

use knotq_markov::{Chain, Enclosure, Moves, Process, Rational, Settings, Time};
use knotq_model::{Kind, Metric, Ring};

use crate::Result;
use crate::rules::{Event, Rules, Size};

/// One state of a ring of so many nodes has up to 65,000 moves, which a search can afford.
const MOST_SEARCHED: usize = 16;
/// About the memory of a full ring of nine nodes, the largest that `auto` always stores.
const SMALL_CHAIN_BYTES: u64 = 100_000_000;
/// What a pair of states takes in dense factors, and what a move takes with its rate.
const BYTES_PER_PAIR: f64 = 6.0;
const BYTES_PER_MOVE: f64 = 16.0;

/// In a slot each node tosses one coin: an empty node for a new message, and any other for a
/// delivery. An [`Event`] holds, as bits, which nodes are busy and which coins come up.
#[derive(Clone, PartialEq)]
pub(crate) struct RingShape {
    /// For an empty node and for a busy one: the nodes whose coin can come up, and whose must.
    can: [u32; 2],
    must: [u32; 2],
    nodes: usize,
}

impl RingShape {
    fn of(ring: &Ring) -> Self {
        let coins = [&ring.arrival_probability, &ring.exit_probability];
        let can = coins.map(|chance| bits(ring.nodes, |node| !chance.get(node).is_zero()));
        let must = coins.map(|chance| bits(ring.nodes, |node| chance.get(node).is_one()));
        Self { can, must, nodes: ring.nodes }
    }
}

impl Process for RingShape {
    type Rate = Event;

    fn bounds(&self) -> Vec<u32> {
        vec![2; self.nodes]
    }

    fn time(&self) -> Time {
        Time::Discrete
    }

    fn moves(&self, state: &[u32], moves: &mut Moves<Event>) {
        let busy = bits(self.nodes, |node| state[node] > 0);
        let select = |[if_empty, if_busy]: [u32; 2]| if_empty & !busy | if_busy & busy;
        let (must, free) = (select(self.must), select(self.can) & !select(self.must));
        let subsets =
            std::iter::successors(Some(free), |&subset| Some(subset.checked_sub(1)? & free));
        for coins in subsets.map(|subset| subset | must) {
            moves.add(Event(busy, coins), |next| {
                for node in 0..self.nodes {
                    let after = (node + 1) % self.nodes;
                    match (state[node] > 0, coins >> node & 1 == 1) {
                        (false, true) => next[node] += 1,
                        (true, true) => next[node] -= 1,
                        (true, false) if state[after] < 2 => {
                            next[node] -= 1;
                            next[after] += 1;
                        }
                        _ => {}
                    }
                }
            });
        }
    }
}

fn bits(nodes: usize, test: impl Fn(usize) -> bool) -> u32 {
    (0..nodes).map(|node| u32::from(test(node)) << node).sum()
}

pub(crate) struct RingRules<'a> {
    ring: &'a Ring,
    shape: RingShape,
    /// Whether it is to be eliminated.
    is_dense: bool,
}

impl<'a> RingRules<'a> {
    pub fn new(ring: &'a Ring, is_dense: bool, settings: &Settings) -> Result<Self> {
        // This also refuses any ring with more nodes than an event has bits.
        size(ring, is_dense).check(settings)?;
        Ok(Self { ring, is_dense, shape: RingShape::of(ring) })
    }
}

/// Whether some coins always fall the same way. The chain may then have far fewer states and moves.
fn may_be_sparse(ring: &Ring) -> bool {
    let is_sure = |chance: &Rational| chance.is_zero() || chance.is_one();
    ring.nodes <= MOST_SEARCHED
        && (0..ring.nodes).any(|node| {
            is_sure(ring.arrival_probability.get(node)) || is_sure(ring.exit_probability.get(node))
        })
}

/// Whether such a ring's chain is found by a search of about a second.
pub(super) fn is_small(ring: &Ring, settings: &Settings) -> bool {
    let short = settings.clone().max_memory(settings.memory_limit().min(SMALL_CHAIN_BYTES));
    may_be_sparse(ring) && Chain::explore(&RingShape::of(ring), &short).is_ok()
}

/// Nearly every state is joined to every other within a few slots, so elimination is dense.
fn size(ring: &Ring, is_dense: bool) -> Size {
    let states = 3f64.powf(ring.nodes as f64);
    let bytes_per_state = if is_dense {
        BYTES_PER_PAIR * states
    } else {
        BYTES_PER_MOVE * 2f64.powf(ring.nodes as f64)
    };
    let at_least = if may_be_sparse(ring) && !is_dense { 1.0 } else { states - 1.0 };
    Size { magnitude: ring.nodes as f64 * 3f64.log10(), at_least, bytes_per_state }
}

impl Rules for RingRules<'_> {
    type Shape = RingShape;

    fn model(&self) -> &dyn Kind {
        self.ring
    }

    fn shape(&self) -> &RingShape {
        &self.shape
    }

    fn size(&self) -> Size {
        size(self.ring, self.is_dense)
    }

    fn rate(&self, Event(busy, coins): Event) -> Rational {
        let toss = |node: usize| {
            let coin = if busy >> node & 1 == 1 {
                &self.ring.exit_probability
            } else {
                &self.ring.arrival_probability
            };
            if coins >> node & 1 == 1 {
                coin.get(node).clone()
            } else {
                Rational::ONE - coin.get(node)
            }
        };
        (0..self.ring.nodes).fold(Rational::ONE, |chance, node| chance * toss(node))
    }

    fn terms(&self, state: &[u32]) -> Vec<String> {
        vec![format!("({})", state.iter().map(u32::to_string).collect::<Vec<_>>().join(" "))]
    }

    fn is_deadlocked(&self, state: &[u32]) -> bool {
        state.iter().all(|&messages| messages == 2)
    }

    fn queues(&self) -> Vec<String> {
        (1..=self.ring.nodes).map(|node| format!("node {node}")).collect()
    }

    fn counters(&self) -> usize {
        3 * self.ring.nodes
    }

    fn tally(&self, state: &[u32], mut add: impl FnMut(usize, u32)) {
        state.iter().enumerate().for_each(|(node, &messages)| add(3 * node + messages as usize, 1));
    }

    fn metric(&self, metric: Metric, means: &[Enclosure]) -> Result<Enclosure> {
        super::metrics::metric(self.ring, metric, self.ring.nodes, |counter| means[counter].clone())
    }
}
