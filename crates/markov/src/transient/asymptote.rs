//! What stands in for all later steps, once a distribution has settled.
//!
//! Either it has come to the long run, or what is still in the transient states has an exponential
//! [`Tail`], which drains into states that are never left.

use std::sync::Arc;

use num_traits::{One, Zero};

use super::NEGLIGIBLE;
use super::poisson::{SPARE_STEPS, chance_of_so_few};
use super::stepper::Stepper;
use super::tail::{Drained, Tail};
use crate::graph::classes::Classes;
use crate::graph::rates::Rates;
use crate::graph::region::Region;
use crate::numbers::total::Total;
use crate::solvers::checker::stray_mass;
use crate::solvers::solver::{Solved, Solver};
use crate::solvers::solver_for;
use crate::{Result, Settings, Time, Wide};

/// After the tail's start, the distribution is `settled` + gone·`arrivals` + left·`shape`.
pub(super) struct Asymptote {
    tail: Tail,
    settled: Vec<Wide>,
    /// Both are empty if nothing drains.
    arrivals: Vec<Wide>,
    shape: Vec<Wide>,
    /// The mass that is in classes of several states, and the share of the tail that goes there.
    /// Where it is within them is not known.
    unplaced: [Wide; 2],
}

impl Asymptote {
    /// The long run, which `chances` are within `tolerance` of but for some stray mass.
    pub fn of_limit(
        step: usize,
        chances: &[Wide],
        limit: &Solved<Wide>,
        tolerance: f64,
    ) -> Option<Self> {
        let band = tolerance + limit.relative_error;
        let mut tail = Tail::empty(step);
        tail.stray = stray_mass(chances, &limit.values, Wide::one(), band)?;
        tail.error = band + 2.0 * limit.relative_error;
        let (arrivals, shape, unplaced) = Default::default();
        Some(Self { tail, settled: limit.values.clone(), arrivals, shape, unplaced })
    }

    pub fn stray(&self) -> Wide {
        self.tail.stray
    }

    pub fn error_at(&self, mean: Wide) -> f64 {
        self.tail.error.max(self.tail.error_of_left(mean))
    }

    pub fn misplaced_at(&self, mean: Wide) -> Wide {
        // More steps than a Poisson number of this mean takes, but for a negligible chance.
        let later = self.tail.after(
            mean * Wide::from(2.0) + Wide::from(self.tail.start as f64 + SPARE_STEPS as f64),
        );
        Wide::from(2.0) * self.tail.stray + self.unplaced[0] + self.unplaced[1] * later.gone
    }

    pub fn after(&self, steps: usize) -> Drained {
        self.tail.after(Wide::from(steps as f64))
    }

    /// The distribution at a late time, and the probability that it misplaces by taking no account
    /// of the earlier steps.
    pub fn at(&self, mean: Wide, time: Time) -> Option<(Vec<Wide>, Wide)> {
        let Drained { gone, left } = if self.tail.mass.is_zero() {
            self.after(self.tail.start)
        } else {
            self.tail.at(mean, time)?
        };
        let mut chances = vec![Wide::ZERO; self.settled.len()];
        self.add_to(&mut chances, Wide::one(), gone, left);
        let early = match time {
            Time::Discrete => Wide::ZERO,
            Time::Continuous => chance_of_so_few(self.tail.start, mean),
        };
        let is_negligible = chances.iter().all(|&chance| early <= chance * Wide::from(NEGLIGIBLE));
        Some((chances, if is_negligible { Wide::ZERO } else { early + early }))
    }

    pub fn add_to(&self, sums: &mut [Wide], whole: Wide, gone: Wide, left: Wide) {
        for (weight, part) in [(whole, &self.settled), (gone, &self.arrivals), (left, &self.shape)]
        {
            sums.iter_mut().zip(part).for_each(|(sum, &chance)| *sum += weight * chance);
        }
    }
}

/// The transient states of a chain that is being stepped.
pub(super) struct Transients {
    region: Arc<Region>,
    solver: Option<Box<dyn Solver<Wide>>>,
}

impl Transients {
    pub fn of(stepper: &Stepper) -> Option<Self> {
        let (graph, classes) = (&stepper.region.graph, Classes::of(&stepper.region.graph));
        let is_transient = |&state: &u32| !classes.is_recurrent(state as usize);
        let states: Vec<u32> = stepper.region.states.iter().copied().filter(is_transient).collect();
        (!states.is_empty())
            .then(|| Self { region: Arc::new(Region::new(graph, states)), solver: None })
    }

    /// The entries of the transient states, from a vector over all the states that are stepped.
    pub fn part(&self, stepper: &Stepper, chances: &[Wide]) -> Vec<Wide> {
        let place = |state: u32| stepper.region.places[state as usize] as usize;
        self.region.states.iter().map(|&state| chances[place(state)]).collect()
    }

    /// The asymptote in which they drain, and the mean times that their mass goes on to spend in
    /// them.
    pub fn drain(
        &mut self,
        stepper: &Stepper,
        rates: &Rates<Wide>,
        settings: &Settings,
        (step, chances): (usize, &[Wide]),
        tolerance: f64,
    ) -> Result<(Option<Asymptote>, Vec<Wide>)> {
        let surviving = self.part(stepper, chances);
        let solver = match &mut self.solver {
            Some(solver) => solver,
            empty => empty.insert(solver_for(&self.region, rates, settings)?),
        };
        let onward = solver.occupancy(&surviving)?;
        let Some(tail) = Tail::of(step, &surviving, &onward, stepper.step_rate(), tolerance) else {
            return Ok((None, onward.values));
        };
        let (whole, graph) = (&stepper.region, &stepper.region.graph);
        let (mut settled, mut shape) = (chances.to_vec(), vec![Wide::ZERO; whole.len()]);
        let mut arrivals = vec![Total::default(); whole.len()];
        let all_time = Total::of(onward.values.iter().copied());
        for (&state, &time) in self.region.states.iter().zip(&onward.values) {
            let place = whole.places[state as usize] as usize;
            (settled[place], shape[place]) = (Wide::ZERO, time / all_time);
            for (to, kind) in graph.moves(state as usize) {
                if self.region.place(to).is_none() {
                    arrivals[whole.places[to] as usize].add(time * rates[kind] / tail.mass);
                }
            }
        }
        let arrivals: Vec<Wide> = arrivals.into_iter().map(Total::value).collect();
        let moves_on = |&place: &usize| whole.moves(place).next().is_some();
        let unplaced = [&settled, &arrivals]
            .map(|mass| (0..whole.len()).filter(moves_on).map(|place| mass[place]).sum());
        Ok((Some(Asymptote { tail, settled, arrivals, shape, unplaced }), onward.values))
    }
}
