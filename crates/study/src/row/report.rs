//! Rows as cells, as JSON and in words.

use knotq_core::report::{
    accuracy, fit_accuracy, fit_note, fitted_cell, json_estimates, json_fractions, json_number,
    json_object, json_value, with_warnings,
};
use knotq_core::{Method, Value, Warning};
use knotq_formats::page::Cell;
use serde_json::{Value as Json, json};

use super::{Row, Source, merge, number, worst_error};

/// What a column adds to the name of a measure, and what it shows of that measure in a row.
pub(crate) type Facet = (&'static str, fn(&Row, &str) -> Cell);

pub(crate) const FRACTION: Facet = (" exact", |row, name| {
    let fraction = row.measure(name).and_then(Value::exact);
    fraction.map_or(Cell::Empty, |fraction| Cell::Figure(fraction.to_string()))
});
const ESTIMATE: Facet = (" simulated", |row, name| row.estimate(name).map(|it| it.value).into());
const LOW: Facet = (" low_95", |row, name| row.estimate(name).map(|it| it.interval[0]).into());
const HIGH: Facet = (" high_95", |row, name| row.estimate(name).map(|it| it.interval[1]).into());

impl Source {
    /// What a table shows beside each value.
    pub fn facets(self) -> &'static [Facet] {
        match self {
            Self::Solver => &[],
            Self::SolverAndRuns => &[ESTIMATE, LOW, HIGH],
            Self::Runs => &[LOW, HIGH],
        }
    }

    /// The most digits that a table shows, where it has room for so many of a solved value.
    pub fn digits(self, solved: usize) -> usize {
        if self == Self::Runs { solved - 2 } else { solved }
    }

    /// Adds the keys that mark a result as that of simulation, if it is.
    pub fn mark(self, mut json: Json) -> Json {
        if self == Self::Runs {
            json["method"] = Method::Simulation.to_string().into();
            json["relative_error"] = Json::Null;
        }
        json
    }
}

impl Row {
    /// The value of a measure, to the digits that a fit leaves.
    pub(crate) fn cell(&self, name: &str) -> Cell {
        self.measure(name).map_or(Cell::Empty, |value| fitted_cell(value, self.fit_error_of(name)))
    }

    pub(crate) fn has_fractions(&self) -> bool {
        self.values().any(|(_, value)| value.exact().is_some())
    }

    pub(crate) fn json(&self) -> Json {
        let parameter = |value: &str| match (value.parse::<bool>(), value.parse::<i64>()) {
            (Ok(truth), _) => truth.into(),
            (_, Ok(whole)) => whole.into(),
            _ => json_number(number(value)),
        };
        let mut json = self.source.mark(json!({
            "parameters": json_object(self.parameters.iter().map(|(path, value)| (&**path, parameter(value)))),
            "measures": json_object(self.values().map(|(name, value)| (name, json_value(value)))),
            "relative_error": self.relative_error(),
        }));
        if self.has_fractions() {
            json["exact"] = json_fractions(self.values());
        }
        if !self.fitted.is_empty() {
            json["fitted"] = self.fitted.clone().into();
            json["fit_error"] = self.fit_error().into();
            json["fit_errors"] =
                json_object(self.values().map(|(name, _)| (name, self.fit_error_of(name).into())));
        }
        let mut estimates = json_estimates(self.estimates());
        if self.source == Source::Runs {
            for key in ["standard_errors", "intervals"] {
                json[key] = estimates[key].take();
            }
        } else if self.estimates().next().is_some() {
            json["simulated"] = estimates;
        }
        if let Some(error) = &self.error {
            json["error"] = error.to_string().into();
        }
        let mut warnings = self.warnings.clone();
        warnings.extend(self.ends_in_deadlock.then(|| Warning::EndsInDeadlock.to_string()));
        with_warnings(json, &warnings)
    }
}

/// A parameter's value for a table: as it was typed, unless that is a fraction, or has more
/// digits than a double.
pub(crate) fn parameter_cell(value: &str) -> Cell {
    const LONGEST: usize = 24;
    let is_plain = !value.contains('/') && value.len() <= LONGEST;
    if is_plain { Cell::Figure(value.to_owned()) } else { number(value).into() }
}

/// A point as `path=value`s.
pub(crate) fn settings(point: &[(String, String)]) -> String {
    Vec::from_iter(point.iter().map(|(path, value)| format!("{path}={value}"))).join(", ")
}

/// How far the values of some rows can be trusted.
pub(crate) fn accuracy_of<'a>(rows: impl Iterator<Item = &'a Row> + Clone) -> String {
    let any = |is_so: fn(&Row) -> bool| rows.clone().any(is_so);
    match rows.clone().filter_map(Row::fit_error).reduce(f64::max) {
        _ if any(|row| row.source == Source::Runs) => {
            "simulated, with common random numbers".into()
        }
        Some(error) => fit_accuracy(error),
        None if any(Row::has_values) => accuracy(worst_error(rows)),
        None if any(|row| !row.entries.is_empty()) => "simulated only, as none was solved".into(),
        None => "none was solved".into(),
    }
}

/// What must be said under a table if some of its rows rest on fitted times.
pub(crate) fn note_on_fits<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Option<String> {
    let mut paths = Vec::new();
    rows.into_iter().for_each(|row| merge(&mut paths, row.fitted.iter()));
    fit_note(&paths)
}
