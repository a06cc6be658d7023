//! Solving the points of a sweep here or in other processes, and doing such a task for another.

use std::ops::Range;

use knotq_core::run::remote;
use knotq_core::run::simulate::RunsTask;
use knotq_core::{Options, Parts, Result};
use serde::{Deserialize, Serialize};

use super::grid::{Axes, Grid};
use crate::evaluator::Evaluator;
use crate::points::PointSolver;
use crate::row::{PackedRow, Row};

/// Rows, with `None` for those that an interruption left unfinished.
type Rows = Result<Vec<Option<Row>>>;

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Work {
    Points { grid: Grid, points: Vec<usize> },
    Runs(RunsTask),
}

/// Those of some of the grid's points.
pub(super) fn here(axes: &Axes, solver: &PointSolver<'_>, points: &[usize]) -> Rows {
    let mut order = Vec::from_iter(0..points.len());
    order.sort_by_cached_key(|&place| axes.chain(points[place]));
    solver.until_interrupted(&order, |place| axes.point(points[place]))
}

/// Those of all points of the shard, if there are other processes to take them.
pub(super) fn elsewhere(
    grid: &Grid,
    axes: &Axes,
    solver: &PointSolver,
    with: &Options,
) -> Option<Rows> {
    let (Parts { solving, runs, resources, .. }, shard) = (Parts::of(with), &axes.range);
    resources.dispatcher.as_ref()?;
    let mut rows = Vec::from_iter(shard.clone().map(|at| solver.recall(&axes.point(at))));
    let lacking = Vec::from_iter(shard.clone().filter(|at| rows[at - shard.start].is_none()));
    let task = |part: Range<_>| Work::Points { grid: grid.clone(), points: lacking[part].to_vec() };
    let (model, all) = (solver.model, 0..lacking.len());
    let answers = remote::dispatch_until_interrupted(model, solving, runs, resources, all, task)?;
    Some(answers.map(|answers| {
        for (at, answer) in lacking.iter().zip(answers) {
            rows[at - shard.start] = answer.map(|PackedRow(row)| row).inspect(|it| solver.keep(it));
        }
        rows
    }))
}

/// Does one task, on its own bounded number of threads. `limits` hears of progress.
///
/// # Errors
/// If it is not a task of this version, or the work fails.
pub fn run_task(task: &str, limits: Options) -> Result<String> {
    remote::run(task, limits, |work, model, options| match work {
        Work::Points { grid, points } => {
            let Parts { solving, runs, resources, .. } = Parts::of(options);
            let evaluator = Evaluator::new(model, solving, runs, grid.simulates)?;
            let solver = PointSolver::new(model, evaluator, resources, points.len() as u64);
            let rows = here(&grid.resolve(model)?, &solver.beside_rows(0.0), &points)?;
            remote::encode(&Vec::from_iter(remote::whole(rows)?.into_iter().map(PackedRow)))
        }
        Work::Runs(runs) => runs.run(model, options),
    })
}
