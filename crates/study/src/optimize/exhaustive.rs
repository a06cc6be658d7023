//! Trying every whole number that could be the best, if that is affordable.

use knotq_core::Result;

use super::searcher::Searcher;
use super::{lattice, scan};
use crate::evaluator::MOST_STATES;
use crate::search::{Aim, Candidate, Linear};

/// No more points are listed, as not even the smallest models could all be solved.
const MOST_POINTS: usize = 1_000_000;
/// About so many points are solved in the scan of one real parameter.
const POINTS_PER_SCAN: f64 = 50.0;
/// The size of the chains is estimated at about so many points.
const SAMPLES: usize = 32;
/// Points that are solved together; and fewer where the search may stop after any of them.
const BATCH: usize = 1024;
const SHORT_BATCH: usize = 16;
/// Each band of costs reaches this much further above the least than the last.
const BAND_GROWTH: f64 = 1.1;

/// The best of all points, if any is admitted.
pub(super) struct Proven(pub Option<Candidate>);

/// `None` if the points are too many.
pub(super) fn search(searcher: &mut Searcher<'_>) -> Result<Option<Proven>> {
    if let Some(cost) = searcher.aim.cost_of_counts() {
        return cheapest_first(searcher, &cost, searcher.costs.on_trial);
    }
    affordable_points(searcher, &[]).map_or(Ok(None), |count| every_point(searcher, count))
}

/// Tries the points that cost no more than one that a local search has `found`, if that shows them to be few enough.
pub(super) fn below(searcher: &mut Searcher, found: Option<&Candidate>) -> Result<Option<Proven>> {
    let can_go_on =
        most_states(searcher) > searcher.costs.on_trial && searcher.effort.unsolved == 0;
    let Some(cost) = searcher.aim.cost_of_counts().filter(|_| can_go_on) else { return Ok(None) };
    let ceiling = found.map(|found| cost.above(cost.at(&found.at)));
    if affordable_points(searcher, ceiling.as_slice()).is_none() {
        return Ok(None);
    }
    searcher.start_again();
    searcher.skips_unsolved = false;
    cheapest_first(searcher, &cost, most_states(searcher))
}

fn most_states(searcher: &Searcher<'_>) -> f64 {
    if searcher.aim.space.ranges.len() == 1 { searcher.costs.in_line } else { MOST_STATES }
}

/// What solving a point counts for, in states. With no chain in sight, work still grows with the counts.
fn work(searcher: &Searcher<'_>, at: &[f64]) -> f64 {
    let states = searcher.foreseen_states(at).unwrap_or_else(|| searcher.aim.space.total_count(at));
    searcher.costs.per_point + states
}

/// The number of whole points under some further `ceilings`, if all of them can be tried.
fn affordable_points(searcher: &Searcher<'_>, ceilings: &[Linear]) -> Option<usize> {
    let solves = POINTS_PER_SCAN.powi(searcher.aim.space.reals().len() as i32);
    let (mut count, mut sample, mut stride) = (0usize, Vec::new(), 1);
    let mut walk = lattice::walk(searcher.aim, ceilings);
    for at in walk.by_ref().take((MOST_POINTS as f64 / solves) as usize).flatten() {
        if sample.len() == 2 * SAMPLES {
            (sample, stride) = (sample.into_iter().step_by(2).collect(), 2 * stride);
        }
        sample.extend(count.is_multiple_of(stride).then_some(at));
        count += 1;
    }
    let mean = sample.iter().map(|at| work(searcher, at)).sum::<f64>() / sample.len().max(1) as f64;
    let is_affordable = count <= SAMPLES || mean * solves * count as f64 <= most_states(searcher);
    (walk.next().is_none() && is_affordable).then_some(count)
}

/// Tries all `count` points, unless the first ones show that their chains are larger than was foreseen.
fn every_point(searcher: &mut Searcher<'_>, count: usize) -> Result<Option<Proven>> {
    let (aim, reals) = (searcher.aim, searcher.aim.space.reals());
    let (mut points, mut best, mut done) = (lattice::walk(aim, &[]).flatten(), None, 0);
    while let Some(first) = points.next() {
        if reals.is_empty() {
            let size = (done / 4).clamp(SHORT_BATCH, BATCH);
            let batch = Vec::from_iter([first].into_iter().chain(&mut points).take(size));
            aim.keep_better(&mut best, searcher.try_all(&batch)?.into_iter().flatten());
            done += batch.len();
        } else {
            aim.keep_better(&mut best, scan::best_of_reals(searcher, &first, &reals)?);
            done += 1;
        }
        let to_come = searcher.effort.states / done as f64 * count.saturating_sub(done) as f64;
        if count > SAMPLES && to_come > most_states(searcher) {
            return Ok(None);
        }
    }
    Ok(Some(Proven(best)))
}

/// Tries the points by rising cost, a band of costs at a time, and stops at the first cost that is admitted.
/// It gives up once it has solved a `budget` of states, and more than a few points.
fn cheapest_first(searcher: &mut Searcher, cost: &Linear, budget: f64) -> Result<Option<Proven>> {
    let aim = searcher.aim;
    let corner = |is_dear: bool| -> Vec<f64> {
        let ends = aim.space.ranges.iter().zip(&cost.slopes);
        ends.map(|(range, &slope)| if (slope > 0.0) == is_dear { range.high } else { range.low })
            .collect()
    };
    // Measured from the cheapest corner, so that a large fixed cost rounds nothing away.
    let cost = cost.above(cost.constant);
    let cost = cost.above(cost.at(&corner(false)));
    let dearest = cost.at(&corner(true));
    let prices = cost.slopes.iter().map(|slope| slope.abs());
    let unit = prices.filter(|&price| price > 0.0).fold(dearest, f64::min);
    let unit = if unit > 0.0 { unit } else { 1.0 };

    let (mut best, mut spent, mut floor) = (None::<Candidate>, 0.0, -unit / 2.0);
    while floor < dearest && best.is_none() {
        let top = (floor + unit).max(floor * BAND_GROWTH);
        let Some(band) = band(aim, &cost, floor, top) else { return Ok(None) };
        for batch in band.chunks(SHORT_BATCH) {
            let is_settled = |best: &Option<Candidate>, at: &[f64]| {
                best.as_ref().is_some_and(|best| aim.is_outdone(at, best))
            };
            if is_settled(&best, &batch[0]) {
                break;
            }
            let is_spent = searcher.effort.states.max(spent) > budget;
            if is_spent && searcher.effort.tried > SAMPLES && best.is_none() {
                return Ok(None);
            }
            spent += work(searcher, &batch[0]) * batch.len() as f64;
            for (at, row) in batch.iter().zip(searcher.solve(batch)?) {
                if !is_settled(&best, at) {
                    aim.keep_better(&mut best, searcher.judge(at, row)?);
                }
            }
        }
        floor = top;
    }
    Ok(Some(Proven(best)))
}

/// The points within budget that cost more than the `floor` and up to the `top`, cheapest first.
/// `None` if they are too many.
fn band(aim: &Aim, cost: &Linear, floor: f64, top: f64) -> Option<Vec<Vec<f64>>> {
    let mut walk = lattice::walk(aim, &[cost.above(top), cost.above(floor).negated()]);
    let is_in_band = |at: &Vec<f64>| floor < cost.at(at) && cost.at(at) <= top;
    let mut points = Vec::from_iter(walk.by_ref().take(MOST_POINTS).flatten().filter(is_in_band));
    points.sort_by(|a, b| cost.at(a).total_cmp(&cost.at(b)));
    walk.next().is_none().then_some(points)
}
