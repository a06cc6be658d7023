//! How far right records stray from the exact values, found by simulating the model for as long.
//!
//! Batches show only the spread of what their run met. If it missed a rare, long episode, its mean
//! is off and its standard error is too small to say so.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use knotq_core::{ModelInternals, Result};
use knotq_model::Metric;
use knotq_sim::statistics::test_student;
use knotq_sim::{Goal, Hooks, Simulator, Window};

use super::stretch::Plan;
use crate::comparison::Comparison;
use crate::oracle::Oracle;
use crate::untested::Untested;

/// So many tell the spread to 5%.
const MOST_REPLICAS: usize = 200;
/// Fewer than this tell too little of the spread.
const FEWEST_REPLICAS: usize = 20;
/// All replicas together may take this many events, and so many more for each row of the records.
const EVENTS: u64 = 20_000_000;
const EVENTS_PER_ROW: u64 = 60;
/// Fixed, so that a file always gets the same verdict, and unlike any that its runs would have.
const SEED: u64 = 0x7265_706c_6963_6173;

/// Holds each gap that the batches find significant to the spread that the model itself has.
pub(super) fn reconsider(
    all: &mut [(Metric, Comparison)],
    oracle: Oracle,
    plan: &Plan,
) -> Result<()> {
    let suspects = all.iter_mut().filter(|(_, check)| check.is_below(oracle.significance));
    let (metrics, suspects): (Vec<_>, Vec<_>) = suspects.map(|(metric, it)| (*metric, it)).unzip();
    if suspects.is_empty() {
        return Ok(());
    }
    let (Oracle { model, settings, .. }, count) = (oracle, metrics.len());
    let budget = EVENTS + EVENTS_PER_ROW * (plan.survey.visits() + plan.survey.rejections());
    // A model far busier than the records could spend it all within one run.
    let polls = AtomicU64::new(0);
    let keep_going = || polls.fetch_add(1, Relaxed) * Hooks::EVENTS_PER_POLL < budget;
    let hooks = Hooks { keep_going: &keep_going, ..Hooks::default() };
    let simulator = Simulator::new(model.parameters()?, metrics, SEED, hooks)?;
    let (mut replicas, mut runs, mut events) = (Vec::new(), 0, 0);
    'replicas: while replicas.len() < MOST_REPLICAS && events < budget {
        settings.report("simulating", events, Some(budget))?;
        let mut sums = vec![[0.0; 2]; count];
        for (stretch, run) in plan.stretches.iter().zip(&plan.survey.runs) {
            let Some(stretch) = stretch.as_ref().filter(|it| it.batches > 0) else { continue };
            let Window { start, end } = stretch.measures;
            let window = Window { start: start - run.first, end: end - run.first };
            let run = match simulator.run(Goal::Horizon(window), runs) {
                Err(knotq_sim::Error::Cancelled) => break 'replicas,
                run => run?,
            };
            (runs, events) = (runs + 1, events + run.events);
            for (sum, [above, below]) in sums.iter_mut().zip(run.metrics) {
                *sum = [sum[0] + above, sum[1] + below];
            }
        }
        replicas.push(sums);
    }
    for (index, check) in suspects.into_iter().enumerate() {
        test(&Vec::from_iter(replicas.iter().map(|sums| sums[index])), check);
    }
    Ok(())
}

/// Tests a gap against a metric's numerator and denominator in each replica.
fn test(parts: &[[f64; 2]], check: &mut Comparison) {
    let Some((exact, gap)) = check.exact_and_gap() else { return };
    let below = parts.iter().map(|[_, below]| below).sum::<f64>() / parts.len() as f64;
    if parts.len() < FEWEST_REPLICAS || below == 0.0 {
        return check.set_aside(Untested::NoSpread);
    }
    let towards_gap = |part: &[f64; 2]| gap.signum() * (part[0] - exact * part[1]) / below;
    let mut errors: Vec<f64> = parts.iter().map(towards_gap).collect();
    errors.sort_by(f64::total_cmp);
    // Where most runs miss an episode, they are all off by its share.
    let offset = errors[errors.len() / 2].max(0.0);
    // An episode that throws a few runs far to one side is no excuse for a gap on the other.
    let beyond = errors.iter().filter(|&&error| error >= offset).count();
    let errors = &errors[errors.len() - beyond.max(FEWEST_REPLICAS / 2)..];
    let squares: f64 = errors.iter().map(|error| (error - offset).powi(2)).sum();
    let (spread, excess) = ((squares / errors.len() as f64).sqrt(), gap.abs() - offset);
    let p_value = if excess > 0.0 { test_student(excess / spread, errors.len()) } else { 1.0 };
    check.allow_for(p_value, offset.hypot(spread));
}
