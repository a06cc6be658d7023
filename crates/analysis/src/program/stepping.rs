//! Values at a time: forwards from a few states, or backwards for all at once.

use knotq_markov::{Distribution, Rational, Scalar, Wide};

use super::amount::Amount;
use super::checker::{Checked, Checker, FEW_STARTS, Trouble};
use crate::snapshots::Snapshots;

/// Where stepping backwards is too slow, up to so many states are answered forwards.
pub(super) const MOST_STARTS: usize = 200;

/// A value for each state, and the relative error of all.
pub(super) struct Entries<T> {
    pub values: Vec<T>,
    pub error: f64,
    /// How much more each may be, where some probability was too small to be found.
    pub slack: Wide,
}

impl<T: Scalar> Entries<T> {
    pub fn exact(values: Vec<T>) -> Self {
        Self::new(values, 0.0)
    }

    pub fn new(values: Vec<T>, error: f64) -> Self {
        Self { values, error, slack: Wide::default() }
    }

    pub fn at(&self, states: &[u32]) -> Vec<Amount> {
        states
            .iter()
            .map(|&state| Amount::new(&self.values[state as usize], self.error).blurred(self.slack))
            .collect()
    }
}

pub(super) fn too_far() -> Trouble {
    knotq_markov::Error::TooLarge(
        "that time is too many steps away to be reached from every state: ask for an earlier one, or from fewer states".into(),
    )
    .into()
}

pub(super) fn rounded<T: Scalar>(values: &[T]) -> Vec<Wide> {
    values.iter().map(Scalar::to_wide).collect()
}

impl<T: Scalar> Checker<'_, T> {
    /// The mean of some values at a time, where only the `moving` states are left, or all.
    pub(super) fn means_at(
        &self,
        moving: Option<&[bool]>,
        entries: &Entries<T>,
        time: &Rational,
        states: &[u32],
    ) -> Checked<Vec<Amount>> {
        let forwards = |state: u32| {
            let stopped = moving
                .filter(|moving| moving.contains(&false))
                .map(|moving| self.chain.moving_only(moving));
            let read = |_: &Rational, distribution: Distribution| {
                let mean = distribution.mean(|state| entries.values[state].to_wide());
                let error = mean.as_ref().map_or(f64::INFINITY, |mean| mean.relative_error());
                (mean, error)
            };
            let chain = stopped.as_ref().unwrap_or(&self.chain);
            let found = Snapshots::of_chain(
                chain,
                &(state as usize).into(),
                vec![time.clone()],
                &self.settings,
                read,
            )?;
            Ok(Amount::from(&found.at(time)?.clone()?)
                .widened(entries.error)
                .blurred(entries.slack))
        };
        let count = entries.values.len();
        self.either_way(states, forwards, || {
            self.backwards(moving.unwrap_or(&vec![true; count]), entries, &T::zeros(count), time)
        })
    }

    /// Goes `forwards` from each of a few states, and `backwards` for many or for fractions.
    pub(super) fn either_way(
        &self,
        states: &[u32],
        forwards: impl Fn(u32) -> Checked<Amount>,
        backwards: impl FnOnce() -> Checked<Option<Entries<T>>>,
    ) -> Checked<Vec<Amount>> {
        if states.len() > FEW_STARTS || T::ROUNDOFF == 0.0 {
            match backwards()? {
                Some(entries) => return Ok(entries.at(states)),
                None if states.len() > MOST_STARTS => return Err(too_far()),
                None => {}
            }
        }
        states.iter().map(|&state| forwards(state)).collect()
    }

    /// From each state, the mean of the `entries` at a time and of what is earned by then, unless that is too far.
    pub(super) fn backwards(
        &self,
        moving: &[bool],
        entries: &Entries<T>,
        rates: &[T],
        time: &Rational,
    ) -> Checked<Option<Entries<T>>> {
        if T::ROUNDOFF == 0.0 {
            let means = self
                .chain
                .exact_means_by(moving, [&entries.values, rates], time)
                .ok_or(Trouble::NoFraction)?;
            return Ok(Some(Entries::exact(means)));
        }
        let found = self.chain.means_by(
            moving,
            [&rounded(&entries.values), &rounded(rates)],
            time,
            &self.settings,
        )?;
        Ok(found.map(|found| Entries {
            values: found
                .finite()
                .into_iter()
                .flatten()
                .map(|&mean| T::from_either(mean, Rational::default))
                .collect(),
            error: entries.error + found.relative_error(),
            slack: entries.slack,
        }))
    }
}
