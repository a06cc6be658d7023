//! Runs that grow until their estimates are precise.
//!
//! They come in rounds, each twice the work of the last. Sizes are powers of two, so models that
//! differ a little mostly get the same runs, and share their random numbers. Long runs grow in length
//! until their start is long forgotten, and only then in number.

use super::fixed::{extend_warily, is_any_cut_off};
use super::{Design, Findings, Found, Job, MAX_REPLICATIONS, Replicate, Subject};
use crate::diagnostics::unsettled::Watch;
use crate::{Doubt, Error, Goal, Run};
use knotq_model::Measure;

/// The number of long runs, and the least of other kinds.
const FIRST_RUNS: u64 = 32;
/// With fewer, their drift could not be told from chance.
const FEWEST_LONG_RUNS: u64 = 8;
/// The first round of short runs takes about so many events.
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
    /// The default precision of plain runs.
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
        watch: &mut Watch,
        findings: &mut Findings,
        replicate: &mut Replicate<'_, E>,
    ) -> Result<(Goal, Vec<Run>), E> {
        let mut rounds = Rounds::first(self, job, replicate)?;
        if let Stopping::Precision { share, waits_for_unseen } = stopping {
            let share = share.unwrap_or(Stopping::PRECISION);
            findings.warnings.extend(rounds.reach(share, waits_for_unseen, watch, replicate)?);
        } else if let Stopping::Round(round) = stopping
            && rounds.settle(watch, replicate)?
        {
            rounds.leap(round, replicate)?;
            rounds.settle(watch, replicate)?;
        }
        findings.events += rounds.discarded;
        findings.round = findings.round.max(rounds.round);
        Ok((rounds.goal, rounds.runs))
    }
}

struct Rounds<'a, S> {
    design: &'a Design,
    job: &'a Job<'a, S>,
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

impl<'a, S: Subject> Rounds<'a, S> {
    fn first<E: From<Error>>(
        design: &'a Design,
        job: &'a Job<'a, S>,
        replicate: &mut Replicate<'_, E>,
    ) -> Result<Self, E> {
        let budget = design.max_events.unwrap_or(Stopping::BUDGET);
        let least = if matches!(job.goal, Goal::Horizon(_)) { FEWEST_LONG_RUNS } else { 2 };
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
        let mut rounds =
            Self { design, job, budget, round: 0, goal, runs, length, doublings, discarded: 0 };
        rounds.extend(count, replicate)?;
        if !matches!(goal, Goal::Horizon(_)) {
            let fitting = FIRST_EVENTS.min(budget) * rounds.runs.len() as u64 / work(&rounds.runs);
            rounds.extend(1 << fitting.max(1).ilog2(), replicate)?;
        }
        Ok(rounds)
    }

    /// Goes on to a precision. If the budget ends first, the result is a warning that says so.
    fn reach<E: From<Error>>(
        &mut self,
        share: f64,
        waits_for_unseen: bool,
        watch: &mut Watch,
        replicate: &mut Replicate<'_, E>,
    ) -> Result<Option<String>, E> {
        while !is_any_cut_off(&self.runs) && self.settle(watch, replicate)? {
            let (mut widest, mut rough) = (0.0, Vec::new());
            for (name, width) in self.widths(waits_for_unseen) {
                if width > share {
                    widest = width.max(widest);
                    rough.push(name);
                }
            }
            if rough.is_empty() {
                let is_blind = self.job.is_blind(self.goal, &self.runs);
                if is_blind && self.leap(LONGEST_LEAP / 2, replicate)? {
                    continue;
                }
                break;
            }
            // An interval narrows with the root of the work.
            let rounds = (2.0 * (widest / share).log2()).ceil() as u32;
            if !self.leap(rounds.clamp(1, LONGEST_LEAP), replicate)? {
                return Ok(Some(Findings::budget_warning(self.budget, share, &rough)));
            }
        }
        Ok(None)
    }

    /// Lengthens long runs while they drift from their start. Tells whether the budget was enough.
    fn settle<E: From<Error>>(
        &mut self,
        watch: &mut Watch,
        replicate: &mut Replicate<'_, E>,
    ) -> Result<bool, E> {
        // Rounds count the work towards a precision, which begins only after this.
        let round = self.round;
        let pace = self.job.subject.pace();
        while self.design.chooses_window()
            && let Some(Doubt::Unsettled | Doubt::Transient | Doubt::Stuck) =
                watch.motion(self.goal, &self.runs, pace).doubt
        {
            self.doublings = self.doublings.max(LEAST_DOUBLINGS);
            if !self.leap(LEAST_DOUBLINGS, replicate)? {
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
    fn leap<E: From<Error>>(
        &mut self,
        mut rounds: u32,
        replicate: &mut Replicate<'_, E>,
    ) -> Result<bool, E> {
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
        self.extend(count << (rounds - doublings), replicate)?;
        self.round += rounds;
        Ok(true)
    }

    fn extend<E>(&mut self, count: u64, replicate: &mut Replicate<'_, E>) -> Result<(), E> {
        if self.goal.metered().is_none() {
            return extend_warily(&mut self.runs, self.goal, count, replicate);
        }
        let done = self.runs.len() as u64;
        if count > done {
            self.runs.extend(replicate(self.goal, done..count, count)?);
        }
        Ok(())
    }
}

/// What some runs have cost, in events.
fn work(runs: &[Run]) -> u64 {
    runs.iter().map(|run| run.events + EVENTS_PER_START).sum()
}
