//! Linear forms in the coordinates of a search.

use std::iter::repeat;
use std::ops::RangeInclusive;

use knotq_expr::{Arithmetic, Fault, Operator, Real};
use knotq_model::to_f64;

/// The sizes that the numbers of a linear form may have, besides 0. Products of these, and their sums over
/// any counts, neither overflow nor underflow.
const MODERATE: RangeInclusive<f64> = 1e-100..=1e100;

/// A constant, plus a multiple of each coordinate.
#[derive(Clone, Debug)]
pub(crate) struct Linear {
    pub constant: f64,
    pub slopes: Vec<f64>,
}

impl Linear {
    /// The form, if doubles can work with it.
    pub(super) fn if_moderate(self) -> Option<Self> {
        let fits = |number: &f64| *number == 0.0 || MODERATE.contains(&number.abs());
        (fits(&self.constant) && self.slopes.iter().all(fits)).then_some(self)
    }

    fn is_constant(&self) -> bool {
        self.slopes.iter().all(|&slope| slope == 0.0)
    }

    pub fn negated(&self) -> Self {
        Self { constant: -self.constant, slopes: self.slopes.iter().map(|slope| -slope).collect() }
    }

    /// By how much it is above a level.
    pub fn above(&self, level: f64) -> Self {
        Self { constant: self.constant - level, ..self.clone() }
    }

    pub fn at(&self, at: &[f64]) -> f64 {
        self.constant + self.slopes.iter().zip(at).map(|(slope, value)| slope * value).sum::<f64>()
    }
}

/// It has no slopes until it meets a form that has some.
impl From<Real> for Linear {
    fn from(constant: Real) -> Self {
        Self { constant: to_f64(&constant.value), slopes: Vec::new() }
    }
}

/// An outcome that is not linear, or not moderate, is a fault.
impl Arithmetic for Linear {
    fn apply(mut self, operator: Operator, other: Self) -> Result<Self, Fault> {
        let (apply, is_sum): (fn(f64, f64) -> f64, _) = match operator {
            Operator::Plus => (|left, right| left + right, true),
            Operator::Minus => (|left, right| left - right, true),
            Operator::Times if other.is_constant() => (|left, right| left * right, false),
            Operator::Times if self.is_constant() => return other.apply(operator, self),
            Operator::Over if other.is_constant() => (|left, right| left / right, false),
            _ => return Err(Fault::Unknown),
        };
        self.constant = apply(self.constant, other.constant);
        self.slopes.resize(self.slopes.len().max(other.slopes.len()), 0.0);
        for (slope, &its) in self.slopes.iter_mut().zip(other.slopes.iter().chain(repeat(&0.0))) {
            *slope = apply(*slope, if is_sum { its } else { other.constant });
        }
        self.if_moderate().ok_or(Fault::Overflow)
    }
}
