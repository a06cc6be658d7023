//! A table over a grid of parameters.

mod columns;
mod figure;
mod grid;
mod tasks;

use knotq_core::report::{
    LazyJson, LongPart, Presentation, counted, digits_within, report, with_warnings,
};
use knotq_core::run::remote;
use knotq_core::run::resume::begin_study;
use knotq_core::{Method, Model, Options, Parts, Result};
use knotq_formats::page::{Cell, LazyTable, Page};
use knotq_plot::{Picture, Plot};
use knotq_sim::statistics::certain;
use serde_json::{Value as Json, json};

use self::columns::Columns;
pub use self::figure::check_plottable;
use self::grid::Axes;
pub use self::grid::Grid;
pub use self::tasks::run_task;
use self::tasks::{elsewhere, here};
use crate::evaluator::Evaluator;
use crate::points::{PointSolver, require_table};
use crate::row::report::{FRACTION, Facet, accuracy_of, note_on_fits, parameter_cell};
use crate::row::{Entry, Row, Sampled, Source, add_measures, merge, worst_error};
use crate::warning::{self, Warning};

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
    let Parts { solving, runs, resources, .. } = Parts::of(options);
    resources.run(|| {
        let axes = grid.resolve(model)?;
        let points = axes.range.len();
        let evaluator = Evaluator::new(model, solving, runs, grid.simulates)?;
        let source = evaluator.source;
        let bytes = require_rows(model, source, &axes, options)?;
        let solver =
            PointSolver::new(model, evaluator, resources, points as u64).beside_rows(bytes);
        begin_study(model, options, grid);
        let mut rows = match elsewhere(grid, &axes, &solver, options) {
            Some(rows) => rows?,
            None => here(&axes, &solver, &Vec::from_iter(axes.range.clone()))?,
        };
        if grid.is_partial {
            rows.retain(Option::is_some);
        }
        let rows = remote::whole(rows)?;
        let unfinished = points - rows.len();
        // Whoever has interrupted it does not want to wait for a look at every point.
        let looked_at = if unfinished == 0 { grid.point_count() as usize } else { 0 };
        let mut columns = Columns::foreseen(model, solving, &axes, looked_at);
        add_measures(&mut columns.measures, &rows);
        columns.has_approximations |=
            solving.method == Method::Auto && rows.iter().any(Row::is_approximate);
        columns.has_fits &= source != Source::Runs;
        let mut warnings = warning::of_rows(solving.method, None, rows.iter());
        let interrupted = Warning::Interrupted(unfinished, points);
        warnings.extend((unfinished > 0).then(|| interrupted.to_string()));
        Ok(Sweep {
            model: model.clone(),
            paths: axes.values.into_iter().map(|(path, _)| path).collect(),
            columns,
            source,
            rows,
            unfinished,
            warnings,
            spare_memory: resources.settings.memory_limit().saturating_sub(bytes as u64),
        })
    })
}

/// Refuses a table that cannot fit, going by the measures of the first point. Gives its bytes.
fn require_rows(model: &Model, source: Source, axes: &Axes, options: &Options) -> Result<f64> {
    let Parts { solving, resources, .. } = Parts::of(options);
    let mut row = Row { parameters: axes.point(0), ..Row::default() };
    let first = model.with_all(row.parameters.iter().cloned());
    let sampled = Sampled { estimate: certain(0.0), sections: vec![0.0; knotq_sim::SECTIONS] };
    for name in columns::names(first.as_ref().unwrap_or(model), &solving.measures) {
        let sampled = (source != Source::Solver).then(|| Box::new(sampled.clone()));
        row.entries.push(Entry { name, sampled, ..Entry::default() });
    }
    let bytes = (row.compact() + BYTES_PER_POINT) as f64 * axes.range.len() as f64;
    require_table(&resources.settings, bytes, axes.range.len(), &row).map(|()| bytes)
}

/// A table over a grid of parameters.
#[derive(Clone, Debug)]
pub struct Sweep {
    model: Model,
    paths: Vec<String>,
    columns: Columns,
    source: Source,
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
        &self.columns.measures
    }

    /// Why the values, though right, may not be what was meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// What single points have warned of, each warning once. Only the first few are listed.
    pub fn warnings_of_points(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for row in &self.rows {
            merge(&mut warnings, row.warnings.iter());
            if warnings.len() > LISTED_WARNINGS {
                warnings.splice(LISTED_WARNINGS.., [Warning::Unlisted.to_string()]);
                break;
            }
        }
        warnings
    }

    /// How many points it lacks. That is 0 unless a [partial](Grid::partial) sweep was cancelled.
    pub fn unfinished(&self) -> usize {
        self.unfinished
    }
}

/// A column that is about a whole row.
type Remark = (&'static str, fn(&Row) -> Cell);

impl LongPart for Sweep {
    fn member(&self) -> (&'static str, LazyJson<'_>) {
        ("rows", LazyJson::List(self.rows.len(), Box::new(|index| self.rows[index].json())))
    }

    fn table(&self, is_flat: bool) -> LazyTable<'_> {
        let any = |is_so: fn(&Row) -> bool| self.rows.iter().any(is_so);
        let mut facets: Vec<Facet> = vec![("", Row::cell)];
        facets.extend(any(Row::has_fractions).then_some(FRACTION));
        facets.extend(self.source.facets());
        let mut remarks: Vec<Remark> = Vec::new();
        if (is_flat && self.columns.has_fits) || any(|row| row.fit_error().is_some()) {
            remarks.push(("fit_error", |row| {
                row.fit_error().map_or(Cell::Empty, |error| Cell::brief(error, 1))
            }));
        }
        if self.columns.has_approximations {
            remarks.push(("approximate", |row| Cell::Figure(row.is_approximate().to_string())));
        }
        if is_flat || any(|row| row.error.is_some()) {
            remarks.push(("error", |row| {
                row.error().map_or(Cell::Empty, |error| Cell::text(error.message()))
            }));
        }
        let mut columns = self.paths.clone();
        for name in self.measures() {
            columns.extend(facets.iter().map(|(suffix, _)| format!("{name}{suffix}")));
        }
        columns.extend(remarks.iter().map(|&(name, _)| name.to_owned()));
        let cells = move |index: usize| {
            let row = &self.rows[index];
            let mut cells =
                Vec::from_iter(row.parameters.iter().map(|(_, value)| parameter_cell(value)));
            for name in self.measures() {
                cells.extend(facets.iter().map(|(_, cell)| cell(row, name)));
            }
            cells.extend(remarks.iter().map(|(_, cell)| cell(row)));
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
        Ok(figure::of_sweep(self, plot)?.picture(plot))
    }

    fn json(&self) -> Json {
        let mut json = self.source.mark(json!({}));
        if self.unfinished > 0 {
            json["unfinished"] = self.unfinished.into();
        }
        with_warnings(json, &[self.warnings.clone(), self.warnings_of_points()].concat())
    }

    fn long_part(&self) -> Option<&dyn LongPart> {
        Some(self)
    }

    fn page(&self) -> Page {
        let mut notes = self.warnings_of_points();
        notes.extend(note_on_fits(&self.rows));
        let (title, points) = (self.model.title(), counted(self.rows.len() as u64, "point"));
        let heading = vec![format!("{title}, {points}; {}", accuracy_of(self.rows.iter()))];
        let digits = digits_within(worst_error(&self.rows), self.source.digits(6));
        Page { heading, tables: Vec::new(), notes, digits }
    }
}

report!(Sweep);
