//! The native part of the Python package: it passes calls on, and has no rule of its own.

mod keywords;
mod running;

use std::io::Write;
use std::path::PathBuf;

use knotq::{Checkpoint, Data, Evidence, Example, Format, Options, Report};
use knotq_formats::replace::{Replacement, check_outputs};
use pyo3::prelude::*;

use self::keywords::{Keywords, Look};
use self::running::{FileError, exception, interruptibly, keep_finished, until_interrupted};

/// A generator's entries as rows, columns and values.
type Triplets = (Vec<u32>, Vec<u32>, Vec<f64>);

#[pyclass(frozen, name = "Model")]
struct Model(knotq::Model);

#[pymethods]
impl Model {
    #[staticmethod]
    fn from_json(text: &str, keywords: &str) -> PyResult<Self> {
        Self::changed(
            knotq::Model::from_json(text).map_err(exception)?,
            &keywords::parse::<Keywords>(keywords)?,
        )
    }

    #[staticmethod]
    fn from_prism(text: &str, keywords: &str) -> PyResult<Self> {
        Self::changed(
            knotq::Model::from_prism(text).map_err(exception)?,
            &keywords::parse::<Keywords>(keywords)?,
        )
    }

    #[staticmethod]
    fn from_path(py: Python<'_>, path: PathBuf, keywords: &str) -> PyResult<Self> {
        let keywords = keywords::parse::<Keywords>(keywords)?;
        let chain = keywords.chain()?;
        Self::changed(
            interruptibly(py, keywords.options()?, None, |limits| {
                knotq::Model::from_path_with(path, &chain, &limits)
            })?,
            &keywords,
        )
    }

    #[staticmethod]
    fn from_matrix(
        py: Python<'_>,
        states: usize,
        entries: Triplets,
        keywords: &str,
    ) -> PyResult<Self> {
        let (rows, columns, values) = entries;
        let keywords = keywords::parse::<Keywords>(keywords)?;
        let chain = keywords.chain()?;
        let entries = rows
            .into_iter()
            .zip(columns)
            .zip(values)
            .map(|((from, to), value)| (from as usize, to as usize, value));
        Self::changed(
            py.detach(|| knotq::Model::from_matrix(states, entries, &chain)).map_err(exception)?,
            &keywords,
        )
    }

    #[staticmethod]
    fn from_numerals(
        py: Python<'_>,
        states: usize,
        entries: Vec<(usize, usize, String)>,
        are_moves: bool,
        rewards: Vec<(String, Vec<String>)>,
        keywords: &str,
    ) -> PyResult<Self> {
        let keywords = keywords::parse::<Keywords>(keywords)?;
        let chain = keywords.chain()?;
        let model =
            py.detach(|| knotq::Model::from_numerals(states, entries, are_moves, rewards, &chain));
        Self::changed(model.map_err(exception)?, &keywords)
    }

    fn chain_warnings(&self) -> Vec<String> {
        self.0.chain_warnings()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    /// Runs one of the commands. `carrier` takes tasks to other processes.
    #[pyo3(signature = (command, keywords, data=None, carrier=None))]
    fn run(
        &self,
        py: Python<'_>,
        command: &str,
        keywords: &str,
        data: Option<Table>,
        carrier: Option<Py<PyAny>>,
    ) -> PyResult<Outcome> {
        let is_evidence = ["times", "records", "estimates"].contains(&command);
        let function = if is_evidence { "validate" } else { command };
        let (keywords, model) =
            (Keywords::of_call(function, keywords, carrier.is_some())?, &self.0);
        if let Some(folder) = keywords.checkpoint.as_ref().filter(|folder| !folder.is_dir()) {
            let fault = format!("checkpoint takes a folder, and {} is none", folder.display());
            return Err(running::invalid(fault));
        }
        let checkpoint = Checkpoint::in_folder(keywords.checkpoint.clone().unwrap_or_default());
        let (outcome, interrupt) =
            until_interrupted(py, keywords.options()?, carrier, |options| {
                let options = options.checkpoint(&checkpoint);
                let evidence = match (command, data.map(Data::from)) {
                    ("times", Some(data)) => Evidence::times(data, keywords.column.as_deref()),
                    ("records", Some(data)) => Evidence::records(data),
                    ("estimates", Some(data)) => Evidence::estimates(data),
                    _ => Evidence::simulator(),
                };
                Ok(match command {
                    "solve" => {
                        Box::new(knotq::solve(model, &options)?) as Box<dyn Report + Send + Sync>
                    }
                    "check" => {
                        let structure = knotq::check_with(model, &options);
                        if let Some(fault) = structure.fault() {
                            return Err(fault.clone());
                        }
                        Box::new(structure)
                    }
                    "sweep" => Box::new(knotq::sweep(model, &keywords.grid(), &options)?),
                    "sensitivity" => {
                        Box::new(knotq::sensitivity(model, &keywords.changes(), &options)?)
                    }
                    "optimize" => Box::new(knotq::optimize(model, &keywords.search(), &options)?),
                    "simulate" => Box::new(knotq::simulate(model, &options)?),
                    _ => Box::new(knotq::validate(
                        model,
                        evidence,
                        &options.curves(command == "times"),
                    )?),
                })
            })?;
        let Some(interrupt) = interrupt else {
            checkpoint.discard();
            return outcome.map(Outcome).map_err(exception);
        };
        if ["sweep", "sensitivity", "optimize"].contains(&command) {
            let rows = outcome.ok().filter(|_| command == "sweep").map(Outcome);
            keep_finished(py, &interrupt, &checkpoint, rows)?;
        }
        Err(interrupt)
    }

    fn records(&self, py: Python<'_>, keywords: &str) -> PyResult<Vec<u8>> {
        let mut rows = Vec::new();
        interruptibly(
            py,
            Keywords::of_call("records", keywords, false)?.options()?,
            None,
            |options| knotq::write_records(&self.0, &options, &mut rows),
        )?;
        Ok(rows)
    }

    fn export(&self, py: Python<'_>, path: PathBuf, keywords: &str) -> PyResult<Vec<PathBuf>> {
        let keywords = Keywords::of_call("export", keywords, false)?;
        let export = keywords.export(path)?;
        interruptibly(py, keywords.options()?, None, |options| {
            knotq::export(&self.0, &export, &options)
        })
    }

    fn generator(&self, py: Python<'_>, keywords: &str) -> PyResult<(Triplets, Vec<String>)> {
        interruptibly(
            py,
            Keywords::of_call("generator", keywords, false)?.options()?,
            None,
            |options| {
                let (chain, names) = self.0.chain(&options)?;
                Ok((
                    chain
                        .generator()?
                        .iter()
                        .map(|(&value, (from, to))| (from, to, value))
                        .collect(),
                    names,
                ))
            },
        )
    }
}

impl Model {
    fn changed(mut model: knotq::Model, keywords: &Keywords) -> PyResult<Self> {
        if model.kind() != "chain" {
            model = model.with_ends(&keywords.chain()?).map_err(exception)?;
        }
        for path in &keywords.properties {
            model = model.with_properties_from(path).map_err(exception)?;
        }
        for text in &keywords.property {
            model = model.with_properties(text).map_err(exception)?;
        }
        model.with_all(keywords.set.iter().cloned()).map(Self).map_err(exception)
    }
}

#[derive(FromPyObject)]
enum Table {
    Bytes(pyo3::pybacked::PyBackedBytes),
    File(PathBuf),
}

impl From<Table> for Data {
    fn from(table: Table) -> Self {
        match table {
            Table::Bytes(bytes) => Self::bytes(&*bytes),
            Table::File(path) => path.into(),
        }
    }
}

#[pyclass(frozen)]
struct Outcome(Box<dyn Report + Send + Sync>);

#[pymethods]
impl Outcome {
    fn render(&self, format: &str) -> PyResult<String> {
        Ok(self.0.render(format.parse::<Format>().map_err(running::invalid)?))
    }

    fn plot(&self, look: &str) -> PyResult<Picture> {
        let picture = self.0.plot(&keywords::parse::<Look>(look)?.plot()?).map_err(exception)?;
        Ok(Picture(picture, self.0.model().files().to_vec()))
    }
}

/// With the files of its model, which it must not replace.
#[pyclass(frozen)]
struct Picture(knotq::Picture, Vec<PathBuf>);

#[pymethods]
impl Picture {
    fn svg(&self) -> String {
        self.0.to_svg()
    }

    fn pdf(&self) -> Vec<u8> {
        self.0.to_pdf()
    }

    fn png(&self) -> Vec<u8> {
        self.0.to_png()
    }

    fn save(&self, path: PathBuf, bytes: &[u8]) -> PyResult<()> {
        check_outputs(std::slice::from_ref(&path), &self.1)
            .map_err(|error| FileError::new_err(error.message))?;
        Replacement::create(&path)
            .and_then(|mut file| file.write_all(bytes).and_then(|()| file.finish()))
            .map_err(|error| {
                FileError::new_err(format!("cannot write {}: {error}", path.display()))
            })
    }
}

#[pyfunction]
fn example(name: &str) -> PyResult<&'static str> {
    Ok(Example::named(name).map_err(exception)?.text())
}

#[pyfunction]
fn examples() -> Vec<&'static str> {
    // `example` gives a dict, which a model in the PRISM language is not.
    let in_json = knotq::examples().iter().filter(|example| example.text().starts_with('{'));
    in_json.map(Example::name).collect()
}

#[pyfunction]
fn run_task(py: Python<'_>, task: &str) -> PyResult<String> {
    interruptibly(py, (Options::new(), true), None, |limits| knotq::remote::run(task, limits))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{Model, Outcome, Picture, example, examples, run_task};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
