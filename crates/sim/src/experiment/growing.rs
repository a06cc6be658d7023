//! Runs that grow until their estimates are precise.
//!
//! They come in rounds, each twice the work of the last. Sizes are powers of two, so models that
//! differ a little mostly get the same runs, and share their random numbers. Long runs grow in length
//! until their start is long forgotten, and only then in number.

use super::{Design, Findings, MAX_REPLICATIONS, Replicate, Warning};
use crate::diagnostics::Job;
use crate::{Doubt, End, Error, Goal};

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
    pub(super) fn grow<E: From<Error>>(
        &self,
        job: &mut Job,
        findings: &mut Findings,
        replicate: &mut Replicate<'_, E>,
    ) -> Result<(), E> {
        let (pace, budget) = (job.subject.pace(), self.max_events.unwrap_or(Stopping::BUDGET));
        let each = (budget / FIRST_RUNS).max(1);
        let count = self.replications.unwrap_or(FIRST_RUNS);
        let (mut length, mut doublings) = (0.0, 0);
        if let Goal::FirstDeadlock(events)
        | Goal::DeadlockBy(_, events)
        | Goal::TotalDeadlock(events) = &mut job.goal
        {
            *events = each;
        }
        if let Goal::Horizon(window) = &mut job.goal {
            let affordable = (each as f64 / pace.event_rate).log2().floor().exp2();
            length = pace.shortest_horizon().min(affordable);
            if self.horizon.is_none() {
                let ample = (RELAXATIONS * pace.relaxation / length).log2().ceil() as u32;
                doublings = ample.max(LEAST_DOUBLINGS);
            }
            *window = self.window(length, pace)?;
            job.extend(count.max(FEWEST_LONG_RUNS), replicate)?;
        } else {
            job.extend(count.max(FEWEST_RUNS), replicate)?;
            let fitting = FIRST_EVENTS.min(budget) * job.runs.len() as u64 / work(job);
            job.extend(1 << fitting.max(1).ilog2(), replicate)?;
        }
        let (design, round, discarded) = (self, 0, 0);
        let mut rounds =
            Rounds { design, job, replicate, budget, round, length, doublings, discarded };
        if let Some(Stopping::Precision { share, waits_for_unseen }) = self.stopping {
            let precision = share.unwrap_or(Stopping::PRECISION);
            findings.warnings.extend(rounds.reach(precision, waits_for_unseen)?);
        } else if let Some(Stopping::Round(round)) = self.stopping
            && rounds.settle()?
        {
            rounds.leap(round)?;
            rounds.settle()?;
        }
        findings.events += rounds.discarded;
        findings.round = findings.round.max(rounds.round);
        Ok(())
    }
}

/// A job after its first round.
struct Rounds<'a, 'j, E> {
    design: &'a Design,
    job: &'a mut Job<'j>,
    replicate: &'a mut Replicate<'a, E>,
    budget: u64,
    round: u32,
    /// The length of a long run, and how often that is still to double.
    length: f64,
    doublings: u32,
    /// The events of runs that longer ones have replaced.
    discarded: u64,
}

impl<E> Rounds<'_, '_, E> {
    /// Goes on to a precision. If the budget ends first, the result is a warning that says so.
    fn reach(&mut self, precision: f64, waits_for_unseen: bool) -> Result<Option<Warning>, E> {
        while self.job.ended(End::CutOff) == 0 && self.settle()? {
            let (rough, widest) = self.rough(precision, waits_for_unseen);
            // An interval narrows with the root of the work.
            let rounds = (2.0 * (widest / precision).log2()).ceil() as u32;
            if rough.is_empty() {
                if !self.job.is_blind() || !self.leap(LONGEST_LEAP / 2)? {
                    break;
                }
            } else if !self.leap(rounds.clamp(1, LONGEST_LEAP))? {
                return Ok(Some(Warning::BudgetSpent(self.budget, rough, precision)));
            }
        }
        Ok(None)
    }

    /// Lengthens long runs while they drift from their start, unless the user has chosen their window.
    /// Tells whether the budget was enough.
    fn settle(&mut self) -> Result<bool, E> {
        // Rounds count the work towards a precision, which begins only after this.
        let round = self.round;
        while self.design.horizon.or(self.design.warmup).is_none()
            && let (Some(Doubt::Unsettled | Doubt::Transient | Doubt::Stuck), _) =
                self.job.motion(false)
        {
            self.doublings = self.doublings.max(LEAST_DOUBLINGS);
            if !self.leap(LEAST_DOUBLINGS)? {
                return Ok(false);
            }
            self.round = round;
        }
        Ok(true)
    }

    /// The names of the estimates that lack a precision, and the largest of their relative widths.
    fn rough(&mut self, precision: f64, waits_for_unseen: bool) -> (Vec<String>, f64) {
        let (mut widths, overload, job) = (Vec::new(), self.job.overload(), &self.job);
        for ((_, measure), found) in job.measures.iter().zip(job.estimates(&job.runs)) {
            // What has no long run needs no precision.
            if overload.as_ref().is_some_and(|it| it.spoils(job.subject, &measure.query)) {
                continue;
            }
            if found.is_empty() && waits_for_unseen {
                widths.push((measure.name.clone(), f64::INFINITY));
            }
            let seen = found.into_iter().filter(|it| it.estimate.value != 0.0 || waits_for_unseen);
            widths.extend(seen.map(|found| (found.name, found.estimate.relative_width())));
        }
        let (names, widths): (_, Vec<f64>) =
            widths.into_iter().filter(|it| it.1 > precision).unzip();
        (names, widths.into_iter().fold(0.0, f64::max))
    }

    /// Goes on by so many rounds, or as many of them as the budget allows. Tells whether it did at all.
    fn leap(&mut self, mut rounds: u32) -> Result<bool, E> {
        let (count, now) = (self.job.runs.len() as u64, work(self.job));
        let spent = self.discarded + if self.doublings > 0 { now } else { 0 };
        let room = (self.budget.saturating_sub(spent) / now).min(MAX_REPLICATIONS / count);
        rounds = rounds.min(room.max(1).ilog2());
        if rounds == 0 || self.job.ended(End::CutOff) > 0 {
            return Ok(false);
        }
        let doublings = rounds.min(self.doublings);
        if doublings > 0 {
            self.length *= f64::from(doublings).exp2();
            // A model that has come to a standstill spends no events, however long its runs are.
            let Ok(window) = self.design.window(self.length, self.job.subject.pace()) else {
                return Ok(false);
            };
            self.discarded += self.job.runs.drain(..).map(|run| run.events).sum::<u64>();
            (self.job.goal, self.doublings) = (Goal::Horizon(window), self.doublings - doublings);
        }
        self.job.extend(count << (rounds - doublings), self.replicate)?;
        self.round += rounds;
        Ok(true)
    }
}

/// What the runs of a job have cost, in events.
fn work(job: &Job) -> u64 {
    job.events() + EVENTS_PER_START * job.runs.len() as u64
}
