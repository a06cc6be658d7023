//! Sending parts of a sweep or a simulation to other processes, for the Python package.
//!
//! A task and its answer are opaque texts that only this version reads. Whoever carries them adds
//! nothing, so the result is the local one to the last bit. None of this is a promised interface.

use std::ops::Range;
use std::sync::Arc;

use knotq_markov::Wide;
use knotq_model::Query;
use knotq_sim::{Design, Goal, Run};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::options::Callback;
use crate::{Engine, Error, ErrorKind, Estimate, Grid, Model, Options, Result, Row, Value};

/// The most tasks in one round, and the fewest points or runs in one where there are enough.
const MAX_TASKS: usize = 256;
const USUAL_CHUNK: usize = 16;

/// Has each task [`run`] somewhere, and returns the answers in order, or `None` if it failed.
pub(crate) type Carrier = dyn Fn(Vec<String>) -> Option<Vec<String>> + Send + Sync;

/// Makes sweeps and simulations hand their tasks to `carrier`.
pub fn carried_by(
    options: Options,
    carrier: impl Fn(Vec<String>) -> Option<Vec<String>> + Send + Sync + 'static,
) -> Options {
    Options { carrier: Some(Callback(Arc::new(carrier))), ..options }
}

#[derive(Serialize, Deserialize)]
struct Task {
    version: String,
    model: String,
    measures: Vec<String>,
    discount: Option<String>,
    method: String,
    exact: bool,
    seed: u64,
    design: Design,
    engine: Engine,
    threads: usize,
    max_memory: Option<u64>,
    work: Work,
}

#[derive(Serialize, Deserialize)]
enum Work {
    Points(Grid, Range<usize>),
    Runs(Goal, Range<u64>),
}

/// Does one task, on its own bounded number of threads. `limits` hears of progress.
///
/// # Errors
/// If it is not a task of this version, or the work fails.
pub fn run(task: &str, limits: Options) -> Result<String> {
    let task: Task = decode(task)?;
    if task.version != env!("CARGO_PKG_VERSION") {
        return Err(Error::input(format!(
            "a worker has knotq {}, and its task is from {}",
            env!("CARGO_PKG_VERSION"),
            task.version
        )));
    }
    let model = Model::from_json(&task.model)?;
    let options = limits
        .measures(task.measures)
        .method(task.method.parse().map_err(Error::input)?)
        .exact(task.exact);
    let options = Options { design: task.design, discount: task.discount, ..options }
        .seed(task.seed)
        .engine(task.engine)
        .threads(task.threads);
    let options = task.max_memory.into_iter().fold(options, Options::max_memory);
    options.run(|| match task.work {
        Work::Points(grid, range) => encode(
            &grid
                .solve_part(&model, range, &options)?
                .into_iter()
                .map(PackedRow::from)
                .collect::<Vec<_>>(),
        ),
        Work::Runs(goal, range) => {
            encode(&crate::simulate::replicate_here(&model, goal, range, &options)?)
        }
    })
}

/// The rows of some points of a grid, if the options have a carrier.
pub(crate) fn points(
    model: &Model,
    grid: &Grid,
    range: Range<usize>,
    options: &Options,
) -> Option<Result<Vec<Row>>> {
    let rows = carry::<PackedRow>(model, options, range, |part| Work::Points(grid.clone(), part))?;
    Some(rows.map(|rows| rows.into_iter().map(Row::from).collect()))
}

/// Some runs, if the options have a carrier.
pub(crate) fn runs(
    model: &Model,
    measures: &[(String, Query)],
    goal: Goal,
    range: &Range<u64>,
    options: &Options,
) -> Option<Result<Vec<Run>>> {
    options.carrier.as_ref()?;
    let options = Options {
        measures: measures.iter().map(|(name, _)| name.clone()).collect(),
        ..options.clone()
    };
    carry(model, &options, range.start as usize..range.end as usize, |part| {
        Work::Runs(goal, part.start as u64..part.end as u64)
    })
}

fn carry<T: DeserializeOwned>(
    model: &Model,
    options: &Options,
    range: Range<usize>,
    work: impl Fn(Range<usize>) -> Work,
) -> Option<Result<Vec<T>>> {
    // A model file does not hold the ends, so such a model is solved here.
    if !model.ends().are_usual() {
        return None;
    }
    let (Callback(carrier), model) = (options.carrier.as_ref()?, model.to_json()?);
    let chunk = range
        .len()
        .div_ceil(USUAL_CHUNK)
        .clamp(1, USUAL_CHUNK)
        .max(range.len().div_ceil(MAX_TASKS));
    let task = |start: usize| {
        encode(&Task {
            version: env!("CARGO_PKG_VERSION").into(),
            model: model.clone(),
            measures: options.measures.clone(),
            discount: options.discount.clone(),
            method: options.method.to_string(),
            exact: options.exact,
            seed: options.seed,
            design: options.design,
            engine: options.engine,
            threads: options.threads.unwrap_or(1),
            max_memory: options.max_memory,
            work: work(start..range.end.min(start + chunk)),
        })
    };
    let gather = || {
        let answers = carrier(range.clone().step_by(chunk).map(task).collect::<Result<_>>()?)
            .ok_or(knotq_markov::Error::Cancelled)?;
        let items: Vec<T> = answers
            .iter()
            .map(|answer| decode::<Vec<T>>(answer))
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect();
        if items.len() == range.len() {
            Ok(items)
        } else {
            Err(Error::new(ErrorKind::Io, "the workers' answers are incomplete"))
        }
    };
    Some(gather())
}

fn encode(message: &impl Serialize) -> Result<String> {
    serde_json::to_string(message)
        .map_err(|error| Error::input(format!("cannot write a task: {error}")))
}

fn decode<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| {
        Error::input(format!("this is no task or answer of this version of knotq: {error}"))
    })
}

/// A value as its mantissa and exponent, unless it is infinite, and as its fraction.
type PackedValue = (Option<(f64, i64)>, Option<String>);

/// A row with every bit of its numbers.
#[derive(Serialize, Deserialize)]
struct PackedRow {
    parameters: Vec<(String, String)>,
    measures: Vec<(String, PackedValue)>,
    /// As bits, since JSON has no infinity.
    estimates: Vec<(String, [u64; 4])>,
    relative_error: Option<f64>,
    warnings: Vec<String>,
    ends_in_deadlock: bool,
    error: Option<(ErrorKind, String, Option<String>)>,
}

impl From<Row> for PackedRow {
    fn from(row: Row) -> Self {
        let value = |(name, value): (String, Value)| {
            (name, (value.to_wide().map(Wide::to_parts), value.exact().map(ToString::to_string)))
        };
        let estimate = |(name, Estimate { value, standard_error, interval: [low, high], .. })| {
            (name, [value, standard_error, low, high].map(f64::to_bits))
        };
        Self {
            parameters: row.parameters,
            measures: row.measures.into_iter().map(value).collect(),
            estimates: row.estimates.into_iter().map(estimate).collect(),
            relative_error: row.relative_error,
            warnings: row.warnings,
            ends_in_deadlock: row.ends_in_deadlock,
            error: row.error.map(|error| {
                (error.kind(), error.message().to_owned(), error.help().map(str::to_owned))
            }),
        }
    }
}

impl From<PackedRow> for Row {
    fn from(row: PackedRow) -> Self {
        let value = |(name, (parts, exact)): (String, PackedValue)| match exact
            .and_then(|text| text.parse::<knotq_markov::Rational>().ok())
        {
            Some(fraction) => (name, Value::from(&knotq_markov::Answer::new(fraction, 0.0))),
            None => (name, parts.map_or(Value::INFINITE, |parts| Wide::from_parts(parts).into())),
        };
        let estimate = |(name, bits): (String, [u64; 4])| {
            let mut estimate = Estimate::INFINITE;
            [estimate.value, estimate.standard_error, estimate.interval[0], estimate.interval[1]] =
                bits.map(f64::from_bits);
            (name, estimate)
        };
        Self {
            parameters: row.parameters,
            measures: row.measures.into_iter().map(value).collect(),
            estimates: row.estimates.into_iter().map(estimate).collect(),
            relative_error: row.relative_error,
            warnings: row.warnings,
            ends_in_deadlock: row.ends_in_deadlock,
            error: row.error.map(|(kind, message, help)| {
                help.into_iter().fold(Error::new(kind, message), Error::with_help)
            }),
        }
    }
}
