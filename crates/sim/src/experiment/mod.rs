//! Many replications: which kinds the measures need, and what they say together.

mod findings;
mod fixed;
mod growing;
mod of_models;
mod room;
mod sections;

use std::ops::Range;

use knotq_model::{Measure, Metric, Passage, Query, to_f64};

pub use self::findings::Findings;
pub(crate) use self::findings::Warning;
pub use self::growing::Stopping;
pub use self::sections::SECTIONS;
use crate::diagnostics::Job;
use crate::diagnostics::unsettled::DriftMonitor;
use crate::{Error, Goal, Pace, Run, Subject, Window, refusal};

/// The most runs of one kind that can be asked for. Their results take gigabytes.
pub const MAX_REPLICATIONS: u64 = 10_000_000;
/// The most events in one run: about a day's work.
const MAX_EVENTS: f64 = 1e12;
/// The default for the events after which one run to deadlock is cut off: a few seconds' work.
const BUDGET: u64 = 50_000_000;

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

impl<S: Subject> Job<'_, S> {
    /// The goal that ends each run at the last time asked about, if only chances by a time are.
    fn shortened_goal(&self) -> Option<Goal> {
        let mut last = 0.0;
        for (_, Measure { query, .. }) in &self.measures {
            let Query::Passage(Passage::Cdf(time)) = query else { return None };
            last = to_f64(time).max(last);
        }
        Some(Goal::DeadlockBy(last, self.goal.budget()))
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

    /// Whether long runs may be made as long as they need to be.
    fn chooses_window(&self) -> bool {
        self.grows() && self.horizon.is_none() && self.warmup.is_none()
    }

    /// The first kind of run that some measures need. There is at least one of them.
    ///
    /// # Errors
    /// If a choice is out of range.
    pub fn first_goal(&self, measures: &[Measure], subject: &impl Subject) -> crate::Result<Goal> {
        Ok(self.jobs(measures, subject)?[0].goal)
    }

    /// The kinds of run that the measures need, long runs first.
    fn jobs<'a, S: Subject>(
        &self,
        measures: &'a [Measure],
        subject: &'a S,
    ) -> crate::Result<Vec<Job<'a, S>>> {
        self.check()?;
        let mut jobs: Vec<Job<S>> = Vec::new();
        for (place, measure) in measures.iter().enumerate() {
            let goal = self.goal_of(&measure.query, subject)?;
            match jobs.iter_mut().find(|job| job.goal == goal) {
                Some(job) => job.measures.push((place, measure)),
                None => jobs.push(Job { subject, goal, measures: vec![(place, measure)] }),
            }
        }
        jobs.sort_by_key(|job| match job.goal {
            Goal::Horizon(_) => 0,
            Goal::Transient(_) => 1,
            Goal::FirstDeadlock(_) | Goal::DeadlockBy(..) => 2,
            Goal::TotalDeadlock(_) => 3,
        });
        Ok(jobs)
    }

    fn goal_of(&self, query: &Query, subject: &impl Subject) -> crate::Result<Goal> {
        if let Some(window) =
            Window::of_query(query, subject.is_discrete(), subject.pace().quickest)
        {
            check_length(window, subject.pace(), "a time", "ask for the long run, without `@`")?;
            return Ok(Goal::Transient(window));
        }
        Ok(match query {
            Query::LongRun(_) | Query::Wait(..) | Query::ReturnTime(_) => {
                Goal::Horizon(self.window(subject.pace())?)
            }
            // Where runs grow, those that can end early are a kind of their own. The time comes later.
            Query::Passage(Passage::Cdf(_)) if self.grows() => Goal::DeadlockBy(0.0, self.budget()),
            Query::TotalDeadlock => Goal::TotalDeadlock(self.budget()),
            _ => Goal::FirstDeadlock(self.budget()),
        })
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
        subject: &impl Subject,
        findings: &mut Findings,
        replicate: &mut Replicate<'_, E>,
    ) -> Result<(), E> {
        let mut slots = vec![Vec::new(); measures.len()];
        for job in self.jobs(measures, subject)? {
            let mut monitor = DriftMonitor::new(self.horizon.is_some());
            let (goal, runs) = match self.stopping {
                Some(Stopping::Count) | None => self.make_fixed(&job, replicate)?,
                Some(stopping) => self.grow(&job, stopping, &mut monitor, findings, replicate)?,
            };
            findings.count(goal, &runs);
            let is_of_times =
                job.measures.iter().any(|(_, Measure { query, .. })| query.is_of_first_passage());
            if is_of_times && !fixed::is_any_cut_off(&runs) {
                findings.times = Run::sorted_times(&runs);
            }
            let motion = monitor.motion(goal, &runs, subject.pace());
            let mut verdicts = job.judge(goal, &runs, &motion)?;
            // Only simulation as a method takes differences.
            if self.stopping.is_some() && verdicts.iter().any(Result::is_ok) {
                let estimates =
                    verdicts.iter_mut().map(|verdict| verdict.as_deref_mut().unwrap_or_default());
                sections::add(&job, goal, runs, estimates.collect());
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

fn check_length(window: Window, pace: Pace, what: &str, remedy: &str) -> crate::Result<()> {
    let events = window.end * pace.event_rate;
    if events > MAX_EVENTS {
        let fault = format!(
            "{what} of {:e} means about {events:.0e} events a run, and the limit is {MAX_EVENTS:e}",
            window.end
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
    match measures.iter().find(|measure| !estimates(&measure.query)) {
        Some(Measure { name, .. }) => {
            Err(refusal(format!("the simulator does not estimate {name}"), "leave it out"))
        }
        None => Ok(()),
    }
}
