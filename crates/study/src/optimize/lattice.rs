//! Listing the whole numbers that linear budgets leave, without passing through the others.

use std::iter::once;

use crate::search::{Aim, Linear, Range, Requirement};

/// A ceiling is raised by this share of its terms, so that rounding never cuts a point off. The
/// requirements themselves have the last word.
const LEEWAY: f64 = 1e-9;

/// The steps of a walk. Each is a point or a dead end, so their number bounds the work.
type Walk<'a> = Box<dyn Iterator<Item = Option<Vec<f64>>> + 'a>;

/// Each point within a search's budgets at which some `further` forms are 0 at most. Its reals are at their
/// lowest, and it is listed if other values of those could bring it within.
pub(super) fn walk<'a>(aim: &'a Aim, further: &[Linear]) -> Walk<'a> {
    let (ranges, has_reals) = (&aim.space.ranges, !aim.space.reals().is_empty());
    let mut steps: Walk<'a> = Box::new(once(Some(aim.space.lowest())));
    let ceilings = aim.budgets().flat_map(Requirement::ceilings).chain(further.iter().cloned());
    let ceilings = Vec::from_iter(ceilings);
    for index in (0..ranges.len()).filter(|&index| ranges[index].is_count) {
        let ceilings = ceilings.clone();
        steps = Box::new(steps.flat_map(move |at| {
            let values = at.as_ref().map_or(0..0, |at| values(ranges, &ceilings, at, index));
            let dead_end = values.is_empty().then_some(None);
            let with = move |value| at.as_ref().map(|at| with(at, index, value as f64));
            values.map(with).chain(dead_end)
        }));
    }
    Box::new(steps.map(move |at| at.filter(|at| has_reals || aim.is_within_budget(at))))
}

/// A point with another value for one coordinate.
pub(super) fn with(at: &[f64], index: usize, value: f64) -> Vec<f64> {
    [&at[..index], &[value], &at[index + 1..]].concat()
}

/// The values of a coordinate that the earlier whole numbers leave room for, if all else adds the least that it can.
fn values(ranges: &[Range], ceilings: &[Linear], at: &[f64], index: usize) -> std::ops::Range<u64> {
    let (mut low, mut high) = (ranges[index].low, ranges[index].high);
    for Linear { constant, slopes } in ceilings {
        let (mut spent, mut size) = (*constant, constant.abs());
        for (other, range) in ranges.iter().enumerate().filter(|&(other, _)| other != index) {
            let cheapest = if slopes[other] > 0.0 { range.low } else { range.high };
            let term =
                slopes[other] * if other < index && range.is_count { at[other] } else { cheapest };
            (spent, size) = (spent + term, size + term.abs());
        }
        let (room, slope) = (LEEWAY * size - spent, slopes[index]);
        if slope > 0.0 {
            high = high.min((room / slope).floor());
        } else if slope < 0.0 {
            low = low.max((room / slope).ceil());
        } else if room < 0.0 {
            return 0..0;
        }
    }
    if low <= high { low as u64..high as u64 + 1 } else { 0..0 }
}
