//! Which measures a table of many points has.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use knotq_core::Model;
use knotq_model::{Description, Measure, Metric, NetworkMetric, Query, Set};
use rayon::prelude::*;

use super::Row;
use super::points::Point;

/// The measures that a network's points will have, from their routing alone, and whether any has fitted
/// times. Every shard of a sweep finds the same, whichever points it solves.
pub(super) fn foreseen(
    model: &Model,
    asked: &[String],
    count: usize,
    point: impl Fn(usize) -> Point + Sync,
) -> (Vec<String>, bool) {
    let Some(description) = model.parameters_if_any() else { return (Vec::new(), false) };
    let has_fits = AtomicBool::new(false);
    let names_at = |mut known: Vec<String>, index: usize| {
        if let Ok(model) = model.with_all(point(index)) {
            merge(&mut known, names(&model, asked));
            if let Some(Description::Network(network)) = model.parameters_if_any() {
                has_fits.fetch_or(network.times().any(|(_, time)| time.is_fitted()), Relaxed);
            }
        }
        known
    };
    let merged = |mut known: Vec<String>, more: Vec<String>| {
        merge(&mut known, more);
        known
    };
    let varies = matches!(description, Description::Network(_));
    let mut known = if varies {
        (0..count).into_par_iter().fold(Vec::new, names_at).reduce(Vec::new, merged)
    } else {
        names(model, asked)
    };
    // Sorted, so that the order does not depend on how the points were shared out.
    let usual = [description.deadlock_measures(), description.all_long_run_measures()].concat();
    let order: Vec<&String> = if asked.is_empty() {
        usual.iter().map(|measure| &measure.name).collect()
    } else {
        asked.iter().collect()
    };
    let rank = |name: &String| match description.measure(name).map(|measure| measure.query) {
        Ok(Query::Reach(Set::Knot(nodes))) if !order.contains(&name) => {
            (order.iter().position(|stem| name.starts_with(*stem)), nodes.len(), nodes)
        }
        _ => (order.iter().position(|other| *other == name), 0, Vec::new()),
    };
    if varies {
        known.sort_by_cached_key(rank);
    }
    (known, has_fits.into_inner())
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

/// Adds the measures that the rows have beyond the `known` ones.
pub(super) fn observed<'a>(
    mut known: Vec<String>,
    rows: impl IntoIterator<Item = &'a Row>,
) -> Vec<String> {
    for row in rows {
        if !row.measures.iter().map(|(name, _)| name).eq(&known) {
            merge(&mut known, row.measures.iter().map(|(name, _)| name.clone()).collect());
            merge(&mut known, row.estimates.iter().map(|(name, _)| name.clone()).collect());
        }
    }
    known
}

fn merge(known: &mut Vec<String>, more: Vec<String>) {
    if *known != more {
        let new: Vec<String> = more.into_iter().filter(|name| !known.contains(name)).collect();
        known.extend(new);
    }
}
