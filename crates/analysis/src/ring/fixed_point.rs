//! The marginal fixed point of a ring whose nodes differ.
//!
//! Each node is a chain of three states, driven by how often its predecessor is busy and its
//! successor full. Sweeps solve each in turn. They move messages one lap at a time, which is slow
//! where few are delivered, so a step of Newton's method follows each pair.

use std::ops::{Add, Mul};

use knotq_markov::{Rational, Settings, Wide};
use knotq_model::Ring;
use num_traits::{One, Zero};

use super::newton::{self, Linearised, Sensitive};
use crate::{Result, inaccurate};

/// Newton's method needs a few rounds, unless it must walk the end of a jam along the ring.
const MAX_ROUNDS: u64 = 2000;
/// A Newton step this small leaves an error of about its square.
const LAST_STEP: f64 = 1e-8;
/// A node's chances, its two rows of Newton's system and their solution.
const BYTES_PER_NODE: f64 = 400.0;
/// The least of these that keeps a step short is taken.
const DAMPINGS: [f64; 13] =
    [1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1, 0.3, 1.0];
/// Filling up is given up after so many slots, or moves of a node, which take about a minute.
const MAX_SLOTS: u64 = 10_000_000;
const MAX_MOVES: u64 = 1_000_000_000;
/// A chance of being empty that is below one rounding.
const FILLED: f64 = 1e-17;

/// A probability and its complement, each to full relative accuracy.
#[derive(Clone, Copy)]
struct Chance<T> {
    yes: T,
    no: T,
}

impl Chance<Wide> {
    fn new(chance: &Rational) -> Self {
        Self { yes: chance.into(), no: (&(Rational::ONE - chance)).into() }
    }

    /// The chance whose odds are those of `yes` to `no`, times e to the power of `change`.
    fn from_odds(yes: Wide, no: Wide, change: f64) -> Self {
        let yes = yes * Wide::from(change.exp());
        Self { yes: yes / (yes + no), no: no / (yes + no) }
    }

    /// The logarithm of the ratio of the odds of `yes` to `no` to this chance's.
    fn distance_to(self, yes: Wide, no: Wide) -> f64 {
        let (above, below) = (yes * self.no, no * self.yes);
        if above.is_zero() || below.is_zero() {
            0.0
        } else {
            (above / below).log10() * std::f64::consts::LN_10
        }
    }

    /// As a function of the logarithm of its odds, which is one of two `variable`s.
    fn sensitive(self, variable: usize) -> Chance<Sensitive> {
        let (yes, no) = (self.yes.saturating_f64(), self.no.saturating_f64());
        Chance {
            yes: Sensitive::new(self.yes, variable, no),
            no: Sensitive::new(self.no, variable, -yes),
        }
    }
}

#[derive(Clone, Copy)]
struct RingNode {
    arrives: Chance<Wide>,
    delivers: Chance<Wide>,
    busy: Chance<Wide>,
    full: Chance<Wide>,
}

/// For each node, the chances that it holds 0, 1 and 2 messages.
pub(super) fn marginals(ring: &Ring, settings: &Settings) -> Result<Vec<Wide>> {
    settings.require_memory(BYTES_PER_NODE * ring.nodes as f64, || {
        format!("the fixed point of {} nodes", ring.nodes)
    })?;
    let never = Chance::new(&Rational::ZERO);
    let node = |index| RingNode {
        arrives: Chance::new(ring.arrival_probability.get(index)),
        delivers: Chance::new(ring.exit_probability.get(index)),
        busy: never,
        full: never,
    };
    let mut nodes: Vec<RingNode> = (0..ring.nodes).map(node).collect();
    if nodes.iter().all(|node| node.delivers.yes.is_zero()) {
        return fill_up(&mut nodes, settings);
    }
    for round in 0..MAX_ROUNDS {
        settings.report("finding the fixed point", round, None)?;
        // Twice forwards, so that every node has heard from every other before the first step.
        for index in (0..nodes.len()).chain((0..nodes.len()).rev()).chain(0..nodes.len()) {
            let weights = weights_of(&nodes, index);
            nodes[index].set(weights);
        }
        if newton_step(&mut nodes) < LAST_STEP {
            let normalised = |[a, b, c]: [Wide; 3]| [a, b, c].map(|weight| weight / (a + b + c));
            return Ok((0..nodes.len())
                .flat_map(|index| normalised(weights_of(&nodes, index)))
                .collect());
        }
    }
    Err(unsettled())
}

impl RingNode {
    fn set(&mut self, [empty, one, two]: [Wide; 3]) {
        self.busy = Chance::from_odds(one + two, empty, 0.0);
        self.full = Chance::from_odds(two, empty + one, 0.0);
    }

    /// The chances that a message comes in, and that this node's own stays.
    fn traffic<T: Number>(
        &self,
        before: &Self,
        before_busy: Chance<T>,
        after_full: Chance<T>,
    ) -> [Chance<T>; 2] {
        let unless_delivered = |node: &Self, chance: Chance<T>| Chance {
            yes: chance.yes * T::from(node.delivers.no),
            no: chance.no + chance.yes * T::from(node.delivers.yes),
        };
        [unless_delivered(before, before_busy), unless_delivered(self, after_full)]
    }

    /// Numbers in proportion to the stationary chances of 0, 1 and 2 messages.
    fn weights<T: Number>(&self, [comes_in, stays]: [Chance<T>; 2]) -> [T; 3] {
        let arrives = T::from(self.arrives.yes);
        let fills = arrives + T::from(self.arrives.no) * comes_in.yes;
        let empties = stays.no * comes_in.no;
        [
            empties * stays.no,
            fills * stays.no,
            comes_in.yes * (empties * arrives + fills * stays.yes),
        ]
    }
}

trait Number: Copy + Add<Output = Self> + Mul<Output = Self> + From<Wide> {}
impl Number for Wide {}
impl Number for Sensitive {}

fn neighbours(nodes: &[RingNode], index: usize) -> (&RingNode, &RingNode) {
    (
        &nodes[index.checked_sub(1).unwrap_or(nodes.len() - 1)],
        nodes.get(index + 1).unwrap_or(&nodes[0]),
    )
}

fn weights_of(nodes: &[RingNode], index: usize) -> [Wide; 3] {
    let (before, after) = neighbours(nodes, index);
    nodes[index].weights(nodes[index].traffic(before, before.busy, after.full))
}

/// One step in the logarithms of the odds of being busy and full. Returns the length of
/// the undamped step.
fn newton_step(nodes: &mut [RingNode]) -> f64 {
    let linearise = |(index, node): (usize, &RingNode)| {
        let (before, after) = neighbours(nodes, index);
        let [empty, one, two] =
            node.weights(node.traffic(before, before.busy.sensitive(0), after.full.sensitive(1)));
        let row = |now: Chance<Wide>, yes: Sensitive, no: Sensitive| Linearised {
            slopes: yes.slopes_over(no),
            residual: now.distance_to(yes.value, no.value),
        };
        [row(node.busy, one + two, empty), row(node.full, two, empty + one)]
    };
    let system: Vec<_> = nodes.iter().enumerate().map(linearise).collect();
    let length = |steps: &[[f64; 2]]| {
        steps
            .iter()
            .flatten()
            .map(|step| if step.is_nan() { f64::INFINITY } else { step.abs() })
            .fold(0.0, f64::max)
    };
    let mut steps = newton::solve(&system, 0.0);
    let full_length = length(&steps);
    // The end of a jam can lie almost anywhere, and a full step would throw it far. Damping moves
    // it only as far as the linearisation holds.
    for damping in DAMPINGS {
        if length(&steps) > 1.0 {
            steps = newton::solve(&system, damping);
        }
    }
    for (node, [busy, full]) in nodes.iter_mut().zip(&steps) {
        node.busy = Chance::from_odds(node.busy.yes, node.busy.no, busy.clamp(-1.0, 1.0));
        node.full = Chance::from_odds(node.full.yes, node.full.no, full.clamp(-1.0, 1.0));
    }
    full_length
}

/// Where nothing is ever delivered, every ring with no empty node is a fixed point. This finds the
/// one that the marginals reach from the empty ring, slot by slot.
fn fill_up(nodes: &mut [RingNode], settings: &Settings) -> Result<Vec<Wide>> {
    let mut marginals = vec![[Wide::one(), Wide::zero(), Wide::zero()]; nodes.len()];
    for slot in 0..(MAX_MOVES / nodes.len() as u64).min(MAX_SLOTS) {
        let mut still_empty = 0.0f64;
        for (index, marginal) in marginals.iter_mut().enumerate() {
            let ((before, after), [empty, one, two]) = (neighbours(nodes, index), *marginal);
            let ([comes_in, stays], arrives) =
                (nodes[index].traffic(before, before.busy, after.full), nodes[index].arrives);
            let (none_left, one_left) =
                (empty * arrives.no + one * stays.no, empty * arrives.yes + one * stays.yes);
            *marginal = [
                none_left * comes_in.no,
                none_left * comes_in.yes + one_left * comes_in.no + two * stays.no,
                one_left * comes_in.yes + two * stays.yes,
            ];
            still_empty = still_empty.max(marginal[0].saturating_f64());
        }
        if still_empty < FILLED {
            // From here on the free places only go round, so all nodes have the same time average.
            let [one, two] =
                [1, 2].map(|held| marginals.iter().map(|marginal| marginal[held]).sum::<Wide>());
            return Ok(vec![Wide::zero(), one / (one + two), two / (one + two)]);
        }
        nodes.iter_mut().zip(&marginals).for_each(|(node, &marginal)| node.set(marginal));
        settings.report("finding the fixed point", slot, None)?;
    }
    Err(unsettled())
}

fn unsettled() -> crate::Error {
    inaccurate("the fixed point of this ring does not settle to eight digits")
}
