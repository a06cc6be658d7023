//! Simulating the slotted ring, message by message.

use knotq_model::{Metric, Ring, RingMetric, limits, to_f64};

use crate::kind::{Dynamics, Profile, Simulated};
use crate::random::{Purpose, Stream};
use crate::run::Replication;
use crate::watch::Watcher;
use crate::{End, Hooks, Pace, Result, Run, Visit, refusal};

/// For each node, the chances of a new message and of a delivery.
struct Coins(Vec<[f64; 2]>);

impl Simulated for Ring {
    fn prepare(&self, _: Hooks<'_>) -> Result<(impl Dynamics, Profile)> {
        if self.nodes > limits::LISTED_NODES {
            let fault =
                format!("the simulator takes rings of up to {} nodes", limits::LISTED_NODES);
            return Err(refusal(fault, "take fewer"));
        }
        let both = [&self.arrival_probability, &self.exit_probability];
        let coins = Vec::from_iter((0..self.nodes).map(|at| both.map(|it| to_f64(it.get(at)))));
        let nodes = self.nodes as f64;
        let wait = |coin: usize| nodes / coins.iter().map(|chances| chances[coin]).sum::<f64>();
        let episode = Some(wait(1)).filter(|wait| wait.is_finite()).unwrap_or(1.0);
        let settling = if wait(0).is_finite() { wait(0).max(episode) } else { episode };
        let profile = Profile {
            pace: Pace::plain(nodes, episode, settling, 1.0),
            longest_hold: 0.0,
            has_several_fates: false,
            may_drain: false,
            may_be_periodic: false,
            tells_visits: true,
        };
        Ok((Coins(coins), profile))
    }
}

struct RingNode {
    arrivals: Stream,
    deliveries: Stream,
    /// The messages that it holds, the head first: each one's number, slot of arrival and company.
    buffer: [(u64, u64, u64); 2],
    held: usize,
    /// The slot in which the head became the head.
    head_since: u64,
    /// The slots that started with 0, 1 and 2 messages here.
    slots: [u64; 3],
}

impl RingNode {
    fn receive(&mut self, message: u64, slot: u64) {
        if self.held == 0 {
            self.head_since = slot;
        }
        self.buffer[self.held] = (message, slot, self.held as u64);
        self.held += 1;
    }
}

impl Dynamics for Coins {
    /// No message is held up for long, so an episode adds no more to a stay than the usual one.
    fn grain(&self, metric: Metric, episode: f64) -> f64 {
        if metric.is_ratio() { 0.0 } else { episode }
    }

    fn run(&self, replication: &Replication<'_>, mut watcher: impl Watcher) -> Result<Run> {
        let node = |index| RingNode {
            arrivals: replication.seed.stream(index, Purpose::Arrivals),
            deliveries: replication.seed.stream(index, Purpose::Routing),
            buffer: [(0, 0, 0); 2],
            held: 0,
            head_since: 0,
            slots: [0; 3],
        };
        let mut nodes: Vec<RingNode> = (0..self.0.len()).map(node).collect();
        let window = replication.goal.window();
        let (mut messages, mut delivered, mut events) = (0, 0, 0);
        // Messages on their way, which land when every node has acted on the slot's start.
        let mut landing: Vec<(usize, u64)> = Vec::new();
        for slot in 0..window.end.ceil() as u64 {
            let (counts, first_was_full) =
                (u64::from(window.contains(slot as f64)), nodes[0].held == 2);
            for (index, &[arrival, exit]) in self.0.iter().enumerate() {
                events += 1;
                replication.hooks.poll(events)?;
                let next = if index + 1 < nodes.len() { index + 1 } else { 0 };
                let next_is_full = if next == 0 { first_was_full } else { nodes[next].held == 2 };
                let node = &mut nodes[index];
                node.slots[node.held] += counts;
                if node.held == 0 {
                    if node.arrivals.uniform() < arrival {
                        messages += 1;
                        landing.push((index, messages));
                    }
                    continue;
                }
                let destination = (node.deliveries.uniform() >= exit).then_some(next);
                if destination.is_some() && next_is_full {
                    continue;
                }
                let (customer, arrived, found) = node.buffer[0];
                let [arrived, started, left] =
                    [arrived, node.head_since, slot + 1].map(|slot| slot as f64);
                (node.buffer[0], node.held, node.head_since) =
                    (node.buffer[1], node.held - 1, slot + 1);
                let (server, left_behind) = (Some(0), node.held as u64);
                let came = Visit { customer, node: index, arrived, found, ..Visit::default() };
                let served = Visit { server, started, ended: left, ..came };
                watcher.visit(&Visit { left, destination, left_behind, ..served });
                match destination {
                    Some(next) => landing.push((next, customer)),
                    None => delivered += counts,
                }
            }
            landing.drain(..).for_each(|(node, message)| nodes[node].receive(message, slot + 1));
        }
        let metrics =
            replication.metrics.iter().map(|&metric| total(metric, &nodes, delivered)).collect();
        Ok(Run { metrics, ..Run::new(End::Reached, window.end, events) })
    }
}

/// A metric as a numerator and a denominator.
fn total(metric: Metric, nodes: &[RingNode], delivered: u64) -> [f64; 2] {
    let slots: u64 = nodes[0].slots.iter().sum();
    let with = |held: usize| nodes.iter().map(|node| node.slots[held]).sum::<u64>();
    let (node_slots, messages) = (slots * nodes.len() as u64, || with(1) + 2 * with(2));
    let occupancy = |held: usize| match metric.owner().node {
        Some(node) => [nodes[node].slots[held], slots],
        None => [with(held), node_slots],
    };
    let Some(metric) = RingMetric::of(metric) else { return [0.0; 2] };
    let counts = match metric {
        RingMetric::Occupancy0 => occupancy(0),
        RingMetric::Occupancy1 => occupancy(1),
        RingMetric::Occupancy2 => occupancy(2),
        RingMetric::Throughput => [delivered, slots],
        RingMetric::NodeThroughput => [delivered, node_slots],
        RingMetric::MeanMessages => [messages(), slots],
        RingMetric::NodeMeanMessages => [messages(), node_slots],
        RingMetric::MeanHops => [with(1) + with(2), delivered],
        RingMetric::MeanSojournTime => [messages(), delivered],
    };
    counts.map(|count| count as f64)
}
