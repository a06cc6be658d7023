//! Ever smaller lumped chains, and the cycle that runs through them.
//!
//! A sweep moves error one step, so it crawls where queues are long or rates differ widely. A
//! lumped chain moves it a whole group at a step. Nothing here subtracts.

use std::sync::Arc;

use super::cells::Cells;
use super::grouping::{by_cells, by_flows, by_keys};
use super::level::Level;
use super::lumping::{Lumping, Partition};
use super::pattern::Order;
use super::{Failure, MOVES_PER_STATE};
use crate::numbers::Real;

/// A chain of up to this size is eliminated, which costs little beside a sweep of the finest level.
pub(super) const SMALLEST: usize = 32;
/// Cells are used while they hold this many states on average: halving one field gives 2, less the
/// odd ones at the edges.
const LEAST_PER_CELL: f64 = 1.9;
/// Groups that leave this share of the states are too small to be of use.
const POOR_COARSENING: f64 = 0.7;
/// A level is visited twice if its work then stays below the finest level's times this ratio for
/// each level down. So a cycle's work is a geometric series, whatever the depth.
const WORK_RATIO: f64 = 0.5;
/// A group is scaled as a whole, which mends only about half of an error that varies smoothly. So
/// it is over-corrected by this share.
const EXCESS: f64 = 0.8;
/// If less than this share of a group's flow leaves it, the error is nearly constant within the
/// group, and the over-correction is reduced in proportion.
const SMOOTH_LEAVING_SHARE: f64 = 0.1;
/// A larger logarithm of a correction is over-corrected only as if it were this, which keeps the
/// factor positive.
const MAX_OVER_CORRECTED_CHANGE: f64 = 0.5;

/// The way from a level to the next coarser one.
pub(super) struct Coarsening {
    pub lumping: Lumping,
    /// How often the next level is cycled for each time that this one is.
    pub visits: usize,
    /// The share by which the next level over-corrects this one.
    pub excess: f64,
}

/// How much further than a lumped chain says its groups are scaled.
#[derive(Clone, Copy)]
pub(super) enum OverCorrection {
    /// By this share of each coarsening's excess, while the corrections are small.
    Share(f64),
    /// By half their orders of magnitude, for a guess that is off by many.
    Orders,
}

impl OverCorrection {
    fn applied<T: Real>(self, factor: T, excess: f64) -> T {
        match self {
            Self::Share(share) => {
                // Near enough to the logarithm where that is small, and bounded where it is not.
                let change = 2.0 * ((factor - T::one()) / (factor + T::one())).to_f64();
                let change = change.clamp(-MAX_OVER_CORRECTED_CHANGE, MAX_OVER_CORRECTED_CHANGE);
                factor * T::from(1.0 + share * excess * change)
            }
            Self::Orders => factor * T::narrow(factor.widen().sqrt()).unwrap_or(T::one()),
        }
    }
}

pub(super) struct Hierarchy<'a, T> {
    pub levels: Vec<Level<'a, T>>,
    pub coarsenings: Vec<Coarsening>,
    pub over_correction: OverCorrection,
    /// Whether the finest level's groups are from flows, and so depend on the guess at them.
    pub is_by_flows: bool,
}

impl<'a, T: Real> Hierarchy<'a, T> {
    pub fn new(finest: Level<'a, T>) -> Self {
        let over_correction = OverCorrection::Share(0.0);
        Self { levels: vec![finest], coarsenings: Vec::new(), over_correction, is_by_flows: true }
    }

    pub fn values(&mut self) -> &mut Vec<T> {
        &mut self.levels[0].values
    }

    /// Makes the groups anew, from the flows as they are now.
    pub fn regroup(&mut self, mut cells: Option<Cells>) -> Result<(), Failure> {
        self.levels.truncate(1);
        self.coarsenings.clear();
        let work =
            |level: &Level<T>| (level.pattern.origins.len() + MOVES_PER_STATE * level.len()) as f64;
        let (mut allowed_work, mut cycles) = (work(&self.levels[0]), 1.0);
        while let Some(fine) = self.levels.last_mut().filter(|level| level.len() > SMALLEST) {
            let mut partition = partition(fine, &mut cells);
            if partition.count() as f64 > POOR_COARSENING * fine.len() as f64
                && partition.starts.len() > 2
            {
                // The strong links run between the blocks.
                fine.pattern = Arc::new(fine.pattern.in_one_block());
                partition = self::partition(fine, &mut cells);
            }
            // Only flows that have underflowed, or are no numbers, leave every state alone.
            if partition.count() == fine.len() {
                return Err(Failure::OutOfRange);
            }
            if self.coarsenings.is_empty() {
                self.is_by_flows = cells.is_none();
            }
            let (lumping, coarse) = Lumping::new(fine, partition);
            allowed_work *= WORK_RATIO;
            let is_cheap = 2.0 * cycles * work(&coarse) <= allowed_work;
            let visits = if is_cheap && coarse.len() > SMALLEST { 2 } else { 1 };
            cycles *= visits as f64;
            // Excess upon excess would overshoot. A second visit, or elimination, takes it back.
            let is_safe = visits == 2 || coarse.len() <= SMALLEST;
            let smoothness =
                (leaving_share(fine, &lumping.partition, &coarse) / SMOOTH_LEAVING_SHARE).min(1.0);
            let excess = if is_safe { EXCESS * smoothness } else { 0.0 };
            self.coarsenings.push(Coarsening { lumping, visits, excess });
            self.levels.push(coarse);
        }
        Ok(())
    }

    pub fn cycle(&mut self) {
        cycle(&mut self.levels, &self.coarsenings, self.over_correction);
    }

    /// Brings the lumped chains up to date, with all their factors at 1.
    pub fn lump(&mut self) {
        for (depth, coarsening) in self.coarsenings.iter().enumerate() {
            let (finer, coarser) = self.levels.split_at_mut(depth + 1);
            coarsening.lumping.lump(&finer[depth], &mut coarser[0]);
        }
    }

    /// The most moves that the chain makes, on average, during one stay in a group away from its
    /// busiest state.
    pub fn stiffness(&self) -> f64 {
        let finest = &self.levels[0];
        let mut flows: Vec<T> = (0..finest.len()).map(|state| finest.outflow(state)).collect();
        let (mut most, mut home) = (1.0, finest.busiest());
        for (coarsening, coarse) in self.coarsenings.iter().zip(&self.levels[1..]) {
            let sums = coarsening.lumping.partition.sums(flows.iter().copied());
            home = coarsening.lumping.partition.groups[home] as usize;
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
/// constant within the group, and its correction is right as it is.
fn leaving_share<T: Real>(fine: &Level<T>, partition: &Partition, coarse: &Level<T>) -> f64 {
    let sums = partition.sums((0..fine.len()).map(|state| fine.outflow(state)));
    let shares =
        sums.iter().enumerate().map(|(group, &sum)| (coarse.outflow(group) / sum).to_f64());
    shares.sum::<f64>() / coarse.len() as f64
}

fn cycle<T: Real>(
    levels: &mut [Level<T>],
    coarsenings: &[Coarsening],
    over_correction: OverCorrection,
) {
    let Some((level, coarser)) = levels.split_first_mut() else { return };
    let Some((coarsening, deeper)) = coarsenings.split_first() else { return level.eliminate() };
    level.smooth(Order::Forwards);
    coarsening.lumping.lump(level, &mut coarser[0]);
    for _ in 0..coarsening.visits {
        cycle(coarser, deeper, over_correction);
    }
    let factors = &mut coarser[0].values;
    if coarsening.excess > 0.0 {
        for factor in factors.iter_mut() {
            *factor = over_correction.applied(*factor, coarsening.excess);
        }
    }
    coarsening.lumping.correct(level, factors);
    level.smooth(Order::Backwards);
}
