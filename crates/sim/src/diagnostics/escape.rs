//! Runs that all deadlock soon, where one that got away would decide the mean time.

use super::{Doubt, Job};
use crate::Result;

/// If deadlock from the usual states takes over one part in so many of the time of all the runs, too few
/// of them can have waited for it.
const SAMPLE: f64 = 30.0;
/// The run that tells may take twice the events of the others, or else so many.
const LEAST_EVENTS: u64 = 100_000;

impl Job<'_> {
    pub(super) fn doubt_of_escape(&self) -> Result<Option<Doubt>> {
        if self.subject.may_drain() {
            return Ok(Some(Doubt::MayDrain));
        }
        let half = (self.time() / SAMPLE).max(SAMPLE * self.time() / self.runs.len() as f64);
        let relapses = self.subject.relapses(2.0 * half, LEAST_EVENTS.max(2 * self.events()))?;
        Ok((!relapses).then_some(Doubt::HastyStart))
    }
}
