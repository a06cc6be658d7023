//! Operations on the long run.

use std::cell::OnceCell;

use knotq_markov::{Distribution, Enclosure, Total};

use super::{Number, Operations, Origin, RATE_ROUNDINGS, Stops};
use crate::Result;

impl<T: Number> Operations<'_, T> {
    /// The share of time in each state, from the start.
    pub fn long_run(&self) -> Result<&Distribution<T>> {
        if self.chain.closed_class_count() == 1 {
            return self.in_classes();
        }
        self.once(&self.long_run, || self.chain.long_run_from(&self.start, &self.settings))
    }

    /// Each closed class's own long run.
    pub fn in_classes(&self) -> Result<&Distribution<T>> {
        self.once(&self.in_classes, || self.chain.long_run_in_classes(&self.settings))
    }

    /// The mean time between visits to a set.
    pub fn return_time(&self, set: &[usize]) -> Result<Enclosure> {
        Ok(self.chain.mean_return_time(set, self.in_classes()?)?.into())
    }

    /// From each of some states, the mean of some `rates`, which are not negative. Each closed class
    /// has its own. A state outside them has those of the classes that it leads to, by their chances.
    pub fn long_run_mean(&self, rates: &[T], states: &[u32]) -> Result<Vec<Enclosure>> {
        let distribution = self.in_classes()?;
        // A product, and a compensated sum.
        let error = distribution.relative_error() + (RATE_ROUNDINGS + 3.0) * T::ROUNDOFF;
        let term =
            |&state: &usize| distribution.probabilities()[state].clone() * rates[state].clone();
        let mean_in = |class: &[usize]| Total::of(class.iter().map(term));
        if self.chain.closed_class_count() == 1 {
            let mean = self.chain.closed_classes().next().map_or(T::zero(), |it| mean_in(&it));
            return Ok(vec![Enclosure::new(&mean, error); states.len()]);
        }
        let (mut means, mut recurs) = (T::zeros(rates.len()), vec![false; rates.len()]);
        for class in self.chain.closed_classes() {
            let mean = mean_in(&class);
            class
                .into_iter()
                .for_each(|state| (means[state], recurs[state]) = (mean.clone(), true));
        }
        let entering = |state: usize| {
            Total::of(self.chain.moves(state).map(|(to, rate)| rate.clone() * means[to].clone()))
        };
        let (entering, stops) =
            ((0..rates.len()).map(entering).collect::<Vec<_>>(), Stops::at(recurs));
        let on_the_way = self.reward(&stops, &entering, Origin::Each(states))?;
        // A recurrent state earns nothing on the way, and any other has no mean of its own.
        let mean = |(&state, earned): (&u32, Enclosure)| {
            earned.widened(error) + Enclosure::new(&means[state as usize], error)
        };
        Ok(states.iter().zip(on_the_way).map(mean).collect())
    }

    fn once<'s>(
        &self,
        cell: &'s OnceCell<Result<Distribution<T>>>,
        solve: impl FnOnce() -> knotq_markov::Result<Distribution<T>>,
    ) -> Result<&'s Distribution<T>> {
        let found = cell.get_or_init(|| {
            self.release();
            Ok(solve()?)
        });
        self.note(found.as_ref().ok().map(Distribution::method));
        found.as_ref().map_err(Clone::clone)
    }
}
