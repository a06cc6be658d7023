//! The rules on where customers come from and where they go.

use std::collections::BTreeMap;

use knotq_formats::output::Record;
use knotq_formats::page::rounded;

use super::finding::Finding;
use super::run::{NodeRows, RunRows, Visit};
use crate::records::survey::Survey;

/// By class and destination, each way from a node that the model does not have and somebody took.
type Routes = BTreeMap<(usize, Option<usize>), Finding>;

pub(super) fn routes(run: &RunRows<'_>, rows: &NodeRows<'_>, survey: &Survey, found: &mut Routes) {
    for &Visit { row, stay } in rows.visits.iter().filter(|visit| !visit.stay.has_reneged) {
        let to = stay.destination;
        let Some(place) = run.place(row).filter(|place| !place.allows(to)) else { continue };
        let finding = found.entry((row.class, to)).or_insert_with(|| {
            let mut finding = Finding::new(place.way(to).0, None);
            if run.network.classes.len() == 1 {
                let visits = survey.runs.iter().map(|run| run.nodes[row.node].visits).sum();
                (finding.limit, finding.share_of) = (Some(0), Some(visits));
            }
            finding
        });
        finding.test(true, row, stay.left, || {
            let (name, (_, whither)) = (place.name(), place.way(to));
            format!("A customer goes from {name} {whither}; the model has no such route")
        });
    }
}

/// Whoever leaves for a node is there at once: none is delayed, or lost unless that is the rule.
pub(super) fn transfers(run: &RunRows<'_>, rows: &NodeRows<'_>, finding: &mut Finding) {
    let (name, room) = (&rows.node.name, rows.node.capacity().filter(|_| rows.node.can_lose()));
    let may_be_lost = |time| room.is_some_and(|room| rows.maybe_present.at(time) >= room.into());
    for Visit { row, stay } in
        rows.incoming.iter().filter(|it| rows.complete.contains(it.stay.left))
    {
        let is_missing = rows.arrivals_at(stay.left).is_empty() && !may_be_lost(stay.left);
        finding.test(is_missing, row, stay.left, || {
            let from = &run.network.nodes[row.node].name;
            format!("A customer leaves {from} for {name}, and no visit to {name} begins then")
        });
    }
}

pub(super) fn no_outside_arrivals(run: &RunRows<'_>, rows: &NodeRows<'_>, finding: &mut Finding) {
    const MODEL: &str = "the model gives it no arrivals from outside";
    let known = run.origins_known(rows);
    let without_arrivals = |row: &Record| run.place(row).filter(|it| it.traffic.arrivals.is_none());
    let is_from_outside = |time: f64| known.contains(time) && rows.incoming_at(time).is_empty();
    for row in &rows.rejections {
        let Some(place) = without_arrivals(row) else { continue };
        if !place.node.can_lose() || is_from_outside(row.arrived) {
            let what = || format!("{} rejects a customer; {MODEL}", place.name());
            finding.test(true, row, row.arrived, what);
        }
    }
    for &Visit { row, stay } in rows.visits.iter().filter(|it| known.contains(it.row.arrived)) {
        let Some(place) = without_arrivals(row) else { continue };
        let is_taken = place.traffic.is_saturated && stay.started - row.arrived <= run.slack;
        let what = || format!("A customer comes to {} from no node; {MODEL}", place.name());
        finding.test(is_from_outside(row.arrived) && !is_taken, row, row.arrived, what);
    }
}

pub(super) fn admission_limit(run: &RunRows<'_>, rows: &NodeRows<'_>, finding: &mut Finding) {
    let known = run.origins_known(rows);
    for &Visit { row, .. } in rows.visits.iter().filter(|visit| known.contains(visit.row.arrived)) {
        if let Some(place) = run.place(row).filter(|place| place.traffic.arrivals.is_some())
            && let Some(limit) = place.traffic.admission_limit
            && rows.incoming_at(row.arrived).is_empty()
        {
            let found = row.found.unwrap_or(0.0).max(rows.surely_present.at(row.arrived) as f64);
            finding.test(found >= limit.into(), row, row.arrived, || {
                let (name, held) = (place.name(), rounded(found, 9));
                format!(
                    "{name} admits a customer while it holds {held}; the model's limit is {limit}"
                )
            });
        }
    }
}
