//! One parameter of a sensitivity table, and its changed values.

use knotq_core::{Error, Model, ModelInternals, Result};
use knotq_model::{Number, Parameter, format_number, to_f64};

use crate::Row;
use crate::points::Point;

/// A double would hardly show a step of less than one part in so many.
const LARGEST_DIVISOR: u64 = 10_000_000_000_000;

/// A path, and the numbers that it names.
#[derive(Clone)]
pub(crate) struct Target {
    pub path: String,
    parts: Vec<(Parameter, Number)>,
    /// The relative step of the difference that gives an elasticity is 1 over this.
    divisor: u64,
}

impl Target {
    pub fn new(model: &Model, path: String, divisor: u64) -> Result<Self> {
        let with_value = |parameter: Parameter| match parameter.value.clone() {
            Some(value) => Ok((parameter, value)),
            None if model.parameters_if_any().is_none() => {
                Err(Error::input(format!("{} has no value to change", parameter.path))
                    .with_help("give it one with --set"))
            }
            None => Err(Error::input(format!(
                "{} is unlimited, so it cannot change by a percentage",
                parameter.path
            ))),
        };
        let parts =
            model.parameters_at(&path)?.into_iter().map(with_value).collect::<Result<_>>()?;
        Ok(Self { path, parts, divisor })
    }

    pub fn is_count(&self) -> bool {
        self.parts[0].0.is_count
    }

    fn changed(&self, change: impl Fn(&Number) -> Number) -> Point {
        self.parts
            .iter()
            .map(|(parameter, value)| (parameter.path.clone(), format_number(&change(value))))
            .collect()
    }

    pub fn scaled(&self, factor: &Number) -> Point {
        self.changed(
            |value| if self.is_count() { (value * factor).round().into() } else { value * factor },
        )
    }

    /// The nearest point on one side.
    pub fn nudged(&self, side: i8) -> Point {
        self.changed(|value| {
            let step =
                if self.is_count() { Number::ONE } else { value / Number::from(self.divisor) };
            value + Number::from(side) * step
        })
    }

    /// A row under the path as it was typed, if that has one value. A rescaled row counts as invalid.
    pub fn relabelled(&self, row: &Row) -> Row {
        let mut row = row.clone();
        if row.parameters.iter().all(|(_, value)| *value == row.parameters[0].1) {
            row.parameters = vec![(self.path.clone(), row.parameters[0].1.clone())];
        }
        if let Some(warning) = row.correction.take() {
            row.warnings.clear();
            row.error = Some(Error::input(warning.split(';').next().unwrap_or_default()));
            row.entries.clear();
            row.ends_in_deadlock = false;
        }
        row
    }

    /// The relative step to the [nudged](Self::nudged) points, unless its value has no logarithm.
    pub fn step(&self) -> Option<f64> {
        let mean = self.parts.iter().map(|(_, value)| to_f64(value)).sum::<f64>()
            / self.parts.len() as f64;
        (mean > 0.0).then(|| 1.0 / if self.is_count() { mean } else { self.divisor as f64 })
    }

    /// The same with a tenth of the step, if a double would still show that.
    pub fn finer(&self) -> Option<Self> {
        (self.divisor < LARGEST_DIVISOR)
            .then(|| Self { divisor: 10 * self.divisor, ..self.clone() })
    }
}
