//! The native part of the Python package: it passes calls on, and has no rule of its own.

mod call;
mod outcome;
mod running;

use knotq::{Example, Options};
use pyo3::prelude::*;

use self::outcome::exception;
use self::running::Runner;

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
fn in_keywords(message: &str) -> String {
    knotq_request::in_keywords(message)
}

#[pyfunction]
fn run_task(py: Python<'_>, task: &str) -> PyResult<String> {
    let runner = Runner { has_threads: true, carrier: None };
    runner.run(py, Options::new(), |limits| knotq_study::run_task(task, limits))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::call::Call;
    #[pymodule_export]
    use super::outcome::{Outcome, Picture};
    #[pymodule_export]
    use super::{example, examples, in_keywords, run_task};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
