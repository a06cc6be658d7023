//! Testing a percentile by the tails on either side of it, which are shares like any other.

use knotq_formats::page::rounded;
use knotq_markov::Wide;
use knotq_model::{Metric, Statistic, Variate};
use knotq_sim::statistics;

use crate::comparison::Comparison;
use crate::untested::Untested;

/// A percentile that has been solved.
pub(super) struct Percentile {
    variate: Variate,
    /// The share that is beyond it, where it falls on no atom.
    pub rest: f64,
    exact: f64,
}

impl Percentile {
    /// It is `None` for any other metric.
    pub fn of(metric: Metric, exact: f64) -> Option<Self> {
        let Metric::Distribution(variate, Statistic::Quantile(level)) = metric else { return None };
        Some(Self { variate, rest: 1.0 - level, exact })
    }

    /// The tail beyond it, which is at most the rest, and the tail from it on, which is at least that.
    pub fn tails(&self) -> [Metric; 2] {
        let before = if self.variate.is_count() { self.exact - 1.0 } else { self.exact };
        [self.exact, before.max(0.0)]
            .map(|it| Metric::Distribution(self.variate, Statistic::Tail(it)))
    }

    /// The one of those that is on the wrong side of the rest, given the `parts` of each.
    pub fn stray_tail(&self, parts: impl Fn(Metric) -> Vec<[f64; 2]>) -> Option<Metric> {
        let [beyond, from] = self.tails();
        let share = |tail| statistics::ratio(&parts(tail)).map_or(self.rest, |it| it.value);
        let is_too_light = self.exact > 0.0 && share(from) < self.rest;
        (share(beyond) > self.rest).then_some(beyond).or(is_too_light.then_some(from))
    }

    /// Words the test of a tail as one of the percentile, which the records put at some value.
    pub fn restate(&self, check: &mut Comparison, seen: Option<f64>) {
        if seen.is_none() && check.p_value == Some(1.0) {
            // Too few were seen for either tail to stray.
            check.set_aside(Untested::TooRare);
        } else if check.p_value.is_some() {
            let [stated, level] = [self.exact, 100.0 * (1.0 - self.rest)].map(|it| rounded(it, 3));
            let side = if check.estimate > Some(self.rest) { "above" } else { "below" };
            let name = &check.measure;
            check.remark = Some(format!(
                "{name} is {side} {stated}, which the model says that {level}% stay within."
            ));
        }
        (check.exact, check.estimate, check.standard_error) =
            (Some(Wide::from(self.exact).into()), seen, None);
    }
}
