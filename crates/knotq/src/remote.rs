//! Doing parts of a sweep or a simulation in other processes, for the Python package. None of this is
//! a promised interface.

pub use knotq_core::remote::carried_by;
use knotq_core::simulate::RunsTask;
use knotq_study::PointsTask;
use serde::Deserialize;

use crate::{Options, Result};

#[derive(Deserialize)]
#[serde(untagged)]
enum Work {
    Points(PointsTask),
    Runs(RunsTask),
}

/// Does one task, on its own bounded number of threads. `limits` hears of progress.
///
/// # Errors
/// If it is not a task of this version, or the work fails.
pub fn run(task: &str, limits: Options) -> Result<String> {
    knotq_core::remote::run(task, limits, |work, model, options| match work {
        Work::Points(points) => points.run(model, options),
        Work::Runs(runs) => runs.run(model, options),
    })
}
