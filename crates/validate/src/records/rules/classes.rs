//! The rules on who has which class and who gives up, and the test of changes of class.

use std::collections::BTreeMap;

use knotq_formats::output::Record;
use knotq_model::{Network, to_f64};
use knotq_sim::statistics::test_proportion;

use super::finding::Finding;
use super::run::{NodeRows, RunRows, Visit};
use crate::comparison::Comparison;
use crate::records::place::Place;

/// For each node, class and next node: how many transfers arrived as each class.
pub(super) type Changes = BTreeMap<(usize, usize, usize), BTreeMap<usize, usize>>;

/// Only the impatient give up.
pub(super) fn patience(run: &RunRows<'_>, rows: &NodeRows<'_>, finding: &mut Finding) {
    for &Visit { row, stay } in rows.visits.iter().filter(|visit| visit.stay.has_reneged) {
        let Some(place) = run.place(row) else { continue };
        finding.test(!place.traffic.is_impatient(), row, stay.left, || {
            format!("A customer gives up at {}; the model has no reneging there", place.name())
        });
    }
}

/// Where a transfer came from, the one row that it became at this node, and whether the model has that route.
fn followed<'a>(
    run: &RunRows<'a>,
    rows: &NodeRows<'a>,
    Visit { row, stay }: &Visit<'_>,
) -> Option<(Place<'a>, &'a Record, bool)> {
    let place = run.place(row).filter(|_| run.network.has_classes())?;
    let mut next = rows.arrivals_at(stay.left).iter().filter(|it| it.row.customer == row.customer);
    let (Some(next), None) = (next.next(), next.next()) else { return None };
    let is_route = place.routes_to(rows.index).any(|route| route.class == next.row.class);
    Some((place, next.row, is_route))
}

/// Each customer has a class that can come to the node, and from where it came.
pub(super) fn check(run: &RunRows<'_>, rows: &NodeRows<'_>, finding: &mut Finding) {
    let (name, classes) = (&rows.node.name, &run.network.classes);
    let all = rows.visits.iter().map(|visit| &visit.row).chain(&rows.rejections);
    for row in all.filter(|_| run.network.has_classes()) {
        finding.test(run.place(row).is_none(), row, row.arrived, || {
            let class = &classes[row.class].name;
            format!("A customer of the class {class} comes to {name}; the model sends none there")
        });
    }
    for visit in &rows.incoming {
        if let Some((place, next, false)) = followed(run, rows, visit)
            && place.allows(Some(rows.index))
        {
            finding.test(true, next, visit.stay.left, || {
                let (from, class) = (place.name(), &classes[next.class].name);
                format!(
                    "A customer from {from} comes to {name} as {class}; the model has no such route"
                )
            });
        }
    }
}

pub(super) fn count_changes(run: &RunRows<'_>, rows: &NodeRows<'_>, changes: &mut Changes) {
    // At the ends of a run, the class that stays longer is likelier to lack its row.
    for visit in rows.incoming.iter().filter(|visit| rows.complete.contains(visit.stay.left)) {
        if let Some((_, next, true)) = followed(run, rows, visit) {
            let counts = changes.entry((visit.row.node, visit.row.class, rows.index)).or_default();
            *counts.entry(next.class).or_default() += 1;
        }
    }
}

/// For each route that shares its ends with another: its share of the transfers between those.
pub(super) fn compare_changes(network: &Network, changes: &Changes) -> Vec<Comparison> {
    let mut comparisons = Vec::new();
    for (&(from, class, to), counts) in changes {
        let Some(place) = Place::of(network, from, class) else { continue };
        let (all, whole) = (counts.values().sum::<usize>(), place.chance(Some(to)));
        let (source, (way, whither)) = (place.name(), place.way(Some(to)));
        for route in place.routes_to(to).filter(|route| route.chance != whole) {
            let taken = counts.get(&route.class).copied().unwrap_or(0);
            let chance = to_f64(&(&route.chance / &whole));
            let seen = [taken as f64 / all as f64, (chance * (1.0 - chance) / all as f64).sqrt()];
            let new = &network.classes[route.class].name;
            let lead = format!(
                "Of those who go from {source} {whither}, the share that comes as {new} is"
            );
            let (path, p_value) = (format!("{way}.as_{new}"), test_proportion(taken, all, chance));
            comparisons.push(Comparison::observed(&path, &lead, chance, seen, p_value));
        }
    }
    comparisons
}
