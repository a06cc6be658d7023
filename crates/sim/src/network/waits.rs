//! The waits that end within a run's window, for a tail or a percentile of them.

use knotq_model::{Entrants, Metric, Statistic};

use crate::Run;
use crate::histogram::Histogram;

/// A percentile is taken from at most this many waits, evenly spread over the run.
const MOST_KEPT: usize = 1 << 20;

#[derive(Clone)]
pub(crate) struct WaitMeter {
    /// Its place among the metrics.
    column: usize,
    entrants: Entrants,
    wait: Statistic<f64>,
    seen: u64,
    longer: u64,
    /// Of each `stride` waits, the first.
    kept: Vec<f64>,
    stride: u64,
}

impl WaitMeter {
    /// For the metric in a column, if that is of a wait.
    pub fn new((column, metric): (usize, &Metric)) -> Option<Self> {
        let Metric::Distribution(knotq_model::Variate::Wait(entrants), wait) = *metric else {
            return None;
        };
        Some(Self { column, entrants, wait, seen: 0, longer: 0, kept: Vec::new(), stride: 1 })
    }

    pub fn note(&mut self, class: usize, node: usize, waited: f64) {
        if node != self.entrants.node || self.entrants.class.is_some_and(|wanted| wanted != class) {
            return;
        }
        match self.wait {
            Statistic::Tail(time) => self.longer += u64::from(waited > time),
            Statistic::Quantile(_) if self.seen.is_multiple_of(self.stride) => self.keep(waited),
            _ => {}
        }
        self.seen += 1;
    }

    fn keep(&mut self, waited: f64) {
        if self.kept.len() == MOST_KEPT {
            self.kept = self.kept.iter().copied().step_by(2).collect();
            self.stride *= 2;
        }
        self.kept.push(waited);
    }

    /// Gives a run the waits that were longer and all of them, and for a percentile those that were kept.
    pub fn report(&self, run: &mut Run) {
        run.metrics[self.column] = [self.longer as f64, self.seen as f64];
        if let Statistic::Quantile(_) = self.wait {
            run.waits.push((self.column, Histogram::of(&self.kept, self.stride as f64)));
        }
    }
}
