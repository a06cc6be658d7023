//! Many replications: which kinds the measures need, and what they say together.

mod findings;
mod fixed;
mod growing;
mod sections;

use std::ops::Range;

use knotq_model::{Measure, Metric, Passage, Query, to_f64};

pub use self::findings::{Findings, Warning};
pub use self::growing::Stopping;
pub use self::sections::SECTIONS;
use crate::diagnostics::Job;
use crate::{End, Error, Goal, Pace, Run, Subject, Window, refusal};

/// The most runs of one kind that can be asked for. Their results take gigabytes.
pub const MAX_REPLICATIONS: u64 = 10_000_000;
/// The most events in one run: about a day's work.
const MAX_EVENTS: f64 = 1e12;
/// The default for the events after which one run to deadlock is cut off: a few seconds' work.
const BUDGET: u64 = 50_000_000;
/// The default warm-up is one part in so many of the horizon.
const WARMUP_PARTS: f64 = 10.0;

/// Makes a range of the runs of one kind, given also how many there are to be.
pub type Replicate<'a, E> = dyn FnMut(Goal, Range<u64>, u64) -> Result<Vec<Run>, E> + 'a;

/// The user's choices. What is left open follows from the model.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Design {
    /// The number of runs of each kind; with a way of stopping, the least.
    pub replications: Option<u64>,
    /// The time at which a long run ends.
    pub horizon: Option<f64>,
    /// The time before which it measures nothing.
    pub warmup: Option<f64>,
    /// The events after which a run to deadlock is cut off; with a way of stopping, those of all the
    /// runs of one kind.
    pub max_events: Option<u64>,
    /// How far the runs are to grow, unless their number and length are fixed.
    pub stopping: Option<Stopping>,
}

impl Job<'_> {
    /// Ends each run at the last time asked about, if only chances by a time are.
    fn shorten(&mut self) {
        let mut last = 0.0;
        for (_, Measure { query, .. }) in &self.measures {
            let Query::Passage(Passage::Cdf(time)) = query else { return };
            last = to_f64(time).max(last);
        }
        self.goal = Goal::DeadlockBy(last, self.goal.budget());
    }

    /// Adds runs up to a `count`. Those that can be cut off come in batches that treble the runs, and
    /// it gives up after the first batch in which one is.
    fn extend<E>(&mut self, count: u64, replicate: &mut Replicate<'_, E>) -> Result<(), E> {
        while (self.runs.len() as u64) < count && self.ended(End::CutOff) == 0 {
            let done = self.runs.len() as u64;
            let end = if self.goal.metered().is_some() { count } else { (3 * done).max(2) };
            self.runs.extend(replicate(self.goal, done..end.min(count), count)?);
        }
        Ok(())
    }
}

impl Design {
    /// The metrics that runs must measure.
    pub fn metrics(measures: &[Measure]) -> Vec<Metric> {
        let mut metrics = Vec::new();
        for metric in measures.iter().filter_map(|measure| measure.query.metric()) {
            if !metrics.contains(&metric) {
                metrics.push(metric);
            }
        }
        metrics
    }

    /// The events after which a run to deadlock is cut off.
    pub fn budget(&self) -> u64 {
        self.max_events.unwrap_or(BUDGET)
    }

    /// The precision that the user has asked for.
    pub fn precision(&self) -> Option<f64> {
        let Some(Stopping::Precision { share, .. }) = self.stopping else { return None };
        share
    }

    /// Whether the runs grow, and are not just as many as were asked for.
    pub fn grows(&self) -> bool {
        self.stopping.is_some_and(|how| how != Stopping::Count)
    }

    /// The first kind of run that some measures need. There is at least one of them.
    ///
    /// # Errors
    /// If a choice is out of range.
    pub fn first_goal(&self, measures: &[Measure], subject: &dyn Subject) -> crate::Result<Goal> {
        Ok(self.jobs(measures, subject)?[0].goal)
    }

    /// The kinds of run that the measures need, long runs first.
    fn jobs<'a>(
        &self,
        measures: &'a [Measure],
        subject: &'a dyn Subject,
    ) -> crate::Result<Vec<Job<'a>>> {
        self.check()?;
        let mut jobs: Vec<Job> = Vec::new();
        for (place, measure) in measures.iter().enumerate() {
            let goal = self.goal_of(&measure.query, subject)?;
            let (measures, runs, drifting) = (vec![(place, measure)], Vec::new(), Vec::new());
            match jobs.iter_mut().find(|job| job.goal == goal) {
                Some(job) => job.measures.extend(measures),
                None => jobs.push(Job { subject, goal, measures, runs, drifting }),
            }
        }
        jobs.iter_mut().for_each(Job::shorten);
        jobs.sort_by_key(|job| match job.goal {
            Goal::Horizon(_) => 0,
            Goal::Transient(_) => 1,
            Goal::FirstDeadlock(_) | Goal::DeadlockBy(..) => 2,
            Goal::TotalDeadlock(_) => 3,
        });
        Ok(jobs)
    }

    fn goal_of(&self, query: &Query, subject: &dyn Subject) -> crate::Result<Goal> {
        let pace = subject.pace();
        if let Some(window) = Window::of_query(query, subject.is_discrete(), pace.quickest) {
            check_length(window.end, pace, "a time", "ask for the long run, without `@`")?;
            return Ok(Goal::Transient(window));
        }
        Ok(match query {
            Query::LongRun(_) | Query::Distribution(..) | Query::ReturnTime(_) => {
                Goal::Horizon(self.window(fixed::usual_length(pace), pace)?)
            }
            // Where runs grow, those that can end early are a kind of their own. The time comes later.
            Query::Passage(Passage::Cdf(_)) if self.grows() => Goal::DeadlockBy(0.0, self.budget()),
            Query::TotalDeadlock => Goal::TotalDeadlock(self.budget()),
            _ => Goal::FirstDeadlock(self.budget()),
        })
    }

    /// The stretch of time that a long run measures: the user's, or else one of about the `usual` length.
    fn window(&self, usual: f64, pace: Pace) -> crate::Result<Window> {
        let end = self.horizon.unwrap_or(usual + self.warmup.unwrap_or(0.0));
        let start = self.warmup.unwrap_or(end / WARMUP_PARTS);
        if !(start >= 0.0 && start < end) {
            let fault =
                format!("a warm-up of {start} and a horizon of {end} leave nothing to measure");
            return Err(refusal(fault, "the horizon includes the warm-up, which is 0 or more"));
        }
        check_length(end, pace, "a horizon", "shorten it")?;
        Ok(Window { start, end })
    }

    /// Refuses a choice that is out of range.
    ///
    /// # Errors
    /// With the option's name.
    pub fn check(&self) -> crate::Result<()> {
        if self.budget() as f64 > MAX_EVENTS {
            let budget = self.budget();
            let fault =
                format!("a run is limited to {MAX_EVENTS:e} events, and --max-events is {budget}");
            return Err(refusal(fault, "lower it"));
        }
        if self.replications.is_some_and(|count| !(1..=MAX_REPLICATIONS).contains(&count)) {
            let fault = format!("the replications must number from 1 to {MAX_REPLICATIONS}");
            return Err(refusal(fault, "30 or more give a good interval"));
        }
        if let Some(share) = self.precision().filter(|&share| !(share > 0.0 && share < 1.0)) {
            let fault = format!("the precision must lie between 0 and 1, not {share}");
            return Err(refusal(fault, "0.02 asks for intervals of ±2%"));
        }
        Ok(())
    }

    /// Makes the runs, by calling `replicate` for ranges of them, and estimates the measures. The
    /// ranges depend only on what earlier runs saw, so the result does not depend on who runs them.
    ///
    /// # Errors
    /// If a choice is out of range, and those of `replicate`.
    pub fn conduct<E: From<Error>>(
        &self,
        measures: &[Measure],
        subject: &dyn Subject,
        findings: &mut Findings,
        replicate: &mut Replicate<'_, E>,
    ) -> Result<(), E> {
        let mut slots = vec![Vec::new(); measures.len()];
        for mut job in self.jobs(measures, subject)? {
            if self.grows() {
                self.grow(&mut job, findings, replicate)?;
            } else {
                self.make_fixed(&mut job, replicate)?;
            }
            let cut_off = job.ended(End::CutOff);
            findings.runs.push((job.goal, job.runs.len() as u64));
            findings.events += job.events();
            findings.cut_off += cut_off;
            if let Goal::Horizon(_) = job.goal {
                findings.stuck += job.ended(End::Stuck);
            }
            // Runs that go all the way tell more than those that end at a time.
            let is_best = findings.times.is_empty() || matches!(job.goal, Goal::FirstDeadlock(_));
            let is_of_passage = job.measures.iter().any(|(_, it)| it.query.is_of_first_passage());
            if cut_off == 0 && is_best && is_of_passage {
                findings.times = Run::sorted_times(&job.runs);
            }
            let mut verdicts = job.judge(self.horizon.is_some())?;
            // Only simulation as a method takes differences.
            if self.stopping.is_some() && verdicts.iter().any(Result::is_ok) {
                job.add_sections(&mut verdicts);
            }
            for (&(place, _), verdict) in job.measures.iter().zip(verdicts) {
                match verdict {
                    Ok(found) => slots[place] = found,
                    Err(withheld) => findings.withheld.push(withheld),
                }
            }
        }
        findings.estimates.extend(slots.into_iter().flatten());
        Ok(())
    }
}

fn check_length(end: f64, pace: Pace, what: &str, remedy: &str) -> crate::Result<()> {
    let events = end * pace.event_rate;
    if events > MAX_EVENTS {
        let fault = format!(
            "{what} of {end:e} means about {events:.0e} events a run, and the limit is {MAX_EVENTS:e}"
        );
        return Err(refusal(fault, remedy));
    }
    Ok(())
}

/// Refuses the first measure that a simulator does not estimate.
///
/// # Errors
/// With its name.
pub fn refuse_unless(measures: &[Measure], estimates: fn(&Query) -> bool) -> crate::Result<()> {
    let Some(other) = measures.iter().find(|it| !estimates(&it.query)) else { return Ok(()) };
    Err(refusal(format!("the simulator does not estimate {}", other.name), "leave it out"))
}
