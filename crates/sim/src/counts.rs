//! How long a run spent with each number of customers, and a percentile of several runs together.

use serde::{Deserialize, Serialize};

use crate::statistics::{self, Estimate, test_metric};

/// The ends of a 95% interval are about so many standard errors away.
const ERRORS: f64 = 2.0;

/// The time that a run spent with more than each number of customers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Counts {
    /// The fewest that it had.
    least: usize,
    /// The time with at least that many, with one more, and so on.
    at_least: Vec<f64>,
}

/// A percentile of a count.
pub(crate) struct Percentile {
    pub estimate: Estimate,
    /// The share of the time that would have to go elsewhere for it to leave its interval.
    pub margin: f64,
}

impl Counts {
    /// From the `times` with nobody, with one customer, and so on. The first few customers are `uncounted`.
    pub(crate) fn of(times: &[f64], uncounted: usize) -> Self {
        let first = times.iter().take_while(|&&time| time == 0.0).count();
        let mut at_least = times[first..].to_vec();
        for count in (1..at_least.len()).rev() {
            at_least[count - 1] += at_least[count];
        }
        let above = at_least.len().min(uncounted.saturating_sub(first) + 1);
        at_least.drain(above.min(1)..above);
        Self { least: first.saturating_sub(uncounted), at_least }
    }

    /// How many different counts it may have had.
    pub(crate) fn width(&self) -> usize {
        self.at_least.len()
    }

    /// The time with more than a `count`, and all the time.
    pub(crate) fn over(&self, count: usize) -> [f64; 2] {
        let place = count.saturating_add(1).saturating_sub(self.least);
        [place, 0].map(|place| self.at_least.get(place).copied().unwrap_or(0.0))
    }

    /// The share of the time of some runs with more than a `count`.
    fn tail(runs: &[Self], count: usize) -> Option<Estimate> {
        statistics::ratio(&Vec::from_iter(runs.iter().map(|run| run.over(count))))
    }

    /// A quantile of some runs together. Its interval has each whole number that the intervals of the
    /// tails do not rule out, after `widen` has made room in those for what the runs have missed.
    pub(crate) fn quantile(
        runs: &[Self],
        level: f64,
        widen: impl Fn(usize, Estimate) -> Estimate,
    ) -> Option<Percentile> {
        let least = runs.iter().map(|run| run.least).min()?;
        let beyond = runs.iter().map(|run| run.least + run.width()).max()?;
        let (tail, rest) = (|count| Some(widen(count, Self::tail(runs, count)?)), 1.0 - level);
        let is_light = |&count: &usize| Self::tail(runs, count).is_some_and(|it| it.value <= rest);
        let value = (least..beyond).find(is_light)?;
        // Above all that the runs have seen, nothing tells one count from the next.
        let is_surely_light = |&count: &usize| tail(count).is_some_and(|it| it.interval[1] <= rest);
        let high = (value..beyond).find(is_surely_light)?;
        let is_surely_heavy = |&count: &usize| tail(count).is_some_and(|it| it.interval[0] > rest);
        let heavy = (least.saturating_sub(1)..value).rfind(is_surely_heavy);
        let deciding = heavy.into_iter().chain([high]).filter_map(tail);
        let margin = deciding.map(|tail| (tail.value - rest).abs()).fold(1.0, f64::min);
        let [low, value, high] = [heavy.map_or(0, |it| it + 1), value, high].map(|it| it as f64);
        let standard_error = (value - low).max(high - value) / ERRORS;
        Some(Percentile {
            estimate: Estimate { value, standard_error, interval: [low, high] },
            margin,
        })
    }

    /// The p-value of some runs, if their quantile at a `level` is truly `exact`. One episode adds about
    /// a `grain` to a share of their time.
    pub(crate) fn test_quantile(
        runs: &[Self],
        level: f64,
        grain: f64,
        exact: usize,
    ) -> Option<f64> {
        let too_heavy = Self::tail(runs, exact).filter(|tail| tail.value > 1.0 - level);
        let before = exact.checked_sub(1).and_then(|count| Self::tail(runs, count));
        let off = too_heavy.or(before.filter(|tail| tail.value < 1.0 - level));
        off.map_or(Some(1.0), |tail| test_metric(tail, runs.len(), grain, 1.0 - level))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn those_on_servers_are_left_out_of_a_queue() {
        let tails = |uncounted| {
            let counts = Counts::of(&[0.0, 0.0, 4.0, 2.0, 1.0], uncounted);
            assert_eq!(counts.over(0)[1], 7.0);
            [0, 1, 2, 3, 4].map(|count| counts.over(count)[0])
        };
        assert_eq!(tails(0), [7.0, 7.0, 3.0, 1.0, 0.0]);
        assert_eq!(tails(1), [7.0, 3.0, 1.0, 0.0, 0.0]);
        assert_eq!(tails(3), [1.0, 0.0, 0.0, 0.0, 0.0]);
        assert_eq!(tails(9), [0.0; 5]);
    }

    #[test]
    fn a_percentile_is_unsure_only_where_a_tail_is_near_its_level() {
        let runs = [[5.1, 3.9, 1.0], [4.9, 4.1, 1.0], [5.0, 4.0, 1.0]].map(|it| Counts::of(&it, 0));
        let interval =
            |level| Counts::quantile(&runs, level, |_, it| it).unwrap().estimate.interval;
        assert_eq!([0.3, 0.5, 0.7].map(interval), [[0.0, 0.0], [0.0, 1.0], [1.0, 1.0]]);
    }
}
