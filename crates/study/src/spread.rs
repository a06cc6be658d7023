//! The error of something that is worked out from simulated measures.
//!
//! Points share their random numbers, and so do the measures of one point, so their errors are far from
//! independent. Each section of the runs therefore keeps its own deviation through the arithmetic.

use knotq_markov::Wide;
use knotq_sim::SECTIONS;
use knotq_sim::statistics::chance_above_zero;

use crate::row::{Row, Sampled};

/// A measure is moved by this share of its standard error, to see what depends on it.
const NUDGE: f64 = 0.01;

/// A value, and how it varies from runs to runs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spread {
    pub value: f64,
    /// By section. The sum of their squares is the variance that they stand for.
    deviations: [f64; SECTIONS],
    /// The number of observations that its standard error rests on: the fewest sections of any part.
    pub sections: usize,
    /// The standard error of the part that has no sections.
    apart: f64,
    /// How far it would typically fall, and rise, by what no run has seen. Such a measure can only be
    /// above its estimate of 0, and by an amount that is about exponential.
    unseen: [f64; 2],
}

impl Spread {
    /// Of a function of the measures of a row.
    pub fn of(row: &Row, function: impl Fn(&Row) -> Option<f64>) -> Option<Self> {
        let (value, deviations) = (function(row)?, [0.0; SECTIONS]);
        let mut spread =
            Self { value, deviations, sections: SECTIONS, apart: 0.0, unseen: [0.0; 2] };
        let mut nudged = row.clone();
        for (index, entry) in row.entries.iter().enumerate() {
            let Some(Sampled { estimate, sections }) = entry.sampled.as_deref() else { continue };
            // A single run has an infinite error, so any step serves to see whether it counts.
            let is_unknown = estimate.standard_error.is_infinite();
            let step =
                if is_unknown { estimate.value.abs().max(1.0) } else { estimate.standard_error };
            if !(spread.value.is_finite() && step.is_normal()) {
                continue;
            }
            nudged.entries[index].value = Some(Wide::from(estimate.value + NUDGE * step).into());
            let error = (function(&nudged)? - spread.value) / NUDGE;
            nudged.entries[index].value.clone_from(&entry.value);
            if is_unknown && error != 0.0 {
                spread.apart = f64::INFINITY;
            } else if estimate.value == 0.0 && estimate.interval[0] == 0.0 {
                spread.unseen[usize::from(error > 0.0)] += error.abs();
            } else {
                spread.add(error, sections);
            }
        }
        Some(spread)
    }

    /// Adds a signed standard error, which varies over the sections as some values do.
    fn add(&mut self, error: f64, sections: &[f64]) {
        let mean = sections.iter().sum::<f64>() / sections.len() as f64;
        let norm = sections.iter().fold(0.0f64, |norm, value| norm.hypot(value - mean));
        if !norm.is_normal() {
            self.apart = self.apart.hypot(error);
            return;
        }
        self.sections = self.sections.min(sections.len());
        for (deviation, value) in self.deviations.iter_mut().zip(sections) {
            *deviation += error * ((value - mean) / norm);
        }
    }

    pub fn minus(self, other: Self) -> Self {
        Self {
            value: self.value - other.value,
            deviations: std::array::from_fn(|at| self.deviations[at] - other.deviations[at]),
            sections: self.sections.min(other.sections),
            apart: self.apart.hypot(other.apart),
            unseen: [self.unseen[0] + other.unseen[1], self.unseen[1] + other.unseen[0]],
        }
    }

    pub fn standard_error(self) -> f64 {
        self.deviations.into_iter().chain(self.unseen).fold(self.apart, f64::hypot)
    }

    /// The chance that the true value is above a level. One that is surely at it counts as above.
    pub fn chance_above(self, level: f64) -> f64 {
        let (lead, [fall, rise]) = (self.value - level, self.unseen);
        let seen = Self { unseen: [0.0; 2], ..self }.standard_error();
        if fall + rise <= seen {
            return chance_above_zero(lead / self.standard_error(), self.sections);
        }
        // The difference of two exponential amounts.
        let (fall, rise) = (fall.hypot(seen), rise.hypot(seen));
        let tail = |mean: f64| {
            if mean == 0.0 { 0.0 } else { mean / (fall + rise) * (-lead.abs() / mean).exp() }
        };
        if lead >= 0.0 { 1.0 - tail(fall) } else { tail(rise) }
    }
}
