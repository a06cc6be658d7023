//! Simulating the slotted ring, message by message.

use knotq_model::{Metric, Ring, RingMetric, limits, to_f64};

use crate::kind::{Dynamics, Profile, Simulated};
use crate::random::{Purpose, Stream};
use crate::run::Replication;
use crate::watch::Watcher;
use crate::{End, Hooks, Pace, Result, Run, Visit, refusal};

/// For each node, the chances of a new message and of a delivery.
#[derive(Debug)]
struct Coins(Vec<[f64; 2]>);

impl Coins {
    fn new(ring: &Ring) -> Result<Self> {
        if ring.nodes > limits::LISTED_NODES {
            return Err(refusal(
                format!("the simulator takes rings of up to {} nodes", limits::LISTED_NODES),
                "take fewer",
            ));
        }
        let chances = |node| {
            [&ring.arrival_probability, &ring.exit_probability]
                .map(|chance| to_f64(chance.get(node)))
        };
        Ok(Self((0..ring.nodes).map(chances).collect()))
    }

    fn pace(&self) -> Pace {
        let nodes = self.0.len() as f64;
        let wait = |coin: usize| nodes / self.0.iter().map(|chances| chances[coin]).sum::<f64>();
        let episode = Some(wait(1)).filter(|wait| wait.is_finite()).unwrap_or(1.0);
        let settling = if wait(0).is_finite() { wait(0).max(episode) } else { episode };
        Pace {
            event_rate: nodes,
            episode,
            detour: episode,
            settling,
            relaxation: settling,
            quickest: 1.0,
            rarest: 0.0,
        }
    }
}

impl Simulated for Ring {
    fn prepare(&self, _: Hooks<'_>) -> Result<(impl Dynamics, Profile)> {
        let coins = Coins::new(self)?;
        let profile = Profile {
            pace: coins.pace(),
            longest_hold: 0.0,
            has_several_fates: false,
            may_be_periodic: false,
            tells_visits: true,
        };
        Ok((coins, profile))
    }
}

impl Dynamics for Coins {
    fn run(&self, replication: &Replication<'_>, watcher: &mut impl Watcher) -> Result<Run> {
        run(self, replication, watcher)
    }

    /// No message is held up for long, so an episode adds no more to a stay than the usual one.
    fn grain(&self, metric: Metric, episode: f64) -> f64 {
        if metric.is_ratio() { 0.0 } else { episode }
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

fn run(
    Coins(chances): &Coins,
    replication: &Replication<'_>,
    watcher: &mut impl Watcher,
) -> Result<Run> {
    let node = |index| RingNode {
        arrivals: replication.seed.stream(index, Purpose::Arrivals),
        deliveries: replication.seed.stream(index, Purpose::Routing),
        buffer: [(0, 0, 0); 2],
        held: 0,
        head_since: 0,
        slots: [0; 3],
    };
    let mut nodes: Vec<RingNode> = (0..chances.len()).map(node).collect();
    let window = replication.goal.window();
    let (mut messages, mut delivered, mut events) = (0, 0, 0);
    // Messages on their way, which land when every node has acted on the slot's start.
    let mut landing: Vec<(usize, u64)> = Vec::new();
    for slot in 0..window.end.ceil() as u64 {
        let (counts, first_was_full) =
            (u64::from(window.contains(slot as f64)), nodes[0].held == 2);
        for (index, &[arrival, exit]) in chances.iter().enumerate() {
            events += 1;
            replication.hooks.poll(events)?;
            let (next, next_is_full) = nodes
                .get(index + 1)
                .map_or((0, first_was_full), |next| (index + 1, next.held == 2));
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
            watcher.visit(&Visit {
                customer,
                node: index,
                server,
                arrived,
                started,
                ended: left,
                left,
                destination,
                found,
                left_behind,
                ..Visit::default()
            });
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
