//! The slope of a measure in a parameter, d ln(measure) / d ln(parameter), from the points beside the base.

use knotq_core::report::digits_within;
use knotq_core::{Model, ModelInternals, Result};
use knotq_markov::Wide;
use knotq_model::{Query, Statistic};
use knotq_sim::statistics::chance_above_zero;

use super::target::Target;
use crate::points::PointSolver;
use crate::row::{Row, worst_error};
use crate::spread::Spread;

/// An elasticity has so many decimal places at most, and so is rounded by this much.
const PLACES: usize = 4;
const ROUNDING: f64 = 5e-5;
/// A double would hardly show a step of less than one part in so many.
const LARGEST_DIVISOR: u64 = 10_000_000_000_000;
/// Simulated elasticities are told apart with this confidence. From 16 runs on, that is three standard errors.
const CONFIDENCE: f64 = 0.9955;

/// The percentage by which a measure changes for each percent of a parameter.
#[derive(Clone, Copy, Debug)]
pub(super) struct Elasticity {
    pub value: f64,
    /// It is 0 unless the measure was simulated.
    pub standard_error: f64,
    /// The number of observations that its standard error rests on.
    sections: usize,
}

impl Elasticity {
    pub const ZERO: Self = Self { value: 0.0, standard_error: 0.0, sections: usize::MAX };

    /// Adds a multiple of another. They share their random numbers, so their errors may add up in full.
    pub fn plus(self, sign: f64, other: Self) -> Self {
        Self {
            value: self.value + sign * other.value,
            standard_error: self.standard_error + other.standard_error,
            sections: self.sections.min(other.sections),
        }
    }

    pub fn is_clearly_above(self, other: Self) -> bool {
        let (lead, sections) = (self.value - other.value, self.sections.min(other.sections));
        let error = self.standard_error.hypot(other.standard_error);
        lead > 0.0 && chance_above_zero(lead / error, sections) > CONFIDENCE
    }
}

/// That of each measure, from the rows below, at and above the base point. Where an exact measure bends
/// within that step, as it does near saturation, the step is shortened until the slope stands still.
pub(super) fn of_each(
    model: &Model,
    target: &Target,
    measures: &[String],
    rows: [&Row; 3],
    solver: &PointSolver<'_>,
) -> Result<Vec<Option<Elasticity>>> {
    let slope = |name: &String| Slope::of(target, name, rows).filter(|_| !is_stepped(model, name));
    let mut slopes: Vec<_> = measures.iter().map(slope).collect();
    let (base, mut target) = (rows[1], target.clone());
    while slopes.iter().flatten().any(|slope| slope.is_in_doubt) && target.divisor < LARGEST_DIVISOR
    {
        target.divisor *= 10;
        let sides = solver.all(target.nudged())?;
        let [below, above] = [0, 1].map(|side| target.relabelled(sides[side].clone()));
        for (slope, name) in slopes.iter_mut().zip(measures) {
            if let Some(coarse) = slope.filter(|slope| slope.is_in_doubt) {
                let fine = Slope::of(&target, name, [&below, base, &above]);
                *slope = fine.map(|fine| coarse.checked_by(fine));
            }
        }
    }
    Ok(slopes.into_iter().map(|slope| slope?.rounded()).collect())
}

/// Whether a measure is a percentile of a count. It stands still and then jumps, so it has no slope.
fn is_stepped(model: &Model, name: &str) -> bool {
    matches!(model.query(name), Ok(Query::Distribution(variate, Statistic::Quantile(_))) if variate.is_count())
}

/// A difference quotient.
#[derive(Clone, Copy)]
struct Slope {
    elasticity: Elasticity,
    /// How far the errors of the solver can move it.
    noise: f64,
    /// Whether its step may be too long.
    is_in_doubt: bool,
}

/// One end of a difference.
#[derive(Clone, Copy)]
struct End<'a> {
    value: Wide,
    /// The logarithm of its parameter over that of the base.
    shift: f64,
    row: &'a Row,
}

impl End<'_> {
    fn slope_to(self, other: Self) -> f64 {
        (other.value / self.value).log10() * std::f64::consts::LN_10 / (other.shift - self.shift)
    }
}

impl Slope {
    fn of(target: &Target, name: &str, rows: [&Row; 3]) -> Option<Self> {
        let step = target.step()?;
        let end = |index: usize| {
            let row = rows[index];
            let value = row.finite(name).filter(|value| value.log10().is_finite())?;
            let shift = (step * (index as f64 - 1.0)).ln_1p();
            shift.is_finite().then_some(End { value, shift, row })
        };
        let base = end(1)?;
        // Where one side has no logarithm, the difference is taken from the base to the other.
        let (low, high) = (end(0).unwrap_or(base), end(2).unwrap_or(base));
        let value = Some(low.slope_to(high)).filter(|value| value.is_finite())?;
        if base.row.estimate(name).is_some() {
            let elasticity = with_sampling_error(value, name, low, high)?;
            return Some(Self { elasticity, noise: 0.0, is_in_doubt: false });
        }
        // Fractions too are rounded for their logarithm.
        let noise = worst_error(rows).unwrap_or(0.0).max(f64::EPSILON) / step;
        // The true slope lies between those of the two sides. With one side, this is not a number.
        let bend = (base.slope_to(high) - low.slope_to(base)).abs();
        let is_straight = bend <= 2.0 * ROUNDING + 4.0 * noise;
        let is_in_doubt = !is_straight && !target.is_count;
        Some(Self { elasticity: Elasticity { value, ..Elasticity::ZERO }, noise, is_in_doubt })
    }

    /// Itself if a finer step bears it out, as it has less noise, and otherwise the finer one.
    fn checked_by(self, finer: Self) -> Self {
        let gap = (self.elasticity.value - finer.elasticity.value).abs();
        let agrees = gap <= ROUNDING + finer.noise;
        if agrees { Self { is_in_doubt: false, noise: self.noise.max(gap), ..self } } else { finer }
    }

    /// To the places that its noise leaves.
    fn rounded(self) -> Option<Elasticity> {
        let scale = 10f64.powi(digits_within(Some(self.noise), PLACES) as i32);
        let value = (self.elasticity.value * scale).round() / scale + 0.0;
        (value.is_finite() && !self.is_in_doubt).then_some(Elasticity { value, ..self.elasticity })
    }
}

/// A slope between two ends that share their random numbers, with its standard error.
fn with_sampling_error(value: f64, name: &str, low: End<'_>, high: End<'_>) -> Option<Elasticity> {
    let logarithm =
        |end: End<'_>| Spread::of(end.row, |row| Some(row.measure(name)?.to_f64().ln()));
    let (below, above) = (logarithm(low)?, logarithm(high)?);
    // Both may have seen just the same few events, and so show no error at all. The share of one
    // event is the square of the relative error of their count.
    let one_event = below.standard_error() * above.standard_error();
    let difference = above.minus(below);
    let standard_error = difference.standard_error().hypot(one_event) / (high.shift - low.shift);
    Some(Elasticity { value, standard_error, sections: difference.sections })
}
