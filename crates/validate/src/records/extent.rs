//! The time that one run's records cover, and whether some nodes stood still before its end.

use knotq_formats::output::Record;
use knotq_formats::page::rounded;
use knotq_model::{Network, Time, to_f64};

use super::{MEANS_NEVER_REACHED, Subject};

/// A node is silent when, at its earlier pace, it would have finished this many more visits.
const SILENCE: f64 = 60.0;
/// Fewer visits than this show no pace.
const FEWEST_FOR_PACE: u64 = 5;
/// A stay without a row is taken to be at most this many times the longest with one.
const UNSEEN_STAY: f64 = 3.0;

pub(super) struct Extent {
    pub visits: u64,
    pub rejections: u64,
    /// The first time that a record was finished, and the last.
    pub first: f64,
    pub last: f64,
    pub longest_stay: f64,
    pub nodes: Vec<Activity>,
}

/// When one node's visits happened.
#[derive(Clone, Copy)]
pub(super) struct Activity {
    pub visits: u64,
    pub first_exit: f64,
    pub last_exit: f64,
    last_arrival: f64,
    /// When a customer last left some node for this one.
    last_sent: f64,
}

impl Extent {
    pub fn new(nodes: usize) -> Self {
        let unvisited = Activity {
            visits: 0,
            first_exit: f64::INFINITY,
            last_exit: f64::NEG_INFINITY,
            last_arrival: f64::NEG_INFINITY,
            last_sent: f64::NEG_INFINITY,
        };
        Self {
            visits: 0,
            rejections: 0,
            first: f64::INFINITY,
            last: f64::NEG_INFINITY,
            longest_stay: 0.0,
            nodes: vec![unvisited; nodes],
        }
    }

    pub fn include(&mut self, record: &Record) {
        let left = record.stay.map_or(record.arrived, |stay| stay.left);
        self.first = self.first.min(left);
        self.last = self.last.max(left);
        self.longest_stay = self.longest_stay.max(left - record.arrived);
        let Some(stay) = record.stay else {
            self.rejections += 1;
            return;
        };
        self.visits += 1;
        let node = &mut self.nodes[record.node];
        node.visits += 1;
        node.first_exit = node.first_exit.min(left);
        node.last_exit = node.last_exit.max(left);
        node.last_arrival = node.last_arrival.max(record.arrived);
        if let Some(to) = stay.destination {
            self.nodes[to].last_sent = self.nodes[to].last_sent.max(left);
        }
    }

    /// A time that only a deadlock makes a stay outlast, even one that has no row.
    pub fn patience(&self, subject: &Subject<'_>) -> f64 {
        UNSEEN_STAY * self.longest_stay + subject.longest_service
    }

    fn silent_since(&self, node: usize) -> f64 {
        self.nodes[node].last_exit.max(self.first)
    }

    /// If some nodes held customers and let none go while the records went on: when the first of them fell
    /// silent, and the words for it.
    pub fn stall(&self, subject: &Subject<'_>) -> Option<(f64, String)> {
        // Where a stall would fail the verdict, it must outlast any service and any resolution.
        let patience = if subject.ends_stuck() {
            UNSEEN_STAY * self.longest_stay
        } else if subject.can_deadlock {
            self.patience(subject) + MEANS_NEVER_REACHED / to_f64(&subject.network.resolution_rate)
        } else {
            self.patience(subject)
        };
        let is_stalled = |&index: &usize| {
            let node = self.nodes[index];
            let silence = self.last - self.silent_since(index);
            let is_silent = if node.visits >= FEWEST_FOR_PACE {
                silence * node.visits as f64 > SILENCE * (node.last_exit - self.first)
                    && silence > patience
            } else {
                // The deadlock came at once, or within a warm-up that was dropped.
                subject.ends_stuck() && silence > self.patience(subject)
            };
            // A node that has drained is silent too, but nobody is left in it.
            let holds_a_transfer =
                node.last_sent > node.last_arrival && self.last - node.last_sent > patience;
            is_silent && (holds_a_transfer || is_surely_fed(subject.network, index, silence))
        };
        let nodes: Vec<usize> = (0..self.nodes.len()).filter(is_stalled).collect();
        let since = nodes.iter().map(|&node| self.silent_since(node)).reduce(f64::min)?;
        let last = rounded(nodes.iter().map(|&it| self.silent_since(it)).fold(since, f64::max), 6);
        let fills_up = subject.traps_arrivals && !subject.ends_stuck();
        let what = if fills_up { "filled up" } else { "deadlocked" };
        let nodes = subject.network.type_name(&nodes);
        Some((since, format!("The network {what}: nobody leaves {nodes} after time {last}.")))
    }
}

/// Whether somebody would have entered a node from outside in so long a time, had it had room.
fn is_surely_fed(network: &Network, index: usize, duration: f64) -> bool {
    let node = &network.nodes[index];
    let longest = |gap: &Time| MEANS_NEVER_REACHED * to_f64(&gap.mean) * to_f64(&gap.scv).max(1.0);
    let admitted = node.traffic.iter().filter(|traffic| traffic.admission_limit != Some(0));
    let has_arrival = admitted.flat_map(|it| &it.arrivals).any(|gap| duration > longest(gap));
    network.system_capacity.is_none() && (node.is_saturated() || has_arrival)
}
