//! What is drawn of one model: its layout, and the distribution behind its measures.

use knotq_analysis::{Shape, drawn_variates};
use knotq_formats::page::rounded;
use knotq_markov::Wide;
use knotq_model::{Layout, Lettering, Network, Query, Variate, to_f64};
use knotq_plot::{Bars, Diagram, Figure, Lines, Link, Mark, Panel, Scale, Series, Station};

use crate::report::marks;
use crate::report::wording::capitalised;
use crate::{Curves, Error, Model, ModelInternals, Result, Solution, Value};

/// The most panels in one figure.
const MOST_PANELS: usize = 18;

/// A figure of some panels, unless they are none or too many.
pub fn figure(panels: Vec<Panel>, scale: Scale) -> Result<Figure> {
    check_panels(panels.len())?;
    Ok(Figure { panels, scale })
}

/// Fails unless a figure can have so many panels.
pub fn check_panels(count: usize) -> Result<()> {
    match count {
        0 => Err(Error::input("there is no finite value to plot")),
        1..=MOST_PANELS => Ok(()),
        count => Err(Error::input(format!("{count} panels are too many for one plot"))
            .with_help("choose with --measure")),
    }
}

/// The layout of a model, with the cycles that can deadlock marked.
pub(crate) fn of_model(model: &Model) -> Result<Diagram> {
    let help = "`knotq export --to chain.dot` draws the states of a small chain";
    let refused = |fault: &str| Error::input(fault).with_help(help);
    let Some(description) = model.parameters_if_any() else {
        return Err(refused("only a network, or another model in JSON, has a layout to draw"));
    };
    let lettering =
        Lettering { brief: |number| rounded(to_f64(number), 3), time_unit: model.time_unit() };
    let Some(Layout { stations, links }) = description.layout(lettering)? else {
        return Err(refused(&format!("a {} has no layout to draw", model.kind())));
    };
    let knots = knotq_analysis::of(description).deadlocks(true).knots;
    let nodes: Vec<Option<usize>> = stations.iter().map(|station| station.node).collect();
    let share_a_knot = |places: [usize; 2]| {
        let has =
            |knot: &[usize], place: usize| nodes[place].is_some_and(|node| knot.contains(&node));
        knots.iter().any(|knot| places.iter().all(|&place| has(knot, place)))
    };
    let station = |(place, knotq_model::Station { name, details, arrivals, exits, .. })| Station {
        name,
        details,
        arrivals,
        exits,
        can_jam: share_a_knot([place; 2]),
    };
    let link = |(ends, label)| Link { ends, label, can_jam: share_a_knot(ends) };
    Ok(Diagram {
        stations: stations.into_iter().enumerate().map(station).collect(),
        links: links.into_iter().map(link).collect(),
    })
}

/// The figure of a solution's curves, with the thresholds and percentiles that were asked about.
pub(super) fn of_solution(solution: &Solution) -> Result<Figure> {
    let Solution { model, marked, .. } = solution;
    let (curves, mut drawn) = (solution.curves(), drawn_variates(marked));
    if let Some((curves, network)) = curves.zip(model.as_network())
        && curves.shape == Shape::Counts
    {
        drawn.retain(|(_, variate)| variate.is_count());
        if !drawn.is_empty() {
            let panel = |&(_, variate): &(&str, Variate)| {
                of_count(curves, network, variate, marks::of(solution, Some(variate)))
            };
            return figure(drawn.iter().filter_map(panel).collect(), Scale::Linear);
        }
    }
    // A property brings a curve of its own.
    let is_of_passage = marked.first().is_some_and(|first| first.query.is_of_passage())
        && marked.iter().all(|measure| !matches!(measure.query, Query::Property(_)));
    marked_figure(curves, model, |series| match drawn.get(series) {
        _ if is_of_passage => marks::of(solution, None),
        Some(&(_, variate)) => marks::of(solution, Some(variate)),
        None => Vec::new(),
    })
}

/// The bars of a count at a node, from the `curves` of the numbers present.
fn of_count(curves: &Curves, network: &Network, count: Variate, marks: Vec<Mark>) -> Option<Panel> {
    let node = &network.nodes[count.owner().node?];
    let (title, points) = curves.series.iter().find(|(name, _)| *name == node.name)?;
    let (x_label, uncounted) = match count {
        Variate::Queue(_) => ("queue length", f64::from(node.servers())),
        _ => (&*curves.x_label, 0.0),
    };
    let mut heights = Vec::<(f64, Wide)>::new();
    for (present, chance) in points {
        let (at, chance) = ((present.saturating_f64() - uncounted).max(0.0), chance.to_wide()?);
        match heights.last_mut() {
            Some((last, sum)) if *last == at => *sum += chance,
            _ => heights.push((at, chance)),
        }
    }
    let labels = [x_label, &curves.y_label].map(capitalised);
    Some(Panel::Bars(Bars { title: title.clone(), labels, heights, marks }))
}

/// The figure of the curves that a result of a model has, if it has any.
pub fn of_curves(curves: Option<&Curves>, model: &Model) -> Result<Figure> {
    marked_figure(curves, model, |_| Vec::new())
}

/// The same, with the `marks` of each curve of time by its place.
fn marked_figure(
    curves: Option<&Curves>,
    model: &Model,
    marks: impl Fn(usize) -> Vec<Mark>,
) -> Result<Figure> {
    let Some(curves) = curves else {
        return Err(Error::input("there is no distribution to plot here"));
    };
    let is_of_time = curves.shape != Shape::Counts;
    let x_label = match model.time_unit() {
        _ if is_of_time && model.has_steps() => "Steps".to_owned(),
        Some(unit) if is_of_time => format!("Time ({unit})"),
        _ => capitalised(&curves.x_label),
    };
    let labels = [x_label, capitalised(&curves.y_label)];
    let finite = |(x, y): &(Wide, Value)| Some((*x, y.to_wide()?));
    if !is_of_time && curves.series.len() <= MOST_PANELS {
        // Each has a panel, so that none hides another.
        let bars = |(name, points): &(String, Vec<(Wide, Value)>)| {
            let heights =
                points.iter().filter_map(finite).map(|(x, y)| (x.saturating_f64(), y)).collect();
            // A bare chain has only one distribution, which needs no title.
            let title = if model.kind() == "chain" { String::new() } else { name.clone() };
            Panel::Bars(Bars { title, labels: labels.clone(), heights, marks: Vec::new() })
        };
        return figure(curves.series.iter().map(bars).collect(), Scale::Linear);
    }
    let mut series = Vec::new();
    for (name, points) in &curves.series {
        // In a network, a dot joins a class to a node.
        let name =
            if model.as_network().is_some() { name.replace('.', " at ") } else { name.clone() };
        let points = points.iter().map(finite).collect();
        let is_stepped = is_of_time && model.is_discrete();
        let marks = if is_of_time { marks(series.len()) } else { Vec::new() };
        series.push(Series { name, points, is_stepped, marks, ..Series::default() });
    }
    if let (Shape::Observed { count, stride }, Some(observed)) = (curves.shape, series.last_mut()) {
        (observed.is_stepped, observed.band) = (true, Some(band(count, stride)));
    }
    // A distribution function starts from nothing, however many decades that is.
    let scale = if is_of_time { Scale::Linear } else { Scale::Auto };
    figure(vec![Panel::Lines(Lines { labels, series, ..Lines::default() })], scale)
}

/// How far the distribution function of so many observations strays from the true one anywhere, but for a
/// chance of 5%. It is the bound of Dvoretzky, Kiefer and Wolfowitz, and the steps that are not drawn.
fn band(count: usize, stride: usize) -> f64 {
    let left_out = (stride - 1) as f64 / count as f64;
    ((2.0f64 / 0.05).ln() / (2.0 * count as f64)).sqrt() + left_out
}

#[cfg(test)]
mod tests {
    use super::band;

    #[test]
    fn the_band_of_all_steps_is_kolmogorovs() {
        // His tables give 1.358/√n for a chance of 5%.
        assert!((band(900, 1) * 30.0 - 1.358).abs() < 5e-4);
    }

    #[test]
    fn the_band_of_thinned_steps_holds_the_true_curve() {
        // Evenly spread times from 0 to 1 follow the line y = x, and stray from it by one step at most.
        let (count, stride) = (10_000_000, 10_000);
        let drawn_after_the_first = 1.0 / count as f64;
        let true_before_the_next = (stride as f64 + 0.5) / count as f64;
        let gap = true_before_the_next - drawn_after_the_first;
        assert!(band(count, 1) < gap && gap < band(count, stride));
    }
}
