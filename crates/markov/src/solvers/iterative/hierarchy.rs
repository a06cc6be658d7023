//! Ever smaller lumped chains, and the cycle that runs through them.
//!
//! A sweep moves error one step, so it crawls where queues are long or rates differ widely. A
//! lumped chain moves it a whole group at a step. Nothing here subtracts.

use std::sync::Arc;

use super::Failure;
use super::cells::Cells;
use super::grouping::{by_cells, by_flows, by_keys};
use super::level::Level;
use super::lumping::{Lumping, Partition};
use super::pattern::Order;
use crate::numbers::real::Real;

/// A chain of this size is eliminated.
pub(super) const SMALLEST: usize = 32;
/// Cells are used while they hold this many states on average.
const LEAST_PER_CELL: f64 = 1.9;
/// Groups that leave this share of the states are too small to be of use.
const POOR: f64 = 0.7;
/// A level is visited twice as long as each level's share of the work falls by this factor.
const WORK_RATIO: f64 = 0.5;
/// A group is scaled as a whole, which mends only about half of an error that varies smoothly. So
/// the correction is overdone by this much.
const EXCESS: f64 = 0.8;
/// Below this share of its flow leaving it, the error is more and more level within a group.
const LEVEL: f64 = 0.1;

/// The way from a level to the next.
pub(super) struct Descent {
    pub lumping: Lumping,
    /// How often the next level is cycled for each time that this one is.
    pub visits: usize,
    /// The share by which its correction is overdone.
    pub excess: f64,
}

/// How corrections are overdone.
#[derive(Clone, Copy)]
pub(super) enum Boldness {
    /// By this share of each descent's excess, while they are small.
    Share(f64),
    /// By half their orders of magnitude, for a guess that is off by many.
    Orders,
}

impl Boldness {
    fn overdone<T: Real>(self, factor: T, excess: f64) -> T {
        match self {
            Self::Share(share) => {
                // Near enough to the logarithm where that is small, and bounded where it is not.
                let change = 2.0 * ((factor - T::one()) / (factor + T::one())).to_f64();
                factor * T::from(1.0 + share * excess * change.clamp(-0.5, 0.5))
            }
            Self::Orders => factor * T::narrow(factor.widen().sqrt()).unwrap_or(T::one()),
        }
    }
}

pub(super) struct Hierarchy<'a, T> {
    pub levels: Vec<Level<'a, T>>,
    pub descents: Vec<Descent>,
    pub boldness: Boldness,
    /// Whether the finest level's groups are from flows, and so depend on the guess at them.
    pub is_by_flows: bool,
}

impl<'a, T: Real> Hierarchy<'a, T> {
    pub fn new(finest: Level<'a, T>) -> Self {
        Self {
            levels: vec![finest],
            descents: Vec::new(),
            boldness: Boldness::Share(0.0),
            is_by_flows: true,
        }
    }

    pub fn values(&mut self) -> &mut Vec<T> {
        &mut self.levels[0].values
    }

    /// Makes the groups anew, from the flows as they are now.
    pub fn regroup(&mut self, mut cells: Option<Cells>) -> Result<(), Failure> {
        self.levels.truncate(1);
        self.descents.clear();
        let work = |level: &Level<T>| (level.pattern.origins.len() + 2 * level.len()) as f64;
        let (mut allowed_work, mut cycles) = (work(&self.levels[0]), 1.0);
        while let Some(fine) = self.levels.last_mut().filter(|level| level.len() > SMALLEST) {
            let mut partition = partition(fine, &mut cells);
            if partition.count() as f64 > POOR * fine.len() as f64 && partition.starts.len() > 2 {
                // The strong links run between the blocks.
                fine.pattern = Arc::new(fine.pattern.in_one_block());
                partition = self::partition(fine, &mut cells);
            }
            // Only flows that have underflowed, or are no numbers, leave every state alone.
            if partition.count() == fine.len() {
                return Err(Failure::OutOfRange);
            }
            if self.descents.is_empty() {
                self.is_by_flows = cells.is_none();
            }
            let (lumping, coarse) = Lumping::new(fine, partition);
            allowed_work *= WORK_RATIO;
            let is_cheap = 2.0 * cycles * work(&coarse) <= allowed_work;
            let visits = if is_cheap && coarse.len() > SMALLEST { 2 } else { 1 };
            cycles *= visits as f64;
            // Excess upon excess would overshoot. A second visit, or elimination, takes it back.
            let is_safe = visits == 2 || coarse.len() <= SMALLEST;
            let smoothness = (leaving_share(fine, &lumping.partition, &coarse) / LEVEL).min(1.0);
            let excess = if is_safe { EXCESS * smoothness } else { 0.0 };
            self.descents.push(Descent { lumping, visits, excess });
            self.levels.push(coarse);
        }
        Ok(())
    }

    pub fn cycle(&mut self) {
        cycle(&mut self.levels, &self.descents, self.boldness);
    }

    /// Brings the lumped chains up to date, with all their factors at 1.
    pub fn lump(&mut self) {
        for (depth, descent) in self.descents.iter().enumerate() {
            let (finer, coarser) = self.levels.split_at_mut(depth + 1);
            descent.lumping.lump(&finer[depth], &mut coarser[0]);
        }
    }

    /// The most moves that the chain makes, on average, during one stay in a group away from its
    /// busiest state.
    pub fn stiffness(&self) -> f64 {
        let finest = &self.levels[0];
        let mut flows: Vec<T> = (0..finest.len()).map(|state| finest.outflow(state)).collect();
        let (mut most, mut home) = (1.0, finest.busiest());
        for (descent, coarse) in self.descents.iter().zip(&self.levels[1..]) {
            let mut sums = vec![T::zero(); coarse.len()];
            for (&group, &flow) in descent.lumping.partition.groups.iter().zip(&flows) {
                sums[group as usize] = sums[group as usize] + flow;
            }
            home = descent.lumping.partition.groups[home] as usize;
            for group in (0..coarse.len()).filter(|&group| group != home) {
                most = (sums[group] * coarse.stays[group]).to_f64().max(most);
            }
            flows = sums;
        }
        most
    }
}

/// Groups from the cells while those suit, and from the flows ever after.
fn partition<T: Real>(level: &Level<T>, cells: &mut Option<Cells>) -> Partition {
    while let Some(mut these) = cells.take() {
        let partition = Partition::new(level.pattern.map_blocks(|block| {
            if these.are_groups() {
                by_keys(block, |state| these.key(state))
            } else {
                by_cells(level, block, |a, b| these.are_shared(a, b))
            }
        }));
        if partition.count() as f64 * LEAST_PER_CELL <= level.len() as f64 && partition.count() > 2
        {
            *cells = Some(these.halved(&partition.groups, partition.count()));
            return partition;
        }
        if these.are_groups() && these.widen() {
            *cells = Some(these);
        }
    }
    Partition::new(level.pattern.map_blocks(|block| by_flows(level, block)))
}

/// The share of a typical group's flow that leaves it. Where that is next to nothing, the error is
/// level within the group, and its correction is right as it is.
fn leaving_share<T: Real>(fine: &Level<T>, partition: &Partition, coarse: &Level<T>) -> f64 {
    let mut sums = vec![T::zero(); coarse.len()];
    for (state, &group) in partition.groups.iter().enumerate() {
        sums[group as usize] = sums[group as usize] + fine.outflow(state);
    }
    let shares =
        sums.iter().enumerate().map(|(group, &sum)| (coarse.outflow(group) / sum).to_f64());
    shares.sum::<f64>() / coarse.len() as f64
}

fn cycle<T: Real>(levels: &mut [Level<T>], descents: &[Descent], boldness: Boldness) {
    let Some((level, coarser)) = levels.split_first_mut() else { return };
    let Some((descent, deeper)) = descents.split_first() else { return level.eliminate() };
    level.smooth(Order::Forwards);
    descent.lumping.lump(level, &mut coarser[0]);
    for _ in 0..descent.visits {
        cycle(coarser, deeper, boldness);
    }
    let factors = &mut coarser[0].values;
    if descent.excess > 0.0 {
        for factor in factors.iter_mut() {
            *factor = boldness.overdone(*factor, descent.excess);
        }
    }
    descent.lumping.correct(level, factors);
    level.smooth(Order::Backwards);
}
