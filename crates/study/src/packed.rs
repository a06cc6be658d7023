//! Rows on their way from another process, or from an earlier run.

use knotq_core::{Error, ErrorKind, Estimate, Value};
use knotq_markov::internal::{wide_from_parts, wide_to_parts};
use serde::{Deserialize, Serialize};

use super::Row;

#[derive(Serialize, Deserialize)]
enum PackedValue {
    Truth(bool),
    Fraction(String),
    /// The mantissa and the exponent.
    Wide((f64, i64)),
    Infinite,
}

impl PackedValue {
    fn of(value: &Value) -> Self {
        match (value.truth(), value.exact(), value.to_wide()) {
            (Some(truth), ..) => Self::Truth(truth),
            (_, Some(fraction), _) => Self::Fraction(fraction.to_string()),
            (.., Some(wide)) => Self::Wide(wide_to_parts(wide)),
            (None, None, None) => Self::Infinite,
        }
    }

    fn unpacked(self) -> Option<Value> {
        Some(match self {
            Self::Truth(truth) => Value::of_truth(truth),
            Self::Fraction(text) => Value::of(&text.parse::<knotq_markov::Rational>().ok()?),
            Self::Wide(parts) => wide_from_parts(parts).into(),
            Self::Infinite => Value::INFINITE,
        })
    }
}

#[derive(Serialize, Deserialize)]
struct PackedError {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    file: Option<String>,
    line: Option<u64>,
}

impl PackedError {
    fn of(error: &Error) -> Self {
        Self {
            kind: error.kind(),
            message: error.message().to_owned(),
            help: error.help().map(str::to_owned),
            file: error.file().map(str::to_owned),
            line: error.line(),
        }
    }

    fn unpacked(self) -> Error {
        let error =
            self.help.into_iter().fold(Error::new(self.kind, self.message), Error::with_help);
        let error = self.file.into_iter().fold(error, Error::in_file);
        self.line.into_iter().fold(error, Error::on_line)
    }
}

/// A row with every bit of its numbers. Those that may be infinite are held as bits, which JSON can carry.
#[derive(Serialize, Deserialize)]
pub(super) struct PackedRow {
    parameters: Vec<(String, String)>,
    measures: Vec<(String, PackedValue)>,
    estimates: Vec<(String, [u64; 4])>,
    is_simulated: bool,
    sections: Vec<Vec<u64>>,
    round: u32,
    events: u64,
    states: usize,
    solver_error: Option<f64>,
    warnings: Vec<String>,
    correction: Option<String>,
    ends_in_deadlock: bool,
    fitted: Vec<String>,
    fit_errors: Vec<(String, u64)>,
    error: Option<PackedError>,
}

impl From<Row> for PackedRow {
    fn from(row: Row) -> Self {
        let value = |(name, value): (String, Value)| (name, PackedValue::of(&value));
        let estimate = |(name, Estimate { value, standard_error, interval: [low, high], .. })| {
            (name, [value, standard_error, low, high].map(f64::to_bits))
        };
        let bits = |values: Vec<f64>| values.into_iter().map(f64::to_bits).collect();
        Self {
            parameters: row.parameters,
            measures: row.measures.into_iter().map(value).collect(),
            estimates: row.estimates.into_iter().map(estimate).collect(),
            is_simulated: row.is_simulated,
            sections: row.sections.into_iter().map(bits).collect(),
            round: row.round,
            events: row.events,
            states: row.states,
            solver_error: row.solver_error,
            warnings: row.warnings,
            correction: row.correction,
            ends_in_deadlock: row.ends_in_deadlock,
            fitted: row.fitted,
            fit_errors: row
                .fit_errors
                .into_iter()
                .map(|(name, error)| (name, error.to_bits()))
                .collect(),
            error: row.error.as_ref().map(PackedError::of),
        }
    }
}

impl From<PackedRow> for Row {
    fn from(row: PackedRow) -> Self {
        let value = |(name, value): (String, PackedValue)| Some((name, value.unpacked()?));
        let estimate = |(name, bits): (String, [u64; 4])| {
            let mut estimate = Estimate::INFINITE;
            [estimate.value, estimate.standard_error, estimate.interval[0], estimate.interval[1]] =
                bits.map(f64::from_bits);
            (name, estimate)
        };
        let values = |bits: Vec<u64>| bits.into_iter().map(f64::from_bits).collect();
        Self {
            parameters: row.parameters,
            measures: row.measures.into_iter().filter_map(value).collect(),
            estimates: row.estimates.into_iter().map(estimate).collect(),
            is_simulated: row.is_simulated,
            sections: row.sections.into_iter().map(values).collect(),
            round: row.round,
            events: row.events,
            states: row.states,
            solver_error: row.solver_error,
            warnings: row.warnings,
            correction: row.correction,
            ends_in_deadlock: row.ends_in_deadlock,
            fitted: row.fitted,
            fit_errors: row
                .fit_errors
                .into_iter()
                .map(|(name, bits)| (name, f64::from_bits(bits)))
                .collect(),
            error: row.error.map(PackedError::unpacked),
        }
    }
}
