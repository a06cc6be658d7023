//! One parameter of a sensitivity table, and its changed values.

use knotq_core::{Error, Model, ModelInternals, Result};
use knotq_model::{Number, Parameter, format_number, to_f64};

use crate::Row;
use crate::points::Point;

/// A path, and the numbers that it names.
#[derive(Clone)]
pub(crate) struct Target {
    pub path: String,
    pub is_count: bool,
    /// Each by its own path.
    parts: Vec<(String, Number)>,
    /// The relative step of the difference that gives an elasticity is 1 over this.
    pub divisor: u64,
}

impl Target {
    pub fn new(model: &Model, path: String, divisor: u64) -> Result<Self> {
        let with_value = |Parameter { path, value, .. }| match value {
            Some(value) => Ok((path, value)),
            None if model.parameters_if_any().is_none() => {
                let error = Error::input(format!("{path} has no value to change"));
                Err(error.with_help("give it one with --set"))
            }
            None => Err(Error::input(format!(
                "{path} is unlimited, so it cannot change by a percentage"
            ))),
        };
        let parameters = model.parameters_at(&path)?;
        let is_count = parameters[0].is_count;
        let parts = parameters.into_iter().map(with_value).collect::<Result<_>>()?;
        Ok(Self { path, is_count, parts, divisor })
    }

    fn changed(&self, change: impl Fn(&Number) -> Number) -> Point {
        self.parts.iter().map(|(path, it)| (path.clone(), format_number(&change(it)))).collect()
    }

    pub fn scaled(&self, percent: &Number) -> Point {
        let factor = &(Number::ONE + percent / Number::from(100u8));
        self.changed(|it| if self.is_count { (it * factor).round().into() } else { it * factor })
    }

    /// The nearest points, below and above.
    pub fn nudged(&self) -> [Point; 2] {
        let divisor = Number::from(self.divisor);
        let step = |value: &Number| if self.is_count { Number::ONE } else { value / &divisor };
        [self.changed(|value| value - step(value)), self.changed(|value| value + step(value))]
    }

    /// A row under the path as it was typed, if that has one value. A corrected row counts as invalid.
    pub fn relabelled(&self, mut row: Row) -> Row {
        if row.parameters.iter().all(|(_, value)| *value == row.parameters[0].1) {
            row.parameters = vec![(self.path.clone(), row.parameters[0].1.clone())];
        }
        if let Some(correction) = row.correction.take() {
            row.error = Some(Error::input(format!("it would take a correction ({correction})")));
            (row.warnings, row.entries, row.ends_in_deadlock) = Default::default();
        }
        row
    }

    /// The relative step to the [nudged](Self::nudged) points, unless its value has no logarithm.
    pub fn step(&self) -> Option<f64> {
        let mean = self.parts.iter().map(|(_, value)| to_f64(value)).sum::<f64>()
            / self.parts.len() as f64;
        (mean > 0.0).then(|| 1.0 / if self.is_count { mean } else { self.divisor as f64 })
    }
}
