//! The distribution of the number of customers at a node.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use knotq_markov::{Chain, Distribution, Enclosure, Rational, Scalar, Total, WORST_ERROR};
use knotq_model::{Node, Variate};

use super::Law;
use crate::chunks::SUM_ROUNDINGS;
use crate::{Doubt, Error, Result, too_large};

/// No percentile is looked for beyond this count, which a double still holds exactly.
const LARGEST: u64 = 1 << 52;

pub(crate) struct Counts {
    /// The chance of more than a number of customers. It is never taken from 1.
    pub more_than: Box<dyn Fn(u64) -> Enclosure + Send>,
    /// So many customers are not counted, as those at the servers are no part of a queue.
    pub uncounted: u64,
    /// Whether it is of a chain that was cut. A percentile must not turn on what that has changed.
    pub is_cut: bool,
}

impl Counts {
    pub fn new(more_than: impl Fn(u64) -> Enclosure + Send + 'static) -> Self {
        Self { more_than: Box::new(more_than), uncounted: 0, is_cut: false }
    }

    /// From each count that occurs, in order, with its chance.
    pub fn listed(chances: impl DoubleEndedIterator<Item = (u64, Enclosure)>) -> Self {
        let (mut from, mut sum) = (BTreeMap::new(), Enclosure::ZERO);
        for (count, chance) in chances.rev() {
            sum = sum + chance;
            from.insert(count, sum.clone());
        }
        Self::new(move |count| {
            from.range(count + 1..).next().map_or(Enclosure::ZERO, |(_, it)| it.clone())
        })
    }

    /// That of one field of a chain's states.
    pub fn of_field<R, T: Scalar>(
        chain: &Chain<R>,
        distribution: &Distribution<T>,
        field: usize,
    ) -> Self {
        let (mut sums, mut fields) = (BTreeMap::<u32, Total<T>>::new(), Vec::new());
        for (state, chance) in distribution.probabilities().iter().enumerate() {
            chain.read_state(state, &mut fields);
            sums.entry(fields[field]).or_default().add(chance.clone());
        }
        let error = distribution.relative_error() + SUM_ROUNDINGS as f64 * T::ROUNDOFF;
        Self::listed(
            sums.into_iter()
                .map(|(count, sum)| (count.into(), Enclosure::new(&sum.value(), error))),
        )
    }

    /// The law of a `variate` of a node, if these are its customers.
    pub fn law(self, variate: Variate, node: &Node) -> Law {
        Law::Count(match variate {
            Variate::Queue(_) if node.is_delay() => Self::new(|_| Enclosure::ZERO),
            Variate::Queue(_) => Self { uncounted: node.servers().into(), ..self },
            _ => self,
        })
    }

    pub(super) fn tail(&self, count: &Rational) -> Result<Enclosure> {
        let count =
            u32::try_from(count.floor()).map_err(|_| too_large("that count is out of range"))?;
        Ok((self.more_than)(u64::from(count) + self.uncounted))
    }

    pub(super) fn quantile(&self, level: &Rational) -> Result<Enclosure> {
        let rest = Enclosure::from(Rational::ONE - level);
        let side = |count: u64| {
            let tail = (self.more_than)(count + self.uncounted);
            if self.is_cut { tail.rounded().widened(WORST_ERROR) } else { tail }.compare(&rest)
        };
        // The least count whose tail is not surely too heavy lies from `low` to `high`.
        let (mut low, mut high) = (0, 0);
        while side(high) == Some(Ordering::Greater) {
            if high > LARGEST {
                return Err(too_large("that percentile is out of range"));
            }
            (low, high) = (high + 1, 2 * high + 1);
        }
        while low < high {
            let middle = low.midpoint(high);
            (low, high) = if side(middle) == Some(Ordering::Greater) {
                (middle + 1, high)
            } else {
                (low, middle)
            };
        }
        side(low).map(|_| Rational::from(low).into()).ok_or(Error::Unsure(Doubt::Percentile(low)))
    }
}
