//! `R` and `S`: what rewards come to, as operations.

use knotq_markov::{Enclosure, Scalar};
use knotq_prism::Earning;

use super::checker::Checker;
use crate::Result;
use crate::flags::opposite;
use crate::operations::{Number, Origin, Stops, Values};

impl<T: Number> Checker<'_, T> {
    /// From each of some states.
    pub(super) fn rewards(
        &self,
        structure: Option<usize>,
        earning: &Earning,
        states: &[u32],
    ) -> Result<Vec<Enclosure>> {
        let (operations, origin) = (self.operations, Origin::Each(states));
        let rates = self.chain.reward_rates(structure, !matches!(earning, Earning::At(_)))?;
        let of_gains = |rates: &[T]| match earning {
            Earning::Until(target) => {
                operations.reward(&Stops::at(self.flags(target)?), rates, origin)
            }
            Earning::Total => {
                operations.reward(&Stops::at(self.beyond_all_earning(rates)), rates, origin)
            }
            Earning::LongRun => self.long_run(rates, states),
            Earning::UpTo(time) => operations.reward_by(rates, time, origin),
            Earning::At(time) => {
                let values = Values::of_rates(rates.to_vec());
                operations.mean_at(&vec![true; rates.len()], &values, time, origin)
            }
        };
        if rates.iter().all(|rate| *rate >= T::zero()) {
            return of_gains(&rates);
        }
        let gains = of_gains(&positive_parts(rates.iter().cloned()))?;
        let losses = of_gains(&positive_parts(rates.into_iter().map(|rate| T::zero() - rate)))?;
        let net = |(gain, loss)| match (gain, earning) {
            // A target that may be missed makes the reward infinite, whatever its sign.
            (gain @ Enclosure::Infinite { .. }, Earning::Until(_)) => gain,
            (gain, _) => gain - loss,
        };
        Ok(gains.into_iter().zip(losses).map(net).collect())
    }

    pub(super) fn long_run(&self, rates: &[T], states: &[u32]) -> Result<Vec<Enclosure>> {
        self.chain.has_measured_long_run.set(true);
        self.operations.long_run_mean(rates, states)
    }

    /// Flags the states from which nothing more is earned.
    pub(super) fn beyond_all_earning(&self, rates: &[T]) -> Vec<bool> {
        let earns: Vec<bool> = rates.iter().map(|rate| !rate.is_zero()).collect();
        opposite(&self.operations.can_reach(&earns, &vec![true; earns.len()]))
    }
}

fn positive_parts<T: Scalar>(rates: impl Iterator<Item = T>) -> Vec<T> {
    rates.map(|rate| if rate > T::zero() { rate } else { T::zero() }).collect()
}
