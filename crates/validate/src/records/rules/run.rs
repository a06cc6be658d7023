//! One run's rows, sorted out by node, with the time in which each node's rows are complete.

use knotq_formats::output::{Record, Stay};
use knotq_model::{Network, Node};
use knotq_sim::Window;

use super::finding::UNLIMITED;
use super::headcount::Headcount;
use crate::records::Subject;
use crate::records::extent::Extent;
use crate::records::place::Place;

/// The share of a run, at each end, in which no node's rows count as complete. A warm-up that is
/// dropped customer by customer leaves holes there.
const RAGGED_END: f64 = 0.05;
const NEVER: Window = Window { start: f64::INFINITY, end: f64::NEG_INFINITY };

/// A row that is no rejection.
#[derive(Clone, Copy)]
pub(super) struct Visit<'a> {
    pub row: &'a Record,
    pub stay: &'a Stay,
}

pub(super) struct NodeRows<'a> {
    pub index: usize,
    pub node: &'a Node,
    /// In order of arrival.
    pub visits: Vec<Visit<'a>>,
    /// The visits, at any node, that went on to this one, in order of leaving.
    pub incoming: Vec<Visit<'a>>,
    pub rejections: Vec<&'a Record>,
    /// When every customer at the node has a row.
    pub complete: Window,
    /// Doubt about a time goes in the records' favour: a rule against too many counts those who are
    /// surely there, and one against too few those who may be. That count watches where the node blocks.
    pub surely_present: Headcount,
    pub maybe_present: Headcount,
    slack: f64,
}

/// When each visit began and ended.
pub(super) fn stays(visits: &[Visit<'_>]) -> impl Iterator<Item = (f64, f64)> {
    visits.iter().map(|visit| (visit.row.arrived, visit.stay.left))
}

pub(super) fn or_unlimited(limit: Option<u32>) -> u64 {
    limit.map_or(UNLIMITED, u64::from)
}

impl<'a> NodeRows<'a> {
    /// The servers that are taken. A blocked customer keeps its server.
    pub fn busy(&self, margin: f64) -> Headcount {
        Headcount::new(self.visits.iter().map(|it| (it.stay.started, it.stay.left)), margin)
    }

    /// The visits that began at about this time.
    pub fn arrivals_at(&self, time: f64) -> &[Visit<'a>] {
        around(&self.visits, |visit| visit.row.arrived, time, self.slack)
    }

    /// The visits that left for this node at about this time.
    pub fn incoming_at(&self, time: f64) -> &[Visit<'a>] {
        around(&self.incoming, |visit| visit.stay.left, time, self.slack)
    }
}

fn around<T>(sorted: &[T], time_of: impl Fn(&T) -> f64, time: f64, slack: f64) -> &[T] {
    let from = &sorted[sorted.partition_point(|item| time_of(item) < time - slack)..];
    &from[..from.partition_point(|item| time_of(item) <= time + slack)]
}

pub(super) struct RunRows<'a> {
    pub network: &'a Network,
    pub nodes: Vec<NodeRows<'a>>,
    /// Times that differ by no more than this may be the same moment.
    pub slack: f64,
    /// The network's capacity, if it has one, and the customers that may be inside.
    maybe_inside: Option<(u32, Headcount)>,
}

impl<'a> RunRows<'a> {
    pub fn new(subject: &Subject<'a>, rows: &'a [Record], extent: &Extent) -> Self {
        let network = subject.network;
        let mut lists = vec![(Vec::new(), Vec::new(), Vec::new()); network.nodes.len()];
        for row in rows {
            let Some(stay) = &row.stay else {
                lists[row.node].2.push(row);
                continue;
            };
            lists[row.node].0.push(Visit { row, stay });
            if let Some(to) = stay.destination {
                lists[to].1.push(Visit { row, stay });
            }
        }
        let ends = rows.iter().filter_map(|row| row.stay).flat_map(|stay| [stay.ended, stay.left]);
        let slack = slack(rows.iter().map(|row| row.arrived).chain(ends));
        let calm = beyond_any_stay(subject, extent);
        let ragged = RAGGED_END * (extent.last - extent.first);
        let mut nodes = Vec::new();
        for (node, (mut visits, mut incoming, rejections)) in network.nodes.iter().zip(lists) {
            visits.sort_by(|a, b| a.row.arrived.total_cmp(&b.row.arrived));
            incoming.sort_by(|a, b| a.stay.left.total_cmp(&b.stay.left));
            let present = |margin| Headcount::new(stays(&visits), margin);
            let mut rows = NodeRows {
                index: nodes.len(),
                surely_present: present(-slack),
                maybe_present: present(slack).watching(or_unlimited(node.blocks_at())),
                complete: NEVER,
                node,
                visits,
                incoming,
                rejections,
                slack,
            };
            if !rows.visits.is_empty() {
                let proven = between_busy_moments(&rows);
                rows.complete = Window {
                    start: proven.start.min(calm.start).max(extent.first + ragged),
                    end: proven.end.max(calm.end).min(extent.last - ragged),
                };
                rows.complete.end = before_any_lodger(&rows);
            }
            nodes.push(rows);
        }
        let all = nodes.iter().flat_map(|rows| stays(&rows.visits));
        let maybe_inside = network.system_capacity.map(|cap| (cap, Headcount::new(all, slack)));
        Self { network, nodes, slack, maybe_inside }
    }

    /// Whether the network's own capacity may have kept customers out at this time.
    pub fn may_be_capped(&self, time: f64) -> bool {
        let Some((capacity, inside)) = &self.maybe_inside else { return false };
        // A node without a row may be holding anybody.
        let is_known = self.nodes.iter().all(|rows| rows.complete.contains(time));
        !is_known || inside.at(time) >= u64::from(*capacity)
    }

    /// The class and the node of a row, unless that class never comes there.
    pub fn place(&self, row: &Record) -> Option<Place<'a>> {
        Place::of(self.network, row.node, row.class)
    }

    /// The time in which a visit that no transfer explains is known to be from outside. Before it, a
    /// customer may be an initial one, or come from a visit that has no row.
    pub fn origins_known(&self, rows: &NodeRows<'_>) -> Window {
        let sources = self.nodes.iter().filter(|it| it.node.targets.contains(&rows.index));
        let start = sources.map(|it| it.complete.start).fold(rows.complete.start, f64::max);
        Window { start: (start + self.slack).next_up(), ..rows.complete }
    }
}

/// The nodes that `next` leads to from `start`, that one included, unless it refuses one of them.
pub(super) fn reached<I: Iterator<Item = usize>>(
    start: usize,
    next: impl Fn(usize) -> Option<I>,
) -> Option<Vec<usize>> {
    let (mut nodes, mut done) = (vec![start], 0);
    while let Some(&node) = nodes.get(done) {
        for to in next(node)? {
            nodes.extend((!nodes.contains(&to)).then_some(to));
        }
        done += 1;
    }
    Some(nodes)
}

/// Rounding keeps the order of times, but sums of rounded durations can be a unit or two of the last
/// decimal apart, and sums of doubles some units of the last bit.
pub(in crate::records) fn slack(times: impl Iterator<Item = f64> + Clone) -> f64 {
    let noise = 64.0 * f64::EPSILON * times.clone().map(f64::abs).fold(0.0, f64::max);
    let is_unit =
        |unit: &f64| times.clone().all(|time| (time - (time / unit).round() * unit).abs() <= noise);
    let unit = (3..=9).map(|decimals| 10f64.powi(-decimals)).find(is_unit);
    noise + 2.5 * unit.unwrap_or(0.0)
}

/// When all servers hold customers that have rows, nobody who came before those is there without
/// one, since service is in order of arrival. So rows are complete from the first such moment to the
/// arrival that makes the last.
fn between_busy_moments(rows: &NodeRows<'_>) -> Window {
    if rows.node.discipline.levels.len() > 1 {
        return NEVER;
    }
    let (slack, servers) = (rows.slack, rows.node.servers().into());
    let (busy, mut window) = (rows.busy(-slack), NEVER);
    for visit in &rows.visits {
        let moment = visit.stay.started + slack;
        if moment < visit.stay.left - slack && busy.at(moment) >= servers {
            window.start = window.start.min(moment);
            window.end = window.end.max(visit.row.arrived - 2.0 * slack);
        }
    }
    window
}

/// A customer who never leaves has no row, but all who come later count it. Rows are complete only
/// until the last arrival that found no such one.
fn before_any_lodger(rows: &NodeRows<'_>) -> f64 {
    let (at_most, at_least, mut has_lodger) = (&rows.maybe_present, &rows.surely_present, false);
    let earlier = rows.visits.iter().filter(|visit| visit.row.arrived < rows.complete.end);
    for Visit { row, .. } in earlier.rev() {
        // Where others come or go at the same moment, a count may prove neither.
        match row.found {
            Some(found) if found >= at_most.at(row.arrived) as f64 => has_lodger = true,
            Some(found) if found > at_least.at(row.arrived) as f64 => {}
            _ => return if has_lodger { row.arrived } else { rows.complete.end },
        }
    }
    if has_lodger { f64::NEG_INFINITY } else { rows.complete.end }
}

/// The time that is further from both ends of the run than any stay is long. This serves for a node
/// whose servers are never all busy, or that has priorities.
fn beyond_any_stay(subject: &Subject<'_>, extent: &Extent) -> Window {
    let (mut first, mut last) = (extent.first, extent.last);
    if subject.can_deadlock {
        // A deadlock holds customers for any time, but only while some node lets nobody go.
        for node in &extent.nodes {
            (first, last) = (first.max(node.first_exit), last.min(node.last_exit));
        }
    }
    let patience = extent.patience(subject);
    Window { start: first + patience, end: last - patience }
}
