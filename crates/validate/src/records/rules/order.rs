//! The rules on who goes first: in a queue, and among those blocked on a node.

use std::collections::BTreeMap;

use super::finding::Finding;
use super::headcount::Headcount;
use super::run::{NodeRows, RunRows, Visit, reached};

/// One customer's wait for its turn.
#[derive(Clone, Copy)]
struct Wait<'a> {
    visit: Visit<'a>,
    from: f64,
    until: f64,
}

/// The waits for service at a node, by priority.
fn levels<'a>(run: &RunRows<'_>, rows: &NodeRows<'a>) -> BTreeMap<u32, Vec<Wait<'a>>> {
    let mut levels = BTreeMap::<_, Vec<_>>::new();
    for &visit in &rows.visits {
        let level = levels.entry(run.network.classes[visit.row.class].priority).or_default();
        level.push(Wait { visit, from: visit.row.arrived, until: visit.stay.started });
    }
    levels
}

pub(super) fn of_service(run: &RunRows<'_>, rows: &NodeRows<'_>, finding: &mut Finding) {
    let name = &rows.node.name;
    for queued in levels(run, rows).into_values() {
        for (wait, line) in overtakings(queued, run.slack, finding) {
            finding.test(true, wait.visit.row, wait.until, || {
                format!("{name} serves a customer before the one on line {line}, who came earlier")
            });
        }
    }
}

pub(super) fn of_unblocking(run: &RunRows<'_>, rows: &NodeRows<'_>, finding: &mut Finding) {
    let (name, resolves) = (&rows.node.name, !run.network.resolution_rate.is_zero());
    let blocked = rows.incoming.iter();
    let waits =
        blocked.map(|&visit| Wait { visit, from: visit.stay.ended, until: visit.stay.left });
    for (Wait { visit, until, .. }, line) in overtakings(waits.collect(), run.slack, finding) {
        // A resolution moves the customers of a cycle, past any others that are blocked. Other moves of
        // that moment then lead back to this node.
        let sources = |node: usize| run.nodes[node].incoming_at(until).iter().map(|it| it.row.node);
        let upstream = |node| (node != rows.index).then(|| sources(node));
        let is_resolution = resolves && reached(visit.row.node, upstream).is_none();
        finding.test(!is_resolution, visit.row, until, || {
            format!("{name} takes a customer before the one on line {line}, who was blocked longer")
        });
    }
}

/// No service starts while a customer of a higher priority waits.
pub(super) fn of_priorities(run: &RunRows<'_>, rows: &NodeRows<'_>, finding: &mut Finding) {
    let (name, levels) = (&rows.node.name, levels(run, rows));
    for (&priority, waits) in levels.iter().skip(1) {
        let earlier = levels.range(..priority).flat_map(|(_, waits)| waits);
        let urgent = Headcount::new(earlier.map(|wait| (wait.from, wait.until)), -run.slack);
        for &Wait { visit, from, until } in waits.iter().filter(|it| !it.visit.stay.has_reneged) {
            finding.had_chance |= urgent.at(from.midpoint(until)) > 0;
            if urgent.at(until) > 0 {
                let class = &run.network.classes[visit.row.class].name;
                finding.test(true, visit.row, until, || {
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
        finding.had_chance |= ahead.until > wait.from + slack;
        if ahead.until > wait.until + slack && !wait.visit.stay.has_reneged {
            found.push((*wait, ahead.visit.row.line));
        }
    }
    found
}
