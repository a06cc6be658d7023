//! A table over a grid of parameters.

use knotq_core::report::{
    LazyJson, LongPart, Presentation, counted, digits_within, report, with_warnings,
};
use knotq_core::{Error, Estimate, Method, Model, Options, Result, Value, remote};
use knotq_formats::page::{Cell, LazyTable, Page};
use knotq_markov::Settings;
use knotq_plot::{Picture, Plot};
use serde_json::{Value as Json, json};

use super::grid::{Axes, Grid};
use super::packed::PackedRow;
use super::points::{PointSolver, require_table};
use super::row::{
    accuracy_of, deadlock_warnings, fit_notes, parameter_cell, with_method, worst_error,
};
use super::{Row, columns};

/// What a point takes besides its row: its value on an axis, and its place in the order.
const BYTES_PER_POINT: usize = 100;
/// No more of the points' own warnings are listed for the whole table.
const LISTED_WARNINGS: usize = 20;

/// Solves a model at every point of a grid. A point that fails is a row with its reason, and with
/// any of its measures that hold.
///
/// ```
/// use knotq::{Grid, Model, Options};
///
/// let grid = Grid::new().vary("*.queue_capacity", "10:50:20");
/// let table = knotq::sweep(&Model::example("two-node")?, &grid, &Options::new())?;
/// assert!(table.rows()[2].measure("mean_time_to_deadlock").unwrap().to_f64() > 4e21);
/// # Ok::<(), knotq::Error>(())
/// ```
///
/// # Errors
/// If a path, a range or a measure is invalid, the grid is too large, or the work is cancelled.
pub fn sweep(model: &Model, grid: &Grid, options: &Options) -> Result<Sweep> {
    let Options { solving, resources, .. } = options;
    resources.run(|| {
        let axes = grid.resolve(model)?;
        let points = axes.range.len();
        let solver = PointSolver::new(model, solving, options, Some(points))?;
        let bytes = require_rows(model, grid, &axes, options)?;
        let solver = solver.simulating_too(grid.simulates).beside_rows(bytes);
        resources.begin_study(model, options, grid);
        let mut rows = match solve_elsewhere(model, grid, &axes, &solver, options) {
            Some(rows) => rows?,
            None => solve_here(&axes, &solver, &Vec::from_iter(axes.range.clone()))?,
        };
        if grid.is_partial {
            rows.retain(Option::is_some);
        }
        let rows = remote::whole(rows)?;
        let unfinished = points - rows.len();
        // Whoever has interrupted it does not want to wait for a look at every point.
        let looked_at = if unfinished == 0 { grid.point_count() as usize } else { 0 };
        let (foreseen, has_fits) =
            columns::foreseen(model, &solving.measures, looked_at, |index| axes.point(index));
        let deadlocked = rows.iter().filter(|row| row.ends_in_deadlock).count();
        let mut warnings = deadlock_warnings(deadlocked, rows.len());
        if unfinished > 0 {
            let points = counted(points as u64, "point");
            warnings
                .push(format!("the sweep was interrupted, and lacks {unfinished} of its {points}"));
        }
        let is_simulated = solving.method == Method::Simulation;
        Ok(Sweep {
            model: model.clone(),
            paths: axes.values.into_iter().map(|(path, _)| path).collect(),
            measures: columns::observed(foreseen, &rows),
            simulates: grid.simulates && !is_simulated,
            is_simulated,
            has_fits: has_fits && !is_simulated,
            rows,
            unfinished,
            warnings,
            spare_memory: resources.settings.memory_limit().saturating_sub(bytes as u64),
        })
    })
}

/// Refuses a table that cannot fit, going by the measures of the first point. Gives its bytes.
fn require_rows(model: &Model, grid: &Grid, axes: &Axes, options: &Options) -> Result<f64> {
    let mut row = Row { parameters: axes.point(0), ..Row::default() };
    let first = model.with_all(row.parameters.iter().cloned());
    for name in columns::names(first.as_ref().unwrap_or(model), &options.solving.measures) {
        if grid.simulates || options.solving.method == Method::Simulation {
            row.estimates.push((name.clone(), Estimate::INFINITE));
            row.sections.push(vec![0.0; knotq_sim::SECTIONS]);
        }
        row.measures.push((name, Value::INFINITE));
    }
    let bytes = (row.compact() + BYTES_PER_POINT) as f64 * axes.range.len() as f64;
    require_table(&options.resources.settings, bytes, axes.range.len(), row.measures.len())?;
    Ok(bytes)
}

/// The rows of some of the grid's points, with `None` for those that an interruption left unfinished.
fn solve_here(axes: &Axes, solver: &PointSolver<'_>, points: &[usize]) -> Result<Vec<Option<Row>>> {
    let mut order = Vec::from_iter(0..points.len());
    order.sort_by_cached_key(|&place| axes.chain(points[place]));
    solver.until_interrupted(&order, |place| axes.point(points[place]))
}

/// The same for all points of the shard, if there are other processes to take them.
fn solve_elsewhere(
    model: &Model,
    grid: &Grid,
    axes: &Axes,
    solver: &PointSolver<'_>,
    Options { solving, runs, resources, .. }: &Options,
) -> Option<Result<Vec<Option<Row>>>> {
    resources.dispatcher.as_ref()?;
    let mut rows =
        Vec::from_iter(axes.range.clone().map(|index| solver.recall(&axes.point(index))));
    let lacking = axes.range.clone().zip(&rows).filter(|(_, row)| row.is_none());
    let lacking = Vec::from_iter(lacking.map(|(index, _)| index));
    let task = |part: std::ops::Range<usize>| PointsTask {
        grid: grid.clone(),
        points: lacking[part].to_vec(),
    };
    let answers = remote::dispatch_until_interrupted::<_, PackedRow>(
        model,
        solving,
        runs,
        resources,
        0..lacking.len(),
        task,
    )?;
    Some(answers.map(|answers| {
        for (place, answer) in rows.iter_mut().filter(|row| row.is_none()).zip(answers) {
            *place = answer.map(Row::from).inspect(|row| solver.keep(row));
        }
        rows
    }))
}

/// Some points of a grid, as the work of another process.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct PointsTask {
    grid: Grid,
    points: Vec<usize>,
}

impl PointsTask {
    /// Solves them here.
    pub fn run(self, model: &Model, options: &Options) -> Result<String> {
        let solver = PointSolver::new(model, &options.solving, options, Some(self.points.len()))?;
        let solver = solver.simulating_too(self.grid.simulates).beside_rows(0.0);
        let rows = remote::whole(solve_here(&self.grid.resolve(model)?, &solver, &self.points)?)?;
        remote::encode(&rows.into_iter().map(PackedRow::from).collect::<Vec<_>>())
    }
}

/// A table over a grid of parameters.
#[derive(Clone, Debug)]
pub struct Sweep {
    model: Model,
    paths: Vec<String>,
    measures: Vec<String>,
    /// Whether estimates stand beside the values, and whether they are the values.
    simulates: bool,
    is_simulated: bool,
    /// Whether any point of the whole grid has fitted times.
    has_fits: bool,
    rows: Vec<Row>,
    unfinished: usize,
    warnings: Vec<String>,
    /// What the rows leave of the memory limit.
    spare_memory: u64,
}

impl Sweep {
    /// The points, with the first parameter changing slowest.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The paths of the parameters.
    pub fn parameters(&self) -> &[String] {
        &self.paths
    }

    /// The names of the measures. A row may lack some.
    pub fn measures(&self) -> &[String] {
        &self.measures
    }

    /// Why the values, though right, may not be what was meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// What single points have warned of, each warning once. Only the first few are listed.
    pub fn warnings_of_points(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for warning in self.rows.iter().flat_map(|row| &row.warnings) {
            if warnings.contains(warning) {
                continue;
            }
            if warnings.len() == LISTED_WARNINGS {
                warnings
                    .push("further points have warnings, which JSON gives in their rows".into());
                break;
            }
            warnings.push(warning.clone());
        }
        warnings
    }

    /// How many points it lacks. That is 0 unless a [partial](Grid::partial) sweep was cancelled.
    pub fn unfinished(&self) -> usize {
        self.unfinished
    }

    /// Checks that a plot of so many bytes fits beside the rows.
    pub(crate) fn require_for_plot(&self, bytes: f64) -> Result<()> {
        let limit = Settings::default().max_memory(self.spare_memory);
        limit.require_memory(bytes, || "beside its table, the plot".into()).map_err(|error| {
            Error::from(error).with_help("plot fewer measures or points, or raise --max-memory")
        })
    }
}

impl LongPart for Sweep {
    fn member(&self) -> (&'static str, LazyJson<'_>) {
        ("rows", LazyJson::List(self.rows.len(), Box::new(|index| self.rows[index].json())))
    }

    fn table(&self, is_flat: bool) -> LazyTable<'_> {
        let with_errors = is_flat || self.rows.iter().any(|row| row.error.is_some());
        let with_fits =
            (is_flat && self.has_fits) || self.rows.iter().any(|row| row.fit_error().is_some());
        let is_exact = self
            .rows
            .iter()
            .flat_map(|row| &row.measures)
            .any(|(_, value)| value.exact().is_some());
        let mut suffixes = vec![""];
        suffixes.extend(is_exact.then_some(" exact"));
        suffixes.extend(self.simulates.then_some(" simulated"));
        if self.simulates || self.is_simulated {
            suffixes.extend([" low_95", " high_95"]);
        }
        let measures = self
            .measures
            .iter()
            .flat_map(|name| suffixes.iter().map(move |suffix| format!("{name}{suffix}")));
        let columns = self
            .paths
            .iter()
            .cloned()
            .chain(measures)
            .chain(with_fits.then(|| "fit_error".into()))
            .chain(with_errors.then(|| "error".into()));
        let columns = columns.collect();
        let cells = move |index: usize| {
            let row = &self.rows[index];
            let mut cells: Vec<Cell> =
                row.parameters.iter().map(|(_, value)| parameter_cell(value)).collect();
            for name in &self.measures {
                cells.push(row.cell(name));
                let fraction = || {
                    row.measure(name)
                        .and_then(Value::exact)
                        .map_or(Cell::Empty, |fraction| Cell::Figure(fraction.to_string()))
                };
                cells.extend(is_exact.then(fraction));
                if self.simulates {
                    cells.push(row.estimate(name).map(|estimate| estimate.value).into());
                }
                if self.simulates || self.is_simulated {
                    cells.extend(row.interval_cells(name));
                }
            }
            cells.extend(
                with_fits
                    .then(|| row.fit_error().map_or(Cell::Empty, |error| Cell::brief(error, 1))),
            );
            cells.extend(
                with_errors
                    .then(|| row.error().map_or(Cell::Empty, |error| Cell::text(error.message()))),
            );
            cells
        };
        LazyTable { columns, count: self.rows.len(), row: Box::new(cells) }
    }
}

impl Presentation for Sweep {
    fn model(&self) -> &Model {
        &self.model
    }

    fn picture(&self, plot: &Plot) -> Result<Picture> {
        Ok(crate::figures::of_sweep(self, plot)?.picture(plot))
    }

    fn json(&self) -> Json {
        let mut json = with_method(json!({}), self.is_simulated);
        if self.unfinished > 0 {
            json["unfinished"] = self.unfinished.into();
        }
        with_warnings(json, &[self.warnings.clone(), self.warnings_of_points()].concat())
    }

    fn long_part(&self) -> Option<&dyn LongPart> {
        Some(self)
    }

    fn page(&self) -> Page {
        let error = worst_error(&self.rows);
        let mut notes = self.warnings_of_points();
        notes.extend(fit_notes(&self.rows));
        Page {
            heading: vec![format!(
                "{}, {}; {}",
                self.model.title(),
                counted(self.rows.len() as u64, "point"),
                accuracy_of(self.rows.iter())
            )],
            tables: Vec::new(),
            notes,
            digits: digits_within(error, if self.is_simulated { 4 } else { 6 }),
        }
    }
}

report!(Sweep);
