//! The transfer: the one place where customers change loops, always in order of time.
//!
//! It may pass on the earliest customer that has come back only if no loop can still return an
//! earlier one. A guard on each loop tells it that. It waits only on loops that hold a customer,
//! and those always have work, so it cannot deadlock and needs no null message.

use std::collections::VecDeque;

use super::station::LoopNode;
use crate::calendar::Calendar;
use crate::network::Topology;
use crate::random::{Purpose, Stream};
use crate::run::Replication;

/// How the transfer knows that it need not wait for a loop.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Guard {
    /// It counts the customers on the loop, and does not wait for an empty one.
    Count,
    /// It draws the loop's service times ahead, and waits only for the customer that is due next.
    #[default]
    Time,
}

/// A customer with its time stamp.
#[derive(Clone, Copy)]
pub(super) struct Job {
    pub time: f64,
    pub customer: u64,
}

/// What the count guard knows of a loop.
#[derive(Clone, Default)]
struct LoopCount {
    out: u64,
    /// No customer that is still out returns before this.
    not_before: f64,
}

pub(super) struct Transfer<'a> {
    topology: &'a Topology<'a>,
    loops: &'a [Vec<usize>],
    /// For each node: its loop, and its place in that.
    places: Vec<(usize, usize)>,
    routing: Vec<Stream>,
    guard: Guard,
    counts: Vec<LoopCount>,
    /// For the time guard: copies of the stations that run ahead, and when each customer is due.
    ahead: Vec<LoopNode<'a>>,
    due: Calendar,
    /// The customers that have come back, each in the low bits of an event whose high bits are its node.
    returned: Calendar,
    /// The customers that wait for each station's thread.
    pub inboxes: Vec<VecDeque<Job>>,
}

impl<'a> Transfer<'a> {
    pub fn new(
        topology: &'a Topology,
        loops: &'a [Vec<usize>],
        guard: Guard,
        stations: &[LoopNode<'a>],
        replication: &Replication<'_>,
    ) -> Self {
        let count = topology.nodes.len();
        let mut places = vec![(0, 0); count];
        for (index, nodes) in loops.iter().enumerate() {
            nodes.iter().enumerate().for_each(|(place, &node)| places[node] = (index, place));
        }
        let stream = |node| replication.seed.stream(node, Purpose::Routing);
        let mut transfer = Self {
            topology,
            loops,
            places,
            routing: (0..count).map(stream).collect(),
            guard,
            counts: vec![LoopCount::default(); loops.len()],
            ahead: stations.to_vec(),
            due: Calendar::default(),
            returned: Calendar::default(),
            inboxes: vec![VecDeque::new(); count],
        };
        let initial = |node: usize| topology.network.nodes[node].initial_customers();
        let mut numbered = vec![0];
        (0..count).for_each(|node| numbered.push(numbered[node] + initial(node)));
        // Those further along a loop come first, at every node after them.
        for &node in loops.iter().flat_map(|nodes| nodes.iter().rev()) {
            for customer in numbered[node] + 1..=numbered[node + 1] {
                transfer.send(node, Job { time: 0.0, customer });
            }
        }
        transfer
    }

    fn send(&mut self, node: usize, job: Job) {
        let (index, place) = self.places[node];
        self.inboxes[node].push_back(job);
        self.counts[index].out += 1;
        if self.guard == Guard::Time {
            let mut rest = self.loops[index][place..].iter();
            let visit = |time, &node: &usize| self.ahead[node].admit(time, |_, _| {});
            if let Some(time) = rest.try_fold(job.time, visit) {
                self.due.schedule_tentatively(time, job.customer);
            }
        }
    }

    /// Takes a customer that a station has finished with, or `None` for one that stays past the horizon.
    pub fn receive(&mut self, node: usize, job: Option<Job>) {
        let (index, place) = self.places[node];
        if let Some((job, &next)) = job.zip(self.loops[index].get(place + 1)) {
            return self.inboxes[next].push_back(job);
        }
        self.counts[index].out -= 1;
        if let Some(Job { time, customer }) = job {
            self.returned.schedule(time, (node as u64) << 32 | customer);
            self.due.cancel(time, customer);
            if self.topology.nodes[node].servers == 1 {
                self.counts[index].not_before = time;
            }
        }
    }

    /// Passes on every customer that the guards allow.
    pub fn advance(&mut self) {
        while let Some((time, event)) = self.returned.pop_before(self.safe_until().next_up()) {
            let node = (event >> 32) as usize;
            if let Some(next) = self.topology.traffic[node].routing.draw(&mut self.routing[node]) {
                self.send(next, Job { time, customer: event & u64::from(u32::MAX) });
            }
        }
    }

    fn safe_until(&self) -> f64 {
        let occupied = self.counts.iter().filter(|count| count.out > 0);
        match self.guard {
            Guard::Count => occupied.map(|count| count.not_before).fold(f64::INFINITY, f64::min),
            Guard::Time => self.due.next_time(),
        }
    }

    /// Whether, after [`advance`](Self::advance), every customer has met the horizon.
    pub fn is_finished(&self) -> bool {
        self.counts.iter().all(|count| count.out == 0)
    }
}
