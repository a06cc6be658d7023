//! The rules on who has which class and who gives up, and the test of changes of class.

use std::collections::BTreeMap;

use knotq_model::{Network, to_f64};
use knotq_sim::statistics::test_proportion;

use super::ledger::{Ledger, Rule};
use super::run::{RunRows, Visit};
use crate::comparison::Comparison;
use crate::records::place::Place;

/// For each node, class and next node: how many transfers arrived as each class.
#[derive(Default)]
pub(super) struct Changes(BTreeMap<(usize, usize, usize), BTreeMap<usize, usize>>);

pub(super) fn check(
    run: &RunRows<'_>,
    node: usize,
    ledger: &mut Ledger<'_>,
    changes: &mut Changes,
) {
    let (network, rows) = (run.subject.network, &run.nodes[node]);
    for &Visit { row, stay } in rows.visits.iter().filter(|visit| visit.stay.has_reneged) {
        if let Some(place) = run.place(row).filter(|place| !place.traffic.is_impatient()) {
            ledger.of(node, Rule::Patience).break_at(row, stay.left, || {
                format!("A customer gives up at {}; the model has no reneging there", place.name())
            });
        }
    }
    if !network.has_classes() {
        return;
    }
    let (name, finding) = (run.name(node), ledger.of(node, Rule::Classes));
    let class_name = |class: usize| &network.classes[class].name;
    for row in rows.visits.iter().map(|visit| visit.row).chain(rows.rejections.iter().copied()) {
        finding.note_chance();
        if run.place(row).is_none() {
            finding.break_at(row, row.arrived, || {
                format!(
                    "A customer of the class {} comes to {name}; the model sends none there",
                    class_name(row.class)
                )
            });
        }
    }
    for &Visit { row, stay } in &rows.incoming {
        let mut next = rows
            .arrivals_at(stay.left, run.slack)
            .iter()
            .filter(|next| next.row.customer == row.customer);
        let (Some(place), Some(next), None) = (run.place(row), next.next(), next.next()) else {
            continue;
        };
        let class = next.row.class;
        if place.traffic.routing.routes.iter().any(|route| route.to == node && route.class == class)
        {
            // At the ends of a run, the class that stays longer is likelier to lack its row.
            if rows.complete.contains(stay.left) {
                let counts = changes.0.entry((row.node, row.class, node)).or_default();
                *counts.entry(class).or_default() += 1;
            }
        } else if place.allows(Some(node)) {
            finding.break_at(next.row, stay.left, || {
                format!(
                    "A customer from {} comes to {name} as {}; the model has no such route",
                    place.name(),
                    class_name(class)
                )
            });
        }
    }
}

impl Changes {
    /// For each route that shares its ends with another: its share of the transfers between those.
    pub fn comparisons(&self, network: &Network) -> Vec<Comparison> {
        let mut comparisons = Vec::new();
        for (&(from, class, to), counts) in &self.0 {
            let Some(place) = Place::of(network, from, class) else { continue };
            let (all, whole) = (counts.values().sum::<usize>(), place.chance(Some(to)));
            for route in place
                .traffic
                .routing
                .routes
                .iter()
                .filter(|route| route.to == to && route.chance != whole)
            {
                let taken = counts.get(&route.class).copied().unwrap_or(0);
                let (share, chance) =
                    (taken as f64 / all as f64, to_f64(&(&route.chance / &whole)));
                let (way, whither) = place.way(Some(to));
                let becomes = &network.classes[route.class].name;
                let (path, source) = (format!("{way}.as_{becomes}"), place.name());
                let lead = format!(
                    "Of those who go from {source} {whither}, the share that comes as {becomes} is"
                );
                let p_value = test_proportion(taken, all, chance);
                let check = Comparison::observed(&path, &lead, chance, share, p_value);
                comparisons.push(check.with_error((chance * (1.0 - chance) / all as f64).sqrt()));
            }
        }
        comparisons
    }
}
