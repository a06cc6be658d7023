//! The columns of a sweep. Every shard has the same, whichever points it solves.

use knotq_core::parts::Solving;
use knotq_core::{Method, Model, ModelInternals};
use knotq_model::{Description, Measure, NetworkMetric, Query, Set};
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
        // Unless the measures vary from point to point, only a shard lacks the rows to tell the rest.
        let varies = !description.has_fixed_measures();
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
        let approximation = description.and_then(|it| knotq_analysis::of(it).approximation());
        Self {
            measures: names(model, &solving.measures),
            has_fits: description.is_some_and(|it| !it.fitted_times().is_empty()),
            has_approximations: solving.method == Method::Auto
                && approximation.is_some_and(|formula| formula.is_automatic),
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
    let usual = Vec::from_iter(usual.into_iter().map(|measure| measure.name));
    let order = if asked.is_empty() { &usual } else { asked };
    let query = |name: &str| description.measure(name).map(|measure| measure.query);
    let is_each_type = |name: &String| matches!(query(name), Ok(Query::EachDeadlockType));
    measures.sort_by_cached_key(|name| match query(name) {
        Ok(Query::Reach(Set::Knot(nodes))) if !order.contains(name) => {
            (order.iter().position(is_each_type), nodes.len(), nodes)
        }
        _ => (order.iter().position(|other| other == name), 0, Vec::new()),
    });
}

/// The measures that one model will have, as far as that can be told without solving it.
pub(super) fn names(model: &Model, asked: &[String]) -> Vec<String> {
    let mut measures = knotq_core::run::measures(model, asked).unwrap_or_default();
    let Some(description) = model.parameters_if_any() else {
        return measures.into_iter().map(|measure| measure.name).collect();
    };
    if measures.is_empty() && !model.ends().target.is_empty() {
        measures.extend(Measure::of_named_target());
    }
    let analysis = knotq_analysis::of(description);
    if measures.is_empty() {
        measures = description.usual_measures(analysis.can_deadlock());
        measures.retain(|measure| {
            match (description.as_network(), measure.query.metric().and_then(NetworkMetric::of)) {
                (Some(network), Some(NetworkMetric::LossProbability)) => network.has_arrivals(None),
                (Some(network), Some(NetworkMetric::MeanSojournTime)) => network.is_open(),
                _ => true,
            }
        });
    }
    let of_type = |name: &String| Measure::first_deadlock_name(name);
    let expand = |measure: Measure| match measure.query {
        Query::EachDeadlockType => analysis.deadlocks(true).types.iter().map(of_type).collect(),
        _ => vec![measure.name],
    };
    measures.into_iter().flat_map(expand).collect()
}
