//! The distribution of a time to absorption.
//!
//! Once the surviving mass has stopped changing shape, it drains at a constant rate: the flow out
//! over the mass. The shape is not judged by successive steps alone, which a slow mode would fool,
//! but against the mean time that this mass goes on to spend in each state.

use num_traits::{One, Zero};

use super::ladder::Ladder;
use super::stepper::{Exit, Stepper};
use super::{
    NEGLIGIBLE, chance_of_so_few, exp_of_minus, fraction, mixing_error, shape_tolerance, whole,
};
use crate::checker::stray_mass;
use crate::rates::Rates;
use crate::scalar::ROUNDOFF;
use crate::solver::{Solvable, Solver, WORST_ERROR};
use crate::total::Total;
use crate::{Absorption, Answer, Error, Rational, Result, Scalar, Settings, Time, Weight, Wide};

impl<T: Scalar> Absorption<T> {
    /// The probability that the target is reached by a time. Calls for several times, and for
    /// quantiles, share their work.
    ///
    /// # Errors
    /// If the time is negative, or a large chain is too stiff or periodic to reach it.
    pub fn cdf(&mut self, time: impl Weight) -> Result<Answer> {
        let (time, at_once) = (fraction(&time)?, self.target[self.start]);
        let Some(timeline) = self.timeline()? else {
            return Ok(Answer::new(f64::from(at_once).into(), 0.0));
        };
        let [reached, _] = timeline.at(&timeline.stepper.steps_by(&time), false)?;
        if reached.error > WORST_ERROR {
            return Err(Error::Inaccurate(
                "the probability at that time is too small to vouch for".into(),
            ));
        }
        Ok(Answer::new(
            if reached.value > Wide::one() { Wide::one() } else { reached.value },
            reached.error,
        ))
    }

    /// There is none if the start is a target, or leads to none.
    pub(super) fn timeline(&mut self) -> Result<Option<&mut Timeline>> {
        if let (None, Some(start)) = (&self.timeline, self.region.place(self.start)) {
            let rates = self.rates.to_wide();
            let stepper = Stepper::new(&self.region, &rates, &self.settings)?;
            self.timeline = Some(Timeline {
                exits: stepper.exits(|state| usize::from(!self.target[state])),
                target: self.target.clone(),
                surviving: self.region.unit(start),
                previous: vec![Wide::ZERO; self.region.len()],
                history: vec![[Wide::ZERO, Wide::one()]],
                sinks: [Wide::ZERO; 2],
                next_trial: 16,
                settings: self.settings.clone(),
                solver: None,
                tail: None,
                ladder: None,
                stepper,
                rates,
                start,
            });
        }
        Ok(self.timeline.as_mut())
    }
}

/// A probability with its relative error.
#[derive(Clone, Copy)]
pub(super) struct Chance {
    pub value: Wide,
    pub error: f64,
}

/// The exponential tail that follows the last step.
#[derive(Clone, Copy)]
struct Tail {
    mass: Wide,
    /// The share of it that leaves in a step, and minus the logarithm of the share that stays.
    rate: Wide,
    decay: Wide,
    /// The shares of what leaves that reach the target, and that are lost.
    shares: [Wide; 2],
    /// The relative error of the rate, the shares and the shape together.
    error: f64,
    /// The mass that does not have the tail's shape.
    stray: Wide,
}

/// All that is known so far of the distribution.
pub(crate) struct Timeline {
    pub(super) stepper: Stepper,
    rates: Rates<Wide>,
    start: usize,
    target: Vec<bool>,
    exits: Vec<Exit>,
    surviving: Vec<Wide>,
    previous: Vec<Wide>,
    /// The mass that has reached the target, and the mass that never can.
    sinks: [Wide; 2],
    /// After each step, the chances that the target has been reached and that it has not.
    history: Vec<[Wide; 2]>,
    /// The step after which the shape is next tried.
    next_trial: usize,
    settings: Settings,
    solver: Option<Box<dyn Solver<Wide>>>,
    tail: Option<Tail>,
    ladder: Option<Ladder>,
}

impl Timeline {
    /// The chances that the target has and has not been reached after a mean number of steps. The
    /// second is only bounded unless it `needs_rest`.
    pub(super) fn at(&mut self, steps: &Rational, needs_rest: bool) -> Result<[Chance; 2]> {
        let (mean, budget) = (Wide::from(steps), self.stepper.budget());
        while self.tail.is_none() && self.is_far(mean) && self.taken() < budget {
            if !needs_rest && self.mass() <= self.sinks[0] * Wide::from(NEGLIGIBLE) {
                return Ok(self.with_errors(self.history[self.taken()], Wide::ZERO, 0));
            }
            (0..8).try_for_each(|_| self.step())?;
        }
        if let Some(chances) = self.by_tail_alone(mean) {
            return Ok(chances);
        }
        if self.tail.is_none() && mean.saturating_f64() > 0.9 * budget as f64 {
            return self.by_squaring(steps);
        }
        let (chances, terms) = match self.stepper.time {
            Time::Discrete => (self.after(whole(steps).try_into().unwrap_or(usize::MAX))?, 0),
            Time::Continuous => self.poisson_mixture(mean)?,
        };
        Ok(self.with_errors(chances, self.tail.map_or(Wide::ZERO, |tail| mean * tail.decay), terms))
    }

    /// Whether a Poisson number of this mean is beyond the steps taken, but for a chance of e⁻³⁰⁰.
    fn is_far(&self, mean: Wide) -> bool {
        mean > Wide::from((4 * self.taken() + 400) as f64)
    }

    /// The two chances in closed form, if the time is so late that the steps before the tail do not
    /// count.
    fn by_tail_alone(&self, mean: Wide) -> Option<[Chance; 2]> {
        let (tail, taken) = (self.tail?, Wide::from(self.taken() as f64));
        if self.stepper.time == Time::Discrete {
            let drained = (mean - taken) * tail.decay;
            return (mean > taken)
                .then(|| self.with_errors(self.in_tail(tail, drained), drained, 0));
        }
        // Weighting by survival moves the Poisson mean down by the tail's rate.
        if !self.is_far(mean * (Wide::one() - tail.rate)) {
            return None;
        }
        let drained = mean * tail.rate - taken * tail.decay;
        let chances = self.in_tail(tail, drained);
        let early = chance_of_so_few(self.taken(), mean);
        let is_late = mean > Wide::from(1e14)
            || chances.iter().all(|&chance| early <= chance * Wide::from(NEGLIGIBLE));
        is_late.then(|| self.with_errors(chances, mean * tail.rate, 0))
    }

    fn taken(&self) -> usize {
        self.history.len() - 1
    }

    fn mass(&self) -> Wide {
        Total::of(self.surviving.iter().copied())
    }

    /// Adds the errors of stepping, of a Poisson sum of so many terms, and of the tail.
    fn with_errors(&self, [reached, rest]: [Wide; 2], drained: Wide, terms: usize) -> [Chance; 2] {
        let error = self.stepper.error_after(self.taken()) + mixing_error(terms);
        let Some(tail) = self.tail else {
            return [reached, rest].map(|value| Chance { value, error });
        };
        let chance = |value: Wide, of_tail: f64| {
            let stray =
                if tail.stray.is_zero() { 0.0 } else { (tail.stray / value).saturating_f64() };
            Chance { value, error: error + of_tail + 2.0 * stray }
        };
        // What has decayed to e⁻ˣ magnifies the error of its rate x times.
        let magnified = tail.error * (drained / (Wide::one() - tail.rate)).saturating_f64();
        // Before the tail the stray mass does no harm, and after it this much has arrived at least.
        let of_reached = chance(reached.max(self.sinks[0]), tail.error);
        [Chance { value: reached, ..of_reached }, chance(rest, tail.error + magnified.exp_m1())]
    }

    /// The sum over the steps, outwards from the most likely number until the rest cannot matter,
    /// and the number of its terms.
    fn poisson_mixture(&mut self, mean: Wide) -> Result<([Wide; 2], usize)> {
        let mode = mean.saturating_f64() as usize;
        let (mut sums, mut total, mut terms) = ([Wide::ZERO; 2], Wide::ZERO, 0);
        for upwards in [true, false] {
            let (mut count, mut weight) = (mode, Wide::one());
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
                let (next, larger) =
                    if upwards { (count + 1, count + 1) } else { (count - 1, count) };
                weight *= if upwards {
                    mean / Wide::from(larger as f64)
                } else {
                    Wide::from(larger as f64) / mean
                };
                count = next;
            }
        }
        Ok((sums.map(|sum| sum / total), terms))
    }

    /// The two chances after exactly so many steps.
    fn after(&mut self, count: usize) -> Result<[Wide; 2]> {
        while self.tail.is_none() && self.taken() < count {
            self.step()?;
        }
        Ok(match self.tail.filter(|_| count > self.taken()) {
            Some(tail) => {
                self.in_tail(tail, Wide::from((count - self.taken()) as f64) * tail.decay)
            }
            None => self.history[count],
        })
    }

    /// The two chances when the tail has decayed by e to the power of minus `drained`.
    fn in_tail(&self, tail: Tail, drained: Wide) -> [Wide; 2] {
        let gone = tail.mass
            * if drained < Wide::from(NEGLIGIBLE) {
                drained
            } else {
                Wide::from(-(-drained.saturating_f64()).exp_m1())
            };
        let left = tail.mass * exp_of_minus(drained.saturating_f64());
        [self.sinks[0] + gone * tail.shares[0], self.sinks[1] + gone * tail.shares[1] + left]
    }

    fn step(&mut self) -> Result<()> {
        if self.tail.is_some() {
            return Ok(());
        }
        let flows = self.outflows(&self.surviving);
        self.sinks = [0, 1].map(|sink| self.sinks[sink] + flows[sink]);
        std::mem::swap(&mut self.surviving, &mut self.previous);
        self.stepper.step(&self.previous, &mut self.surviving);
        let mass = self.mass();
        self.history.push([self.sinks[0], self.sinks[1] + mass]);
        if mass.is_zero() {
            let nothing = Wide::ZERO;
            self.tail = Some(Tail {
                mass,
                rate: nothing,
                decay: nothing,
                shares: [nothing; 2],
                error: 0.0,
                stray: nothing,
            });
        } else if self.taken() >= self.next_trial {
            self.next_trial += self.next_trial / 8;
            self.tail = self.try_tail(mass)?;
        }
        self.settings.report("stepping", self.taken() as u64, None)
    }

    fn outflows(&self, chances: &[Wide]) -> [Wide; 2] {
        let mut flows = [Total::default(); 2];
        for exit in &self.exits {
            flows[exit.sink].add(chances[exit.place] * exit.chance);
        }
        flows.map(Total::value)
    }

    fn try_tail(&mut self, mass: Wide) -> Result<Option<Tail>> {
        let smaller = if mass < self.sinks[0] { mass } else { self.sinks[0] };
        let stray_from = |shape: &[Wide], tolerance: f64| {
            let scale = mass / Total::of(shape.iter().copied());
            let stray = stray_mass(&self.surviving, shape, scale, tolerance)?;
            (stray <= smaller * Wide::from(tolerance)).then_some(stray)
        };
        let tolerance = shape_tolerance(self.taken());
        if stray_from(&self.previous, tolerance).is_none() {
            return Ok(None);
        }
        let solver = match &mut self.solver {
            Some(solver) => solver,
            empty => empty.insert(Wide::solver(&self.stepper.region, &self.rates, &self.settings)?),
        };
        let onward = solver.occupancy(&self.surviving)?;
        let tolerance = tolerance + onward.relative_error;
        let Some(stray) = stray_from(&onward.values, tolerance) else { return Ok(None) };
        let rate = mass / Total::of(onward.values.iter().copied()) / self.stepper.pace();
        let decay = if rate < Wide::from(NEGLIGIBLE) {
            rate
        } else {
            Wide::from(-(-rate.saturating_f64().min(0.99)).ln_1p())
        };
        let flows = self.outflows(&onward.values);
        let shares = flows.map(|flow| flow / (flows[0] + flows[1]));
        // A faster tail would need the small difference 1 − rate, and is soon over anyway.
        Ok((rate < Wide::from(0.95)).then_some(Tail {
            mass,
            rate,
            decay,
            shares,
            // The band is about the solve's result, whose own error counts again. It holds for the
            // shape and for the rate.
            error: 2.0 * (tolerance + onward.relative_error) + 16.0 * ROUNDOFF,
            stray,
        }))
    }

    fn by_squaring(&mut self, steps: &Rational) -> Result<[Chance; 2]> {
        let ladder = match &mut self.ladder {
            Some(ladder) => ladder,
            empty => {
                empty.insert(Ladder::new(&self.stepper, |state| usize::from(!self.target[state]))?)
            }
        };
        let mut chances = ladder.at(&self.stepper, self.start, steps, &self.settings)?;
        let reached = chances.swap_remove(self.surviving.len());
        let chance = |value: Wide| {
            let dropped = if ladder.absolute_error().is_zero() {
                0.0
            } else {
                (ladder.absolute_error() / value).saturating_f64()
            };
            Chance { value, error: ladder.relative_error(value) + dropped }
        };
        Ok([reached, Total::of(chances)].map(chance))
    }
}
