//! Runs whose number and length are given, or follow from the model's rates.

use std::ops::Range;

use super::{Design, Replicate};
use crate::diagnostics::Job;
use crate::{Goal, Pace};

/// The default number of long runs, for which Student's t is within 5% of the normal.
const LONG_RUNS: u64 = 32;
/// By default a long run lasts so many times as long as the model takes to settle, so that its warm-up is ample.
const SETTLINGS: f64 = 100.0;
/// That is kept within these events: enough for three digits, and a few seconds' work for all runs.
const LONG_RUN_EVENTS: Range<f64> = 4e5..4e6;
/// Where a slow activity makes a run so many times dearer than that, there are as many times fewer.
const THINNING: u64 = 4;
/// By default, runs of the other kinds go on for about this many events in all.
const SHORT_RUN_EVENTS: u64 = 50_000_000;
/// Their default number lies in here: enough for an interval, and at most what gives a mean to 2%.
const SHORT_RUNS: Range<u64> = 20..10_000;

/// The default length of a long run, to one digit.
pub(super) fn usual_length(pace: Pace) -> f64 {
    let events = (SETTLINGS * pace.settling * pace.event_rate)
        .clamp(LONG_RUN_EVENTS.start, LONG_RUN_EVENTS.end);
    let episodes = Pace::EPISODES * pace.episode.min(LONG_RUN_EVENTS.end / pace.event_rate);
    format!("{:.0e}", episodes.max(events / pace.event_rate)).parse().unwrap_or(1.0)
}

impl Design {
    pub(super) fn make_fixed<E>(
        &self,
        job: &mut Job,
        replicate: &mut Replicate<'_, E>,
    ) -> Result<(), E> {
        if let Some(count) = self.replications {
            return job.extend(count, replicate);
        }
        if let Goal::Horizon(window) = job.goal {
            let events = window.end * job.subject.pace().event_rate;
            let is_slow = self.horizon.is_none() && events > THINNING as f64 * LONG_RUN_EVENTS.end;
            return job.extend(if is_slow { LONG_RUNS / THINNING } else { LONG_RUNS }, replicate);
        }
        job.extend(SHORT_RUNS.start, replicate)?;
        // A round number reads better.
        let count = SHORT_RUN_EVENTS / (job.events() / SHORT_RUNS.start).max(1) / 10 * 10;
        job.extend(count.min(SHORT_RUNS.end), replicate)
    }
}
