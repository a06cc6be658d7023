//! The best value of a real parameter. A scan finds a bracket, which bisection trims to the
//! requirements and Brent's method then narrows.

use std::cell::RefCell;
use std::cmp::Ordering;

use argmin::core::{CostFunction, Executor};
use argmin::solver::brent::BrentOpt;
use knotq_core::{Error, ErrorKind, Result};
use knotq_markov::{Enclosure, Wide};

use super::searcher::Searcher;
use crate::search::{Candidate, seeming_order};

/// The intervals in a scan.
const SCAN: usize = 24;
/// A range spans decades if its ends are in this ratio. One from 0 is taken to start at this share of its end.
const WIDE_RATIO: f64 = 30.0;
const NEAR_ZERO: f64 = 1e-6;
/// A boundary is found to so many binary places of an interval, which is about the 12 digits of a coordinate.
const BISECTIONS: usize = 32;
/// An optimum is flat, so a double cannot place it better than this share of it, or of its bracket.
const TOLERANCES: [f64; 2] = [1e-8, 1e-9];
/// Golden sections alone would reach those in fewer steps.
const BRENT_STEPS: u64 = 60;
/// Beyond any compressed score that is finite.
const FAR: f64 = 1e9;

/// The best values of the `reals` at a point: each value of the first is judged by the best of the rest.
pub(super) fn best_of_reals(
    searcher: &mut Searcher<'_>,
    at: &[f64],
    reals: &[usize],
) -> Result<Option<Candidate>> {
    let aim = searcher.aim;
    let &[real, ref rest @ ..] = reals else {
        let tried = if aim.is_within_budget(at) { searcher.try_one(at)? } else { None };
        return Ok(tried.filter(Candidate::is_admitted));
    };
    let (range, mut at, mut best) = (&aim.space.ranges[real], at.to_vec(), None);
    let mut probe = |value: f64| {
        at[real] = value.clamp(range.low, range.high);
        let candidate = best_of_reals(searcher, &at, rest)?;
        let score = candidate.as_ref().map(|candidate| candidate.score.clone());
        aim.keep_better(&mut best, candidate);
        Ok(score)
    };
    let samples = scan(range.low, range.high);
    let scores: Vec<Option<Enclosure>> =
        samples.iter().map(|&value| probe(value)).collect::<Result<_>>()?;
    let admitted =
        scores.iter().enumerate().filter_map(|(index, score)| Some((index, score.as_ref()?)));
    let leading = admitted.reduce(|known, later| {
        if seeming_order(later.1, known.1) == aim.direction { later } else { known }
    });
    let Some((index, score)) = leading else { return Ok(None) };
    let is_worse = |other: &Enclosure| other.compare(score) == Some(aim.direction.reverse());
    let mut end = |neighbour: usize| match scores[neighbour] {
        Some(_) => Ok(samples[neighbour]),
        None => last_admitted([samples[index], samples[neighbour]], is_worse, &mut probe),
    };
    let bracket = [end(index.saturating_sub(1))?, end((index + 1).min(samples.len() - 1))?];
    narrow(bracket, score, aim.direction, &mut probe)?;
    Ok(best)
}

/// Gives the score of a value, if that is admitted.
type Probe<'a> = &'a mut dyn FnMut(f64) -> Result<Option<Enclosure>>;

/// Evenly spaced values, and where the range spans decades, geometrically spaced ones too.
fn scan(low: f64, high: f64) -> Vec<f64> {
    let shares = || (1..SCAN).map(|step| step as f64 / SCAN as f64);
    let mut values: Vec<f64> =
        shares().map(|share| low + share * (high - low)).chain([low, high]).collect();
    let least = if low > 0.0 { low } else { high * NEAR_ZERO };
    if high > WIDE_RATIO * least {
        values.extend(shares().map(|share| least.powf(1.0 - share) * high.powf(share)));
    }
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

/// Bisects for the boundary between a value that is admitted and one that is not. It stops at a value that
/// `is_worse`, which closes a bracket as well. Beside the limit of stability, nothing could be solved.
fn last_admitted(
    [mut inside, mut outside]: [f64; 2],
    is_worse: impl Fn(&Enclosure) -> bool,
    probe: Probe<'_>,
) -> Result<f64> {
    for _ in 0..BISECTIONS {
        let middle = inside.midpoint(outside);
        match probe(middle)? {
            Some(score) if is_worse(&score) => return Ok(middle),
            Some(_) => inside = middle,
            None => outside = middle,
        }
    }
    Ok(inside)
}

/// Lets Brent's method probe a bracket that holds a point with the score `known`.
fn narrow([low, high]: [f64; 2], known: &Enclosure, side: Ordering, probe: Probe) -> Result<()> {
    struct Cost<F>(RefCell<F>);

    impl<F: FnMut(f64) -> Result<f64>> CostFunction for Cost<F> {
        type Param = f64;
        type Output = f64;

        fn cost(&self, value: &f64) -> std::result::Result<f64, argmin::core::Error> {
            Ok(self.0.borrow_mut()(*value)?)
        }
    }

    let Some(scale) = known.middle().filter(|_| low < high) else { return Ok(()) };
    let sign = if side == Ordering::Less { 1.0 } else { -1.0 };
    let cost =
        |value: f64| Ok(probe(value)?.map_or(3.0 * FAR, |score| sign * compressed(&score, scale)));
    let brent = BrentOpt::new(low, high).set_tolerance(TOLERANCES[0], TOLERANCES[1] * (high - low));
    let executor = Executor::new(Cost(RefCell::new(cost)), brent).ctrlc(false);
    let Err(error) = executor.configure(|it| it.max_iters(BRENT_STEPS)).run() else {
        return Ok(());
    };
    Err(error.downcast().unwrap_or_else(|it| Error::new(ErrorKind::Inaccurate, it.to_string())))
}

/// A double that rises with the score. It is a logarithm on the side of 0 where the `known` score
/// lies, as scores may span more decades than a double.
fn compressed(score: &Enclosure, known: Wide) -> f64 {
    let Some(value) = score.middle() else { return FAR.copysign(score.to_f64()) };
    if known == Wide::default() {
        return value.saturating_f64().asinh().clamp(-FAR, FAR);
    }
    let ratio = value / known;
    let past_zero = -FAR - ratio.abs().saturating_f64().min(FAR);
    let size = if ratio > Wide::default() { ratio.log10() } else { past_zero };
    if known > Wide::default() { size } else { -size }
}
