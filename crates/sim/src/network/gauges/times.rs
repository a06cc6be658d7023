//! The times that end within a run's window, for a tail or a percentile of them.

use knotq_model::Statistic;

use crate::Run;
use crate::histogram::Histogram;
use crate::run::clock_rounding;

/// A percentile is taken from at most this many times, evenly spread over the run.
const MOST_KEPT: usize = 1 << 20;

#[derive(Clone)]
pub(super) struct TimeMeter {
    /// Its place among the metrics.
    column: usize,
    /// `None` is every class.
    class: Option<usize>,
    statistic: Statistic<f64>,
    seen: u64,
    longer: u64,
    /// Of each `stride` times, the first.
    kept: Vec<f64>,
    stride: u64,
}

impl TimeMeter {
    pub fn new(column: usize, class: Option<usize>, statistic: Statistic<f64>) -> Self {
        Self { column, class, statistic, seen: 0, longer: 0, kept: Vec::new(), stride: 1 }
    }

    /// A `time` of a customer of some class is known `now`.
    #[inline]
    pub fn note(&mut self, class: usize, time: f64, now: f64) {
        if self.class.is_some_and(|wanted| wanted != class) {
            return;
        }
        match self.statistic {
            // A fixed service of 0.3 is no longer than 0.3, however the clock rounds its ends.
            Statistic::Tail(bound) | Statistic::Within(bound) => {
                self.longer += u64::from(time > bound + clock_rounding(now).min(bound));
            }
            Statistic::Quantile(_) if self.seen.is_multiple_of(self.stride) => self.keep(time),
            Statistic::Quantile(_) => {}
        }
        self.seen += 1;
    }

    fn keep(&mut self, time: f64) {
        if self.kept.len() == MOST_KEPT {
            self.kept = self.kept.iter().copied().step_by(2).collect();
            self.stride *= 2;
        }
        self.kept.push(time);
    }

    pub fn report(&self, run: &mut Run) {
        let share = |part: u64| [part as f64, self.seen as f64];
        match self.statistic {
            Statistic::Tail(_) => run.metrics[self.column] = share(self.longer),
            Statistic::Within(_) => run.metrics[self.column] = share(self.seen - self.longer),
            Statistic::Quantile(_) => {
                run.times.push((self.column, Histogram::of(&self.kept, self.stride as f64)));
            }
        }
    }
}
