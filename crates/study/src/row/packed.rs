//! Rows on their way from another process, or from an earlier run.

use knotq_core::{Error, ErrorKind, Value};
use knotq_markov::internal::{wide_from_parts, wide_to_parts};
use knotq_sim::statistics::certain;
use serde::{Deserialize, Serialize};

use super::{Entry, Row, Sampled, Source};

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
            Self::Truth(truth) => Value::from(truth),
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

/// An entry. Numbers that may be infinite are held as bits, which JSON can carry.
#[derive(Serialize, Deserialize)]
struct PackedEntry {
    name: String,
    value: Option<PackedValue>,
    fit_error: Option<u64>,
    /// The estimate, its standard error and its interval; and the sections.
    sampled: Option<([u64; 4], Vec<u64>)>,
}

impl PackedEntry {
    fn of(Entry { name, value, fit_error, sampled }: Entry) -> Self {
        let sampled = sampled.map(|sampled| {
            let Sampled { estimate, sections } = *sampled;
            let [low, high] = estimate.interval;
            let estimate = [estimate.value, estimate.standard_error, low, high];
            (estimate.map(f64::to_bits), sections.into_iter().map(f64::to_bits).collect())
        });
        let (value, fit_error) = (value.as_ref().map(PackedValue::of), fit_error.map(f64::to_bits));
        Self { name, value, fit_error, sampled }
    }

    fn unpacked(self) -> Entry {
        let sampled = self.sampled.map(|(bits, sections)| {
            let [value, standard_error, low, high] = bits.map(f64::from_bits);
            let mut estimate = certain(value);
            (estimate.standard_error, estimate.interval) = (standard_error, [low, high]);
            Box::new(Sampled {
                estimate,
                sections: sections.into_iter().map(f64::from_bits).collect(),
            })
        });
        let value = self.value.and_then(PackedValue::unpacked);
        Entry { name: self.name, value, fit_error: self.fit_error.map(f64::from_bits), sampled }
    }
}

/// The fields of a row that serde takes as they are. A row itself has no such form, which users could rely on.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Row")]
struct PlainFields {
    parameters: Vec<(String, String)>,
    source: Source,
    round: u32,
    events: u64,
    states: usize,
    solver_error: Option<f64>,
    warnings: Vec<String>,
    correction: Option<String>,
    ends_in_deadlock: bool,
    fitted: Vec<String>,
    #[serde(skip)]
    entries: Vec<Entry>,
    #[serde(skip)]
    error: Option<Error>,
}

/// A row with every bit of its numbers.
#[derive(Serialize, Deserialize)]
pub(crate) struct PackedRow(
    #[serde(with = "PlainFields")] Row,
    Vec<PackedEntry>,
    Option<PackedError>,
);

impl From<Row> for PackedRow {
    fn from(mut row: Row) -> Self {
        let entries = row.entries.drain(..).map(PackedEntry::of).collect();
        let error = row.error.as_ref().map(PackedError::of);
        Self(row, entries, error)
    }
}

impl From<PackedRow> for Row {
    fn from(PackedRow(row, entries, error): PackedRow) -> Self {
        let entries = entries.into_iter().map(PackedEntry::unpacked).collect();
        Self { entries, error: error.map(PackedError::unpacked), ..row }
    }
}
