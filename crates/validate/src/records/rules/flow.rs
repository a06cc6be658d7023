//! The rules on where customers come from and where they go.

use knotq_formats::output::Record;

use super::headcount::Headcount;
use super::ledger::{Ledger, Rule};
use super::run::{RunRows, Visit};

pub(super) fn check(run: &RunRows<'_>, node: usize, ledger: &mut Ledger<'_>) {
    routes(run, node, ledger);
    transfers(run, node, ledger);
    if run.node(node).traffic.iter().any(|traffic| traffic.arrivals.is_none()) {
        no_outside_arrivals(run, node, ledger);
    }
}

fn routes(run: &RunRows<'_>, index: usize, ledger: &mut Ledger<'_>) {
    for &Visit { row, stay } in
        run.nodes[index].visits.iter().filter(|visit| !visit.stay.has_reneged)
    {
        let Some(place) = run.place(row).filter(|place| !place.allows(stay.destination)) else {
            continue;
        };
        ledger.of(index, Rule::Route(row.class, stay.destination)).break_at(row, stay.left, || {
            let (_, whither) = place.way(stay.destination);
            format!("A customer goes from {} {whither}; the model has no such route", place.name())
        });
    }
}

/// Whoever leaves for a node is there at once: none is delayed, or lost unless that is the rule.
fn transfers(run: &RunRows<'_>, node: usize, ledger: &mut Ledger<'_>) {
    let (name, rows, stated) = (run.name(node), &run.nodes[node], run.node(node));
    let room = stated.capacity().filter(|_| stated.can_lose());
    let fill = room.map(|room| (u64::from(room), Headcount::new(rows.stays(), run.slack)));
    let may_be_lost = |time| fill.as_ref().is_some_and(|(room, present)| present.at(time) >= *room);
    for &Visit { row, stay } in &rows.incoming {
        if !rows.complete.contains(stay.left) {
            continue;
        }
        let finding = ledger.of(node, Rule::Transfers);
        finding.note_chance();
        if rows.arrivals_at(stay.left, run.slack).is_empty() && !may_be_lost(stay.left) {
            finding.break_at(row, stay.left, || {
                let from = run.name(row.node);
                format!("A customer leaves {from} for {name}, and no visit to {name} begins then")
            });
        }
    }
}

fn no_outside_arrivals(run: &RunRows<'_>, node: usize, ledger: &mut Ledger<'_>) {
    let (rows, known, finding) =
        (&run.nodes[node], run.origins_known(node), ledger.of(node, Rule::NoOutsideArrivals));
    let without_arrivals =
        |row: &Record| run.place(row).filter(|place| place.traffic.arrivals.is_none());
    let is_from_outside =
        |time: f64| known.contains(time) && rows.incoming_at(time, run.slack).is_empty();
    for row in &rows.rejections {
        let Some(place) = without_arrivals(row) else { continue };
        if !place.node.can_lose() || is_from_outside(row.arrived) {
            finding.break_at(row, row.arrived, || {
                format!(
                    "{} rejects a customer; the model gives it no arrivals from outside",
                    place.name()
                )
            });
        }
    }
    for &Visit { row, stay } in rows.visits.iter().filter(|it| known.contains(it.row.arrived)) {
        let Some(place) = without_arrivals(row) else { continue };
        finding.note_chance();
        let is_taken = place.traffic.is_saturated && stay.started - row.arrived <= run.slack;
        if is_from_outside(row.arrived) && !is_taken {
            finding.break_at(row, row.arrived, || {
                format!("A customer comes to {} from no node; the model gives it no arrivals from outside", place.name())
            });
        }
    }
}
