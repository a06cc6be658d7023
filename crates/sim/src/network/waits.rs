//! The waits that end within a run's window, for a tail or a percentile of them.

use knotq_model::{Entrants, Metric, Wait};

use crate::histogram::Histogram;

/// A percentile is taken from at most this many waits, evenly spread over the run.
const MOST_KEPT: usize = 1 << 20;

#[derive(Clone)]
pub(super) struct WaitMeter {
    entrants: Entrants,
    wait: Wait<f64>,
    seen: u64,
    longer: u64,
    /// Of each `stride` waits, the first.
    kept: Vec<f64>,
    stride: u64,
}

impl WaitMeter {
    /// One for each of the metrics that is of a wait.
    pub fn for_each(metrics: &[Metric]) -> Vec<Self> {
        let meter = |metric: &Metric| match *metric {
            Metric::Wait(entrants, wait) => {
                Some(Self { entrants, wait, seen: 0, longer: 0, kept: Vec::new(), stride: 1 })
            }
            _ => None,
        };
        metrics.iter().filter_map(meter).collect()
    }

    pub fn measures(&self, metric: Metric) -> bool {
        metric == Metric::Wait(self.entrants, self.wait)
    }

    pub fn note(&mut self, class: usize, node: usize, waited: f64) {
        if node != self.entrants.node || self.entrants.class.is_some_and(|wanted| wanted != class) {
            return;
        }
        match self.wait {
            Wait::Tail(time) => self.longer += u64::from(waited > time),
            Wait::Quantile(_) if self.seen.is_multiple_of(self.stride) => self.keep(waited),
            Wait::Quantile(_) => {}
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

    /// The waits that it has kept, if it is for a percentile.
    pub fn histogram(&self) -> Option<Histogram> {
        matches!(self.wait, Wait::Quantile(_))
            .then(|| Histogram::of(&self.kept, self.stride as f64))
    }

    /// For a tail: the waits that were longer, and all of them.
    pub fn reading(&self) -> [f64; 2] {
        [self.longer as f64, self.seen as f64]
    }
}
