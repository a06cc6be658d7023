//! Where a chain spends its time in the long run.

use std::collections::{BTreeMap, BTreeSet};

use num_traits::{One, Zero};

use super::rewards::check_length;
use crate::graph::{Rates, Region};
use crate::numbers::{dense, relative_to_truth};
use crate::solvers::{Problem, Solver};
use crate::{
    Answer, Chain, Distribution, Error, Method, Result, Scalar, Settings, Start, Time, Total,
    Weight, Wide,
};

/// A class is large if the chain has no room for so many of it. Each large one costs a pass over all states.
const MOST_LARGE_CLASSES: usize = 64;

impl<R: Weight> Chain<R> {
    /// The share of time spent in each state in the long run from `start`: a solution of πQ = 0.
    ///
    /// A reducible chain mixes its closed classes as the start leads to them, and a periodic one
    /// gives time averages.
    ///
    /// # Errors
    /// If the input is invalid, or the work does not fit, is cancelled or cannot be vouched for.
    pub fn long_run(&self, start: usize, settings: &Settings) -> Result<Distribution<R::Scalar>> {
        self.long_run_from(&start.into(), settings)
    }

    /// As [`long_run`](Self::long_run), from any start.
    pub fn long_run_from(
        &self,
        start: &Start,
        settings: &Settings,
    ) -> Result<Distribution<R::Scalar>> {
        self.check_start(start)?;
        let (classes, first) = (self.graph.classes(), start.chances()[0].0);
        let only = |state| self.spread([(classes.of_state(state), One::one())], settings);
        let is_with = |one: usize| move |other| classes.of_state(other) == classes.of_state(one);
        if classes.is_recurrent(first) && start.states().all(is_with(first)) {
            return only(first);
        }
        let mut passage = self.absorption_from(start, self.recurrent_states(), [], settings)?;
        let ends: Vec<usize> = passage.ends().collect();
        if ends.iter().copied().all(is_with(ends[0])) {
            drop(passage);
            return only(ends[0]);
        }
        let (chances, method) = (passage.end_probabilities()?, passage.method());
        let entered = ends.into_iter().map(|state| classes.of_state(state));
        let shares = sums_by_key(entered.zip(chances.finite().into_iter().flatten().cloned()));
        let error = chances.relative_error() + R::Scalar::ROUNDOFF;
        drop((passage, chances));
        let mut distribution = self.spread(shares, settings)?;
        distribution.relative_error += error;
        distribution.method = distribution.method.max(method.unwrap_or(Method::Direct));
        Ok(distribution)
    }

    /// Each closed class's own long run, so that the probabilities of each sum to 1.
    pub fn long_run_in_classes(&self, settings: &Settings) -> Result<Distribution<R::Scalar>> {
        self.spread(self.graph.classes().closed().map(|class| (class, One::one())), settings)
    }

    /// In the long run, the mean time between entries to some distinct states or, in discrete time,
    /// between steps spent there. `in_classes` is this chain's
    /// [`long_run_in_classes`](Self::long_run_in_classes).
    ///
    /// # Errors
    /// If the input is invalid, or the states lie in several closed classes.
    pub fn mean_return_time(
        &self,
        states: &[usize],
        in_classes: &Distribution<R::Scalar>,
    ) -> Result<Answer<R::Scalar>> {
        check_length(&in_classes.probabilities, self.state_count())?;
        let (classes, inside) = (self.graph.classes(), self.flags(states.iter().copied())?);
        let recurrent = states.iter().filter(|&&state| classes.is_recurrent(state));
        let homes: BTreeSet<usize> = recurrent.map(|&state| classes.of_state(state)).collect();
        if homes.len() > 1 {
            let fault =
                "its states lie in several closed classes, each with a return time of its own";
            return Err(Error::Invalid(fault.into()));
        }
        let mut frequency = Total::default();
        for &state in states {
            let chance = &in_classes.probabilities[state];
            match self.time() {
                Time::Discrete => frequency.add(chance.clone()),
                // There are as many exits as entries.
                Time::Continuous => {
                    for (_, rate) in self.moves(state).filter(|&(to, _)| !inside[to]) {
                        frequency.add(chance.clone() * rate.scalar());
                    }
                }
            }
        }
        let frequency: R::Scalar = frequency.value();
        if frequency.is_zero() {
            return Ok(Answer::infinite());
        }
        let error = relative_to_truth(in_classes.relative_error + 5.0 * R::Scalar::ROUNDOFF);
        Ok(Answer::new(R::Scalar::one() / frequency, error))
    }

    /// The long run in which some closed classes have these shares.
    fn spread(
        &self,
        shares: impl IntoIterator<Item = (usize, R::Scalar)>,
        settings: &Settings,
    ) -> Result<Distribution<R::Scalar>> {
        let classes = self.graph.classes();
        let mut distribution =
            Distribution::new(Scalar::zeros(self.state_count()), 0.0, Wide::ZERO);
        // A large class gets a solver that suits it. The small ones, of which there can be
        // very many, share one.
        let is_large =
            |class: usize| classes.members(class).len() > self.state_count() / MOST_LARGE_CLASSES;
        let (large, small): (Vec<_>, Vec<_>) =
            shares.into_iter().partition(|&(class, _)| is_large(class));
        let rates: Rates<R::Scalar> = self.numbers()?;
        for class in large.chunks(1) {
            self.fill_classes(class, &rates, settings, &mut distribution)?;
        }
        if !small.is_empty() {
            let directly = settings.clone().method(Method::Direct);
            self.fill_classes(&small, &rates, &directly, &mut distribution)?;
        }
        Ok(distribution)
    }

    /// Spreads each closed class's share over its states, in proportion to the time spent in them
    /// between two visits to its first state.
    fn fill_classes(
        &self,
        shares: &[(usize, R::Scalar)],
        rates: &Rates<R::Scalar>,
        settings: &Settings,
        distribution: &mut Distribution<R::Scalar>,
    ) -> Result<()> {
        let classes = self.graph.classes();
        let members = || shares.iter().map(|&(class, _)| classes.members(class));
        let inside = self.flags(members().flat_map(|states| states.skip(1)))?;
        let region = Region::of(&self.graph, move |state| inside[state]);
        let moves = members().flat_map(|states| states.take(1)).flat_map(|it| self.graph.moves(it));
        let entering =
            moves.filter_map(|(to, kind)| Some((region.place(to)?, rates[kind].clone())));
        let mut times = dense(region.len(), &sums_by_key(entering));
        if !times.is_empty() {
            let (region, settings) = (region.clone(), settings.clone());
            let mut solver = Solver::new(Problem { region, rates: rates.clone(), settings });
            let solved = solver.occupancy(&times)?;
            times = solved.values;
            // The rates from the first state count above and below the line; then comes scaling.
            let error = solved.relative_error
                + 2.0 * (rates.relative_error() + R::Scalar::ROUNDOFF)
                + 3.0 * R::Scalar::ROUNDOFF;
            distribution.relative_error = distribution.relative_error.max(error);
            distribution.method = distribution.method.max(solver.algorithm()?.method());
        }
        let time_in = |state| region.place(state).map_or_else(One::one, |at| times[at].clone());
        for (class, share) in shares {
            let cycle = Total::of(classes.members(*class).map(time_in));
            let scale = share.clone() / cycle;
            for state in classes.members(*class) {
                distribution.probabilities[state] = time_in(state) * scale.clone();
            }
        }
        Ok(())
    }
}

/// The sum of the terms of each key, in the order of the keys.
fn sums_by_key<T: Scalar>(terms: impl Iterator<Item = (usize, T)>) -> Vec<(usize, T)> {
    let mut sums = BTreeMap::<usize, Total<T>>::new();
    terms.for_each(|(key, term)| sums.entry(key).or_default().add(term));
    sums.into_iter().map(|(key, sum)| (key, sum.value())).collect()
}
