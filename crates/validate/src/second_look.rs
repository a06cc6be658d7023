//! A second look at the long-run measures that knotq's own simulator is about to fail.
//!
//! Runs that all miss a rare, long episode agree closely on a wrong value. Many more runs show the
//! true spread. Only their spread is used, as a faulty simulator would repeat its fault in them.
//! Runs that still show their start agree on a wrong value too, and later ones come nearer to the right one.

use knotq_core::parts::Runs;
use knotq_core::run::simulate::findings;
use knotq_core::{Options, Parts, Result, Simulation};
use knotq_sim::statistics::test_student;
use knotq_sim::{Goal, Sample};

use super::oracle::Oracle;
use crate::comparison::Comparison;
use crate::untested::Untested;

/// The further runs take about this many events, but are always within these multiples of the first.
const EVENTS: u64 = 200_000_000;
const MULTIPLES: (u64, u64) = (2, 32);
/// The later runs have a warm-up of so many horizons, and then measure for twice as long as one.
const LATER: f64 = 3.0;
/// A gap is due to the start if they leave less than this share of it.
const LEAST_LEFT: f64 = 0.5;

pub(super) fn reconsider(
    comparisons: &mut [Comparison],
    oracle: Oracle<'_>,
    simulation: &Simulation,
    options: &Options,
) -> Result<()> {
    let findings = findings(simulation);
    let Some(&(Goal::Horizon(window), runs)) = findings.runs.first() else { return Ok(()) };
    let is_long_run = |name: &str| {
        let found = findings.estimates.iter().find(|found| found.name == name);
        found.is_some_and(|found| {
            matches!(found.sample, Sample::Metric(..) | Sample::Spells(_) | Sample::Counts { .. })
        })
    };
    let again = |options: Options, suspects: &[&mut Comparison]| {
        let parts = Parts::of(&options);
        let solving = &parts.solving.of_only(suspects.iter().map(|check| &check.measure));
        let runs = &Runs { on_service: None, ..parts.runs.clone() };
        knotq_core::simulate(oracle.model, &Parts { solving, runs, ..parts }.to_options())
    };
    // Setting a test aside raises the share of the others, which may make suspects of more.
    let mut seen: Vec<String> = Vec::new();
    loop {
        let tests = comparisons.iter().filter(|check| check.p_value.is_some()).count();
        let threshold = oracle.significance / tests as f64;
        let mut suspects: Vec<&mut Comparison> = (comparisons.iter_mut())
            .filter(|check| check.is_below(threshold) && is_long_run(&check.measure))
            .filter(|check| !seen.contains(&check.measure))
            .collect();
        if suspects.is_empty() {
            return Ok(());
        }
        seen.extend(suspects.iter().map(|check| check.measure.clone()));

        let multiple = (EVENTS / findings.events.max(1)).clamp(MULTIPLES.0, MULTIPLES.1);
        let count = (multiple * runs).min(knotq_sim::MAX_REPLICATIONS);
        // These begin with the same runs, so an episode that the first met is among them.
        let further = again(options.clone().replications(count), &suspects)?;
        for check in &mut suspects {
            match (further.estimate(&check.measure), check.exact_and_gap()) {
                (Some(estimate), Some((_, gap))) => {
                    let error = estimate.standard_error * (count as f64 / runs as f64).sqrt();
                    check.allow_for(test_student(gap.abs() / error, count as usize), error);
                }
                _ => check.set_aside(Untested::Unmixed),
            }
        }
        suspects.retain(|check| check.is_below(threshold));
        if suspects.is_empty() {
            continue;
        }

        let later = options.clone().replications(runs).warmup(LATER * window.end);
        let later = again(later.horizon((LATER + 2.0) * window.end), &suspects)?;
        for check in suspects {
            let left = later.estimate(&check.measure).zip(check.exact_and_gap());
            let left = left.map(|(estimate, (exact, gap))| (estimate.value - exact) / gap);
            if !left.is_some_and(|left| left >= LEAST_LEFT) {
                check.set_aside(Untested::Unmixed);
            }
        }
    }
}
