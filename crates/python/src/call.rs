//! One call of a public function: its keywords as a job, its model, and the work.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use clap::ValueEnum;
use knotq::{ChainOptions, Data, Model, Options};
use knotq_request::{Command, Job, Request};
use pyo3::prelude::*;
use serde::Deserialize;
use serde_json::Value as Json;

use crate::outcome::{InputError, Outcome, exception, invalid_keyword, plot_of};
use crate::running::Runner;

/// A generator's entries as rows, columns and values.
type Triplets = (Vec<u32>, Vec<u32>, Vec<f64>);

/// A model as Python hands it over. The last two are the `Entries` of `_chains.py`.
#[derive(FromPyObject)]
enum Source {
    File(PathBuf),
    #[pyo3(from_item_all)]
    Json {
        json: String,
    },
    #[pyo3(from_item_all)]
    Prism {
        prism: String,
    },
    Floats {
        states: usize,
        rows: Vec<u32>,
        columns: Vec<u32>,
        values: Vec<f64>,
    },
    Numerals {
        states: usize,
        rows: Vec<u32>,
        columns: Vec<u32>,
        values: Vec<String>,
        are_moves: bool,
        rewards: Vec<(String, Vec<String>)>,
    },
}

impl Source {
    fn read(self, chain: &ChainOptions, limits: &Options) -> knotq::Result<Model> {
        match self {
            Self::File(path) => Model::from_path_with(path, chain, limits),
            Self::Json { json } => Model::from_json(&json),
            Self::Prism { prism } => Model::from_prism(&prism),
            Self::Floats { states, rows, columns, values } => {
                Model::from_matrix(states, entries(rows, columns, values), chain)
            }
            Self::Numerals { states, rows, columns, values, are_moves, rewards } => {
                let entries = entries(rows, columns, values);
                knotq_core::from_numerals(states, entries, are_moves, rewards, chain)
            }
        }
    }
}

fn entries<T>(
    rows: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<T>,
) -> impl Iterator<Item = (usize, usize, T)> {
    let moves = rows.into_iter().zip(columns).zip(values);
    moves.map(|((from, to), value)| (from as usize, to as usize, value))
}

/// Simulation output to validate.
#[derive(FromPyObject)]
enum Table {
    Bytes(pyo3::pybacked::PyBackedBytes),
    File(PathBuf),
}

impl From<&Table> for Data {
    fn from(table: &Table) -> Self {
        match table {
            Table::Bytes(bytes) => Self::bytes(&**bytes),
            Table::File(path) => path.into(),
        }
    }
}

#[pyclass(frozen)]
pub struct Call {
    job: Job,
    model: Model,
    options: Options,
    runner: Runner,
}

#[pymethods]
impl Call {
    /// The `keywords` are in JSON, but for the `tables` to validate, the path to export `to`, and the `carrier` that
    /// takes tasks to an executor.
    #[new]
    fn new(
        py: Python<'_>,
        command: &str,
        source: Source,
        keywords: &str,
        tables: HashMap<String, Table>,
        to: Option<PathBuf>,
        carrier: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let command = Command::from_str(command, false).map_err(InputError::new_err)?;
        let keywords: serde_json::Map<_, _> =
            serde_json::from_str(keywords).map_err(invalid_keyword)?;
        let mut request = Request::deserialize(&keywords).map_err(invalid_keyword)?;
        [request.times, request.records, request.estimates] =
            ["times", "records", "estimates"].map(|name| tables.get(name).map(Data::from));
        request.to = to;
        let unset = [Json::Bool(false), Json::Array(Vec::new())];
        let set = keywords.iter().filter(|(_, value)| !unset.contains(value)).map(|(name, _)| name);
        let mut given = Vec::from_iter(set.chain(tables.keys()).map(String::as_str));
        given.extend(carrier.is_some().then_some("executor"));

        let job = Job::new(command, request, &given).map_err(exception)?;
        let has_threads = job.request.threads.is_some();
        let runner = Runner { has_threads, carrier: carrier.map(Arc::new) };
        let (model, options) = match source {
            // Reading a file may take long, and only that work looks for Ctrl-C.
            Source::File(_) => runner
                .run(py, job.options.clone(), |limits| job.load(source.read(&job.chain, &limits)?)),
            _ => py.detach(|| job.load(source.read(&job.chain, &job.options)?)).map_err(exception),
        }?;
        Ok(Self { job, model, options, runner })
    }

    fn warnings(&self) -> Vec<String> {
        self.model.warnings().to_vec()
    }

    fn chain_warnings(&self) -> Vec<String> {
        self.model.chain_warnings()
    }

    /// Runs a command that has a result. With the keywords of a plot, it finds the curves for that `look`.
    #[pyo3(signature = (look=None))]
    fn run(&self, py: Python<'_>, look: Option<&str>) -> PyResult<Outcome> {
        let Job { command, checkpoint, .. } = &self.job;
        let mut options = self.options.clone();
        if let Some(look) = look {
            options = options.curves_for(&plot_of(look)?);
        }
        let (outcome, interrupt) =
            self.runner.until_interrupted(py, options, |options| self.outcome(&options))?;
        let Some(interrupt) = interrupt else {
            checkpoint.discard();
            return outcome.map_err(exception);
        };
        if command.takes("checkpoint") {
            let rows = outcome.ok().filter(|_| *command == Command::Sweep);
            let (file, fault) = match checkpoint.save() {
                Ok(kept) => (kept.map(|(file, _)| file), None),
                Err(error) => (None, Some(error.to_string())),
            };
            let results = py.import("knotq._results")?;
            results.call_method1("interrupted", (interrupt.value(py), rows, file, fault))?;
        }
        Err(interrupt)
    }

    fn records(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        let mut rows = Vec::new();
        let write = |options| knotq::write_records(&self.model, &options, &mut rows);
        self.runner.run(py, self.options.clone(), write)?;
        Ok(rows)
    }

    fn export(&self, py: Python<'_>) -> PyResult<Vec<PathBuf>> {
        let write = |options| knotq::export(&self.model, &self.job.export, &options);
        self.runner.run(py, self.options.clone(), write)
    }

    fn generator(&self, py: Python<'_>) -> PyResult<(Triplets, Vec<String>)> {
        self.runner.run(py, self.options.clone(), |options| {
            let (chain, names) = self.model.chain(&options)?;
            let generator = chain.generator()?;
            Ok((generator.iter().map(|(&value, (from, to))| (from, to, value)).collect(), names))
        })
    }
}

impl Call {
    fn outcome(&self, options: &Options) -> knotq::Result<Outcome> {
        let Self { job, model, .. } = self;
        match job.command {
            Command::Solve => knotq::solve(model, options).map(Outcome::of),
            Command::Check => {
                let structure = knotq::check_with(model, options);
                structure.fault().cloned().map_or(Ok(Outcome::of(structure)), Err)
            }
            Command::Sweep => knotq::sweep(model, &job.grid(), options).map(Outcome::of),
            Command::Sensitivity => {
                knotq::sensitivity(model, &job.changes(), options).map(Outcome::of)
            }
            Command::Optimize => knotq::optimize(model, &job.search(), options).map(Outcome::of),
            Command::Simulate => knotq::simulate(model, options).map(Outcome::of),
            Command::Validate => knotq::validate(model, job.evidence(), options).map(Outcome::of),
            Command::Export | Command::Records | Command::Generator => {
                unreachable!("each of these commands has a method of its own")
            }
        }
    }
}
