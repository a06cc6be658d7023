//! The second pass over the records, which adds them up within each run's stretch.

use knotq_core::Result;
use knotq_formats::output::{Record, Stay};
use knotq_model::{Entrants, Measure, Metric, Network, Wait};
use knotq_sim::Window;

use super::Subject;
use super::stretch::{Stretch, Stretches};
use super::survey::read;

/// So many service times show a gap of 1% in their distribution.
const LARGEST_SAMPLE: usize = 50_000;

pub(super) struct Tally {
    /// For each node, those of each of its slots.
    pub nodes: Vec<Vec<NodeInputs>>,
    /// The batches of all runs.
    pub batches: Vec<Batch>,
    /// The waits whose tails were asked for, each with its time.
    pub tails: Vec<(Entrants, f64)>,
}

/// What one class did at one node while the inputs were tested.
#[derive(Clone, Default)]
pub(super) struct NodeInputs {
    /// The services that started, and the sums of their times and of their squares.
    pub services: usize,
    pub service_time: f64,
    pub service_squares: f64,
    /// The start and the end of every 2^`thinnings`-th of them.
    pub sample: Vec<[f64; 2]>,
    thinnings: u32,
    /// How many of those went to each node, and last, out.
    pub routed: Vec<usize>,
    /// Arrivals from outside, the rejected included. Where a route allows several classes, only their
    /// sum is right.
    pub offered: i64,
    /// The time spent waiting, and those who gave up.
    pub waiting: f64,
    pub reneges: u64,
}

impl NodeInputs {
    fn add_service(&mut self, stay: &Stay) {
        if self.sample.len() == LARGEST_SAMPLE {
            self.sample = self.sample.iter().copied().step_by(2).collect();
            self.thinnings += 1;
        }
        if self.services.is_multiple_of(1 << self.thinnings) {
            self.sample.push([stay.started, stay.ended]);
        }
        let time = stay.ended - stay.started;
        self.services += 1;
        self.service_time += time;
        self.service_squares += time * time;
    }
}

pub(super) struct Batch {
    pub span: Window,
    /// For each node, that of each of its slots.
    pub nodes: Vec<Vec<Work>>,
    /// For each tail: the waits beyond its time, and all.
    pub tails: Vec<[f64; 2]>,
}

/// What one class did at one node in one batch.
#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    pub present: f64,
    pub serving: f64,
    pub blocked: f64,
    pub services: f64,
    pub departures: f64,
    pub rejections: f64,
    pub reneges: f64,
}

pub(super) fn add_up(subject: &Subject<'_>, plan: &Stretches<'_>) -> Result<Tally> {
    let (network, oracle, mut tails) = (subject.network, subject.oracle, Vec::new());
    for Measure { query, .. } in knotq_core::run::measures(oracle.model, &oracle.solving.measures)?
    {
        if let Some(Metric::Wait(entrants, Wait::Tail(time))) = query.long_run_metric() {
            tails.push((entrants, time));
        }
    }
    let empty = NodeInputs { routed: vec![0; network.nodes.len() + 1], ..NodeInputs::default() };
    let mut nodes: Vec<_> =
        network.nodes.iter().map(|node| vec![empty.clone(); node.traffic.len()]).collect();
    let cut = |stretch: &Stretch| cut(stretch, network, tails.len());
    let mut batches =
        Vec::from_iter(plan.stretches.iter().map(|it| it.as_ref().map_or(Vec::new(), cut)));
    read(subject, |record| {
        let run = record.run.unwrap_or(0);
        // A class where it cannot be breaks a rule.
        if let (Some(Some(stretch)), Some(slot)) =
            (plan.stretches.get(run), network.nodes[record.node].slot_of(record.class))
        {
            add_to_totals(&mut nodes, network, stretch.inputs, &record, slot);
            add_to_batches(&mut batches[run], &record, slot);
            add_to_tails(&mut batches[run], &tails, &record);
        }
        Ok(())
    })?;
    Ok(Tally { nodes, batches: batches.into_iter().flatten().collect(), tails })
}

fn cut(stretch: &Stretch, network: &Network, tails: usize) -> Vec<Batch> {
    let length = stretch.measures.length() / stretch.batches as f64;
    let boundary = |index: usize| stretch.measures.start + index as f64 * length;
    let batch = |index: usize| Batch {
        span: Window { start: boundary(index), end: boundary(index + 1) },
        nodes: network.nodes.iter().map(|node| vec![Work::default(); node.traffic.len()]).collect(),
        tails: vec![[0.0; 2]; tails],
    };
    (0..stretch.batches).map(batch).collect()
}

fn add_to_totals(
    nodes: &mut [Vec<NodeInputs>],
    network: &Network,
    window: Window,
    record: &Record,
    slot: usize,
) {
    let exit = nodes.len();
    let totals = &mut nodes[record.node][slot];
    totals.offered += i64::from(window.contains(record.arrived));
    let Some(stay) = record.stay else { return };
    totals.waiting += window.overlap(record.arrived, stay.started);
    if stay.has_reneged {
        totals.reneges += u64::from(window.contains(stay.left));
    } else if window.contains(stay.started) {
        totals.add_service(&stay);
        totals.routed[stay.destination.unwrap_or(exit)] += 1;
    }
    let Some(to) = stay.destination else { return };
    let route =
        network.nodes[record.node].traffic[slot].routing.routes.iter().find(|route| route.to == to);
    let next_slot =
        route.map(|route| network.next_slot(route)).or(network.nodes[to].slot_of(record.class));
    if let Some(next_slot) = next_slot {
        nodes[to][next_slot].offered -= i64::from(window.contains(stay.left));
    }
}

fn add_to_tails(batches: &mut [Batch], tails: &[(Entrants, f64)], record: &Record) {
    let Some(stay) = record.stay.filter(|_| !tails.is_empty()) else { return };
    let Some(batch) = batches.iter_mut().find(|batch| batch.span.contains(stay.started)) else {
        return;
    };
    for (&(Entrants { class, node }, time), [longer, all]) in tails.iter().zip(&mut batch.tails) {
        if node == record.node && class.is_none_or(|class| class == record.class) {
            *longer += f64::from(stay.started - record.arrived > time);
            *all += 1.0;
        }
    }
}

fn add_to_batches(batches: &mut [Batch], record: &Record, slot: usize) {
    let first = batches.partition_point(|batch| batch.span.end <= record.arrived);
    for Batch { span, nodes, .. } in &mut batches[first..] {
        let work = &mut nodes[record.node][slot];
        let Some(stay) = record.stay else {
            work.rejections += f64::from(span.contains(record.arrived));
            return;
        };
        work.present += span.overlap(record.arrived, stay.left);
        work.serving += span.overlap(stay.started, stay.ended);
        work.blocked += span.overlap(stay.ended, stay.left);
        if stay.has_reneged {
            work.reneges += f64::from(span.contains(stay.left));
        } else {
            work.services += f64::from(span.contains(stay.ended));
            work.departures += f64::from(span.contains(stay.left) && stay.destination.is_none());
        }
        if stay.left < span.end {
            return;
        }
    }
}
