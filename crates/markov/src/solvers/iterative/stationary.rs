//! Cycling until the stationary vector is known to half a double's digits or more.

use rayon::prelude::*;

use super::anderson::{Anderson, Change, Multiplicative};
use super::cells::Cells;
use super::equations::Equations;
use super::guess::{doublings, outwards};
use super::hierarchy::{Hierarchy, OverCorrection};
use super::level::Level;
use super::linear::LinearCycle;
use super::pattern::Order;
use super::precise::Precise;
use super::{Approximation, CycleBudget, Failure};
use crate::Wide;
use crate::graph::Region;
use crate::numbers::{Real, rescale};
use crate::tasks::WRITES_PER_TASK;

/// The change below which the guess has the right orders of magnitude.
const NEAR: f64 = 1.0;
/// The change at which refinement, which is cheaper, can take over.
const ROUGH: f64 = 1e-7;
/// The change that rounding alone may cause.
const FINEST: f64 = 1e-14;
/// A cycle that changes some entry by more doublings than this shows a steep chain.
const STEEP: u64 = 12;
/// Cycles between two judgements of progress, and between two groupings while the magnitudes are
/// sought.
const REVIEW: usize = 10;
/// Groups that were made this many cycles before the magnitudes were found are made again.
const STALE: usize = 7;
/// After this many reviews with poor progress, new groups are unlikely to help, and they are left
/// as they are.
const MOST_POOR_REVIEWS: usize = 3;
/// Progress is poor if the change has not fallen by this factor since the last review.
const EXPECTED_GAIN: f64 = 10.0;
/// Refinement magnifies the change that is left by the stiffness, and is linear only while that
/// product is below this.
const REFINABLE: f64 = 1e-2;
/// Below this, a change that grows again is put down to rounding.
const NEAR_FINEST: f64 = 100.0 * FINEST;

/// Where the cycles start. An attempt that runs out of range leaves its best guess for the next.
#[derive(Default)]
pub(super) struct Guess {
    /// Empty for a uniform guess.
    pub values: Vec<Wide>,
    pub is_outwards_tried: bool,
}

impl Guess {
    /// Moves its values to a level, unless they are beyond the range of that level's numbers.
    fn move_to<T: Real>(&mut self, level: &mut Level<T>) -> Result<(), Failure> {
        level.values = self.values.iter().map(|&value| T::nearest(value)).collect();
        if !level.values.iter().all(|value| value.is_workable()) {
            return Err(Failure::OutOfRange);
        }
        self.values = Vec::new();
        Ok(())
    }
}

/// The stationary vector of the [chain](Equations::chain) of some equations, in numbers of type `T`.
pub(super) fn stationary<T: Real>(
    equations: &Equations,
    scales: Option<&[Wide]>,
    guess: &mut Guess,
    budget: &mut CycleBudget,
) -> Result<Approximation, Failure> {
    let mut finest = equations.chain::<T>(scales).ok_or(Failure::OutOfRange)?;
    if guess.values.is_empty() {
        guess.is_outwards_tried = false;
    } else {
        guess.move_to(&mut finest)?;
    }
    finest.smooth(Order::Forwards);
    finest.smooth(Order::Backwards);
    let (mut hierarchy, region) = (Hierarchy::new(finest), equations.region);
    hierarchy.regroup(Cells::of(region))?;
    let before = hierarchy.values().clone();
    let anderson = Anderson::new(before.len());
    let mut search =
        Iteration { hierarchy: &mut hierarchy, region, anderson, before, guess, budget };
    search.approach()?;
    search.converge()?;
    drop(search);
    hierarchy.lump();
    let values = Precise::new(hierarchy.values().iter().map(|value| value.widen()));
    let reference = equations.reference().unwrap_or_else(|| hierarchy.levels[0].busiest());
    Ok((values, LinearCycle::new(hierarchy, reference)))
}

struct Iteration<'a, 'b, 'c, T> {
    hierarchy: &'b mut Hierarchy<'a, T>,
    region: &'b Region,
    anderson: Anderson,
    /// The values before the last cycle.
    before: Vec<T>,
    guess: &'b mut Guess,
    budget: &'b mut CycleBudget<'c>,
}

impl<T: Real> Iteration<'_, '_, '_, T> {
    /// Finds the orders of magnitude. The flows change much meanwhile, and so do the best groups.
    fn approach(&mut self) -> Result<(), Failure> {
        let (mut since_grouping, mut first_change, mut may_over_correct) = (0, None, true);
        while self.cycle()?.largest > NEAR {
            since_grouping += 1;
            let change = doublings(&self.before, self.hierarchy.values());
            // Where over-correction has gained nothing by a review, it only overshoots.
            let first_change = *first_change.get_or_insert(change);
            may_over_correct &= since_grouping < REVIEW || change < first_change;
            self.hierarchy.over_correction = if change > STEEP && may_over_correct {
                OverCorrection::Orders
            } else {
                OverCorrection::Share(0.0)
            };
            if change > 2 * STEEP
                && !std::mem::replace(&mut self.guess.is_outwards_tried, true)
                && let Some(values) = outwards(&self.hierarchy.levels[0], change)
            {
                self.guess.values = values;
                self.guess.move_to(&mut self.hierarchy.levels[0])?;
                self.hierarchy.regroup(Cells::of(self.region))?;
                since_grouping = 0;
            }
            if since_grouping == REVIEW {
                self.hierarchy.regroup(None)?;
                since_grouping = 0;
            }
        }
        if since_grouping >= STALE && self.hierarchy.is_by_flows {
            self.hierarchy.regroup(None)?;
        }
        Ok(())
    }

    fn converge(&mut self) -> Result<(), Failure> {
        self.hierarchy.over_correction = OverCorrection::Share(1.0);
        self.anderson.forget();
        let (mut goal, mut least, mut least_at_review, mut poor_reviews) = (None, NEAR, NEAR, 0);
        for taken in 1.. {
            let change = self.cycle()?;
            if change.largest <= ROUGH {
                let goal = goal
                    .get_or_insert_with(|| (REFINABLE / self.hierarchy.stiffness()).max(FINEST));
                if change.largest <= *goal || (change.largest > least && least < NEAR_FINEST) {
                    break;
                }
            }
            least = least.min(change.largest);
            self.anderson.extrapolate(&Multiplicative, &change, self.hierarchy.values());
            if taken % REVIEW == 0 {
                if least > least_at_review / EXPECTED_GAIN && poor_reviews < MOST_POOR_REVIEWS {
                    // Over-correction is unstable where the flow goes round rather than to and fro,
                    // so it is halved, and then dropped.
                    poor_reviews += 1;
                    self.hierarchy.over_correction =
                        OverCorrection::Share(if poor_reviews == 1 { 0.5 } else { 0.0 });
                    self.hierarchy.regroup(None)?;
                    self.anderson.forget();
                }
                least_at_review = least;
            }
        }
        Ok(())
    }

    fn cycle(&mut self) -> Result<Change, Failure> {
        rescale(self.hierarchy.values());
        let values = self.hierarchy.values().par_chunks(WRITES_PER_TASK);
        let chunks = self.before.par_chunks_mut(WRITES_PER_TASK).zip(values);
        chunks.for_each(|(before, values)| before.copy_from_slice(values));
        self.hierarchy.cycle();
        let change = self.anderson.observe(&Multiplicative, &self.before, self.hierarchy.values());
        if change.is_tiny || change.largest.is_infinite() {
            let values: Vec<Wide> = self.before.iter().map(|value| value.widen()).collect();
            if values.iter().all(|value| value.is_positive_and_finite()) {
                self.guess.values = values;
            }
            return Err(Failure::OutOfRange);
        }
        self.budget.spend()?;
        Ok(change)
    }
}
