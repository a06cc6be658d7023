//! A network's measures, from the means of what its states hold and the rates of its flows.

use std::borrow::Cow;

use knotq_markov::{Enclosure, Rational};
use knotq_model::{Measured, Metric, Network, NetworkMetric, NodeMetric, Time, Traffic};

use super::NetworkRules;
use super::rates::{Flow, Sink};
use super::rules::{NetworkShape, Station, drawn_chances};
use crate::rules::{Event, ratio};
use crate::system::FOREIGN;
use crate::{Error, Result};

/// Why a node has no service level.
pub(super) const SATURATED: Error =
    Error::Undefined("the node is saturated, so it takes its own customers");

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
    /// Those who wait with no class yet. They are shared out before any metric is read.
    Undrawn,
    Down,
    Full,
    Empty,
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

/// The counters of what a state holds. A chain has two more for each rate: in how many ways it is
/// under way, and in how many of those it brings somebody to a server.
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
        add(Count::Empty.at(node), (present == 0).into());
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
                add(counter(Count::Undrawn), census.undrawn);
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
        (self.add)(self.first + 2 * rate as usize, ways);
    }

    #[inline]
    fn note_prompt(&mut self, Event(rate, ways): Event, is_prompt: impl FnOnce() -> bool) {
        if is_prompt() {
            (self.add)(self.first + 2 * rate as usize + 1, ways);
        }
    }
}

/// The `means` with those who wait undrawn shared among their classes.
pub(super) fn with_classes_drawn<'a>(
    network: &Network,
    shape: &NetworkShape,
    means: &'a [Enclosure],
) -> Cow<'a, [Enclosure]> {
    let mut means = Cow::Borrowed(means);
    for draw in &shape.draws {
        let node = &network.nodes[draw.node];
        let slots = &node.discipline.levels[draw.level];
        let counter = |count: Count, slot: usize| {
            count.of(network, Some(node.traffic[slot].class), draw.node)
        };
        let undrawn = means[counter(Count::Undrawn, slots[0])].clone();
        for (&slot, chance) in slots.iter().zip(drawn_chances(network, draw.node, draw.level)) {
            for counter in [Count::Customers, Count::Waiting].map(|count| counter(count, slot)) {
                means.to_mut()[counter] = means[counter].clone() + undrawn.clone() * &chance;
            }
        }
    }
    means
}

/// The rate of a flow, as counted on a chain's moves. After the `means` of the counters may come the flows of
/// those who are served in passing.
pub(super) fn counted(
    NetworkRules { merged, rates, .. }: &NetworkRules,
    flow: Flow,
    class: Option<usize>,
    means: &[Enclosure],
) -> Enclosure {
    let (ways, in_passing) = means[counters(&merged.network)..].split_at(2 * rates.values.len());
    let sum = |flow: Flow, offset: usize| -> Enclosure {
        rates
            .counted_in(flow, class)
            .map(|at| ways[2 * at + offset].clone() * &rates.values[at])
            .sum()
    };
    let Flow::Prompt(node) = flow else { return sum(flow, 0) };
    let in_passing = merged.network.all_traffic().into_iter().zip(in_passing);
    let own = in_passing
        .filter(|((at, its), _)| *at == node && class.is_none_or(|class| class == its.class));
    sum(Flow::Coming(node), 1) + own.map(|(_, flow)| flow.clone()).sum::<Enclosure>()
}

/// A metric where whoever comes to a node is served there. Of those, a `prompt` share finds a server.
pub(super) fn without_losses(
    network: &Network,
    wanted: Metric,
    means: &[Enclosure],
    prompt: &[Enclosure],
) -> Result<Enclosure> {
    metric(network, wanted, means, |flow, class| {
        let counts = |traffic: &&Traffic| class.is_none_or(|class| class == traffic.class);
        let served = |node: usize, share: &dyn Fn(&Traffic) -> Rational| -> Enclosure {
            let of_class = |traffic: &Traffic| {
                means[Count::Serving.of(network, Some(traffic.class), node)].clone()
                    * (traffic.service.rate() * share(traffic))
            };
            network.nodes[node].traffic.iter().filter(counts).map(of_class).sum()
        };
        match flow {
            Flow::Services(node) | Flow::Coming(node) => served(node, &|_| Rational::ONE),
            Flow::Prompt(node) => served(node, &|_| Rational::ONE) * prompt[node].clone(),
            // A class need not leave as often as it comes, since customers may change theirs.
            Flow::Exits if class.is_some() => (0..network.nodes.len())
                .map(|node| served(node, &|traffic| traffic.routing.exit_probability.clone()))
                .sum(),
            Flow::Exits | Flow::Departures | Flow::Offered => network.arrival_rate(class).into(),
            Flow::TurnedAway | Flow::Lost(_) | Flow::Abandoned(_) => Enclosure::ZERO,
        }
    })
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
    let of_all_who_come = |flow: Flow, node: usize| {
        ratio(rate(flow), rate(Flow::Coming(node)), "nobody comes to the node in the long run")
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
            NodeMetric::EmptyProbability => mean(Count::Empty, node),
            NodeMetric::LossProbability => of_all_who_come(Flow::Lost(node), node)?,
            NodeMetric::ServedAtOnce if network.nodes[node].is_saturated() => {
                return Err(SATURATED);
            }
            NodeMetric::ServedAtOnce => of_all_who_come(Flow::Prompt(node), node)?,
        },
        Some(Measured::Distribution(..)) | None => return Err(FOREIGN),
    })
}

/// The rate of all arrivals, if they are Poisson. It is then the same in every state, which makes
/// the share that is lost a reward.
fn poisson_rate(network: &Network, class: Option<usize>) -> Option<Rational> {
    let mut times = network.traffic_of(class).filter_map(|traffic| traffic.arrivals.as_ref());
    (network.has_arrivals(class) && times.all(Time::is_exponential))
        .then(|| network.arrival_rate(class))
}
