//! A stage of a few states, by dense elimination that never subtracts.

use num_traits::Zero;

use crate::Wide;
use crate::graph::rates::Rates;
use crate::graph::region::Region;
use crate::numbers::scalar::ROUNDOFF;
use crate::numbers::total::Total;
use crate::solvers::solver::{Side, Solved};

/// A larger stage is worth an order of elimination.
pub(super) const MOST_STATES: usize = 40;

pub(super) struct SmallStage {
    /// Each state's rates to the others as they were when the earlier of the two was eliminated.
    /// The last is that of leaving the stage.
    rows: Vec<Vec<Wide>>,
    /// The rate at which each was left by then.
    pivots: Vec<Wide>,
    relative_error: f64,
}

impl SmallStage {
    /// For some places of a region, in order.
    pub fn new(region: &Region, rates: &Rates<Wide>, members: &[u32]) -> Self {
        let (count, mut rows, mut pivots) = (members.len(), Vec::new(), Vec::new());
        for &place in members {
            let mut row = vec![Total::default(); count + 1];
            region.moves(place as usize).for_each(|(to, kind)| {
                row[members.binary_search(&to).unwrap_or(count)].add(rates[kind])
            });
            rows.push(row.into_iter().map(Total::value).collect::<Vec<Wide>>());
        }
        // An answer is a ratio of sums of products with one rate from each state, so a row that is
        // off by some roundings costs twice as many. A row is rounded as it is made and in each
        // update, and each state some more times as it is solved for.
        let mut roundings = 14 * count;
        for pivot in 0..count {
            let (done, later) = rows.split_at_mut(pivot + 1);
            let onward = &done[pivot][pivot + 1..];
            pivots.push(Total::of(onward.iter().copied()));
            for row in later.iter_mut().filter(|row| !row[pivot].is_zero()) {
                let share = row[pivot] / pivots[pivot];
                row[pivot + 1..]
                    .iter_mut()
                    .zip(onward)
                    .for_each(|(rate, &onward)| *rate += share * onward);
                roundings += 10;
            }
        }
        Self {
            rows,
            pivots,
            relative_error: rates.effect_of_rounding(count) + roundings as f64 * ROUNDOFF,
        }
    }

    pub fn solve(&self, mut values: Vec<Wide>, side: Side) -> Solved<Wide> {
        let count = values.len();
        let link = |from: usize, to: usize| {
            if side == Side::Left { self.rows[from][to] } else { self.rows[to][from] }
        };
        for state in 0..count {
            let passed_on = (0..state)
                .map(|earlier| values[earlier] / self.pivots[earlier] * link(earlier, state));
            values[state] = Total::of(passed_on.chain([values[state]]));
        }
        for state in (0..count).rev() {
            let returning = (state + 1..count).map(|later| values[later] * link(later, state));
            values[state] = Total::of(returning.chain([values[state]])) / self.pivots[state];
        }
        Solved { values, relative_error: self.relative_error }
    }
}
