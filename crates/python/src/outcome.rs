//! What a call gives Python: a result, its picture, or an exception.

use std::io::Write;
use std::path::PathBuf;

use knotq::{ErrorKind, Format, Plot, Report};
use knotq_formats::replace::{Replacement, check_outputs};
use knotq_request::{Look, in_keywords, picture_writer};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

pyo3::import_exception!(knotq._errors, InputError);
pyo3::import_exception!(knotq._errors, FileError);
pyo3::import_exception!(knotq._errors, TooLargeError);
pyo3::import_exception!(knotq._errors, InaccurateError);

pub fn exception(error: knotq::Error) -> PyErr {
    let message = in_keywords(&error.to_string());
    let exception = match error.kind() {
        ErrorKind::Io => FileError::new_err(message),
        ErrorKind::TooLarge => TooLargeError::new_err(message),
        ErrorKind::Inaccurate => InaccurateError::new_err(message),
        _ => InputError::new_err(message),
    };
    let Some(partial) = error.partial() else { return exception };
    let attached = Python::attach(|py| {
        let outcome = Outcome::of(partial.clone());
        let solution = py.import("knotq._results")?.call_method1("Solution", (outcome,))?;
        exception.value(py).setattr("partial", solution)
    });
    attached.err().unwrap_or(exception)
}

/// The exception for a keyword that is unknown, or has a value of the wrong type.
pub fn invalid_keyword(error: serde_json::Error) -> PyErr {
    PyTypeError::new_err(format!("invalid keyword: {error}"))
}

/// The plot that some keywords in JSON ask for.
pub fn plot_of(keywords: &str) -> PyResult<Plot> {
    // By way of a value, so that an error names no place in a text that the user never saw.
    let look = serde_json::from_str(keywords).and_then(serde_json::from_value::<Look>);
    look.map_err(invalid_keyword)?.plot().map_err(exception)
}

#[pyclass(frozen)]
pub struct Outcome(Box<dyn Report + Send + Sync>);

impl Outcome {
    pub fn of(result: impl Report + Send + Sync + 'static) -> Self {
        Self(Box::new(result))
    }
}

#[pymethods]
impl Outcome {
    fn render(&self, format: &str) -> PyResult<String> {
        Ok(self.0.render(format.parse::<Format>().map_err(InputError::new_err)?))
    }

    fn plot(&self, look: &str) -> PyResult<Picture> {
        let picture = self.0.plot(&plot_of(look)?).map_err(exception)?;
        Ok(Picture(picture, self.0.model().files().to_vec()))
    }
}

/// With the files of its model, which it must not replace.
#[pyclass(frozen)]
pub struct Picture(knotq::Picture, Vec<PathBuf>);

#[pymethods]
impl Picture {
    fn svg(&self) -> String {
        self.0.to_svg()
    }

    fn save(&self, path: PathBuf) -> PyResult<()> {
        let bytes = picture_writer(&path).map_err(exception)?(&self.0);
        check_outputs(std::slice::from_ref(&path), &self.1)
            .map_err(|error| FileError::new_err(error.message))?;
        let failed =
            |error| FileError::new_err(format!("cannot write {}: {error}", path.display()));
        Replacement::create(&path)
            .and_then(|mut file| file.write_all(&bytes).and_then(|()| file.finish()))
            .map_err(failed)
    }
}
