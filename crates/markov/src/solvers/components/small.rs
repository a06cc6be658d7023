//! A component of a few states, by dense elimination that never subtracts.

use num_traits::Zero;

use crate::numbers::ROUNDOFF;
use crate::solvers::{Problem, Side, Solved};
use crate::{Total, Wide};

/// Up to this size, dense elimination is cheaper than planning a sparse one.
pub(super) const MOST_STATES: usize = 40;
/// An answer is a ratio of sums of products with one rate from each state, so each rounding of a
/// row counts twice. This many are counted for making a state's row, and for solving for the state.
const ROUNDINGS_PER_STATE: usize = 14;
/// The roundings that are counted, in the same way, for each update of a row by a pivot.
const ROUNDINGS_PER_UPDATE: usize = 10;

/// Solves the system of some places of a region, which are in order. `values` is its right-hand side.
pub(super) fn solve(
    Problem { region, rates, .. }: &Problem,
    members: &[u32],
    mut values: Vec<Wide>,
    side: Side,
) -> Solved<Wide> {
    // Each state's rate to each other, as it is when the earlier of the two is eliminated. A row
    // ends with the rate out of the component. A pivot is the rate of leaving a state at that time.
    let (count, mut rows, mut pivots) = (members.len(), Vec::new(), Vec::new());
    for &place in members {
        let mut row = vec![Total::default(); count + 1];
        for (to, kind) in region.moves(place as usize) {
            row[members.binary_search(&to).unwrap_or(count)].add(rates[kind]);
        }
        rows.push(row.into_iter().map(Total::value).collect::<Vec<Wide>>());
    }
    let mut roundings = ROUNDINGS_PER_STATE * count;
    for pivot in 0..count {
        let (done, later) = rows.split_at_mut(pivot + 1);
        let onward = &done[pivot][pivot + 1..];
        pivots.push(Total::of(onward.iter().copied()));
        for row in later.iter_mut().filter(|row| !row[pivot].is_zero()) {
            let share = row[pivot] / pivots[pivot];
            row[pivot + 1..].iter_mut().zip(onward).for_each(|(rate, &on)| *rate += share * on);
            roundings += ROUNDINGS_PER_UPDATE;
        }
    }
    let link = |a: usize, b: usize| if side == Side::Left { rows[a][b] } else { rows[b][a] };
    for state in 0..count {
        let passed_on = (0..state).map(|from| values[from] / pivots[from] * link(from, state));
        values[state] = Total::of(passed_on.chain([values[state]]));
    }
    for state in (0..count).rev() {
        let returning = (state + 1..count).map(|later| values[later] * link(later, state));
        values[state] = Total::of(returning.chain([values[state]])) / pivots[state];
    }
    Solved { values, relative_error: rates.effect_of_rounding(count) + roundings as f64 * ROUNDOFF }
}
