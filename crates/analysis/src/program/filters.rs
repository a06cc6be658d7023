//! Filters: one value from those of a property in many states.

use std::cmp::Ordering;

use knotq_markov::Scalar;
use knotq_prism::{Filter, Operator, Term};

use super::amount::Amount;
use super::checker::{Checked, Checker, Trouble};

pub(super) const NO_STATES: Trouble =
    Trouble::Undefined("no state meets the condition of the filter");

impl<T: Scalar> Checker<'_, T> {
    /// The value in each of some `states` of a filter over those `among` which a term holds.
    pub(super) fn filtered(
        &self,
        filter: Filter,
        property: &Term,
        among: &Term,
        states: &[u32],
    ) -> Checked<Vec<Amount>> {
        let among = self.holding(among, &self.all_states())?;
        // As in PRISM. A condition that nothing meets is a slip, and "for all" would be true of it.
        if among.is_empty() {
            return Err(NO_STATES);
        }
        let count = || Ok::<_, Trouble>(self.holding(property, &among)?.len());
        let extreme = |side: Ordering| {
            Amount::extreme(&self.amounts(property, &among)?, side).ok_or(NO_STATES)
        };
        let value = match filter {
            Filter::Min => extreme(Ordering::Less)?,
            Filter::Max => extreme(Ordering::Greater)?,
            Filter::Count => Amount::Exact(count()?.into()),
            Filter::ForAll => Amount::of_truth(count()? == among.len()),
            Filter::Exists => Amount::of_truth(count()? > 0),
            Filter::Sum => Amount::sum(&self.amounts(property, &among)?)?,
            Filter::Mean => Amount::sum(&self.amounts(property, &among)?)?
                .apply(Operator::Over, &Amount::Exact(among.len().into()))?,
            Filter::State if among.len() > 1 => {
                return Err(Trouble::Undefined(
                    "the filter has several states, and takes just one",
                ));
            }
            Filter::First | Filter::State => {
                let first = among
                    .iter()
                    .copied()
                    .min_by_key(|&state| self.chain.state(state as usize))
                    .ok_or(NO_STATES)?;
                self.amounts(property, &[first])?.swap_remove(0)
            }
            Filter::ArgMin => return self.where_extreme(property, &among, Ordering::Less, states),
            Filter::ArgMax => {
                return self.where_extreme(property, &among, Ordering::Greater, states);
            }
            Filter::Print => return self.amounts(property, states),
            Filter::Range => {
                return Err(Trouble::Undefined(
                    "a range is a result of its own, and cannot be part of one",
                ));
            }
        };
        Ok(vec![value; states.len()])
    }

    /// For each of some `states`, whether it is one of those `among` which the property is least or most.
    fn where_extreme(
        &self,
        property: &Term,
        among: &[u32],
        side: Ordering,
        states: &[u32],
    ) -> Checked<Vec<Amount>> {
        let amounts = self.amounts(property, among)?;
        let best = Amount::extreme(&amounts, side).ok_or(NO_STATES)?;
        let is_rival = |amount: &Amount| amount.compare(&best).is_none_or(Ordering::is_eq);
        let rivals: Vec<u32> = among
            .iter()
            .zip(&amounts)
            .filter(|(_, amount)| is_rival(amount))
            .map(|(&state, _)| state)
            .collect();
        if rivals.len() > 1 && matches!(best, Amount::Rounded(..) | Amount::Faint(_)) {
            return Err(Trouble::Unsure(
                "several states are within their errors of being the extreme",
            ));
        }
        Ok(states
            .iter()
            .map(|state| Amount::of_truth(rivals.binary_search(state).is_ok()))
            .collect())
    }
}
