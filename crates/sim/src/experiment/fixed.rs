//! Runs whose number and length are given, or follow from the model's rates.

use std::ops::Range;

use super::{Design, Replicate, check_length};
use crate::diagnostics::Job;
use crate::{End, Goal, Pace, Run, Subject, Window, refusal};

/// The default number of long runs, for which Student's t is within 5% of the normal.
const LONG_RUNS: u64 = 32;
/// By default a long run lasts so many times as long as the model takes to settle, so that its warm-up is ample.
const SETTLINGS: f64 = 100.0;
/// That is kept within these events: enough for three digits, and a few seconds' work for all runs.
const LONG_RUN_EVENTS: Range<f64> = 4e5..4e6;
/// Where a slow activity makes a run so many times dearer than that, there are as many times fewer.
const THINNING: u64 = 4;
/// The default warm-up is one part in so many of the horizon.
const WARMUP_PARTS: f64 = 10.0;
/// By default, runs of the other kinds go on for about this many events in all.
const SHORT_RUN_EVENTS: u64 = 50_000_000;
/// Their default number lies in here: enough for an interval, and at most what gives a mean to 2%.
const SHORT_RUNS: Range<u64> = 20..10_000;

impl Design {
    /// The stretch of time that a long run measures.
    ///
    /// # Errors
    /// If it is empty, or would take too many events.
    pub fn window(&self, pace: Pace) -> crate::Result<Window> {
        let events = (SETTLINGS * pace.settling * pace.event_rate)
            .clamp(LONG_RUN_EVENTS.start, LONG_RUN_EVENTS.end);
        let episodes = Pace::EPISODES * pace.episode.min(LONG_RUN_EVENTS.end / pace.event_rate);
        let rounded = format!("{:.0e}", episodes.max(events / pace.event_rate));
        self.window_of_length(rounded.parse().unwrap_or(1.0), pace)
    }

    /// The user's window, or else one that is about so long.
    pub(super) fn window_of_length(&self, usual: f64, pace: Pace) -> crate::Result<Window> {
        let end = self.horizon.unwrap_or(usual + self.warmup.unwrap_or(0.0));
        let window = Window { start: self.warmup.unwrap_or(end / WARMUP_PARTS), end };
        if !(window.start >= 0.0 && window.start < window.end) {
            let fault = format!(
                "a warm-up of {} and a horizon of {} leave nothing to measure",
                window.start, window.end
            );
            return Err(refusal(fault, "the horizon includes the warm-up, which is 0 or more"));
        }
        check_length(window, pace, "a horizon", "shorten it")?;
        Ok(window)
    }

    /// The runs of a job, and the goal that they had.
    pub(super) fn make_fixed<E>(
        &self,
        job: &Job<impl Subject>,
        replicate: &mut Replicate<'_, E>,
    ) -> Result<(Goal, Vec<Run>), E> {
        if let Goal::Horizon(window) = job.goal {
            let events = window.end * job.subject.pace().event_rate;
            let is_slow = self.horizon.is_none() && events > THINNING as f64 * LONG_RUN_EVENTS.end;
            let usual = if is_slow { LONG_RUNS / THINNING } else { LONG_RUNS };
            let count = self.replications.unwrap_or(usual);
            return Ok((job.goal, replicate(job.goal, 0..count, count)?));
        }
        let goal = job.shortened_goal().unwrap_or(job.goal);
        Ok((goal, self.short_runs(goal, replicate)?))
    }

    fn short_runs<E>(&self, goal: Goal, replicate: &mut Replicate<'_, E>) -> Result<Vec<Run>, E> {
        let mut runs = Vec::new();
        extend_warily(&mut runs, goal, self.replications.unwrap_or(SHORT_RUNS.start), replicate)?;
        if self.replications.is_none() {
            let each = runs.iter().map(|run| run.events).sum::<u64>() / SHORT_RUNS.start;
            // A round number reads better.
            let count = SHORT_RUN_EVENTS / each.max(1) / 10 * 10;
            extend_warily(&mut runs, goal, count.min(SHORT_RUNS.end), replicate)?;
        }
        Ok(runs)
    }
}

/// Adds runs up to a `count` in batches that treble the runs, and gives up at the first batch with one cut off.
pub(super) fn extend_warily<E>(
    runs: &mut Vec<Run>,
    goal: Goal,
    count: u64,
    replicate: &mut Replicate<'_, E>,
) -> Result<(), E> {
    while (runs.len() as u64) < count && !is_any_cut_off(runs) {
        let done = runs.len() as u64;
        runs.extend(replicate(goal, done..count.min((3 * done).max(2)), count)?);
    }
    Ok(())
}

pub(super) fn is_any_cut_off(runs: &[Run]) -> bool {
    runs.iter().any(|run| run.end == End::CutOff)
}
