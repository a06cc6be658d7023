//! The ring's full chain without storing it: a slot is applied node by node.
//!
//! Two things are carried along: whether the last node passed a message on, which makes two
//! vectors, and whether the first node was full, which with its own content makes four lanes.
//! A state's index has the first node as its last base-3 digit, and the others in order before it.

use knotq_markov::{Distribution, MAX_STATES, Rational, Settings, Total, Wide};
use knotq_model::{Ring, to_f64};
use rayon::prelude::*;

use super::metrics::Marginals;
use crate::{Result, too_large};

/// The most slots that are stepped through for a value at a time.
const MAX_SLOTS: u64 = 10_000;
/// Parts of this many entries stay in the cache.
const CACHED: usize = 729;
/// A product of one such chance for each node and each of a few slots is still a double.
const LEAST_CHANCE: f64 = 1e-6;
/// A ring of more nodes is refused for its size, whatever its chances.
const MOST_CHECKED: usize = 100;
/// The two vectors of lanes, and those of the iteration.
const BYTES_PER_STATE: f64 = 110.0;

const ROUNDOFF: f64 = f64::EPSILON / 2.0;

/// By the first node: it holds 0 or 1 and was not full, or holds 1 or 2 and was.
type Lanes = [f64; 4];

/// A node's chances of a new message and of a delivery, each with its complement.
#[derive(Clone, Copy)]
struct Coins {
    arrives: [f64; 2],
    delivers: [f64; 2],
}

pub(super) struct Slot {
    nodes: Vec<Coins>,
    /// The mass with no message on its way to the next node, and with one.
    quiet: Vec<Lanes>,
    passing: Vec<Lanes>,
}

/// Whether the ring always finds its way back to empty, at chances that doubles can multiply.
pub(super) fn applies(ring: &Ring) -> bool {
    let is_tame = |chance: &Rational| chance.is_zero() || to_f64(chance) >= LEAST_CHANCE;
    let suits = |node| {
        let (p, q) = (ring.arrival_probability.get(node), ring.exit_probability.get(node));
        !p.is_one()
            && !q.is_zero()
            && [p, q].iter().all(|&chance| is_tame(chance) && is_tame(&(Rational::ONE - chance)))
    };
    ring.nodes > 1 && (0..ring.nodes.min(MOST_CHECKED)).all(suits)
}

impl Slot {
    pub fn new(ring: &Ring, settings: &Settings) -> Result<Self> {
        let states = 3f64.powf(ring.nodes as f64);
        let size = crate::rules::rounded_count(ring.nodes as f64 * 3f64.log10());
        settings.require_memory(BYTES_PER_STATE * states, || {
            format!("iterating on about {size} states")
        })?;
        if states > MAX_STATES as f64 {
            return Err(too_large(format!(
                "about {size} states are beyond the limit of {MAX_STATES}"
            )));
        }
        let both = |chance: &Rational| [to_f64(chance), to_f64(&(Rational::ONE - chance))];
        let coins = |node| Coins {
            arrives: both(ring.arrival_probability.get(node)),
            delivers: both(ring.exit_probability.get(node)),
        };
        let blank = || vec![[0.0; 4]; states as usize / 3];
        Ok(Self { nodes: (0..ring.nodes).map(coins).collect(), quiet: blank(), passing: blank() })
    }

    /// The states that can be reached at most: all but the one with every buffer full.
    pub fn state_count(&self) -> usize {
        3 * self.quiet.len() - 1
    }

    /// At each node, mass is multiplied by a rounded chance and goes through three sums at most.
    fn step_error(&self) -> f64 {
        5.0 * self.nodes.len() as f64 * ROUNDOFF
    }

    pub fn long_run(&mut self, settings: &Settings) -> Result<Marginals> {
        let step_error = self.step_error();
        let found = Distribution::by_stepping_within(
            self.state_count() + 1,
            0,
            |old, new| self.apply(old, new),
            step_error,
            settings,
        )?;
        Ok(self.marginals(
            |state| found.probabilities()[state].saturating_f64(),
            found.relative_error(),
        ))
    }

    /// The marginals after each number of slots.
    pub fn after(&mut self, slots: &[Rational], settings: &Settings) -> Result<Vec<Marginals>> {
        let slots: Vec<u64> =
            slots.iter().map(|time| time.floor().try_into().unwrap_or(u64::MAX)).collect();
        let last = slots.iter().copied().max().unwrap_or(0);
        if last > MAX_SLOTS {
            return Err(too_large(format!(
                "a ring of this size is stepped through {MAX_SLOTS} slots at most: ask for an earlier time"
            )));
        }
        let (mut chances, mut spare) =
            (vec![0.0; self.state_count() + 1], vec![0.0; self.state_count() + 1]);
        chances[0] = 1.0;
        let mut found: Vec<Option<Marginals>> = slots.iter().map(|_| None).collect();
        for slot in 0..=last {
            let error = slot as f64 * self.step_error();
            for (found, _) in found.iter_mut().zip(&slots).filter(|&(_, &wanted)| wanted == slot) {
                *found = Some(self.marginals(|state| chances[state], error));
            }
            settings.report("stepping", slot, Some(last))?;
            self.apply(&chances, &mut spare);
            std::mem::swap(&mut chances, &mut spare);
        }
        Ok(found.into_iter().flatten().collect())
    }

    /// Sums out one node after another, which adds only three terms at a time.
    fn marginals(&self, chance: impl Fn(usize) -> f64 + Sync, relative_error: f64) -> Marginals {
        let mut chances: Vec<f64> = (0..=self.state_count()).into_par_iter().map(&chance).collect();
        let mut values = vec![Wide::default(); 3 * self.nodes.len()];
        for node in [0].into_iter().chain((1..self.nodes.len()).rev()) {
            for held in 0..3 {
                let part =
                    |part: &[f64]| Wide::from(part.iter().skip(held).step_by(3).sum::<f64>());
                values[3 * node + held] = Total::of(chances.chunks(3 * CACHED).map(part));
            }
            chances = chances.chunks_exact(3).map(|three| three.iter().sum()).collect();
        }
        let roundings = CACHED + 2 * self.nodes.len() + 2;
        Marginals { values, relative_error: relative_error + roundings as f64 * ROUNDOFF }
    }

    fn apply(&mut self, old: &[f64], new: &mut [f64]) {
        let (Coins { arrives: [p, not_p], delivers: [q, not_q] }, full_from) =
            (self.nodes[0], self.quiet.len() / 3 * 2);
        let both = self.quiet.par_iter_mut().zip(&mut self.passing).zip(old.par_chunks_exact(3));
        both.enumerate().with_min_len(CACHED).for_each(|(index, ((quiet, passing), old))| {
            let (stays, passes) = if index >= full_from { (not_q, 0.0) } else { (0.0, not_q) };
            *quiet = [
                not_p * old[0] + q * old[1],
                p * old[0] + stays * old[1],
                q * old[2],
                stays * old[2],
            ];
            *passing = [passes * old[1], 0.0, passes * old[2], 0.0];
        });
        act_all(&self.nodes[1..], &mut self.quiet, &mut self.passing);
        new.par_chunks_exact_mut(3)
            .zip(&self.quiet)
            .zip(&self.passing)
            .with_min_len(CACHED)
            .for_each(|((new, quiet), passing)| {
                new.copy_from_slice(&[
                    quiet[0],
                    quiet[1] + quiet[2] + passing[0],
                    quiet[3] + passing[1],
                ]);
            });
    }
}

/// Lets each node act, the first on the leading digit. Its three outcomes are then independent.
fn act_all(nodes: &[Coins], quiet: &mut [Lanes], passing: &mut [Lanes]) {
    let mut size = quiet.len();
    if size > CACHED {
        act(nodes[0], quiet, passing);
        let parts = quiet.par_chunks_mut(size / 3).zip(passing.par_chunks_mut(size / 3));
        return parts.for_each(|(quiet, passing)| act_all(&nodes[1..], quiet, passing));
    }
    for &coins in nodes {
        quiet
            .chunks_exact_mut(size)
            .zip(passing.chunks_exact_mut(size))
            .for_each(|(quiet, passing)| act(coins, quiet, passing));
        size /= 3;
    }
}

/// One node's move, on the leading digit. The next digit, or else the lane, tells whether its
/// successor is full.
#[inline]
fn act(
    Coins { arrives: [p, not_p], delivers: [q, not_q] }: Coins,
    quiet: &mut [Lanes],
    passing: &mut [Lanes],
) {
    let third = quiet.len() / 3;
    let ((empty, rest), (empty_in, rest_in)) =
        (quiet.split_at_mut(third), passing.split_at_mut(third));
    let ((one, two), one_in) = (rest.split_at_mut(third), &mut rest_in[..third]);
    for index in 0..third {
        let stays = match third {
            1 => [0.0, 0.0, not_q, not_q],
            _ if index >= third / 3 * 2 => [not_q; 4],
            _ => [0.0; 4],
        };
        let (a0, a1, a2, b0, b1) =
            (empty[index], one[index], two[index], empty_in[index], one_in[index]);
        for lane in 0..4 {
            let (two_if_kept, passes) = (a2[lane] + b1[lane], not_q - stays[lane]);
            empty[index][lane] = not_p * a0[lane] + q * a1[lane];
            one[index][lane] =
                p * a0[lane] + not_p * b0[lane] + q * two_if_kept + stays[lane] * a1[lane];
            two[index][lane] = p * b0[lane] + stays[lane] * two_if_kept;
            empty_in[index][lane] = passes * a1[lane];
            one_in[index][lane] = passes * two_if_kept;
        }
    }
}
