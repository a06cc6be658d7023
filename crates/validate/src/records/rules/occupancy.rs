//! The rules on how many customers a node holds and serves.

use knotq_formats::output::Record;
use knotq_formats::page::rounded;
use knotq_sim::Window;

use super::finding::{Finding, UNLIMITED};
use super::headcount::Headcount;
use super::run::{NodeRows, RunRows, Visit, or_unlimited, stays};

/// The customers at which the model lets a node turn away the one of a row.
fn room_for(run: &RunRows<'_>, row: &Record) -> u64 {
    let limit = run.place(row).and_then(|place| place.traffic.admission_limit);
    or_unlimited(run.network.nodes[row.node].capacity()).min(or_unlimited(limit))
}

fn in_words(limit: u64, room: u64) -> String {
    match room {
        _ if limit < room => format!("it admits them until it holds {limit}"),
        UNLIMITED => "its queue is unlimited".into(),
        _ => format!("it holds {room}"),
    }
}

/// The part of the time from `start` to `end` that lies within a window.
fn clipped(window: Window, start: f64, end: f64) -> Option<(f64, f64)> {
    Some((start.max(window.start), end.min(window.end))).filter(|(start, end)| start < end)
}

pub(super) fn capacity(run: &RunRows<'_>, rows: &NodeRows<'_>, finding: &mut Finding) {
    let (name, room) = (&rows.node.name, or_unlimited(rows.node.capacity()));
    for &Visit { row, .. } in &rows.visits {
        let counted = rows.surely_present.at(row.arrived + run.slack) as f64;
        let held = counted.max(row.found.map_or(0.0, |found| found + 1.0));
        let is_overfull = finding.exceeds(held, room);
        finding.test(is_overfull, row, row.arrived, || {
            format!("{name} holds {} customers; the model says {room} at most", rounded(held, 9))
        });
    }
    for row in &rows.rejections {
        let least = room_for(run, row);
        let is_amiss = |found| !(least as f64..=room as f64).contains(&found);
        if (least == UNLIMITED || row.found.is_some_and(is_amiss))
            && !run.may_be_capped(row.arrived)
        {
            let found = row.found.unwrap_or(rows.surely_present.at(row.arrived) as f64);
            finding.limit = Some(room);
            finding.turned_away_at.get_or_insert(found);
            finding.test(true, row, row.arrived, || {
                let (found, room) = (rounded(found, 9), in_words(least, room));
                format!("{name} turns customers away when it holds {found}; the model says {room}")
            });
        }
    }
}

/// A full node blocks its own customers too, which no count shows, as they keep their place.
pub(super) fn blocks_itself(run: &RunRows<'_>, rows: &NodeRows<'_>, finding: &mut Finding) {
    // A resolution makes just such a move, and may come sooner than the times can tell.
    let room = rows.node.blocks_at().filter(|_| run.network.resolution_rate.is_zero());
    let (Some(room), name) = (room, &rows.node.name) else { return };
    let what = || format!("A customer goes from {name} back into {name} while it is full");
    for Visit { row, stay } in rows.incoming.iter().filter(|it| it.row.node == rows.index) {
        let is_full = rows.surely_present.at(stay.left) + 1 == u64::from(room);
        finding.test(is_full, row, stay.left, what);
    }
}

pub(super) fn servers(run: &RunRows<'_>, rows: &NodeRows<'_>, finding: &mut Finding) {
    let (name, servers, busy) = (&rows.node.name, rows.node.servers(), rows.busy(-run.slack));
    for &Visit { row, stay } in &rows.visits {
        let taken = busy.at(stay.started + run.slack);
        let is_overrun = finding.exceeds(taken as f64, servers.into());
        finding.test(is_overrun, row, stay.started, || {
            format!(
                "{name} has {taken} servers serving or blocked; the model says {servers} at most"
            )
        });
    }
}

pub(super) fn no_idle_server(run: &RunRows<'_>, rows: &NodeRows<'_>, finding: &mut Finding) {
    let (name, servers) = (&rows.node.name, rows.node.servers());
    let busy = rows.busy(run.slack).watching(servers.into());
    for &Visit { row, stay } in &rows.visits {
        let wait = clipped(rows.complete, row.arrived + run.slack, stay.started - run.slack);
        finding.had_chance |= wait.is_some();
        let Some(time) = wait.and_then(|wait| busy.first_dip(wait)) else { continue };
        finding.test(true, row, time, || match busy.at(time) {
            _ if rows.node.is_delay() => {
                format!("A customer waits at {name}, whose servers are unlimited")
            }
            taken => {
                format!("A customer waits at {name} with only {taken} of {servers} servers taken")
            }
        });
    }
}

/// At a saturated node, a server that a customer leaves takes the next at once.
pub(super) fn never_starves(run: &RunRows<'_>, rows: &NodeRows<'_>, finding: &mut Finding) {
    let Some(busy) = rows.node.is_saturated().then(|| rows.busy(run.slack)) else { return };
    let (name, servers) = (&rows.node.name, u64::from(rows.node.servers()));
    let what = || format!("A server at {name} stands idle; the model says that it is saturated");
    for &Visit { row, stay } in &rows.visits {
        let after = stay.left + 2.0 * run.slack;
        if rows.complete.contains(after) {
            finding.test(
                busy.at(after) < servers && !run.may_be_capped(after),
                row,
                stay.left,
                what,
            );
        }
    }
}

pub(super) fn system_capacity(run: &RunRows<'_>, finding: &mut Finding) {
    let Some(capacity) = run.network.system_capacity else { return };
    let inside = Headcount::new(run.nodes.iter().flat_map(|rows| stays(&rows.visits)), -run.slack);
    for &Visit { row, .. } in run.nodes.iter().flat_map(|rows| &rows.visits) {
        let held = inside.at(row.arrived + run.slack);
        let is_overfull = finding.exceeds(held as f64, capacity.into());
        finding.test(is_overfull, row, row.arrived, || {
            format!("The network holds {held} customers; the model says {capacity} at most")
        });
    }
}

/// A node turns customers away only when it is full.
pub(super) fn rejections(run: &RunRows<'_>, rows: &NodeRows<'_>, finding: &mut Finding) {
    let (name, room) = (&rows.node.name, or_unlimited(rows.node.capacity()));
    for row in &rows.rejections {
        let limit = room_for(run, row);
        let is_known = rows.complete.contains(row.arrived) || limit == UNLIMITED;
        let counted = is_known.then(|| rows.maybe_present.at(row.arrived) as f64);
        let Some(held) = counted.into_iter().chain(row.found).reduce(f64::min) else { continue };
        finding.test(
            held < limit as f64 && !run.may_be_capped(row.arrived),
            row,
            row.arrived,
            || {
                let (held, room) = (rounded(held, 9), in_words(limit, room));
                format!("{name} rejects a customer while it holds {held}; the model says {room}")
            },
        );
    }
}

/// A customer is blocked only while the node that it is bound for is full.
pub(super) fn blocking(run: &RunRows<'_>, rows: &NodeRows<'_>, finding: &mut Finding) {
    const ALWAYS: Window = Window { start: f64::NEG_INFINITY, end: f64::INFINITY };
    let from = &rows.node.name;
    for &Visit { row, stay } in &rows.visits {
        let Some(to) = stay.destination.map(|to| &run.nodes[to]) else {
            if stay.left - stay.ended > 2.0 * run.slack {
                let what =
                    || format!("A customer is blocked at {from} on its way out of the network");
                finding.test(true, row, stay.ended, what);
            }
            continue;
        };
        let room = or_unlimited(to.node.blocks_at());
        // No missing row could fill an unlimited queue.
        let known = if room == UNLIMITED { ALWAYS } else { to.complete };
        let blocked = clipped(known, stay.ended + run.slack, stay.left - run.slack);
        finding.had_chance |= blocked.is_some();
        let Some(time) = blocked.and_then(|it| to.maybe_present.first_dip(it)) else { continue };
        finding.test(true, row, time, || {
            let (name, held, loses) =
                (&to.node.name, to.maybe_present.at(time), to.node.can_lose());
            let room =
                if loses { "it loses whom it cannot hold".into() } else { in_words(room, room) };
            format!(
                "A customer is blocked at {from} while {name} holds {held}; the model says {room}"
            )
        });
    }
}
