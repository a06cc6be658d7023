//! The rules on how many customers a node holds and serves.

use knotq_formats::output::Record;
use knotq_formats::page::rounded;
use knotq_sim::Window;

use super::headcount::Headcount;
use super::ledger::{Ledger, Rule};
use super::run::{NodeRows, RunRows, Visit};

pub(super) fn check(run: &RunRows<'_>, node: usize, ledger: &mut Ledger<'_>) {
    let visits = &run.nodes[node].visits;
    let stays = || run.nodes[node].stays();
    // A blocked customer keeps its server.
    let holds = || visits.iter().map(|visit| (visit.stay.started, visit.stay.left));
    // Doubt about a time goes in the records' favour: a rule against too many counts those who are
    // surely there, and one against too few those who may be.
    let surely_present = Headcount::new(stays(), -run.slack);
    capacity(run, node, &surely_present, ledger);
    if run.node(node).limits_admission() {
        admission_limit(run, node, &surely_present, ledger);
    }
    self_routing(run, node, &surely_present, ledger);
    servers(run, node, &Headcount::new(holds(), -run.slack), ledger);
    let maybe_busy = Headcount::new(holds(), run.slack);
    no_idle_server(run, node, &maybe_busy, ledger);
    if run.node(node).is_saturated() {
        never_starves(run, node, &maybe_busy, ledger);
    }
    let maybe_present = Headcount::new(stays(), run.slack);
    rejections(run, node, &maybe_present, ledger);
    blocking(run, node, &maybe_present, ledger);
}

/// The customers at which the model lets a node turn away the one of a row.
fn room_for(run: &RunRows<'_>, row: &Record) -> u64 {
    let limit = run.place(row).and_then(|place| place.traffic.admission_limit);
    or_unlimited(run.node(row.node).capacity()).min(or_unlimited(limit))
}

fn or_unlimited(limit: Option<u32>) -> u64 {
    limit.map_or(u64::MAX, u64::from)
}

fn room_in_words(room: u64) -> String {
    if room == u64::MAX { "its queue is unlimited".into() } else { format!("it holds {room}") }
}

fn admission_in_words(limit: u64, room: u64) -> String {
    if limit < room {
        format!("it admits them until it holds {limit}")
    } else {
        room_in_words(room)
    }
}

/// The part of the time from `start` to `end` that lies within a window.
fn clipped(window: Window, start: f64, end: f64) -> Option<(f64, f64)> {
    let (start, end) = (start.max(window.start), end.min(window.end));
    (start < end).then_some((start, end))
}

fn capacity(run: &RunRows<'_>, node: usize, present: &Headcount, ledger: &mut Ledger<'_>) {
    let (name, rows) = (run.name(node), &run.nodes[node]);
    let room = or_unlimited(run.node(node).capacity());
    let finding = ledger.of(node, Rule::Capacity);
    for &Visit { row, .. } in &rows.visits {
        let counted = present.at(row.arrived + run.slack) as f64;
        let held = counted.max(row.found.map_or(0.0, |found| found + 1.0));
        finding.note_count(held);
        if held > room as f64 {
            finding.break_at(row, row.arrived, || {
                let held = rounded(held, 9);
                format!("{name} holds {held} customers; the model says {room} at most")
            });
        }
    }
    for row in &rows.rejections {
        let found = row.found.unwrap_or(present.at(row.arrived) as f64);
        let least = room_for(run, row);
        let is_amiss = least == u64::MAX
            || (row.found.is_some() && !(least as f64..=room as f64).contains(&found));
        if is_amiss && !run.may_be_capped(row.arrived) {
            finding.turned_away_at.get_or_insert(found);
            finding.break_at(row, row.arrived, || {
                let (found, room) = (rounded(found, 9), admission_in_words(least, room));
                format!("{name} turns customers away when it holds {found}; the model says {room}")
            });
        }
    }
}

fn admission_limit(run: &RunRows<'_>, node: usize, present: &Headcount, ledger: &mut Ledger<'_>) {
    let (rows, known, finding) =
        (&run.nodes[node], run.origins_known(node), ledger.of(node, Rule::AdmissionLimit));
    for &Visit { row, .. } in rows.visits.iter().filter(|visit| known.contains(visit.row.arrived)) {
        let Some(place) = run.place(row).filter(|place| place.traffic.arrivals.is_some()) else {
            continue;
        };
        let Some(limit) = place.traffic.admission_limit else { continue };
        if !rows.incoming_at(row.arrived, run.slack).is_empty() {
            continue;
        }
        finding.note_chance();
        let found = row.found.unwrap_or(0.0).max(present.at(row.arrived) as f64);
        if found >= limit.into() {
            finding.break_at(row, row.arrived, || {
                let (name, found) = (place.name(), rounded(found, 9));
                format!(
                    "{name} admits a customer while it holds {found}; the model's limit is {limit}"
                )
            });
        }
    }
}

/// A full node blocks its own customers too, which no count shows, as they keep their place.
fn self_routing(run: &RunRows<'_>, node: usize, present: &Headcount, ledger: &mut Ledger<'_>) {
    let (name, room) = (run.name(node), or_unlimited(run.node(node).blocks_at()));
    for &Visit { row, stay } in &run.nodes[node].visits {
        // A resolution makes just such a move, and may come sooner than the times can tell.
        if stay.destination != Some(node) || room == u64::MAX || run.subject.resolves() {
            continue;
        }
        let finding = ledger.of(node, Rule::BlocksItself);
        finding.note_chance();
        if present.at(stay.left) + 1 == room {
            finding.break_at(row, stay.left, || {
                format!("A customer goes from {name} back into {name} while it is full")
            });
        }
    }
}

fn servers(run: &RunRows<'_>, node: usize, busy: &Headcount, ledger: &mut Ledger<'_>) {
    let (name, servers) = (run.name(node), run.node(node).servers());
    let finding = ledger.of(node, Rule::Servers);
    for &Visit { row, stay } in &run.nodes[node].visits {
        let taken = busy.at(stay.started + run.slack);
        finding.note_count(taken as f64);
        if taken > servers.into() {
            finding.break_at(row, stay.started, || {
                format!("{name} has {taken} servers serving or blocked; the model says {servers} at most")
            });
        }
    }
}

fn no_idle_server(run: &RunRows<'_>, node: usize, busy: &Headcount, ledger: &mut Ledger<'_>) {
    let (name, rows) = (run.name(node), &run.nodes[node]);
    let servers = run.node(node).servers();
    let (finding, first_idle) =
        (ledger.of(node, Rule::NoIdleServer), busy.first_below(servers.into()));
    for &Visit { row, stay } in &rows.visits {
        let wait = clipped(rows.complete, row.arrived + run.slack, stay.started - run.slack);
        let Some((start, end)) = wait else { continue };
        finding.note_chance();
        if let Some(time) = first_idle(start, end) {
            finding.break_at(row, time, || {
                if run.subject.network.nodes[node].is_delay() {
                    return format!("A customer waits at {name}, whose servers are unlimited");
                }
                let taken = busy.at(time);
                format!("A customer waits at {name} with only {taken} of {servers} servers taken")
            });
        }
    }
}

/// A server that a customer leaves takes the next at once.
fn never_starves(run: &RunRows<'_>, node: usize, busy: &Headcount, ledger: &mut Ledger<'_>) {
    let (name, rows) = (run.name(node), &run.nodes[node]);
    let servers = u64::from(run.node(node).servers());
    let finding = ledger.of(node, Rule::NeverStarves);
    for &Visit { row, stay } in &rows.visits {
        let after = stay.left + 2.0 * run.slack;
        if !rows.complete.contains(after) {
            continue;
        }
        finding.note_chance();
        if busy.at(after) < servers && !run.may_be_capped(after) {
            finding.break_at(row, stay.left, || {
                format!("A server at {name} stands idle; the model says that it is saturated")
            });
        }
    }
}

pub(super) fn system_capacity(run: &RunRows<'_>, ledger: &mut Ledger<'_>) {
    let Some(capacity) = run.subject.network.system_capacity else { return };
    let inside = Headcount::new(run.nodes.iter().flat_map(NodeRows::stays), -run.slack);
    let finding = ledger.of(run.nodes.len() - 1, Rule::SystemCapacity);
    for &Visit { row, .. } in run.nodes.iter().flat_map(|rows| &rows.visits) {
        let held = inside.at(row.arrived + run.slack);
        finding.note_count(held as f64);
        if held > capacity.into() {
            finding.break_at(row, row.arrived, || {
                format!("The network holds {held} customers; the model says {capacity} at most")
            });
        }
    }
}

/// A node turns customers away only when it is full.
fn rejections(run: &RunRows<'_>, node: usize, present: &Headcount, ledger: &mut Ledger<'_>) {
    let (name, rows) = (run.name(node), &run.nodes[node]);
    let room = or_unlimited(run.node(node).capacity());
    for row in &rows.rejections {
        let (finding, limit) = (ledger.of(node, Rule::RejectedOnlyWhenFull), room_for(run, row));
        let counted = present.at(row.arrived) as f64;
        let held = if rows.complete.contains(row.arrived) || limit == u64::MAX {
            row.found.map_or(counted, |found| found.min(counted))
        } else if let Some(found) = row.found {
            found
        } else {
            continue;
        };
        finding.note_chance();
        if held < limit as f64 && !run.may_be_capped(row.arrived) {
            finding.break_at(row, row.arrived, || {
                let (held, room) = (rounded(held, 9), admission_in_words(limit, room));
                format!("{name} rejects a customer while it holds {held}; the model says {room}")
            });
        }
    }
}

/// Checks the customers that are blocked on this node, and its own that are on their way out.
fn blocking(run: &RunRows<'_>, node: usize, present: &Headcount, ledger: &mut Ledger<'_>) {
    let (name, rows) = (run.name(node), &run.nodes[node]);
    let (room, loses) = (or_unlimited(run.node(node).blocks_at()), run.node(node).can_lose());
    let first_room = present.first_below(room);
    // No missing row could fill an unlimited queue.
    let always = Window { start: f64::NEG_INFINITY, end: f64::INFINITY };
    let known = if room == u64::MAX { always } else { rows.complete };
    for &Visit { row, stay } in &rows.incoming {
        let blocked = clipped(known, stay.ended + run.slack, stay.left - run.slack);
        let Some((start, end)) = blocked else { continue };
        let finding = ledger.of(row.node, Rule::BlockedOnlyWhenFull);
        finding.note_chance();
        if let Some(time) = first_room(start, end) {
            finding.break_at(row, time, || {
                let (from, held) = (run.name(row.node), present.at(time));
                let room = if loses { "it loses whom it cannot hold".into() } else { room_in_words(room) };
                format!("A customer is blocked at {from} while {name} holds {held}; the model says {room}")
            });
        }
    }
    for &Visit { row, stay } in &rows.visits {
        if stay.destination.is_none() && stay.left - stay.ended > 2.0 * run.slack {
            ledger.of(node, Rule::BlockedOnlyWhenFull).break_at(row, stay.ended, || {
                format!("A customer is blocked at {name} on its way out of the network")
            });
        }
    }
}
