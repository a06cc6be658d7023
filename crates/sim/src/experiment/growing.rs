//! Runs that grow until their estimates are precise.
//!
//! They come in rounds, each twice the work of the last. Sizes are powers of two, so models that
//! differ a little mostly get the same runs, and share their random numbers. Long runs grow in length
//! until their start is long forgotten, and only then in number.

use super::fixed::{extend_warily, is_any_cut_off};
use super::{Design, Findings, MAX_REPLICATIONS, Replicate, Warning};
use crate::diagnostics::Job;
use crate::diagnostics::unsettled::DriftMonitor;
use crate::{Doubt, Error, Found, Goal, Run, Subject};
use knotq_model::Measure;

/// The number of long runs, and the least of other kinds. Student's t is then within 5% of the normal.
const FIRST_RUNS: u64 = 32;
/// With fewer, their drift could not be told from chance.
const FEWEST_LONG_RUNS: u64 = 8;
/// Fewer short runs would have no spread.
const FEWEST_RUNS: u64 = 2;
/// The first round of short runs takes about so many events, which nobody waits for.
const FIRST_EVENTS: u64 = 1_000_000;
/// Starting a run and keeping its result cost as much as so many events.
const EVENTS_PER_START: u64 = 100;

/// A long run has long forgotten its start once it has doubled so often, and lasts so many relaxations.
const LEAST_DOUBLINGS: u32 = 2;
const RELAXATIONS: f64 = 200.0;
/// An early guess at the work that is needed is rough, so no more rounds are passed over at once.
const LONGEST_LEAP: u32 = 4;

/// When runs are enough.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Stopping {
    /// When each 95% interval is within a share of its estimate.
    Precision {
        /// There is a default.
        share: Option<f64>,
        /// Whether a measure that no run has seen keeps the runs going.
        waits_for_unseen: bool,
    },
    /// After this round, from 0, however precise that is.
    Round(u32),
    /// After as many as were asked for.
    Count,
}

impl Stopping {
    /// The default precision of plain runs: enough to choose between designs.
    pub const PRECISION: f64 = 0.02;
    /// The default for the events of all plain runs of one kind: some seconds' work.
    pub const BUDGET: u64 = 200_000_000;
}

impl Design {
    /// The runs of a job, and the goal that they had.
    pub(super) fn grow<E: From<Error>>(
        &self,
        job: &Job<impl Subject>,
        stopping: Stopping,
        monitor: &mut DriftMonitor,
        findings: &mut Findings,
        replicate: &mut Replicate<'_, E>,
    ) -> Result<(Goal, Vec<Run>), E> {
        let mut rounds = Rounds::first(self, job, monitor, replicate)?;
        if let Stopping::Precision { share, waits_for_unseen } = stopping {
            let warning = rounds.reach(share.unwrap_or(Stopping::PRECISION), waits_for_unseen)?;
            findings.warnings.extend(warning.map(|warning| warning.to_string()));
        } else if let Stopping::Round(round) = stopping
            && rounds.settle()?
        {
            rounds.leap(round)?;
            rounds.settle()?;
        }
        findings.events += rounds.discarded;
        findings.round = findings.round.max(rounds.round);
        Ok((rounds.goal, rounds.runs))
    }
}

struct Rounds<'a, S, E> {
    design: &'a Design,
    job: &'a Job<'a, S>,
    monitor: &'a mut DriftMonitor,
    replicate: &'a mut Replicate<'a, E>,
    budget: u64,
    round: u32,
    goal: Goal,
    runs: Vec<Run>,
    /// The length of a long run, and how often that is still to double.
    length: f64,
    doublings: u32,
    /// The events of runs that longer ones have replaced.
    discarded: u64,
}

impl<'a, S: Subject, E: From<Error>> Rounds<'a, S, E> {
    fn first(
        design: &'a Design,
        job: &'a Job<'a, S>,
        monitor: &'a mut DriftMonitor,
        replicate: &'a mut Replicate<'a, E>,
    ) -> Result<Self, E> {
        let budget = design.max_events.unwrap_or(Stopping::BUDGET);
        let least =
            if matches!(job.goal, Goal::Horizon(_)) { FEWEST_LONG_RUNS } else { FEWEST_RUNS };
        let count = design.replications.unwrap_or(FIRST_RUNS).max(least);
        let (pace, each) = (job.subject.pace(), (budget / FIRST_RUNS).max(1));
        let (mut length, mut doublings) = (0.0, 0);
        let goal = match job.shortened_goal().unwrap_or(job.goal) {
            Goal::Horizon(_) => {
                let affordable = (each as f64 / pace.event_rate).log2().floor().exp2();
                length = pace.shortest_horizon().min(affordable);
                if design.horizon.is_none() {
                    let ample = (RELAXATIONS * pace.relaxation / length).log2().ceil() as u32;
                    doublings = ample.max(LEAST_DOUBLINGS);
                }
                Goal::Horizon(design.window_of_length(length, pace)?)
            }
            Goal::Transient(window) => Goal::Transient(window),
            Goal::FirstDeadlock(_) => Goal::FirstDeadlock(each),
            Goal::DeadlockBy(time, _) => Goal::DeadlockBy(time, each),
            Goal::TotalDeadlock(_) => Goal::TotalDeadlock(each),
        };
        let runs = Vec::new();
        let mut rounds = Self {
            design,
            job,
            monitor,
            replicate,
            budget,
            round: 0,
            goal,
            runs,
            length,
            doublings,
            discarded: 0,
        };
        rounds.extend(count)?;
        if !matches!(goal, Goal::Horizon(_)) {
            let fitting = FIRST_EVENTS.min(budget) * rounds.runs.len() as u64 / work(&rounds.runs);
            rounds.extend(1 << fitting.max(1).ilog2())?;
        }
        Ok(rounds)
    }

    /// Goes on to a precision. If the budget ends first, the result is a warning that says so.
    fn reach(&mut self, precision: f64, waits_for_unseen: bool) -> Result<Option<Warning>, E> {
        while !is_any_cut_off(&self.runs) && self.settle()? {
            let (rough, widths): (Vec<String>, Vec<f64>) = self
                .widths(waits_for_unseen)
                .into_iter()
                .filter(|&(_, width)| width > precision)
                .unzip();
            if let Some(widest) = widths.into_iter().reduce(f64::max) {
                // An interval narrows with the root of the work.
                let rounds = (2.0 * (widest / precision).log2()).ceil() as u32;
                if !self.leap(rounds.clamp(1, LONGEST_LEAP))? {
                    return Ok(Some(Warning::BudgetSpent {
                        budget: self.budget,
                        precision,
                        rough,
                    }));
                }
            } else if !self.job.is_blind(self.goal, &self.runs) || !self.leap(LONGEST_LEAP / 2)? {
                break;
            }
        }
        Ok(None)
    }

    /// Lengthens long runs while they drift from their start. Tells whether the budget was enough.
    fn settle(&mut self) -> Result<bool, E> {
        // Rounds count the work towards a precision, which begins only after this.
        let (round, pace) = (self.round, self.job.subject.pace());
        while self.design.chooses_window()
            && let Some(Doubt::Unsettled | Doubt::Transient | Doubt::Stuck) =
                self.monitor.motion(self.goal, &self.runs, pace).doubt
        {
            self.doublings = self.doublings.max(LEAST_DOUBLINGS);
            if !self.leap(LEAST_DOUBLINGS)? {
                return Ok(false);
            }
            self.round = round;
        }
        Ok(true)
    }

    /// Each estimate's name, and its interval's reach as a share of it.
    fn widths(&self, waits_for_unseen: bool) -> Vec<(String, f64)> {
        let mut widths = Vec::new();
        let estimates = self.job.estimates(self.goal, &self.runs);
        for ((_, Measure { name, .. }), found) in self.job.measures.iter().zip(estimates) {
            if found.is_empty() && waits_for_unseen {
                widths.push((name.clone(), f64::INFINITY));
            }
            for Found { name, estimate, .. } in found {
                if estimate.value != 0.0 || waits_for_unseen {
                    widths.push((name, estimate.relative_width()));
                }
            }
        }
        widths
    }

    /// Goes on by so many rounds, or as many of them as the budget allows. Tells whether it did at all.
    fn leap(&mut self, mut rounds: u32) -> Result<bool, E> {
        let (count, now) = (self.runs.len() as u64, work(&self.runs));
        let spent = self.discarded + if self.doublings > 0 { now } else { 0 };
        let room = (self.budget.saturating_sub(spent) / now).min(MAX_REPLICATIONS / count);
        rounds = rounds.min(room.max(1).ilog2());
        if rounds == 0 || is_any_cut_off(&self.runs) {
            return Ok(false);
        }
        let doublings = rounds.min(self.doublings);
        if doublings > 0 {
            self.length *= f64::from(doublings).exp2();
            // A model that has come to a standstill spends no events, however long its runs are.
            let Ok(window) = self.design.window_of_length(self.length, self.job.subject.pace())
            else {
                return Ok(false);
            };
            self.discarded += self.runs.drain(..).map(|run| run.events).sum::<u64>();
            (self.goal, self.doublings) = (Goal::Horizon(window), self.doublings - doublings);
        }
        self.extend(count << (rounds - doublings))?;
        self.round += rounds;
        Ok(true)
    }

    fn extend(&mut self, count: u64) -> Result<(), E> {
        if self.goal.metered().is_none() {
            return extend_warily(&mut self.runs, self.goal, count, self.replicate);
        }
        let done = self.runs.len() as u64;
        if count > done {
            self.runs.extend((self.replicate)(self.goal, done..count, count)?);
        }
        Ok(())
    }
}

/// What some runs have cost, in events.
fn work(runs: &[Run]) -> u64 {
    runs.iter().map(|run| run.events + EVENTS_PER_START).sum()
}
