//! How long a node holds each number of customers within a run's window.

use knotq_model::Statistic;

use crate::counts::Counts;
use crate::{Run, Window};

/// A queue that ranges over more lengths than this cannot settle within a run, so it has no percentile
/// and need not be kept.
const WIDEST: usize = 1 << 16;

#[derive(Clone, Default)]
pub(super) struct Headcount {
    /// Each place among the metrics, with the customers that its count leaves out and what it asks.
    pub asked: Vec<(usize, usize, Statistic<f64>)>,
    present: usize,
    since: f64,
    /// The time with nobody, with one customer, and so on.
    times: Vec<f64>,
}

impl Headcount {
    /// From `now` on, so many are `present`.
    #[inline]
    pub fn note(&mut self, window: Window, present: usize, now: f64) {
        if self.asked.is_empty() {
            return;
        }
        let time = window.overlap(self.since, now);
        if time > 0.0 {
            self.times.resize(self.times.len().max(self.present + 1), 0.0);
            self.times[self.present] += time;
        }
        (self.present, self.since) = (present, now);
    }

    pub fn report(mut self, window: Window, run: &mut Run) {
        self.note(window, 0, window.end);
        for (column, uncounted, statistic) in self.asked {
            let counts = Counts::of(&self.times, uncounted);
            match statistic {
                Statistic::Tail(count) => run.metrics[column] = counts.over(count as usize),
                Statistic::Within(count) => {
                    let [over, all] = counts.over(count as usize);
                    run.metrics[column] = [all - over, all];
                }
                Statistic::Quantile(_) if counts.width() > WIDEST => {}
                Statistic::Quantile(_) => run.counts.push((column, counts)),
            }
        }
    }
}
