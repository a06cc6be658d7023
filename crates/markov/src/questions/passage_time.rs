//! The distribution of a time to absorption.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use crate::graph::{Origin, Rates};
use crate::solvers::Problem;
use crate::transient::{ExactSteps, Timeline, flat, fraction};
use crate::{Absorption, Answer, Error, Method, Rational, Result, Scalar, Time, Weight, Wide};

/// On up to so many states, fractions take a second or two at most.
const MOST_IN_FRACTIONS: usize = 2000;

impl<T: Scalar> Absorption<T> {
    /// The probability that the target is reached by a time. Calls for several times, and for
    /// quantiles, share their work.
    ///
    /// # Errors
    /// If the time is negative, or a large chain is too stiff or periodic to reach it.
    pub fn cdf(&mut self, time: impl Weight) -> Result<Answer> {
        let time = fraction(&time)?;
        if self.region.len() == 0 {
            return Ok(self.of_start(&self.at_once()));
        }
        self.with_timeline(|timeline, _| timeline.cdf(&time))
    }

    /// The probability that the target is not reached by a time, with all its digits however small.
    ///
    /// # Errors
    /// As [`cdf`](Self::cdf).
    pub fn survival(&mut self, time: &Rational) -> Result<Answer> {
        if fraction(time)?.is_zero() || self.region.len() == 0 {
            return Ok(self.of_start(&(Rational::ONE - self.at_once())));
        }
        self.with_timeline(|timeline, _| timeline.survival(time))
    }

    /// The least time by which the target is reached with probability `chance`, which lies between
    /// 0 and 1. Infinite if the target is less likely than that.
    ///
    /// # Errors
    /// As [`cdf`](Self::cdf), or if the distribution is so flat there that the time is in doubt.
    pub fn quantile(&mut self, chance: impl Weight) -> Result<Answer> {
        let chance = fraction(&chance)?;
        if chance.is_zero() || chance >= Rational::ONE {
            return Err(Error::Invalid("the chance of a quantile must lie between 0 and 1".into()));
        }
        let at_once = self.at_once();
        let doubt = Wide::from(&at_once.clone().min(Rational::ONE - &at_once))
            * Wide::from(self.start_error);
        if Wide::from(&(&at_once - &chance)).abs() < doubt {
            return Err(flat());
        }
        if at_once >= chance {
            return Ok(Answer::new(Wide::ZERO, 0.0));
        }
        if self.region.len() == 0 {
            return Ok(Answer::infinite());
        }
        match self.whole_chance_against(&chance)? {
            Ordering::Less => return Ok(Answer::infinite()),
            Ordering::Equal => return Ok(self.longest_time()),
            Ordering::Greater => {}
        }
        self.with_timeline(|timeline, passage| {
            let (mut steps, mut reached) = (None, vec![passage.at_once()]);
            let mut has_reached = |count: usize| {
                if !passage.rates.are_known_exactly() {
                    // A weight that is given as a double may mean any number that rounds to it.
                    return Some(true);
                }
                let steps = steps.get_or_insert_with(|| passage.exact_steps()).as_mut()?;
                while reached.len() <= count {
                    steps.step()?;
                    reached.push(steps.chance_of(&passage.target));
                }
                Some(reached[count] >= chance)
            };
            timeline.quantile(&chance, &mut has_reached)
        })
    }

    /// The chance of starting in the target.
    fn at_once(&self) -> Rational {
        self.start.chance_of(|state| self.target[state])
    }

    /// A chance that the start alone decides.
    fn of_start(&self, chance: &Rational) -> Answer {
        Answer::new(chance.into(), self.start.relative_error::<Wide>() + self.start_error)
    }

    /// How the chance of ever reaching the target compares with another.
    fn whole_chance_against(&mut self, chance: &Rational) -> Result<Ordering> {
        if self.certain {
            return Ok(Ordering::Greater);
        }
        let ends: Vec<usize> = self.ends().collect();
        let ever = self.probability(ends.clone())?;
        let value = ever.finite().map_or(Wide::ZERO, Scalar::to_wide);
        let gap = (value / Wide::from(chance)).saturating_f64() - 1.0;
        if gap.abs() > ever.relative_error() + f64::EPSILON {
            return Ok(gap.total_cmp(&0.0));
        }
        // A round chance often is all that there is, and fractions can tell.
        let is_decidable = self.start_error == 0.0 && self.region.len() <= MOST_IN_FRACTIONS;
        let fractions = is_decidable.then(|| self.rates.exact()).flatten().ok_or_else(flat)?;
        let rates = Rates::new(fractions, Origin::default(), self.rates.time);
        let settings = self.solver.problem.settings.clone().method(Method::Direct);
        let (start, target, stop) = (self.start.clone(), self.target.clone(), self.stop.clone());
        let mut exact = Absorption::new(&self.region.graph, rates, start, target, stop, &settings);
        Ok(exact.probability(ends)?.finite().map_or(Ordering::Less, |ever| ever.cmp(chance)))
    }

    /// The time by which every passage that reaches the target has done so: the steps of the longest
    /// path, if there is one.
    fn longest_time(&self) -> Answer {
        let (region, graph) = (&self.region, &self.region.graph);
        let inside = |state: &usize| region.place(*state).is_some();
        let mut states: BTreeSet<usize> = self.start.states().filter(inside).collect();
        let most_steps = if self.rates.time == Time::Discrete { region.len() } else { 0 };
        for steps in 1..=most_steps {
            let next = states.iter().flat_map(|&state| graph.moves(state).map(|(to, _)| to));
            states = next.filter(inside).collect();
            if states.is_empty() {
                return Answer::new(Wide::from(steps as f64), 0.0);
            }
        }
        Answer::infinite()
    }

    pub(super) fn exact_steps(&self) -> Option<ExactSteps<'_>> {
        Some(ExactSteps::new(&self.region.graph, self.rates.exact()?, &self.start, &self.stop))
    }

    fn with_timeline(
        &mut self,
        work: impl FnOnce(&mut Timeline, &Self) -> Result<Answer>,
    ) -> Result<Answer> {
        let new = || {
            let Problem { region, rates, settings } = self.solver.problem.clone();
            let problem = Problem { region, rates: rates.to_wide(), settings };
            Timeline::new(problem, &self.start, self.start_error, &self.target)
        };
        let mut timeline = self.timeline.take().map_or_else(new, Ok)?;
        let answer = work(&mut timeline, self);
        self.timeline = Some(timeline);
        answer
    }
}
