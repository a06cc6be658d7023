//! The deadlocks that the records show to have been resolved, and how long they lasted.

use knotq_core::report::counted;
use knotq_formats::page::rounded;
use knotq_model::to_f64;
use knotq_sim::statistics::test_mean;

use super::headcount::Headcount;
use super::run::{NodeRows, RunRows, Visit};
use crate::comparison::Comparison;
use crate::records::Subject;
use crate::untested::Untested;

pub(super) const NAME: &str = "resolution_rate";

/// A move that only the resolution of a deadlock allows.
pub(super) struct Resolution {
    nodes: Vec<usize>,
    line: u64,
    time: f64,
    /// How long the deadlock had lasted, and how much of that may be due to rounding.
    delay: f64,
    doubt: f64,
}

/// If some nodes are full, and the customer on each of their servers is bound for one of them, none
/// can move, unless one who waits gives up. Just any swap would not do: one that a departure sets
/// off needs no resolution.
pub(super) fn resolutions(run: &RunRows<'_>) -> Vec<Resolution> {
    let mut changes = Vec::new();
    for &visit in run.nodes.iter().flat_map(|rows| &rows.visits) {
        let (start, end) = (visit.stay.started + run.slack, visit.stay.left - run.slack);
        if start < end && visit.stay.destination.is_some() {
            changes.extend([(start, true, visit), (end, false, visit)]);
        }
    }
    changes.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let surely_present: Vec<Headcount> =
        (run.nodes.iter()).map(|rows| Headcount::new(rows.stays(), -run.slack)).collect();

    let is_impatient = |visit: &&Visit<'_>| {
        visit.stay.started - visit.row.arrived > run.slack
            && run.place(visit.row).is_some_and(|place| place.traffic.is_impatient())
    };
    let wait = |visit: &Visit<'_>| (visit.row.arrived + run.slack, visit.stay.started);
    let impatient_at = |rows: &NodeRows<'_>| {
        Headcount::new(rows.visits.iter().filter(is_impatient).map(wait), 0.0)
    };
    let impatient: Vec<Headcount> = run.nodes.iter().map(impatient_at).collect();

    let (mut on_servers, mut found) = (vec![Vec::new(); run.nodes.len()], Vec::new());
    for (time, takes_a_server, visit) in changes {
        let node = visit.row.node;
        if takes_a_server {
            on_servers[node].push(visit);
            continue;
        }
        let is_jammed = |index: usize| {
            let node = run.node(index);
            let is_full = |room: u32| surely_present[index].at(time.next_down()) == u64::from(room);
            on_servers[index].len() == node.servers() as usize
                && node.blocks_at().is_some_and(is_full)
                && impatient[index].at(time.next_down()) == 0
        };
        if let Some(nodes) = knot(node, &on_servers, is_jammed) {
            let held = nodes.iter().flat_map(|&node| &on_servers[node]);
            // A knot can also close as a patient customer takes the place of one who gave up.
            let last_entry = |&node: &usize| {
                let visits = &run.nodes[node].visits;
                let earlier = &visits[..visits.partition_point(|visit| visit.row.arrived < time)];
                let last = earlier.last().map(|visit| visit.row.arrived);
                last.filter(|_| run.node(node).has_reneging())
            };
            let moments =
                held.map(|visit| visit.stay.ended).chain(nodes.iter().filter_map(last_entry));
            let since = moments.fold(f64::NEG_INFINITY, f64::max);
            let time = visit.stay.left;
            let (delay, doubt) = ((time - since).max(0.0), run.slack + last_place([since, time]));
            found.push(Resolution { nodes, line: visit.row.line, time, delay, doubt });
        }
        on_servers[node].retain(|other| !std::ptr::eq(other.row, visit.row));
    }
    found
}

/// The nodes that the customers on servers lead to from `start`, if all of them are jammed.
fn knot(
    start: usize,
    on_servers: &[Vec<Visit<'_>>],
    is_jammed: impl Fn(usize) -> bool,
) -> Option<Vec<usize>> {
    let (mut nodes, mut next) = (vec![start], 0);
    while let Some(&node) = nodes.get(next) {
        if !is_jammed(node) {
            return None;
        }
        for to in on_servers[node].iter().filter_map(|visit| visit.stay.destination) {
            if !nodes.contains(&to) {
                nodes.push(to);
            }
        }
        next += 1;
    }
    nodes.sort_unstable();
    Some(nodes)
}

/// The unit that these times seem to be rounded to; 0 if there is none.
fn last_place(times: [f64; 2]) -> f64 {
    let divides = |unit: f64, time: f64| {
        (time - (time / unit).round() * unit).abs() <= 4.0 * f64::EPSILON * time.abs()
    };
    let mut units = (0..=9).map(|decimals| 10f64.powi(-decimals));
    units.find(|&unit| times.iter().all(|&time| divides(unit, time))).unwrap_or(0.0)
}

/// A rate of 0 is a rule, which is listed only if it is broken. Any other is tested as an input.
pub(super) fn compare(
    subject: &Subject<'_>,
    found: &[Resolution],
    runs: usize,
) -> Option<Comparison> {
    if subject.resolves() {
        return Some(test_rate(to_f64(&subject.network.resolution_rate), found, runs));
    }
    let first = found.first()?;
    let fault = format!(
        "A deadlock of {} is resolved; the model says that it lasts. First on line {}, at time {}; {} in all.",
        subject.network.type_name(&first.nodes),
        first.line,
        rounded(first.time, 6),
        counted(found.len() as u64, "deadlock"),
    );
    Some(Comparison { line: Some(first.line), ..Comparison::rule(NAME, Some(fault)) })
}

fn test_rate(rate: f64, found: &[Resolution], runs: usize) -> Comparison {
    if found.is_empty() {
        return Comparison::untested(NAME, Untested::NoResolution);
    }
    let (count, mean) = (found.len() as f64, rate.recip());
    let total: f64 = found.iter().map(|resolution| resolution.delay).sum();
    let doubt: f64 = found.iter().map(|resolution| resolution.doubt).sum();
    // Each run may end in a deadlock, which has no rows and is likelier to be a long one.
    let unseen = runs as f64 * mean;
    let nearest = (count * mean).clamp(total - doubt, total + doubt + unseen);
    let seen = count / total.max(doubt);
    let p_value = Some(test_mean(nearest / count, found.len(), mean, mean * mean));
    Comparison::observed(NAME, "Deadlocks are resolved at a rate of", rate, seen, p_value)
        .with_error(seen / count.sqrt())
}
