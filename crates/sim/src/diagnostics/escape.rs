//! Runs that all deadlock soon, where one that got away would decide the mean time.

use super::Doubt;
use crate::{Result, Run, Subject};

/// If deadlock from the usual states takes over one part in so many of the time of all the runs, too few
/// of them can have waited for it.
const SAMPLE: f64 = 30.0;
/// The run that tells may take twice the events of the others, or else so many.
const LEAST_EVENTS: u64 = 100_000;

pub(super) fn doubt(subject: &impl Subject, runs: &[Run]) -> Result<Option<Doubt>> {
    if subject.may_drain() {
        return Ok(Some(Doubt::MayDrain));
    }
    let time: f64 = runs.iter().map(|run| run.time).sum();
    let events: u64 = runs.iter().map(|run| run.events).sum();
    let half = (time / SAMPLE).max(SAMPLE * time / runs.len() as f64);
    let relapses = subject.relapses(2.0 * half, LEAST_EVENTS.max(2 * events))?;
    Ok((!relapses).then_some(Doubt::HastyStart))
}
