//! Bringing the points of a local search within its budgets, which takes no solving.

use knotq_model::to_f64;

use super::lattice;
use crate::search::{Aim, Range, Requirement};

/// The steps of real parameters end at this share of their first. Near an optimum, the objective
/// is then flat to about twelve digits.
pub(super) const FINEST: f64 = 1e-6;
/// The rounds in which a start is brought within the budgets, and a move is.
const REPAIR_ROUNDS: usize = 1000;
const NEWTON_ROUNDS: usize = 6;
/// The rounds in which two coordinates take turns to restore two budgets.
const ALTERNATIONS: usize = 60;
/// The points of the lattice that are looked through for a start, should repair fail.
const FALLBACK_STEPS: usize = 100_000;
/// So many sorts of parameter have 64 corners. Any further sort only rises.
const MOST_SORTS: usize = 6;

/// The model's own values, brought within the ranges and then, evenly, within the budgets.
pub(super) fn start(aim: &Aim) -> Option<Vec<f64>> {
    let own = |range: &Range| {
        range.parameters[0].value.as_ref().map_or(range.low, to_f64).clamp(range.low, range.high)
    };
    let anywhere = || {
        lattice::walk(aim, &[]).take(FALLBACK_STEPS).flatten().find(|at| aim.is_within_budget(at))
    };
    within_budgets(aim, aim.space.ranges.iter().map(own).collect()).or_else(anywhere)
}

/// The points that lie a `share` of the way from a `start` to the corners of the ranges, within the budgets.
/// Parameters of one sort, such as the servers of each node, go to the same end.
pub(super) fn towards_corners(aim: &Aim, start: &[f64], share: f64) -> Vec<Vec<f64>> {
    let ranges = &aim.space.ranges;
    let mut sorts = Vec::from_iter(ranges.iter().map(|range| &range.parameters[0].words));
    sorts.sort();
    sorts.dedup();
    sorts.truncate(MOST_SORTS);
    let point = |corner: usize| {
        let moved = |(range, &value): (&Range, &f64)| {
            let sort = sorts.binary_search(&&range.parameters[0].words);
            let end =
                if sort.is_ok_and(|bit| corner >> bit & 1 == 1) { range.low } else { range.high };
            shifted(range, value, share * (end - value))
        };
        within_budgets(aim, ranges.iter().zip(start).map(moved).collect())
    };
    (0..1 << sorts.len()).filter_map(point).collect()
}

fn within_budgets(aim: &Aim, mut at: Vec<f64>) -> Option<Vec<f64>> {
    for _ in 0..REPAIR_ROUNDS {
        let Some(broken) = aim.budgets().find(|budget| !budget.holds(&at, None)) else {
            return Some(at);
        };
        let free = free(broken, &at, &[]);
        for (done, &index) in free.iter().enumerate() {
            make_up(aim, broken, &mut at, index, 1.0 / (free.len() - done) as f64);
        }
    }
    None
}

/// The coordinates that change a budget, but for those that are `taken`.
fn free(budget: &Requirement, at: &[f64], taken: &[usize]) -> Vec<usize> {
    (0..at.len()).filter(|index| !taken.contains(index) && budget.mentions(*index)).collect()
}

/// Moves one coordinate so as to make up a `share` of what a point lacks of a budget.
fn make_up(aim: &Aim, budget: &Requirement, at: &mut [f64], index: usize, share: f64) {
    let range = &aim.space.ranges[index];
    let Some(spare) = budget.spare(at, None).filter(|_| !budget.holds(at, None)) else { return };
    // An equation's spare has a corner at 0, and the steeper side is the one that does not pass it.
    let probe = if range.is_count { 1.0 } else { FINEST * range.span() };
    let slope_towards = |probe: f64| {
        let near = budget.spare(&lattice::with(at, index, at[index] + probe), None)?;
        Some((near - spare) / probe).filter(|slope| *slope != 0.0 && slope.is_finite())
    };
    let slopes = [probe, -probe].into_iter().filter_map(slope_towards);
    if let Some(slope) = slopes.max_by(|a, b| a.abs().total_cmp(&b.abs())) {
        // A strict bound that is just met lacks nothing, and still needs a move.
        let lack =
            (-spare).max(if budget.is_equation() { 0.0 } else { 1e-3 * (slope * probe).abs() });
        at[index] = shifted(range, at[index], share * lack / slope);
    }
}

/// A value changed by at least so much, as far as its range allows.
pub(super) fn shifted(range: &Range, value: f64, change: f64) -> f64 {
    let whole = (change.abs() * (1.0 - FINEST)).ceil().copysign(change);
    (value + if range.is_count { whole } else { change }).clamp(range.low, range.high)
}

/// For a move of one coordinate that breaks a budget, each way in which one other makes up for it.
pub(super) fn trades_within_budget(aim: &Aim, moved: usize, at: &[f64]) -> Vec<Vec<f64>> {
    let mut trades = Vec::new();
    for budget in aim.budgets().filter(|budget| !budget.holds(at, None)) {
        for other in free(budget, at, &[moved]) {
            let mut trade = at.to_vec();
            (0..NEWTON_ROUNDS).for_each(|_| make_up(aim, budget, &mut trade, other, 1.0));
            let is_broken =
                |it: &&Requirement| !std::ptr::eq(*it, budget) && !it.holds(&trade, None);
            let Some(second) = aim.budgets().find(is_broken) else {
                trades.push(trade);
                continue;
            };
            for third in free(second, at, &[moved, other]) {
                trades.extend(restored(aim, trade.clone(), [(second, third), (budget, other)]));
            }
        }
    }
    trades
}

/// A point brought within two budgets, each by a coordinate of its own, if their turns settle.
fn restored(aim: &Aim, mut at: Vec<f64>, turns: [(&Requirement, usize); 2]) -> Option<Vec<f64>> {
    for _ in 0..ALTERNATIONS {
        for (budget, index) in turns {
            make_up(aim, budget, &mut at, index, 1.0);
        }
        if aim.is_within_budget(&at) {
            return Some(at);
        }
    }
    None
}
