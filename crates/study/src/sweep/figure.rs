//! Lines or heat maps for the measures of a sweep.

use knotq_core::report::Presentation;
use knotq_core::report::pictures::{check_panels, figure};
use knotq_core::report::wording::Wording;
use knotq_core::{Error, Result};
use knotq_markov::{Settings, Wide};
use knotq_plot::{Figure, Heat, Lines, Panel, Plot, Scale, Series, Style, label};

use super::Sweep;
use crate::row::{Row, Source};

/// With no more values than this, a parameter is shown as a family of lines. No more measures share a panel.
const FEW: usize = 7;

/// About the memory that one value takes on its way from a row to the file of a plot.
const BYTES_PER_MARK: f64 = 200.0;

/// A parameter's path, and its values in rising order.
type Dimension<'a> = (&'a str, Vec<f64>);

/// Fails if a sweep of so many parameters cannot be plotted.
///
/// # Errors
/// If they are more than two.
pub fn check_plottable(parameters: usize) -> Result<()> {
    if parameters <= 2 {
        return Ok(());
    }
    let fault = format!("a plot shows one or two parameters, not {parameters}");
    Err(Error::input(fault).with_help("fix the others with --set"))
}

pub(super) fn of_sweep(sweep: &Sweep, plot: &Plot) -> Result<Figure> {
    check_plottable(sweep.parameters().len())?;
    let across = plot.x.as_deref();
    if let Some(name) = across.filter(|name| !sweep.measures().iter().any(|other| other == name)) {
        return Err(Error::input(format!("--x {name} is not among the measures"))
            .with_help("name those to plot with --measure"));
    }
    let is_known =
        |row: &Row, name: &str| row.finite(name).is_some() || row.estimate(name).is_some();
    let mut measures: Vec<&str> = sweep.measures().iter().map(String::as_str).collect();
    measures
        .retain(|name| Some(*name) != across && sweep.rows().iter().any(|row| is_known(row, name)));
    let dimensions = dimensions(sweep, plot);
    let along = dimensions[dimensions.len() - 1].0;
    let chart = Chart { sweep, wording: Wording::of(sweep.model()), along, across };
    let groups = by_axis(&measures, chart.wording);
    check_panels(if dimensions.len() == 2 { measures.len() } else { groups.len() })?;
    let bytes = BYTES_PER_MARK * (measures.len() * sweep.rows().len()) as f64;
    let limit = Settings::default().max_memory(sweep.spare_memory);
    limit.require_memory(bytes, || "beside its table, the plot".into()).map_err(|error| {
        Error::from(error).with_help("plot fewer measures or points, or raise --max-memory")
    })?;
    let panels = match &dimensions[..] {
        [slow, fast] => {
            let suits_heat = plot.style == Style::Auto && slow.1.len() > FEW;
            let is_heat = across.is_none() && (plot.style == Style::HeatMap || suits_heat);
            let panel = |name| {
                if is_heat { chart.heat(name, [fast, slow]) } else { chart.family(name, slow) }
            };
            measures.into_iter().map(panel).collect()
        }
        _ => groups.into_iter().map(|(label, names)| chart.together(label, &names)).collect(),
    };
    figure(panels, Scale::Auto)
}

/// The parameters that vary, with the one to plot along last.
fn dimensions<'a>(sweep: &'a Sweep, plot: &Plot) -> Vec<Dimension<'a>> {
    let mut dimensions = Vec::new();
    for path in sweep.parameters() {
        let mut values: Vec<f64> =
            sweep.rows().iter().filter_map(|row| row.parameter(path)).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        dimensions.push((path.as_str(), values));
    }
    if dimensions.iter().any(|(_, values)| values.len() > 1) {
        dimensions.retain(|(_, values)| values.len() > 1);
    }
    if plot.x.is_none() && plot.style == Style::Auto {
        dimensions.sort_by_key(|(_, values)| values.len());
    }
    dimensions
}

/// Groups the measures that can share an axis, each group under the label of that.
fn by_axis<'a>(measures: &[&'a str], wording: Wording<'_>) -> Vec<(String, Vec<&'a str>)> {
    let mut groups: Vec<(String, Vec<&str>)> = Vec::new();
    for &name in measures {
        let label = wording.shared_label(name);
        match groups.iter_mut().find(|(other, names)| *other == label && names.len() < FEW) {
            Some((_, names)) => names.push(name),
            None => groups.push((label, vec![name])),
        }
    }
    groups
}

struct Chart<'a> {
    sweep: &'a Sweep,
    wording: Wording<'a>,
    /// The parameter that orders the points of a line, and the measure that places them, if any does.
    along: &'a str,
    across: Option<&'a str>,
}

impl Chart<'_> {
    fn lines(&self, label: String, legend_title: String, series: Vec<Series>) -> Panel {
        let labels = [self.wording.label(self.across.unwrap_or(self.along)), label];
        Panel::Lines(Lines { labels, legend_title, series })
    }

    /// A line for each of some measures that share an axis with this label.
    fn together(&self, label: String, names: &[&str]) -> Panel {
        let line =
            |name: &&str| self.series(self.wording.words(name), self.sweep.rows().iter(), name);
        let label = if let [only] = names { self.wording.label(only) } else { label };
        self.lines(label, String::new(), names.iter().map(line).collect())
    }

    /// A line of one measure for each value of a parameter.
    fn family(&self, name: &str, (path, values): &Dimension<'_>) -> Panel {
        let line = |&at: &f64| {
            let rows = self.sweep.rows().iter().filter(|row| row.parameter(path) == Some(at));
            self.series(label(at), rows, name)
        };
        let [label, legend_title] = [name, path].map(|name| self.wording.label(name));
        self.lines(label, legend_title, values.iter().map(line).collect())
    }

    fn series<'a>(&self, title: String, rows: impl Iterator<Item = &'a Row>, name: &str) -> Series {
        let placed =
            |row: &'a Row| Some((row.parameter(self.along).filter(|at| at.is_finite())?, row));
        let mut rows: Vec<(f64, &Row)> = rows.filter_map(placed).collect();
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut series = Series { name: title, ..Series::default() };
        for (at, row) in rows {
            let x = self.across.map_or(Some(at.into()), |across| row.finite(across));
            series.points.push(x.zip(row.finite(name)));
            series.is_simulated |= row.source == Source::Runs;
            if let Some((x, estimate)) = x.zip(row.estimate(name))
                && let [low, high] = estimate.interval
                && high.is_finite()
            {
                series.intervals.push((x, [low, estimate.value, high].map(Wide::from)));
            }
        }
        series
    }

    fn heat(&self, name: &str, axes: [&Dimension<'_>; 2]) -> Panel {
        let columns = axes[0].1.len();
        let mut cells = vec![None; columns * axes[1].1.len()];
        for row in self.sweep.rows() {
            let [column, line] = axes.map(|(path, values)| {
                values.partition_point(|&other| Some(other) < row.parameter(path))
            });
            cells[line * columns + column] = row.finite(name);
        }
        let axes = axes.map(|(path, values)| (self.wording.label(path), values.clone()));
        let name = self.wording.label(name)
            + if self.sweep.source == Source::Runs { ", simulated" } else { "" };
        Panel::Heat(Heat { name, axes, cells })
    }
}
