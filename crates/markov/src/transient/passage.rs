//! The distribution of a time to absorption.

use num_traits::Zero;

use super::forecast::Forecast;
use super::poisson::{is_far, mixing_error};
use super::propagation::{Propagation, TinyEntries};
use super::settling::{shape_tolerance, steps_to_settle};
use super::squaring::Squaring;
use super::stepper::{Exits, Stepper, outflows};
use super::tail::{Drained, Tail};
use super::{
    MAX_SQUARED_STATES, NEGLIGIBLE, Probability, TRIAL_SPACING, WORK_BEFORE_REVIEW, whole,
};
use crate::error::unless_interrupted;
use crate::numbers::{is_vouched_for, share_of};
use crate::solvers::checker::stray_mass;
use crate::solvers::{Problem, Solved, Solver};
use crate::{Answer, Error, Rational, Result, Start, Time, Total, Wide};

/// The solves of a forecast take as long as this many steps.
const STEPS_PER_FORECAST: f64 = 2000.0;
/// A smaller chain is stepped in no time, which gives more digits than a forecast.
const FORECAST_STATES: usize = 5000;
/// Beyond this many steps a bound on a Poisson chance is too small to be worked out.
const MAX_BOUNDED_STEPS: f64 = 1e14;
/// The steps before the shape is first tested, as it seldom settles sooner.
const FIRST_TRIAL: usize = 16;

/// If a tail leaves a larger relative error than this, plain steps or squaring are tried too.
const ROUGH: f64 = 1e-9;
/// The fewest steps between two tests, of the shape or of the way to a distant time.
const STRIDE: usize = 8;

/// The distribution of a time to absorption, as far as it has been stepped. Sink 0 is the target,
/// and sink 1 is the states that cannot reach it.
pub(crate) struct Timeline {
    pub(super) stepper: Stepper,
    /// The places that it may start at, with their chances, and the chance of starting in each
    /// sink.
    start: Vec<(usize, Wide)>,
    at_once: [Wide; 2],
    /// The relative error of those chances, besides their rounding.
    pub(super) start_error: f64,
    exits: Exits,
    surviving: Propagation,
    /// The mass that has reached the target, and the mass that never can.
    sinks: [Wide; 2],
    /// After each step, the chances that the target has been reached and that it has not.
    history: Vec<[Wide; 2]>,
    /// The steps after which the shape is next tried, and the hope of its settling is next judged.
    next_trial: usize,
    next_review: usize,
    is_hopeless: bool,
    solver: Solver,
    /// Once it has been tried: the forecast, if there is one.
    forecast: Option<Option<Forecast>>,
    tail: Option<Tail>,
    /// The shares of what leaves the tail that go to each sink.
    shares: [Wide; 2],
    squaring: Squaring,
}

impl Timeline {
    /// For the passage from `start` to `target`, through a region that the start may lie in.
    pub fn new(problem: Problem, start: &Start, start_error: f64, target: &[bool]) -> Result<Self> {
        let (stepper, region) = (Stepper::new(&problem)?, &problem.region);
        let is_lost = |state: usize| !target[state] && region.place(state).is_none();
        let reached = start.chance_of(|state| target[state]);
        let at_once = [&reached, &start.chance_of(is_lost)].map(Wide::from);
        let start = start.within(region);
        Ok(Self {
            exits: [true, false].map(|is_target| stepper.exits(|to| target[to] == is_target)),
            surviving: Propagation::new(&stepper, &start, TinyEntries::Kept),
            history: vec![[at_once[0], Wide::from(&(Rational::ONE - reached))]],
            sinks: at_once,
            shares: [Wide::ZERO; 2],
            next_trial: FIRST_TRIAL,
            next_review: 0,
            is_hopeless: false,
            start_error,
            solver: Solver::new(problem),
            forecast: None,
            tail: None,
            squaring: Squaring::default(),
            stepper,
            start,
            at_once,
        })
    }

    /// The probability that the target is reached by a time.
    pub fn cdf(&mut self, time: &Rational) -> Result<Answer> {
        let steps = self.stepper.steps_by(time);
        let mean = Wide::from(&steps).saturating_f64();
        if mean >= STEPS_PER_FORECAST
            && self.tail.is_none()
            && let Some(forecast) = self.forecast()?
            && let Some([reached, _]) = forecast.at(Wide::from(&steps))
            && is_vouched_for(reached.error)
            && forecast.is_preferred(reached.error, mean, &self.stepper)
        {
            return self.vouched(reached);
        }
        let [reached, _] = self.at(&steps, false)?;
        self.vouched(reached)
    }

    /// The probability that the target is not reached by a time. A tail's error grows as its mass
    /// decays, so plain steps are preferred where they are cheap, and tried where a tail leaves few
    /// digits.
    pub fn survival(&mut self, time: &Rational) -> Result<Answer> {
        let steps = self.stepper.steps_by(time);
        let mean = Wide::from(&steps).saturating_f64();
        if mean * self.stepper.work(self.stepper.region.len()) as f64 <= WORK_BEFORE_REVIEW as f64 {
            let rest = self.rest_without_tail(&steps)?;
            return self.vouched(rest);
        }
        let [_, mut rest] = self.at(&steps, true)?;
        if rest.error > ROUGH
            && self.tail.is_some()
            && (self.is_small() || mean <= self.budget() as f64)
        {
            let plain = unless_interrupted(self.rest_without_tail(&steps))?;
            rest = plain.filter(|plain| plain.error < rest.error).unwrap_or(rest);
        }
        self.vouched(rest)
    }

    fn rest_without_tail(&mut self, steps: &Rational) -> Result<Probability> {
        self.tail.take_if(|tail| !tail.mass.is_zero());
        let next_trial = std::mem::replace(&mut self.next_trial, usize::MAX);
        let found = if Wide::from(steps) > Wide::from(self.budget() as f64) && self.tail.is_none() {
            self.by_squaring(steps)
        } else {
            self.at(steps, true)
        };
        self.next_trial = next_trial.max(self.taken());
        Ok(found?[1])
    }

    fn vouched(&self, Probability { value, error }: Probability) -> Result<Answer> {
        let error = error + self.start_error;
        if !is_vouched_for(error) {
            let fault = "the probability at that time is too small to vouch for";
            return Err(Error::Inaccurate(fault.into()));
        }
        Ok(Answer::new(if value > Wide::ONE { Wide::ONE } else { value }, error))
    }

    /// The forecast, if the chain is large enough for one to be worth its solves.
    pub(super) fn forecast(&mut self) -> Result<Option<Forecast>> {
        let starts_inside = self.at_once == [Wide::ZERO; 2];
        if self.forecast.is_none() && starts_inside && self.stepper.region.len() >= FORECAST_STATES
        {
            let found = Forecast::new(&self.stepper, &self.exits, &self.start, &mut self.solver);
            self.forecast = Some(unless_interrupted(found)?.flatten());
        }
        Ok(self.forecast.flatten())
    }

    /// The chances that the target has and has not been reached after a mean number of steps. The
    /// second is only bounded unless it `needs_rest`.
    pub(super) fn at(&mut self, steps: &Rational, needs_rest: bool) -> Result<[Probability; 2]> {
        let mean = Wide::from(steps);
        let is_out_of_reach = mean > Wide::from(self.budget() as f64);
        // A distant time is approached in the hope that the mass will run out or its tail appear.
        while self.tail.is_none() && is_far(mean, self.taken()) {
            if !needs_rest && self.surviving.mass <= self.sinks[0] * Wide::from(NEGLIGIBLE) {
                return Ok(self.with_errors(self.history[self.taken()], Wide::ZERO, 0));
            }
            if is_out_of_reach && (self.taken() >= self.budget() || self.review()?) {
                return self.by_squaring(steps);
            }
            (0..STRIDE).try_for_each(|_| self.step())?;
        }
        if let Some(chances) = self.by_tail_alone(mean) {
            return Ok(chances);
        }
        let is_too_dear =
            if self.is_small() { is_out_of_reach } else { is_far(mean, self.budget()) };
        if self.tail.is_none() && is_too_dear {
            return self.by_squaring(steps);
        }
        let (chances, terms) = match self.stepper.time {
            Time::Discrete => (self.after(whole(steps).try_into().unwrap_or(usize::MAX))?, 0),
            Time::Continuous => self.poisson_mixture(mean)?,
        };
        Ok(self.with_errors(chances, mean, terms))
    }

    fn is_small(&self) -> bool {
        self.stepper.region.len() <= MAX_SQUARED_STATES
    }

    fn budget(&self) -> usize {
        self.stepper.budget(self.stepper.region.len())
    }

    /// The two chances in closed form, if the steps before the tail do not count.
    fn by_tail_alone(&self, mean: Wide) -> Option<[Probability; 2]> {
        let (tail, time) = (self.tail?, self.stepper.time);
        let (chances, early) = (self.in_tail(tail.at(mean, time)?), tail.chance_before(mean, time));
        let is_late = mean > Wide::from(MAX_BOUNDED_STEPS)
            || chances.iter().all(|&chance| early <= chance * Wide::from(NEGLIGIBLE));
        is_late.then(|| self.with_errors(chances, mean, 0))
    }

    fn taken(&self) -> usize {
        self.surviving.steps
    }

    /// Adds the errors of stepping, of a Poisson sum of some `terms`, and of the tail.
    fn with_errors(
        &self,
        [reached, rest]: [Wide; 2],
        mean: Wide,
        terms: usize,
    ) -> [Probability; 2] {
        let error = self.stepper.error_after(self.taken()) + mixing_error(terms);
        let Some(tail) = self.tail else {
            return [reached, rest].map(|value| Probability { value, error });
        };
        let stray = |value: Wide| 2.0 * share_of(tail.stray, value);
        // Before the tail the stray mass does no harm, and after it this much has arrived at least.
        let of_reached = tail.error + stray(reached.max(self.sinks[0]));
        let of_rest = tail.error_of_left(mean) + stray(rest);
        let both = [(reached, of_reached), (rest, of_rest)];
        both.map(|(value, of_tail)| Probability { value, error: error + of_tail })
    }

    /// The sum over the steps, outwards from the most likely number until the rest cannot matter,
    /// and the number of its terms.
    fn poisson_mixture(&mut self, mean: Wide) -> Result<([Wide; 2], usize)> {
        let mode = mean.saturating_f64() as usize;
        let (mut sums, mut total, mut terms) = ([Wide::ZERO; 2], Wide::ZERO, 0);
        for upwards in [true, false] {
            let (mut count, mut weight) = (mode, Wide::ONE);
            loop {
                if upwards || count != mode {
                    let chances = self.after(count)?;
                    sums = [0, 1].map(|side| sums[side] + weight * chances[side]);
                    total += weight;
                    terms += 1;
                }
                // Going up, only the chance of having arrived can grow; going down, only the other.
                if weight <= sums[usize::from(!upwards)] * Wide::from(NEGLIGIBLE)
                    || weight.is_zero()
                    || (!upwards && count == 0)
                {
                    break;
                }
                if upwards {
                    count += 1;
                    weight *= mean / Wide::from(count as f64);
                } else {
                    weight *= Wide::from(count as f64) / mean;
                    count -= 1;
                }
            }
        }
        Ok((sums.map(|sum| sum / total), terms))
    }

    /// The two chances after exactly `count` steps.
    pub(super) fn after(&mut self, count: usize) -> Result<[Wide; 2]> {
        while self.tail.is_none() && self.taken() < count {
            self.step()?;
        }
        Ok(match self.tail {
            Some(tail) if count > tail.start => self.in_tail(tail.after(Wide::from(count as f64))),
            _ => self.history[count],
        })
    }

    fn in_tail(&self, Drained { gone, left }: Drained) -> [Wide; 2] {
        [self.sinks[0] + gone * self.shares[0], self.sinks[1] + gone * self.shares[1] + left]
    }

    fn step(&mut self) -> Result<()> {
        if self.tail.is_some() {
            return Ok(());
        }
        for (sink, exits) in self.sinks.iter_mut().zip(&self.exits) {
            *sink += self.surviving.outflow(exits);
        }
        let mass_before = self.surviving.mass;
        self.surviving.step(&self.stepper);
        let mass = self.surviving.mass;
        self.history.push([self.sinks[0], self.sinks[1] + mass]);
        if mass.is_zero() {
            self.tail = Some(Tail::empty(self.taken()));
        } else if self.taken() >= self.next_trial {
            self.next_trial += (self.next_trial / TRIAL_SPACING).max(STRIDE);
            self.try_tail(mass, mass / mass_before)?;
        }
        self.stepper.settings.report("stepping", self.taken() as u64, None)
    }

    /// The mean time that some mass goes on to spend in each state, if that can be found.
    fn onward(&mut self, mass: &[Wide]) -> Result<Option<Solved<Wide>>> {
        let solved = self.solver.occupancy(mass);
        if solved.is_ok() || !self.is_small() {
            return solved.map(Some);
        }
        // Squaring can do without the tail, and a second failure would take as long.
        self.next_trial = usize::MAX;
        unless_interrupted(solved)
    }

    /// `kept` is the share of the mass that the last step left.
    fn try_tail(&mut self, mass: Wide, kept: Wide) -> Result<()> {
        // Until the target has been met, any stray mass at all may be what meets it.
        if self.sinks[0].is_zero() {
            return Ok(());
        }
        let tolerance = shape_tolerance(self.taken());
        let smaller = if mass < self.sinks[0] { mass } else { self.sinks[0] };
        let is_slight = |stray: Wide, band: f64| stray <= smaller * Wide::from(band);
        let [now, before] = self.surviving.vectors();
        let moving = stray_mass(&now, &before, kept, tolerance);
        if !moving.is_some_and(|stray| is_slight(stray, tolerance)) {
            return Ok(());
        }
        let Some(onward) = self.onward(&now)? else { return Ok(()) };
        let tail = Tail::of(self.taken(), &now, &onward, self.stepper.step_rate, tolerance);
        if tail.is_some_and(|tail| is_slight(tail.stray, tolerance + onward.relative_error)) {
            let flows = outflows(&self.exits, |exit| onward.values[exit.place] * exit.chance);
            (self.tail, self.shares) = (tail, flows.map(|flow| flow / (flows[0] + flows[1])));
        }
        Ok(())
    }

    /// Whether the budget will be spent before the mass has run out or its tail appeared. The
    /// answer takes a solve, so it is renewed only when the steps have doubled.
    fn review(&mut self) -> Result<bool> {
        let work = self.taken() * self.stepper.work(self.stepper.region.len());
        if !self.is_hopeless && work >= WORK_BEFORE_REVIEW && self.taken() >= self.next_review {
            self.next_review = 2 * self.taken();
            let vectors = self.surviving.vectors();
            let Some(onward) = self.onward(&vectors[0])? else { return Ok(false) };
            let mean = Total::of(onward.values.iter().copied()) * self.stepper.step_rate;
            let to_run_out = (mean / self.surviving.mass).saturating_f64();
            let to_settle = steps_to_settle(&vectors, &onward.values);
            self.is_hopeless = to_run_out.min(to_settle) > self.budget() as f64;
        }
        Ok(self.is_hopeless)
    }

    fn by_squaring(&mut self, steps: &Rational) -> Result<[Probability; 2]> {
        let Self { squaring, stepper, exits, .. } = self;
        let sinks = (stepper.region.len()..).zip(self.at_once);
        let start: Vec<_> = self.start.iter().copied().chain(sinks).collect();
        let mut chances = squaring.at(stepper, exits, &start, steps)?;
        let reached = chances.swap_remove(stepper.region.len());
        let error = |it| squaring.relative_error(it) + share_of(squaring.absolute_error(), it);
        Ok([reached, Total::of(chances)].map(|value| Probability { value, error: error(value) }))
    }
}
