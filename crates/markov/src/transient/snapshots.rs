//! The distribution of the state at given times.

use num_traits::Zero;

use super::asymptote::Asymptote;
use super::mixture::Mixture;
use super::poisson::SPARE_STEPS;
use super::propagation::{Propagation, TinyEntries};
use super::settling::{is_still, shape_tolerance, steps_to_settle};
use super::squaring::Squaring;
use super::stepper::{Exits, Stepper};
use super::tail::Tail;
use super::{MAX_SQUARED_STATES, TRIAL_SPACING, WORK_BEFORE_REVIEW, too_unlikely};
use crate::error::{cached, unless_interrupted};
use crate::graph::Region;
use crate::numbers::TINY;
use crate::solvers::{Problem, Solved, Solver};
use crate::{Chain, Distribution, Rational, Result, Settings, Start, Time, Total, Wide};

/// Up to this size, squaring is cheap enough to be preferred to a limit that leaves stray mass.
const SMALL: usize = 300;
/// A solve takes about as long as this many steps, so no asymptote is sought before them.
const FIRST_TRIAL: usize = 1000;
/// The error up to which a tail is preferred to more steps, or to squaring.
const WORST_TAIL: f64 = 1e-8;
/// Each time has two wide numbers for each state: its sum, and its result.
const BYTES_PER_ENTRY: f64 = 32.0;
/// A time is stepped to if its mean is within this many budgets, and some spare steps.
const REACH: f64 = 1.5;
/// The steps are given up after this many budgets. That is twice the reach, as a Poisson sum runs
/// past its mean.
const OVERRUN: usize = 3;
/// The further steps that even the smallest budget is allowed.
const LEAST_OVERRUN: usize = 2000;
/// The work after which the speed of the mass tells whether it can reach every state.
const WORK_BEFORE_DEPTH: usize = WORK_BEFORE_REVIEW / 4;
/// An asymptote may misplace this many times the slack, as it counts its stray mass twice, and more
/// is unplaced.
const SLACKS_MISPLACED: f64 = 4.0;

/// Finds the long run from the same start, if the steps seem to be nearing it.
pub(crate) type LongRun<'a> = &'a dyn Fn() -> Result<Distribution>;

/// The distribution at each of some times, in one pass. About `slack` of it may be misplaced.
pub(crate) fn distributions_at(
    chain: &Chain<Wide>,
    start: &Start,
    times: &[Rational],
    slack: f64,
    find_long_run: LongRun,
    settings: &Settings,
) -> Result<Vec<Distribution>> {
    let (states, reached) = (chain.state_count(), chain.reached_from(start));
    let region = Region::of(&chain.graph, |state| reached[state]);
    let problem = Problem { region, rates: chain.numbers()?, settings: settings.clone() };
    let (stepper, region) = (Stepper::new(&problem)?, &problem.region);
    let means: Vec<Rational> = times.iter().map(|time| stepper.steps_by(time)).collect();
    let work = || format!("{} distributions over {states} states", means.len());
    let bytes = region.bytes() + BYTES_PER_ENTRY * (means.len() * states) as f64;
    settings.require_memory(bytes, work)?;
    let start = start.within(region);
    let tiny = if slack > TINY { TinyEntries::Dropped } else { TinyEntries::Kept };
    let mut pass = Pass {
        mixtures: means.iter().map(|mean| Mixture::new(mean, stepper.time, slack.into())).collect(),
        propagation: Propagation::new(&stepper, &start, tiny),
        problem: &problem,
        stepper: &stepper,
        slack: slack.into(),
        find_long_run,
        long_run: None,
        transient: None,
    };
    let asymptote = pass.run()?;

    let (mut squaring, mut distributions) = (Squaring::default(), Vec::new());
    for (mixture, mean) in pass.mixtures.into_iter().zip(&means) {
        let found = match mixture.finished(&stepper, &pass.propagation, asymptote.as_ref()) {
            Some(found) => found,
            None => {
                let chances = squaring.at(&stepper, &Exits::default(), &start, mean)?;
                let errors = chances.iter().map(|&chance| squaring.relative_error(chance));
                let error = errors.fold(0.0, f64::max);
                Distribution::new(chances, error, squaring.absolute_error())
            }
        };
        let mut probabilities = vec![Wide::ZERO; states];
        region.scatter(found.probabilities, &mut probabilities);
        distributions.push(Distribution { probabilities, ..found });
    }
    Ok(distributions)
}

/// The steps that all the times share.
struct Pass<'a> {
    problem: &'a Problem,
    stepper: &'a Stepper,
    propagation: Propagation,
    mixtures: Vec<Mixture>,
    slack: Wide,
    find_long_run: LongRun<'a>,
    /// What tells where the steps are heading, once it has been sought: the long run over the places,
    /// and the solver of the transient states.
    long_run: Option<Option<Solved<Wide>>>,
    transient: Option<Option<Solver>>,
}

impl Pass<'_> {
    /// Steps until every time is done or out of reach, or an asymptote is found.
    fn run(&mut self) -> Result<Option<Asymptote>> {
        let places = self.stepper.region.len();
        let (mut next_trial, mut next_review, mut work) = (FIRST_TRIAL, FIRST_TRIAL, 0);
        loop {
            let taken = self.propagation.steps;
            self.mixtures.iter_mut().for_each(|mixture| mixture.add(&self.propagation, places));
            if self.mixtures.iter().all(Mixture::is_done) {
                return Ok(None);
            }
            let budget = self.stepper.budget(self.propagation.live().len());
            if taken >= next_trial {
                next_trial += next_trial / TRIAL_SPACING;
                let is_reviewed = work >= WORK_BEFORE_REVIEW && taken >= next_review;
                if is_reviewed {
                    next_review = 2 * taken;
                }
                for mixture in self.mixtures.iter_mut().filter(|mixture| !mixture.is_done()) {
                    if mixture.mean > Wide::from(REACH * budget as f64 + SPARE_STEPS as f64) {
                        mixture.abandon();
                    }
                }
                let (asymptote, to_settle) = self.try_asymptotes(is_reviewed)?;
                if asymptote.is_some() {
                    return Ok(asymptote);
                }
                if self.is_hopeless(budget, to_settle)? {
                    return Ok(None);
                }
            }
            self.propagation.step(self.stepper);
            work += self.stepper.work(self.propagation.live().len());
            self.stepper.settings.report("stepping", taken as u64, None)?;
        }
    }

    /// Whether no reason to step is left.
    fn is_hopeless(&self, budget: usize, to_settle: f64) -> Result<bool> {
        let (taken, places) = (self.propagation.steps, self.stepper.region.len());
        let is_waiting = |mixture: &Mixture| !mixture.is_done() && !mixture.is_abandoned();
        let has_time_to_reach = self.mixtures.iter().any(is_waiting);
        // Without slack a time is not done until the mass has come to every state.
        let live = self.propagation.live().len();
        let is_too_deep = self.slack.is_zero()
            && taken * self.stepper.work(live) > WORK_BEFORE_DEPTH
            && taken * places / live.max(1) > OVERRUN * self.stepper.budget(places);
        let is_stuck = is_too_deep || taken > OVERRUN * budget + LEAST_OVERRUN;
        if is_stuck && places <= MAX_SQUARED_STATES {
            // Squaring gives every state its digits, or refuses the time as too early.
            return Ok(true);
        }
        if has_time_to_reach && is_stuck {
            return Err(too_unlikely());
        }
        Ok(!has_time_to_reach && (taken >= budget || to_settle > budget as f64))
    }

    /// An asymptote that serves every time that is not done. If there is none and it `is_reviewed`,
    /// also about how many steps it will take until there is.
    fn try_asymptotes(&mut self, is_reviewed: bool) -> Result<(Option<Asymptote>, f64)> {
        let (taken, stepper, whole) = (self.propagation.steps, self.stepper, &self.problem.region);
        let (tolerance, vectors) = (shape_tolerance(taken), self.propagation.vectors());
        let ([now, before], classes) = (&vectors, whole.graph.classes());
        let mut to_settle = if is_reviewed { f64::INFINITY } else { 0.0 };
        let find_long_run = || {
            Ok(unless_interrupted((self.find_long_run)())?.map(|found| Solved {
                values: whole.map(|state| found.probabilities[state]),
                relative_error: found.relative_error,
            }))
        };
        if (is_reviewed || is_still(now, before, Wide::ONE, tolerance))
            && let Some(limit) = cached(&mut self.long_run, find_long_run)?
        {
            let lesser =
                |least: Wide, &it: &Wide| if !it.is_zero() && it < least { it } else { least };
            let smallest = limit.values.iter().fold(Wide::ONE, lesser) * Wide::from(tolerance);
            let allowed = self.slack.max(if now.len() > SMALL { smallest } else { Wide::ZERO });
            // A chain of one class, whose states take turns for ever, never settles.
            let may_be_periodic = stepper.time == Time::Discrete && classes.closed.len() == 1;
            match Asymptote::of_limit(taken, now, limit, tolerance) {
                Some(found) if found.tail.stray <= allowed => return Ok((Some(found), 0.0)),
                _ if is_reviewed && may_be_periodic && classes.periods(&whole.graph)[0] > 1 => {}
                _ => to_settle = to_settle.min(steps_to_settle(&vectors, &limit.values)),
            }
        }
        let solver = self.transient.get_or_insert_with(|| {
            let is_transient = |it| whole.place(it).is_some() && !classes.is_recurrent(it);
            let region = Region::of(&whole.graph, is_transient);
            (region.len() > 0).then(|| Solver::new(self.problem.on(region)))
        });
        let Some(solver) = solver else { return Ok((None, to_settle)) };
        let part = |all: &Vec<Wide>| solver.problem.region.map(|it| all[whole.places[it] as usize]);
        let parts = vectors.each_ref().map(part);
        let [mass, mass_before] = parts.each_ref().map(|part| Total::of(part.iter().copied()));
        if mass.is_zero()
            || !(is_reviewed || is_still(&parts[0], &parts[1], mass / mass_before, tolerance))
        {
            return Ok((None, to_settle));
        }
        let Some(onward) = unless_interrupted(solver.occupancy(&parts[0]))? else {
            // The steps can do without it, and a second failure would take as long.
            self.transient = Some(None);
            return Ok((None, to_settle));
        };
        let tail = Tail::of(taken, &parts[0], &onward, stepper.step_rate, tolerance);
        let onward = onward.values;
        let to_run_out =
            (Total::of(onward.iter().copied()) * stepper.step_rate / mass).saturating_f64();
        match tail.map(|tail| Asymptote::of_drain(tail, now, whole, &solver.problem, &onward)) {
            Some(asymptote) if self.is_served_by(&asymptote) => Ok((Some(asymptote), 0.0)),
            // The tail has its shape, and more steps would not make it serve.
            Some(asymptote) if asymptote.tail.stray <= self.slack => Ok((None, to_settle)),
            _ => Ok((None, to_settle.min(to_run_out).min(steps_to_settle(&parts, &onward)))),
        }
    }

    fn is_served_by(&self, asymptote: &Asymptote) -> bool {
        let is_served = |mixture: &Mixture| {
            let misplaced = asymptote.misplaced_at(mixture.mean);
            asymptote.error_at(mixture.mean) <= WORST_TAIL
                && misplaced <= self.slack * Wide::from(SLACKS_MISPLACED)
        };
        self.mixtures.iter().all(|mixture| mixture.is_done() || is_served(mixture))
    }
}
