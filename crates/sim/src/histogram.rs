//! The times of a run in a form that pools, and a percentile of several runs together.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::statistics::{self, Estimate, test_student};

/// The bits of a double that do not tell its bin, which is so under a hundredth wide.
const BITS_WITHIN: u32 = 45;
/// With fewer values than this on one side of it, a percentile is too biased to count.
const LEAST_BEYOND: f64 = 10.0;

/// A bin with so many times the values of both its neighbours together holds an atom.
const LUMP: f64 = 2.0;

/// Some values that are near each other.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Bin {
    least: f64,
    greatest: f64,
    count: f64,
}

impl Bin {
    /// How many of them are at most a value, if they are evenly spread.
    fn up_to(self, value: f64) -> f64 {
        if value >= self.greatest {
            return self.count;
        }
        self.count * ((value - self.least) / (self.greatest - self.least)).max(0.0)
    }
}

/// Values that are not negative, in rising bins.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Histogram(Vec<Bin>);

impl Histogram {
    /// Of values that each stand for so many.
    pub(crate) fn of(values: &[f64], count: f64) -> Self {
        Self::merged(values.iter().map(|&value| Bin { least: value, greatest: value, count }))
    }

    fn merged(bins: impl Iterator<Item = Bin>) -> Self {
        let mut all = BTreeMap::new();
        for bin in bins {
            let known =
                all.entry(bin.least.to_bits() >> BITS_WITHIN).or_insert(Bin { count: 0.0, ..bin });
            (known.least, known.greatest) =
                (known.least.min(bin.least), known.greatest.max(bin.greatest));
            known.count += bin.count;
        }
        Self(all.into_values().collect())
    }

    fn up_to(&self, value: f64) -> f64 {
        self.0.iter().map(|bin| bin.up_to(value)).sum()
    }

    /// The least value that so many are at most, if there are more than that, between the least and the
    /// most that it can be. Those differ from it only where its bin holds an atom, which may be anywhere in it.
    fn ranked(&self, mut rank: f64) -> Option<[f64; 3]> {
        for (index, bin) in self.0.iter().enumerate() {
            if rank < bin.count {
                let value = bin.least + (bin.greatest - bin.least) * (rank / bin.count).max(0.0);
                let near =
                    self.0[index.saturating_sub(1)..].iter().take(3 - usize::from(index == 0));
                let neighbours = near.map(|bin| bin.count).sum::<f64>() - bin.count;
                let is_lump = bin.count > LUMP * neighbours;
                return Some(if is_lump { [bin.least, value, bin.greatest] } else { [value; 3] });
            }
            rank -= bin.count;
        }
        None
    }

    /// The share of the values of some runs that are at most a value.
    fn share_up_to(runs: &[Self], value: f64) -> Option<Estimate> {
        let parts: Vec<[f64; 2]> =
            runs.iter().map(|run| [value, f64::INFINITY].map(|end| run.up_to(end))).collect();
        statistics::ratio(&parts)
    }

    /// A quantile of some runs together. Its interval is that of the share below it, turned into values,
    /// which is Woodruff's method. Within an atom, such as the waits of 0, both ends are the atom.
    pub(crate) fn quantile(runs: &[Self], level: f64) -> Option<Estimate> {
        let all = Self::merged(runs.iter().flat_map(|run| run.0.iter().copied()));
        let count = all.up_to(f64::INFINITY);
        // A few values may all agree, and then show no spread.
        if count * level.min(1.0 - level) < LEAST_BEYOND {
            return None;
        }
        let [_, value, _] = all.ranked(level * count)?;
        let share = Self::share_up_to(runs, value)?;
        // If more are truly below the value, the quantile is lower.
        let [up, down] = share.interval.map(|end| (end - share.value).abs());
        // A tail that is known so roughly is more likely too light than too heavy.
        if up.min(down) > (1.0 - level) / 2.0 {
            return None;
        }
        let [low, ..] = all.ranked((level - down) * count)?;
        let [.., high] = all.ranked((level + up) * count)?;
        let errors = if up > 0.0 { (up + down) / share.standard_error } else { 1.0 };
        Some(Estimate { value, standard_error: (high - low) / errors, interval: [low, high] })
    }

    /// The p-value of some runs, if their quantile at a `level` is truly `exact`. Any level between the
    /// shares below it and up to it is then as it should be.
    pub(crate) fn test_quantile(runs: &[Self], level: f64, exact: f64) -> Option<f64> {
        // An atom may be anywhere in its bin.
        let first = exact.to_bits() >> BITS_WITHIN << BITS_WITHIN;
        let below = Self::share_up_to(runs, f64::from_bits(first).next_down())?;
        let up_to = Self::share_up_to(runs, f64::from_bits(first + (1 << BITS_WITHIN) - 1))?;
        let (share, gap) = match below.value - level {
            excess if excess > 0.0 => (below, excess),
            _ => (up_to, (level - up_to.value).max(0.0)),
        };
        // A tail that was seen too seldom also shows too little spread.
        let spread = share.standard_error * ((1.0 - level) / (1.0 - share.value)).max(1.0).sqrt();
        (runs.len() > 1).then(|| test_student(gap / spread.max(share.standard_error), runs.len()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_waits_that_agree_give_no_percentile() {
        let percentile = |waits: usize| {
            let run = Histogram::of(&vec![0.0; waits], 1.0);
            Histogram::quantile(&[run.clone(), run], 0.95)
        };
        assert_eq!(percentile(6), None);
        assert_eq!(percentile(1000), Some(statistics::certain(0.0)));
    }
}
