//! The figure of a distribution.

use knotq_analysis::Shape;
use knotq_markov::Wide;
use knotq_plot::{Bars, Figure, Lines, Panel, Scale, Series};

use super::{MOST_PANELS, figure};
use crate::report::wording::capitalised;
use crate::{Curves, Error, Model, ModelInternals, Result, Value};

/// The figure of the curves that a result of a model has, if it has any.
pub fn of_curves(curves: Option<&Curves>, model: &Model) -> Result<Figure> {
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
            Panel::Bars(Bars { title, labels: labels.clone(), heights })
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
        series.push(Series { name, points, is_stepped, ..Series::default() });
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
