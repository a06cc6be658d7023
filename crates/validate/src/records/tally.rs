//! The second pass over the records, which adds them up within each run's stretch.

use knotq_core::Result;
use knotq_formats::output::{Record, Stay};
use knotq_model::Network;
use knotq_sim::Window;

use super::Subject;
use super::place::Place;
use super::stretch::{Plan, Stretch};
use super::survey::read;

/// So many service times show a gap of 1% in their distribution.
const LARGEST_SAMPLE: usize = 50_000;

pub(super) struct Tally {
    /// For each node, those of each of its slots.
    pub nodes: Vec<Vec<Totals>>,
    /// The batches of each run.
    pub batches: Vec<Vec<Batch>>,
}

/// What one class did at one node while the inputs were tested.
#[derive(Clone, Default)]
pub(super) struct Totals {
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

impl Totals {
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

pub(super) fn add_up(subject: &Subject<'_>, plan: &Plan<'_>) -> Result<Tally> {
    let network = subject.network;
    let cut = |&Stretch { measures, batches, .. }: &Stretch| {
        let boundary =
            |at: usize| measures.start + at as f64 * (measures.length() / batches as f64);
        Vec::from_iter((0..batches).map(|index| Batch {
            span: Window { start: boundary(index), end: boundary(index + 1) },
            nodes: for_each_slot(network, Work::default()),
        }))
    };
    let batches = plan.stretches.iter().map(|it| it.as_ref().map_or(Vec::new(), cut)).collect();
    let empty = Totals { routed: vec![0; network.nodes.len() + 1], ..Totals::default() };
    let mut tally = Tally { nodes: for_each_slot(network, empty), batches };
    read(subject, |record| {
        let run = record.run.unwrap_or(0);
        // A class where it cannot be breaks a rule.
        if let Some(Some(stretch)) = plan.stretches.get(run)
            && let Some(slot) = network.nodes[record.node].slot_of(record.class)
        {
            tally.add_to_totals(network, stretch.inputs, &record, slot);
            add_to_batches(&mut tally.batches[run], &record, slot);
        }
        Ok(())
    })?;
    Ok(tally)
}

fn for_each_slot<T: Clone>(network: &Network, empty: T) -> Vec<Vec<T>> {
    network.nodes.iter().map(|node| vec![empty.clone(); node.traffic.len()]).collect()
}

impl Tally {
    fn add_to_totals(&mut self, network: &Network, window: Window, record: &Record, slot: usize) {
        let totals = &mut self.nodes[record.node][slot];
        totals.offered += i64::from(window.contains(record.arrived));
        let Some(stay) = record.stay else { return };
        totals.waiting += window.overlap(record.arrived, stay.started);
        if stay.has_reneged {
            totals.reneges += u64::from(window.contains(stay.left));
        } else if window.contains(stay.started) {
            totals.add_service(&stay);
            totals.routed[stay.destination.unwrap_or(network.nodes.len())] += 1;
        }
        let Some(to) = stay.destination else { return };
        let route = Place::new(network, record.node, slot).routes_to(to).next();
        let next =
            route.map(|it| network.next_slot(it)).or(network.nodes[to].slot_of(record.class));
        if let Some(slot) = next {
            self.nodes[to][slot].offered -= i64::from(window.contains(stay.left));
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
