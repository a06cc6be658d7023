//! A network's measures, from the means of what its states hold and the rates of its flows.

use knotq_markov::{Enclosure, Rational};
use knotq_model::{Measured, Metric, Network, NetworkMetric, NodeMetric, Time};

use super::rates::{Flow, Rates, Sink};
use super::rules::{NetworkShape, Station};
use crate::rules::{Event, ratio};
use crate::system::FOREIGN;
use crate::{Error, Result};

const DEADLOCKED: usize = 0;
const BLOCKED_ONLY: usize = 1;

/// The counters that each node has, after those of the whole network. Those before `Down` are kept
/// for each class too.
#[derive(Clone, Copy)]
pub(super) enum Count {
    Customers,
    Blocked,
    Serving,
    Waiting,
    Down,
    Full,
    Idle,
}

impl Count {
    const PER_NODE: usize = Self::Idle as usize + 1;
    const PER_CLASS: usize = Self::Down as usize;

    pub fn at(self, node: usize) -> usize {
        BLOCKED_ONLY + 1 + Self::PER_NODE * node + self as usize
    }

    /// That of one class, or of all. A network's only class has none of its own.
    pub fn of(self, network: &Network, class: Option<usize>, node: usize) -> usize {
        match class {
            Some(class) if network.classes.len() > 1 => {
                let nodes = network.nodes.len();
                Self::Customers.at(nodes) + Self::PER_CLASS * (class * nodes + node) + self as usize
            }
            _ => self.at(node),
        }
    }
}

/// The counters of what a state holds. A chain has one more for each rate: in how many ways it is under way.
pub(super) fn counters(network: &Network) -> usize {
    match network.classes.len() {
        1 => Count::Customers.at(network.nodes.len()),
        classes => Count::Customers.of(network, Some(classes), 0),
    }
}

pub(super) fn tally(
    network: &Network,
    shape: &NetworkShape,
    state: &[u32],
    mut add: impl FnMut(usize, u32),
) {
    let blocked: &[u32] = &shape.blocked(state);
    if blocked.iter().any(|&count| count > 0) {
        add(if shape.has_knot(state, blocked) { DEADLOCKED } else { BLOCKED_ONLY }, 1);
    }
    for (node, Station { queue, service, .. }) in shape.stations.iter().enumerate() {
        let (present, occupied) = (state[node], service.occupied(state));
        let (at_work, down) = (occupied - blocked[node], service.down(state, blocked[node]));
        add(Count::Customers.at(node), present);
        add(Count::Blocked.at(node), blocked[node]);
        add(Count::Serving.at(node), at_work - down);
        add(Count::Down.at(node), down);
        add(Count::Full.at(node), (!queue.has_room(state)).into());
        add(Count::Waiting.at(node), present - occupied);
        add(Count::Idle.at(node), service.servers - occupied);
    }
    if network.classes.len() > 1 {
        for (node, at) in network.nodes.iter().enumerate() {
            for (traffic, census) in at.traffic.iter().zip(shape.census(state, blocked, node)) {
                let counter = |count: Count| count.of(network, Some(traffic.class), node);
                add(counter(Count::Customers), census.customers());
                add(counter(Count::Blocked), census.blocked);
                add(counter(Count::Serving), census.serving);
                add(counter(Count::Waiting), census.waiting);
            }
        }
    }
    shape.add_moves(state, blocked, &mut MoveCounter { first: counters(network), add });
}

struct MoveCounter<F> {
    first: usize,
    add: F,
}

impl<F: FnMut(usize, u32)> Sink for MoveCounter<F> {
    #[inline]
    fn add(&mut self, event: Event, _: impl FnOnce(&mut [u32])) {
        self.stay(event);
    }

    #[inline]
    fn stay(&mut self, Event(rate, ways): Event) {
        (self.add)(self.first + rate as usize, ways);
    }
}

/// The rate of a flow, as counted on a chain's moves.
pub(super) fn counted(
    rates: &Rates,
    flow: Flow,
    class: Option<usize>,
    means: &[Enclosure],
) -> Enclosure {
    let ways = &means[means.len() - rates.values.len()..];
    rates.counted_in(flow, class).map(|at| ways[at].clone() * &rates.values[at]).sum()
}

/// A metric from the `means` of the counters, and the `rate` of each flow for a class or for all.
///
/// In the long run customers enter a node, or the network, as often as they leave it. So the ratios,
/// which have no other value, need no count of entries.
pub(super) fn metric(
    network: &Network,
    metric: Metric,
    means: &[Enclosure],
    rate: impl Fn(Flow, Option<usize>) -> Enclosure,
) -> Result<Enclosure> {
    let class = metric.owner().class;
    let rate = |flow: Flow| rate(flow, class);
    let mean = |count: Count, node: usize| means[count.of(network, class, node)].clone();
    let customers = || (0..network.nodes.len()).map(|node| mean(Count::Customers, node)).sum();
    let share = |count: Count, node: usize| match &network.nodes[node] {
        delay if delay.is_delay() => Err(Error::Undefined("the node has unlimited servers")),
        limited => Ok(mean(count, node) / Rational::from(limited.servers())),
    };
    let per_entry = |amount: Enclosure, node: usize| {
        let entries = rate(Flow::Services(node)) + rate(Flow::Abandoned(node));
        ratio(amount, entries, "no service ends there in the long run")
    };
    Ok(match Measured::of(metric) {
        Some(Measured::Network(metric)) => match metric {
            NetworkMetric::DeadlockProbability => means[DEADLOCKED].clone(),
            NetworkMetric::BlockingProbability => means[BLOCKED_ONLY].clone(),
            NetworkMetric::Throughput => rate(Flow::Exits),
            NetworkMetric::LossProbability => {
                let offered =
                    poisson_rate(network, class).map_or_else(|| rate(Flow::Offered), Into::into);
                ratio(rate(Flow::TurnedAway), offered, "nobody arrives from outside")?
            }
            NetworkMetric::MeanCustomers => customers(),
            NetworkMetric::MeanSojournTime => {
                ratio(customers(), rate(Flow::Departures), "nobody leaves in the long run")?
            }
        },
        Some(Measured::Node(node, metric)) => match metric {
            NodeMetric::MeanCustomers => mean(Count::Customers, node),
            NodeMetric::MeanBlocked => mean(Count::Blocked, node),
            NodeMetric::MeanDown => mean(Count::Down, node),
            NodeMetric::MeanQueueLength => mean(Count::Waiting, node),
            NodeMetric::FullProbability => mean(Count::Full, node),
            NodeMetric::Utilization => share(Count::Serving, node)?,
            NodeMetric::IdleProbability => share(Count::Idle, node)?,
            NodeMetric::Throughput => rate(Flow::Services(node)),
            NodeMetric::MeanSojournTime => per_entry(mean(Count::Customers, node), node)?,
            NodeMetric::MeanWaitingTime => per_entry(mean(Count::Waiting, node), node)?,
            NodeMetric::RenegingProbability => per_entry(rate(Flow::Abandoned(node)), node)?,
            NodeMetric::LossProbability => {
                let (lost, coming) = (rate(Flow::Lost(node)), rate(Flow::Coming(node)));
                ratio(lost, coming, "nobody comes to the node in the long run")?
            }
        },
        Some(Measured::Wait(..)) | None => return Err(FOREIGN),
    })
}

/// The rate of all arrivals, if they are Poisson. It is then the same in every state, which makes
/// the share that is lost a reward.
fn poisson_rate(network: &Network, class: Option<usize>) -> Option<Rational> {
    let mut times = network.traffic_of(class).filter_map(|traffic| traffic.arrivals.as_ref());
    (network.has_arrivals(class) && times.all(Time::is_exponential))
        .then(|| network.arrival_rate(class))
}
