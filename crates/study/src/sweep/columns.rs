//! The columns of a sweep. Every shard has the same, whichever points it solves.

use knotq_core::parts::Solving;
use knotq_core::{Method, Model};
use knotq_model::{Description, Measure, Metric, NetworkMetric, Query, Set};
use rayon::prelude::*;

use super::grid::Axes;
use crate::row::merge;

#[derive(Clone, Debug, Default)]
pub(super) struct Columns {
    pub measures: Vec<String>,
    /// Whether any point has fitted times.
    pub has_fits: bool,
    /// Whether any is approximated, though no such method was named.
    pub has_approximations: bool,
}

impl Columns {
    /// Those of the first `count` points of the whole grid, from their descriptions alone.
    pub fn foreseen(model: &Model, solving: &Solving, axes: &Axes, count: usize) -> Self {
        let Some(description) = model.parameters_if_any() else { return Self::default() };
        // Only a network's measures vary from point to point, and only a shard lacks rows to tell the rest.
        let varies = matches!(description, Description::Network(_));
        let count = if varies || axes.range.len() < count { count } else { 0 };
        let points =
            (0..count).into_par_iter().filter_map(|index| model.with_all(axes.point(index)).ok());
        let mut columns =
            points.map(|point| Self::of(&point, solving)).reduce(Self::default, Self::merged);
        if varies {
            sort(&mut columns.measures, description, &solving.measures);
        } else {
            columns.measures = names(model, &solving.measures);
        }
        columns
    }

    fn of(model: &Model, solving: &Solving) -> Self {
        let description = model.parameters_if_any();
        Self {
            measures: names(model, &solving.measures),
            has_fits: matches!(description, Some(Description::Network(network))
                if network.times().any(|(_, time)| time.is_fitted())),
            has_approximations: solving.method == Method::Auto
                && description.is_some_and(knotq_analysis::is_approximated),
        }
    }

    fn merged(mut self, other: Self) -> Self {
        merge(&mut self.measures, other.measures.iter());
        self.has_fits |= other.has_fits;
        self.has_approximations |= other.has_approximations;
        self
    }
}

/// Puts measures in the order asked, or else the usual one, whichever points had them first.
fn sort(measures: &mut [String], description: &Description, asked: &[String]) {
    let usual = [description.deadlock_measures(), description.all_long_run_measures()].concat();
    let order: Vec<&String> = if asked.is_empty() {
        usual.iter().map(|measure| &measure.name).collect()
    } else {
        asked.iter().collect()
    };
    measures.sort_by_cached_key(|name| {
        match description.measure(name).map(|measure| measure.query) {
            Ok(Query::Reach(Set::Knot(nodes))) if !order.contains(&name) => {
                (order.iter().position(|stem| name.starts_with(*stem)), nodes.len(), nodes)
            }
            _ => (order.iter().position(|other| *other == name), 0, Vec::new()),
        }
    });
}

/// The measures that one model will have, as far as that can be told without solving it.
pub(super) fn names(model: &Model, asked: &[String]) -> Vec<String> {
    let mut measures = knotq_core::solve::measures(model, asked).unwrap_or_default();
    let Some(description) = model.parameters_if_any() else {
        return measures.into_iter().map(|measure| measure.name).collect();
    };
    if measures.is_empty() && !model.ends().target.is_empty() {
        measures.extend(Measure::of_named_target());
    }
    if let (Description::Network(network), true) = (description, measures.is_empty()) {
        let can_deadlock = knotq_analysis::can_deadlock(description);
        if can_deadlock {
            measures.extend(description.deadlock_measures());
        }
        let applies = |measure: &Measure| {
            let has_meaning = match measure.query.long_run_metric() {
                Some(Metric::Network(NetworkMetric::LossProbability)) => network.has_arrivals(None),
                Some(Metric::Network(NetworkMetric::MeanSojournTime)) => network.is_open(),
                _ => true,
            };
            has_meaning && (!can_deadlock || !network.resolution_rate.is_zero())
        };
        measures.extend(description.long_run_measures().into_iter().filter(applies));
    } else if measures.is_empty() {
        measures = [description.long_run_measures(), description.deadlock_measures()].concat();
    }
    let expand = |measure: Measure| match measure.query {
        Query::EachDeadlockType => knotq_analysis::deadlock_types(description)
            .iter()
            .map(|name| Measure::first_deadlock_name(name))
            .collect(),
        _ => vec![measure.name],
    };
    measures.into_iter().flat_map(expand).collect()
}
