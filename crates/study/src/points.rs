//! Solving a model at many points, in parallel and within the memory limit.

use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, PoisonError};

use knotq_analysis::ChainCache;
use knotq_core::checkpoint::{self, Checkpoint, digest};
use knotq_core::parts::Resources;
use knotq_core::report::counted;
use knotq_core::run::remote;
use knotq_core::run::resume::digest_of_model;
use knotq_core::{Error, ErrorInternals, ErrorKind, Model, ModelInternals, Result};
use knotq_markov::Settings;
use rayon::prelude::*;

use crate::evaluator::{Evaluator, Workspace};
use crate::row::{PackedRow, Row};

/// A table that is laid out whole takes about so many times the memory of its rows.
const LAID_OUT: usize = 6;
/// Rows that take less than this share of the memory are not counted against the points being solved.
const NEGLIGIBLE: f64 = 1.0 / 16.0;
/// A worker takes neighbouring points together, so that they share a chain: at most so many, and few enough
/// for it to come back so often, which evens out the load.
const LONGEST_CHUNK: usize = 64;
const CHUNKS_PER_WORKER: usize = 16;

/// Each path with the text of its value.
pub(super) type Point = Vec<(String, String)>;

/// Solves points of one model, and counts them as its progress.
#[derive(Clone)]
pub(super) struct PointSolver<'a> {
    pub model: &'a Model,
    pub evaluator: Evaluator,
    /// The caller's, but reporting points in place of each one's phases.
    resources: Resources,
    done: Arc<AtomicU64>,
    /// The limit on the rows, and how many times each counts towards it.
    table_limit: Settings,
    copies: usize,
    /// What the checkpoint knows the model by, if there is one.
    model_digest: Option<u128>,
}

impl<'a> PointSolver<'a> {
    /// Its progress is out of a `total` of points, unless that is 0.
    pub fn new(model: &'a Model, evaluator: Evaluator, resources: &Resources, total: u64) -> Self {
        let (done, table_limit) = (Arc::new(AtomicU64::new(0)), resources.settings.clone());
        let (counter, callers) = (Arc::clone(&done), resources.settings.clone());
        let settings = resources.settings.clone().on_progress(move |_| {
            let done = counter.load(Relaxed);
            match callers.report("solving points", done, (total > 0).then_some(total.max(done))) {
                Ok(()) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            }
        });
        let model_digest = resources.checkpoint.as_ref().map(|_| digest_of_model(model));
        let resources = Resources { settings, dispatcher: None, ..resources.clone() };
        Self { model, evaluator, resources, done, table_limit, copies: LAID_OUT, model_digest }
    }

    /// For rows that are held once, and are foreseen to take so many bytes. The points get the rest.
    pub fn beside_rows(mut self, bytes: f64) -> Self {
        let limit = self.table_limit.memory_limit() as f64;
        if bytes > NEGLIGIBLE * limit {
            self.resources.settings = self.resources.settings.max_memory((limit - bytes) as u64);
        }
        Self { copies: 1, ..self }
    }

    /// The same, but any runs grow just to this round.
    pub fn at_round(&self, round: u32) -> Self {
        let mut solver = self.clone();
        solver.evaluator.stop_at(round);
        solver
    }

    /// One point. Only cancellation is an error: any other failure is a row with its reason.
    pub fn one(&self, point: Point, cache: &mut ChainCache) -> Result<Row> {
        self.row(point, (&self.resources, cache))
    }

    /// The rows of some points, in order. Neighbours in that order share a chain where they can.
    pub fn all(&self, points: impl IntoIterator<Item = Point>) -> Result<Vec<Row>> {
        let points = Vec::from_iter(points);
        let order = Vec::from_iter(0..points.len());
        remote::whole(self.until_interrupted(&order, |index| points[index].clone())?)
    }

    /// The rows of points 0, 1 and so on, which are solved in some `order`. Those that an interruption
    /// leaves unfinished are `None`.
    pub fn until_interrupted(
        &self,
        order: &[usize],
        point: impl Fn(usize) -> Point + Sync,
    ) -> Result<Vec<Option<Row>>> {
        // A fixed number of workers, since a waiting task would otherwise start on further points.
        let count = order.len();
        let workers = rayon::current_num_threads().min(count).max(1);
        let settings = self.resources.settings.clone().shared_among(workers);
        let share = Resources { settings, ..self.resources.clone() };
        let rows = Mutex::new(vec![None; count]);
        let table = || rows.lock().unwrap_or_else(PoisonError::into_inner);
        let (finished, held) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let hold = |index: usize, mut row: Row| {
            let bytes = self.copies * row.compact();
            let held = held.fetch_add(bytes, Relaxed) + bytes;
            let finished = finished.fetch_add(1, Relaxed) + 1;
            if self.table_limit.require_memory(held as f64, String::new).is_err() {
                let in_all = held as f64 * (count as f64 / finished as f64);
                require_table(&self.table_limit, in_all, count, &row)?;
            }
            table()[index] = Some(row);
            Ok(())
        };
        let next = AtomicUsize::new(0);
        let chunk = (count / (CHUNKS_PER_WORKER * workers)).clamp(1, LONGEST_CHUNK);
        let work = |_| -> Result<()> {
            let mut cache = ChainCache::default();
            let starts = std::iter::repeat_with(|| next.fetch_add(chunk, Relaxed))
                .take_while(|&start| start < count);
            for &index in starts.flat_map(|start| &order[start..count.min(start + chunk)]) {
                let row = self.row(point(index), (&share, &mut cache))?;
                if !row.error().is_some_and(Error::is_crowded) {
                    hold(index, row)?;
                }
            }
            Ok(())
        };
        // A point that did not fit in its share gets all of the memory, alone.
        let retry = |index: usize| hold(index, self.one(point(index), &mut ChainCache::default())?);
        let outcome = (0..workers).into_par_iter().try_for_each(work).and_then(|()| {
            (0..count).filter(|&index| table()[index].is_none()).try_for_each(retry)
        });
        match outcome {
            Err(error) if error.kind() != ErrorKind::Cancelled => Err(error),
            _ => Ok(std::mem::take(&mut table())),
        }
    }

    fn row(&self, parameters: Point, work: Workspace<'_>) -> Result<Row> {
        let recalled = self.recall(&parameters);
        let is_new = recalled.is_none();
        let mut row = recalled.unwrap_or_else(|| Row { parameters, ..Row::default() });
        if is_new && let Err(error) = self.fill(&mut row, work) {
            if error.kind() == ErrorKind::Cancelled {
                return Err(error);
            }
            row.error = Some(error);
        }
        self.done.fetch_add(u64::from(!row.error().is_some_and(Error::is_crowded)), Relaxed);
        // This comes first, so that no row is kept which an interruption may have cut short.
        self.resources.settings.report("", 0, None)?;
        if is_new {
            self.keep(&row);
        }
        Ok(row)
    }

    /// The checkpoint, if there is one, and a digest of all that decides a point's row.
    fn entry(&self, point: &Point) -> Option<(&Checkpoint, u128)> {
        let Resources { checkpoint, max_memory, .. } = &self.resources;
        let key = digest((self.model_digest?, &self.evaluator, max_memory, point));
        Some((checkpoint.as_ref()?, key))
    }

    /// A point's row, if an earlier run finished it.
    pub fn recall(&self, point: &Point) -> Option<Row> {
        let (kept, key) = self.entry(point)?;
        checkpoint::recall(kept, key).map(|PackedRow(row)| row)
    }

    /// Adds a row to the checkpoint. One that only lacked memory is left out, as the next run may have more.
    pub fn keep(&self, row: &Row) {
        let lacked_memory = row.error().is_some_and(|error| {
            let has_estimates = row.estimates().next().is_some();
            error.is_crowded() || (error.kind() == ErrorKind::TooLarge && !has_estimates)
        });
        if !lacked_memory && let Some((kept, key)) = self.entry(&row.parameters) {
            checkpoint::keep(kept, key, &PackedRow(row.clone()));
        }
    }

    fn fill(&self, row: &mut Row, work: Workspace<'_>) -> Result<()> {
        let model = self.model.with_all(row.parameters.iter().cloned())?;
        row.warnings = model.warnings().to_vec();
        row.warnings.retain(|warning| !self.model.warnings().contains(warning));
        row.correction = row.warnings.last().cloned();
        self.evaluator.fill(row, &model, work)
    }
}

/// Checks that a table of so many rows like this one fits in memory, if they take so many bytes.
pub(super) fn require_table(limit: &Settings, bytes: f64, rows: usize, like: &Row) -> Result<()> {
    const HELP: &str = "name fewer measures with --measure, take fewer points or a --shard of a sweep's, \
                        or raise --max-memory";
    let measures = counted(like.entries.len() as u64, "measure");
    let table = || format!("a table of {} with {measures}", counted(rows as u64, "point"));
    limit.require_memory(bytes, table).map_err(|error| Error::from(error).with_help(HELP))
}

/// Checks that the paths are known and name no number twice. Tells which take whole numbers.
pub(super) fn check_paths(model: &Model, paths: &[&String]) -> Result<Vec<bool>> {
    let mut seen = std::collections::HashSet::new();
    let check = |path: &&String| {
        let parameters = model.parameters_at(path)?;
        match parameters.iter().find(|parameter| !seen.insert(parameter.identity.clone())) {
            Some(repeat) => Err(Error::input(format!("{} is varied twice", repeat.path))),
            None => Ok(parameters[0].is_count),
        }
    };
    paths.iter().map(check).collect()
}
