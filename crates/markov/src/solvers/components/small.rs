//! A component of a few states, by dense elimination that never subtracts.

use num_traits::Zero;

use crate::Wide;
use crate::graph::rates::Rates;
use crate::graph::region::Region;
use crate::numbers::scalar::ROUNDOFF;
use crate::numbers::total::Total;
use crate::solvers::solver::{Side, Solved};

/// Up to this size, dense elimination is cheaper than planning a sparse one.
pub(super) const MOST_STATES: usize = 40;
/// An answer is a ratio of sums of products with one rate from each state, so each rounding of a
/// row counts twice. This many are counted for making a state's row, and for solving for the state.
const ROUNDINGS_PER_STATE: usize = 14;
/// The roundings that are counted, in the same way, for each update of a row by a pivot.
const ROUNDINGS_PER_UPDATE: usize = 10;

pub(super) struct SmallComponent {
    /// Each state's rate to each other, as it was when the earlier of the two was eliminated. A row
    /// ends with the rate out of the component.
    rows: Vec<Vec<Wide>>,
    /// The rate of leaving each state when it was eliminated.
    pivots: Vec<Wide>,
    relative_error: f64,
}

impl SmallComponent {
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
        let mut roundings = ROUNDINGS_PER_STATE * count;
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
                roundings += ROUNDINGS_PER_UPDATE;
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
