//! Where a chain spends its time in the long run.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use num_traits::{One, Zero};

use super::rewards::check_length;
use crate::graph::classes::Classes;
use crate::graph::rates::Rates;
use crate::graph::region::Region;
use crate::graph::states_where;
use crate::numbers::total::{Total, relative_to_truth};
use crate::solvers::solver_for;
use crate::{
    Answer, Chain, Distribution, Error, Method, Result, Scalar, Settings, Start, Time, Weight, Wide,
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
        self.long_run_with(self.class_shares(start, settings)?, settings)
    }

    /// Each closed class's own long run, so that the probabilities of each sum to 1.
    pub fn long_run_in_classes(&self, settings: &Settings) -> Result<Distribution<R::Scalar>> {
        let closed = &Classes::of(&self.graph).closed;
        let whole = |class: usize| closed[class].then(|| (class, num_traits::one()));
        let shares = (0..closed.len()).filter_map(whole).collect();
        self.long_run_with(Shares { shares, relative_error: 0.0, method: Method::Direct }, settings)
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
        let (classes, inside) = (Classes::of(&self.graph), self.flags(states.iter().copied())?);
        let recurrent = states.iter().filter(|&&state| classes.is_recurrent(state));
        let homes: BTreeSet<usize> = recurrent.map(|&state| classes.of_state(state)).collect();
        if homes.len() > 1 {
            return Err(Error::Invalid(
                "its states lie in several closed classes, each with a return time of its own"
                    .into(),
            ));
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

    fn long_run_with(
        &self,
        Shares { shares, relative_error, method }: Shares<R::Scalar>,
        settings: &Settings,
    ) -> Result<Distribution<R::Scalar>> {
        let classes = Classes::of(&self.graph);
        let probabilities = R::Scalar::zeros(self.state_count());
        let mut distribution =
            Distribution { probabilities, relative_error: 0.0, absolute_error: Wide::ZERO, method };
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
            self.fill_classes(
                &small,
                &rates,
                &settings.clone().method(Method::Direct),
                &mut distribution,
            )?;
        }
        distribution.relative_error += relative_error;
        Ok(distribution)
    }

    /// The closed classes that `start` leads to, each with its probability.
    fn class_shares(&self, start: &Start, settings: &Settings) -> Result<Shares<R::Scalar>> {
        let classes = Classes::of(&self.graph);
        let class_of = |state: usize| classes.of_state(state);
        let only = |class| {
            let shares = vec![(class, num_traits::one())];
            Ok(Shares { shares, relative_error: 0.0, method: Method::Direct })
        };
        let home = class_of(start.chances()[0].0);
        if classes.closed[home] && start.states().all(|state| class_of(state) == home) {
            return only(home);
        }
        let mut passage = self.absorption_from(start, self.recurrent_states(), [], settings)?;
        let entered: Vec<usize> = passage.ends().map(class_of).collect();
        if entered.iter().all(|&class| class == entered[0]) {
            return only(entered[0]);
        }
        let chances = passage.end_probabilities()?;
        let mut shares = BTreeMap::new();
        for (class, chance) in entered.into_iter().zip(chances.finite().into_iter().flatten()) {
            shares.entry(class).or_insert_with(Total::default).add(chance.clone());
        }
        Ok(Shares {
            shares: shares.into_iter().map(|(class, share)| (class, share.value())).collect(),
            relative_error: chances.relative_error() + R::Scalar::ROUNDOFF,
            method: passage.method().unwrap_or(Method::Direct),
        })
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
        let classes = Classes::of(&self.graph);
        let region = {
            let others = shares.iter().flat_map(|&(class, _)| classes.members(class).skip(1));
            let inside = self.flags(others)?;
            Arc::new(Region::new(&self.graph, states_where(inside.len(), |state| inside[state])))
        };
        let mut entering = BTreeMap::new();
        for first in shares.iter().flat_map(|&(class, _)| classes.members(class).take(1)) {
            for (to, kind) in self.graph.moves(first) {
                if let Some(place) = region.place(to) {
                    entering.entry(place).or_insert_with(Total::default).add(rates[kind].clone());
                }
            }
        }
        let mut times = R::Scalar::zeros(region.len());
        for (place, rate) in entering {
            times[place] = rate.value();
        }
        if !times.is_empty() {
            let mut solver = solver_for(&region, rates, settings)?;
            let solved = solver.occupancy(&times)?;
            times = solved.values;
            // The rates from the first state count above and below the line; then comes scaling.
            let error = solved.relative_error
                + 2.0 * (rates.relative_error() + R::Scalar::ROUNDOFF)
                + 3.0 * R::Scalar::ROUNDOFF;
            distribution.relative_error = distribution.relative_error.max(error);
            distribution.method = distribution.method.max(solver.method());
        }
        let time_in = |state: usize| {
            region.place(state).map_or_else(num_traits::one, |place| times[place].clone())
        };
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

struct Shares<T> {
    shares: Vec<(usize, T)>,
    relative_error: f64,
    method: Method,
}
