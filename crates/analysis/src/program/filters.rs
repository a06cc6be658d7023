//! Filters: one value from those of a property in many states.

use std::cmp::Ordering;

use knotq_markov::{Enclosure, Rational};
use knotq_prism::{Filter, Term};

use super::checker::{Checker, chosen, truths_of};
use crate::operations::Number;
use crate::{Doubt, Error, Result, invalid};

impl<T: Number> Checker<'_, T> {
    /// The states that a filter is over. As in PRISM there must be some: a condition that nothing
    /// meets is a slip, and "for all" would be true of it.
    pub(super) fn among(&self, condition: &Term) -> Result<Vec<u32>> {
        let states = self.holding(condition, &self.chain.all_states())?;
        if states.is_empty() {
            return Err(invalid("no state meets the condition of the filter"));
        }
        Ok(states)
    }

    /// The value in each of some `states` of a filter over those where a `condition` holds.
    pub(super) fn filtered(
        &self,
        filter: Filter,
        property: &Term,
        condition: &Term,
        states: &[u32],
    ) -> Result<Vec<Enclosure>> {
        let among = self.among(condition)?;
        let count = || Ok::<_, Error>(self.holding(property, &among)?.len());
        let values = || self.values(property, &among);
        let value = match filter {
            Filter::Min => Enclosure::extreme(&values()?, Ordering::Less),
            Filter::Max => Enclosure::extreme(&values()?, Ordering::Greater),
            Filter::Count => Rational::from(count()?).into(),
            Filter::ForAll => (count()? == among.len()).into(),
            Filter::Exists => (count()? > 0).into(),
            Filter::Sum => values()?.into_iter().sum(),
            Filter::Mean => values()?.into_iter().sum::<Enclosure>() / Rational::from(among.len()),
            Filter::State if among.len() > 1 => {
                return Err(invalid("the filter has several states, and takes just one"));
            }
            Filter::First | Filter::State => {
                let first = among.iter().min_by_key(|&&it| self.chain.rounded.state(it as usize));
                self.values(property, first.copied().as_slice())?.swap_remove(0)
            }
            Filter::ArgMin => return where_extreme(&among, values()?, Ordering::Less, states),
            Filter::ArgMax => return where_extreme(&among, values()?, Ordering::Greater, states),
            Filter::Print => return self.values(property, states),
            Filter::Range => {
                return Err(invalid("a range is a result of its own, and cannot be part of one"));
            }
        };
        Ok(vec![value; states.len()])
    }
}

/// For each of some `states`, whether it is one of those `among` which the value is least or most.
fn where_extreme(
    among: &[u32],
    values: Vec<Enclosure>,
    side: Ordering,
    states: &[u32],
) -> Result<Vec<Enclosure>> {
    let best = Enclosure::extreme(&values, side);
    let is_open = values.iter().any(|value| value.compare(&best).is_none());
    let rivals = chosen(among, values, |value| value.compare(&best).is_none_or(Ordering::is_eq));
    if rivals.len() > 1 && is_open {
        return Err(Error::Unsure(Doubt::Extreme));
    }
    Ok(truths_of(states, &rivals))
}
