//! Each parameter changed by some percentages, and each measure's elasticity.

mod elasticity;
mod ranking;
mod target;
mod tornado;

use knotq_core::report::{
    Presentation, digits_within, json_object, report, shows_waits, with_warnings,
};
use knotq_core::run::resume::begin_study;
use knotq_core::{
    Error, ErrorInternals, ErrorKind, Model, ModelInternals, Options, Parts, Result, Runaway, Value,
};
use knotq_formats::page::{Cell, Page, Table, rounded};
use knotq_model::{Measure, NodeMetric, Number, Parameter, parse_number, parse_values, to_f64};
use knotq_plot::{Picture, Plot};
use serde_json::{Value as Json, json};

use self::elasticity::Elasticity;
use self::ranking::Ranking;
use self::target::Target;
use crate::evaluator::Evaluator;
use crate::points::{Point, PointSolver};
use crate::row::report::{accuracy_of, note_on_fits, parameter_cell};
use crate::row::{Row, Source, add_measures, merge, worst_error};
use crate::warning;

/// About the memory that a row takes, with its part of the report.
const BYTES_PER_ROW: f64 = 6e3;

/// What a [`sensitivity`] table changes, and by how much.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Changes {
    paths: Vec<String>,
    percents: Option<String>,
}

impl Changes {
    /// Every parameter that is in use, by −40, −20, 0, +20 and +40%.
    pub fn new() -> Self {
        Self::default()
    }

    /// Changes this parameter, and only those so named.
    pub fn parameter(mut self, path: impl Into<String>) -> Self {
        self.paths.push(path.into());
        self
    }

    /// Changes them by these percentages: a list such as `-10,0,10`, or a range.
    pub fn percents(self, percents: impl Into<String>) -> Self {
        Self { percents: Some(percents.into()), ..self }
    }
}

/// Solves a model with each parameter in turn changed by some percentages.
///
/// ```
/// use knotq::{Changes, Model, Options};
///
/// let changes = Changes::new().parameter("arrival_rate");
/// let table = knotq::sensitivity(&Model::example("tandem")?, &changes, &Options::new())?;
/// assert!(table.elasticity("arrival_rate", "deadlock_probability").unwrap() > 1.0);
/// # Ok::<(), knotq::Error>(())
/// ```
///
/// # Errors
/// If a path, a percentage or a measure is invalid, the base point fails, or the work is cancelled.
pub fn sensitivity(model: &Model, changes: &Changes, options: &Options) -> Result<Sensitivity> {
    let Parts { solving, runs, resources, .. } = Parts::of(options);
    begin_study(model, options, changes);
    let percents =
        parse_values(&changes.percents.as_deref().unwrap_or("-40:40:20").replace('%', ""))?;
    let percents: Vec<Number> =
        percents.iter().map(|text| parse_number(text)).collect::<knotq_model::Result<_>>()?;
    let paths = if changes.paths.is_empty() { usual_paths(model)? } else { changes.paths.clone() };
    let bytes = BYTES_PER_ROW * (paths.len() * percents.len()) as f64;
    resources.settings.require_memory(bytes, || "the table".into())?;
    let evaluator = Evaluator::new(model, solving, runs, false)?;
    let target = |path| Target::new(model, path, evaluator.slope_divisor(None));
    let mut targets: Vec<Target> = paths.into_iter().map(target).collect::<Result<_>>()?;
    let count = 1 + targets.len() * (percents.len() + 2);
    let mut solver = PointSolver::new(model, evaluator, resources, count as u64);
    resources.run(|| {
        let mut base = solver.one(Point::new(), &mut Default::default())?;
        base.error.take().map_or(Ok(()), Err)?;
        if solving.measures.is_empty()
            && let Some(names) = measures_of_a_line(model, &base).filter(|names| !names.is_empty())
        {
            base.entries.retain(|entry| names.contains(&entry.name));
            solver.evaluator.solving = solving.of_only(names);
        }
        let divisor = solver.evaluator.slope_divisor(base.solver_error);
        targets.iter_mut().for_each(|target| target.divisor = divisor);
        let scaled = targets.iter().flat_map(|it| percents.iter().map(|by| it.scaled(by)));
        let rows = solver.all(scaled)?;
        // A simulated slope is sharpest between runs of the same length.
        let nearest = solver.at_round(base.round).all(targets.iter().flat_map(Target::nudged))?;
        let (mut measures, mut blocks) = (Vec::new(), Vec::new());
        add_measures(&mut measures, [&base].into_iter().chain(&rows));
        let mut rows = rows.into_iter();
        for (target, sides) in targets.iter().zip(nearest.as_chunks::<2>().0) {
            let [below, above] = sides.clone().map(|row| target.relabelled(row));
            let around = [&below, &base, &above];
            blocks.push(Block {
                path: target.path.clone(),
                elasticities: elasticity::of_each(model, target, &measures, around, &solver)?,
                rows: rows.by_ref().take(percents.len()).map(|it| target.relabelled(it)).collect(),
                neighbours: target.is_count.then_some([below, above]),
            });
        }
        let rows = blocks.iter().flat_map(|block| &block.rows);
        let mut warnings = warning::of_rows(solving.method, Some(&base), rows.clone());
        [&base].into_iter().chain(rows).for_each(|row| merge(&mut warnings, row.warnings.iter()));
        let (model, percents) = (model.clone(), percents.iter().map(to_f64).collect());
        let ranking = Ranking::default();
        let table = Sensitivity { model, percents, measures, base, blocks, ranking, warnings };
        Ok(Sensitivity { ranking: Ranking::of(&table).unwrap_or_default(), ..table })
    })
}

/// One route of a closed network cannot change alone without opening it, and a line's sure routes
/// are its layout.
fn usual_paths(model: &Model) -> Result<Vec<String>> {
    let mut paths = model.parameter_paths()?;
    if paths.is_empty() {
        return Err(Error::input("the model has no real parameter with a value to change")
            .with_help("name one with --parameter"));
    }
    let Some(network) = model.as_network() else { return Ok(paths) };
    let is_fixed_route = |parameter: &Parameter| {
        let is_layout = !network.is_basic() && parameter.value == Some(Number::ONE);
        parameter.is_route && (network.is_closed() || is_layout)
    };
    paths.retain(|path| !model.parameters_at(path).unwrap_or_default().iter().any(is_fixed_route));
    Ok(paths)
}

/// A line has many measures and many parameters, so unasked its table has those of the whole,
/// and for a service or an unlimited queue, the waits.
fn measures_of_a_line(model: &Model, base: &Row) -> Option<Vec<String>> {
    let network = model.as_network()?;
    let (flow, has_waits) = (ranking::flow_measure(network), shows_waits(network));
    let is_shown = |&(name, value): &(&str, &Value)| {
        let Ok(Measure { query, subject, .. }) = model.measure(name) else { return false };
        let is_wait =
            query.long_run_metric().and_then(NodeMetric::of) == Some(NodeMetric::MeanWaitingTime);
        (name == flow || (is_wait && has_waits) || subject.is_empty())
            && value.to_wide() != Some(Default::default())
    };
    (!network.is_basic())
        .then(|| base.values().filter(is_shown).map(|(name, _)| name.to_owned()).collect())
}

/// The part of a table that one parameter has.
#[derive(Clone, Debug)]
struct Block {
    path: String,
    rows: Vec<Row>,
    /// For a count, the rows at one less and at one more.
    neighbours: Option<[Row; 2]>,
    /// One for each measure.
    elasticities: Vec<Option<Elasticity>>,
}

/// A model's measures with each parameter in turn changed by some percentages.
#[derive(Clone, Debug)]
pub struct Sensitivity {
    model: Model,
    percents: Vec<f64>,
    measures: Vec<String>,
    base: Row,
    blocks: Vec<Block>,
    ranking: Ranking,
    warnings: Vec<String>,
}

impl Sensitivity {
    /// Each parameter's path, with one row for each percentage. A change that leaves the valid
    /// range is a row with an error of the kind [`Input`](ErrorKind::Input).
    pub fn parameters(&self) -> impl Iterator<Item = (&str, &[Row])> {
        self.blocks.iter().map(|block| (&*block.path, &*block.rows))
    }

    /// The percentages.
    pub fn percents(&self) -> &[f64] {
        &self.percents
    }

    /// The names of the measures.
    pub fn measures(&self) -> &[String] {
        &self.measures
    }

    /// The model as it was given.
    pub fn base(&self) -> &Row {
        &self.base
    }

    /// The percentage by which a measure changes for each percent of a parameter, at the base point,
    /// to four places. For a count it is taken between its two neighbours, and by simulation over ±5%.
    pub fn elasticity(&self, path: &str, measure: &str) -> Option<f64> {
        Some(self.slope(path, measure)?.value)
    }

    fn slope(&self, path: &str, measure: &str) -> Option<Elasticity> {
        let block = self.blocks.iter().find(|block| block.path == path)?;
        block.elasticities[self.measures.iter().position(|name| name == measure)?]
    }

    /// A network's nodes, the bottleneck first, each with the percentage of throughput that one
    /// percent of its speed gains. It is empty unless the table has that for several nodes.
    pub fn ranking(&self) -> &[(String, f64)] {
        &self.ranking.gains
    }

    /// Why the values, though right, may not be what was meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A table for programs `is_flat`: each row stands alone, and no heading looks like a number.
    fn table(&self, is_flat: bool) -> Table {
        let heading = |&percent: &f64| match percent {
            _ if is_flat => format!("at {percent}%"),
            ..=0.0 => format!("{percent}%"),
            _ => format!("+{percent}%"),
        };
        let mut columns = vec!["parameter".to_owned(), "measure".to_owned()];
        columns.extend(self.percents.iter().map(heading));
        columns.push("elasticity".into());
        columns.extend((self.base.source == Source::Runs).then(|| "standard_error".into()));
        let mut table = Table::new(columns, []);
        for Block { path, rows, elasticities, .. } in &self.blocks {
            let used = |row: &Row| match &row.parameters[..] {
                [(_, value)] => parameter_cell(value),
                _ => Cell::text("various"),
            };
            let labels = [Cell::text(path), Cell::text("value used")];
            table.rows.push(labels.into_iter().chain(rows.iter().map(used)).collect());
            for (name, elasticity) in self.measures.iter().zip(elasticities) {
                let value = |row: &Row| lack(row, name).map_or_else(|| row.cell(name), Cell::text);
                let mut cells =
                    vec![if is_flat { Cell::text(path) } else { Cell::Empty }, Cell::text(name)];
                cells.extend(rows.iter().map(value));
                if let Some(slope) = elasticity {
                    cells.extend([Some(slope.value).into(), Cell::brief(slope.standard_error, 2)]);
                }
                table.rows.push(cells);
            }
        }
        // This fills the short rows, and drops standard errors that have no column.
        table.rows.iter_mut().for_each(|row| row.resize(table.columns.len(), Cell::Empty));
        table
    }

    fn rows(&self) -> impl Iterator<Item = (&str, f64, &Row)> + Clone {
        self.blocks.iter().flat_map(|Block { path, rows, .. }| {
            rows.iter().zip(&self.percents).map(move |(row, &percent)| (&**path, percent, row))
        })
    }
}

impl Presentation for Sensitivity {
    fn model(&self) -> &Model {
        &self.model
    }

    fn picture(&self, plot: &Plot) -> Result<Picture> {
        Ok(tornado::of_sensitivity(self)?.picture(plot))
    }

    fn json(&self) -> Json {
        let row = |(path, percent, row): (&str, f64, &Row)| {
            let mut json = row.json();
            json["parameter"] = path.into();
            let is_whole = percent.fract() == 0.0 && percent.abs() < i64::MAX as f64;
            json["change_percent"] =
                if is_whole { (percent as i64).into() } else { percent.into() };
            json
        };
        let of_each = |part: fn(Elasticity) -> f64| {
            let of = |block: &Block| {
                let slopes = block.elasticities.iter().map(|slope| slope.map(part).into());
                json_object(self.measures.iter().map(String::as_str).zip(slopes))
            };
            json_object(self.blocks.iter().map(|block| (&*block.path, of(block))))
        };
        let rows: Json = self.rows().map(row).collect();
        let mut json = json!({"rows": rows, "elasticities": of_each(|slope| slope.value)});
        if self.base.source == Source::Runs {
            json["elasticity_standard_errors"] = of_each(|slope| slope.standard_error);
        }
        if !self.ranking().is_empty() {
            let gains = self.ranking().iter();
            json["ranking"] = gains.map(|(node, it)| json!({"node": node, "gain": it})).collect();
        }
        with_warnings(self.base.source.mark(json), &self.warnings)
    }

    fn flat_table(&self) -> Table {
        self.table(true)
    }

    fn page(&self) -> Page {
        let error = worst_error(self.rows().map(|(.., row)| row));
        let reason = |(path, percent, row): (&str, f64, &Row)| {
            Some(format!("{path} at {percent:+}%: {}.", row.error()?.message()))
        };
        let mut notes: Vec<String> = self.rows().filter_map(reason).collect();
        notes.push("Elasticity: the percentage by which a measure changes for each percent of the parameter.".into());
        let widths = self.rows().filter_map(|(.., row)| row.widest_interval());
        notes.extend(widths.reduce(f64::max).map(interval_note));
        notes.extend(self.ranking.note.clone());
        notes.extend(note_on_fits([&self.base]));
        let gains =
            self.ranking().iter().map(|(node, it)| vec![Cell::text(node), Some(*it).into()]);
        let accuracy = accuracy_of(self.rows().map(|(.., row)| row).chain([&self.base]));
        Page {
            heading: vec![format!("{}; {accuracy}", self.model.title())],
            tables: vec![self.table(false), Table::new(["node", "gain"], gains)],
            notes,
            digits: digits_within(error, 4),
        }
    }
}

report!(Sensitivity);

/// The word that stands for a measure that failed.
fn lack(row: &Row, name: &str) -> Option<&'static str> {
    let error = row.error().filter(|_| row.measure(name).is_none())?;
    Some(match error.runaway() {
        Some(Runaway::Certain) => "unstable",
        None if error.kind() == ErrorKind::Input => "invalid",
        Some(Runaway::Possible) | None => "failed",
    })
}

/// The table has no room for intervals, so a note gives the widest, relative to its value.
fn interval_note(widest: f64) -> String {
    if widest.is_infinite() {
        return "Some values rest on too few runs to have an interval.".into();
    }
    format!("The widest 95% interval of a value other than 0 is ±{}%.", rounded(100.0 * widest, 2))
}
