//! Rows on their way from another process, or from an earlier run.

use knotq_core::{Error, ErrorInternals, ErrorKind, Runaway, Value};
use knotq_markov::Rational;
use knotq_markov::internal::{wide_from_parts, wide_to_parts};
use knotq_sim::statistics::certain;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Entry, Row, Sampled, Source};

/// A row with every bit of its numbers. A row itself has no such form, which users could rely on.
#[derive(Serialize, Deserialize)]
pub(crate) struct PackedRow(#[serde(with = "Fields")] pub Row);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Row")]
struct Fields {
    parameters: Vec<(String, String)>,
    entries: Vec<Entry>,
    source: Source,
    round: u32,
    events: u64,
    states: usize,
    solver_error: Option<f64>,
    warnings: Vec<String>,
    correction: Option<String>,
    ends_in_deadlock: bool,
    fitted: Vec<String>,
    #[serde(serialize_with = "pack_error", deserialize_with = "unpack_error")]
    error: Option<Error>,
}

fn pack_error<S: Serializer>(error: &Option<Error>, to: S) -> Result<S::Ok, S::Error> {
    error
        .as_ref()
        .map(|it| (it.kind(), it.message(), it.help(), it.file(), it.line(), it.runaway()))
        .serialize(to)
}

fn unpack_error<'a, D: Deserializer<'a>>(from: D) -> Result<Option<Error>, D::Error> {
    type Parts = (ErrorKind, String, Option<String>, Option<String>, Option<u64>, Option<Runaway>);
    Ok(Option::<Parts>::deserialize(from)?.map(|(kind, message, help, file, line, runaway)| {
        let error = help
            .into_iter()
            .fold(Error::new(kind, message).with_runaway(runaway), Error::with_help);
        line.into_iter().fold(file.into_iter().fold(error, Error::in_file), Error::on_line)
    }))
}

/// Whether a value is true, its fraction, and its mantissa and exponent. An infinite one has none of them.
type PackedValue = (Option<bool>, Option<String>, Option<(f64, i64)>);
/// An estimate, its standard error and its interval; and the sections.
type PackedRuns = ([u64; 4], Vec<u64>);

/// The fields of an entry. Numbers that may be infinite are held as bits, which JSON can carry.
#[derive(Serialize, Deserialize)]
pub(super) struct PackedEntry(String, Option<PackedValue>, Option<u64>, Option<PackedRuns>);

impl From<Entry> for PackedEntry {
    fn from(Entry { name, value, fit_error, sampled }: Entry) -> Self {
        let value = value.map(|it| {
            (it.truth(), it.exact().map(Rational::to_string), it.to_wide().map(wide_to_parts))
        });
        let sampled = sampled.as_deref().map(|Sampled { estimate, sections }| {
            let [low, high] = estimate.interval;
            let estimate = [estimate.value, estimate.standard_error, low, high];
            (estimate.map(f64::to_bits), sections.iter().map(|it| it.to_bits()).collect())
        });
        Self(name, value, fit_error.map(f64::to_bits), sampled)
    }
}

impl From<PackedEntry> for Entry {
    fn from(PackedEntry(name, value, fit_error, sampled): PackedEntry) -> Self {
        let value = value.and_then(|value| match value {
            (Some(truth), ..) => Some(truth.into()),
            (_, Some(fraction), _) => Some(Value::of(&fraction.parse::<Rational>().ok()?)),
            (.., parts) => Some(parts.map_or(Value::INFINITE, |it| wide_from_parts(it).into())),
        });
        let sampled = sampled.map(|(bits, sections)| {
            let [value, standard_error, low, high] = bits.map(f64::from_bits);
            let mut estimate = certain(value);
            (estimate.standard_error, estimate.interval) = (standard_error, [low, high]);
            let sections = sections.into_iter().map(f64::from_bits).collect();
            Box::new(Sampled { estimate, sections })
        });
        Self { name, value, fit_error: fit_error.map(f64::from_bits), sampled }
    }
}
