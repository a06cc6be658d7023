//! Doing a part of a sweep or of a simulation for another process.

use knotq_core::run::simulate::RunsTask;
use knotq_core::{Options, Result};
use serde::Deserialize;

use crate::sweep::PointsTask;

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
pub fn run_task(task: &str, limits: Options) -> Result<String> {
    knotq_core::run::remote::run(task, limits, |work, model, options| match work {
        Work::Points(points) => points.run(model, options),
        Work::Runs(runs) => runs.run(model, options),
    })
}
