//! The rules on who goes first: in a queue, and among those blocked on a node.

use std::collections::BTreeMap;

use super::headcount::Headcount;
use super::ledger::{Finding, Ledger, Rule};
use super::run::{RunRows, Visit};

/// One customer's wait for its turn.
#[derive(Clone, Copy)]
struct Wait<'a> {
    visit: Visit<'a>,
    from: f64,
    until: f64,
}

pub(super) fn check<'a>(run: &RunRows<'a>, node: usize, ledger: &mut Ledger<'_>) {
    let (name, rows) = (run.name(node), &run.nodes[node]);
    let mut levels: BTreeMap<u32, Vec<Wait<'_>>> = BTreeMap::new();
    for &visit in &rows.visits {
        let level =
            levels.entry(run.subject.network.classes[visit.row.class].priority).or_default();
        level.push(Wait { visit, from: visit.row.arrived, until: visit.stay.started });
    }
    priorities(run, node, &levels, ledger);
    let finding = ledger.of(node, Rule::ServiceOrder);
    for queued in levels.into_values() {
        for (wait, passed) in overtakings(queued, run.slack, finding) {
            finding.break_at(wait.visit.row, wait.until, || {
                format!(
                    "{name} serves a customer before the one on line {passed}, who came earlier"
                )
            });
        }
    }

    let blocked =
        |&visit: &Visit<'a>| Wait { visit, from: visit.stay.ended, until: visit.stay.left };
    let finding = ledger.of(node, Rule::UnblockingOrder);
    for (wait, passed) in
        overtakings(rows.incoming.iter().map(blocked).collect(), run.slack, finding)
    {
        // A resolution moves the customers of a cycle, past any others that are blocked.
        if run.subject.resolves() && closes_a_cycle(run, wait.visit.row.node, node, wait.until) {
            continue;
        }
        finding.break_at(wait.visit.row, wait.until, || {
            format!(
                "{name} takes a customer before the one on line {passed}, who was blocked longer"
            )
        });
    }
}

/// No service starts while a customer of an earlier one of the `levels` waits.
fn priorities(
    run: &RunRows<'_>,
    node: usize,
    levels: &BTreeMap<u32, Vec<Wait<'_>>>,
    ledger: &mut Ledger<'_>,
) {
    for (&priority, waits) in levels.iter().skip(1) {
        let earlier = levels.range(..priority).flat_map(|(_, waits)| waits);
        let urgent = Headcount::new(earlier.map(|wait| (wait.from, wait.until)), -run.slack);
        let finding = ledger.of(node, Rule::PriorityOrder);
        for wait in waits.iter().filter(|wait| !wait.visit.stay.has_reneged) {
            if urgent.at(wait.from.midpoint(wait.until)) > 0 {
                finding.note_chance();
            }
            if urgent.at(wait.until) > 0 {
                let (name, class) =
                    (run.name(node), &run.subject.network.classes[wait.visit.row.class].name);
                finding.break_at(wait.visit.row, wait.until, || {
                    format!("{name} serves a customer of the class {class} while one of a higher priority waits")
                });
            }
        }
    }
}

/// Each wait that began after another and was served before it, with that other's line.
fn overtakings<'a>(
    mut waits: Vec<Wait<'a>>,
    slack: f64,
    finding: &mut Finding,
) -> Vec<(Wait<'a>, u64)> {
    waits.sort_by(|a, b| a.from.total_cmp(&b.from));
    let (mut earlier, mut found) = (waits.iter().peekable(), Vec::new());
    let mut last_to_end: Option<&Wait<'_>> = None;
    for wait in &waits {
        while let Some(other) = earlier.next_if(|other| other.from < wait.from - slack) {
            if last_to_end.is_none_or(|last| other.until > last.until) {
                last_to_end = Some(other);
            }
        }
        let Some(ahead) = last_to_end else { continue };
        if ahead.until > wait.from + slack {
            finding.note_chance();
        }
        if ahead.until > wait.until + slack && !wait.visit.stay.has_reneged {
            found.push((*wait, ahead.visit.row.line));
        }
    }
    found
}

/// Whether, as a customer moves `from` one node `to` another, other moves of that moment lead back.
fn closes_a_cycle(run: &RunRows<'_>, from: usize, to: usize, time: f64) -> bool {
    let (mut upstream, mut next) = (vec![from], 0);
    while let Some(&node) = upstream.get(next) {
        if node == to {
            return true;
        }
        for visit in run.nodes[node].incoming_at(time, run.slack) {
            if !upstream.contains(&visit.row.node) {
                upstream.push(visit.row.node);
            }
        }
        next += 1;
    }
    false
}
