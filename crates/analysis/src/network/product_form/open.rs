//! Open networks of unlimited queues (Jackson, "Networks of Waiting Lines").
//!
//! Each node is an M/M/c queue at the rate that the traffic equations give it. Those are solved in
//! fractions, so one less a load keeps its digits however near 1 the load is. Classes share a queue
//! in proportion to their loads, if they share a priority and a service time (Baskett, Chandy, Muntz
//! and Palacios).

use knotq_markov::{Enclosure, Rational, Scalar, Settings, Wide};
use knotq_model::{Feature, FeatureUse, Network, Node, features, total};

use super::{Marginals, Obstacle, keeps_factor};
use crate::Result;
use crate::network::erlang::Erlang;
use crate::network::metrics::{Count, counters};
use crate::network::traffic::{flows, overloaded, require_exits};

/// A distribution is drawn until its chances fall below this share of their sum, or are this many.
const FAINTEST: f64 = 1e-6;
const MOST_POINTS: usize = 100_000;
/// The features that do nothing at a node that no customer comes to.
const IF_UNUSED: &[Feature] = features! { Blocking Loss Breakdowns };

/// Says why an open network is not of this kind, if it is not.
pub(super) fn check(network: &Network) -> std::result::Result<(), Obstacle> {
    let all = network.all_traffic();
    let is_fed = network.traffic_graph().downstream(|at| all[at].1.arrivals.is_some());
    let (mut is_unused, mut unfed) = (vec![true; network.nodes.len()], None);
    for ((node, traffic), is_fed) in all.into_iter().zip(is_fed) {
        is_unused[node] &= !is_fed;
        if !is_fed && traffic.initial_customers > 0 {
            unfed.get_or_insert(network.place_name(Some(traffic.class), node));
        }
    }
    let is_taken = |found: &FeatureUse| {
        keeps_factor(found, |node| is_unused[node] || network.nodes[node].is_delay())
            || (IF_UNUSED.contains(&found.feature) && found.node.is_some_and(|at| is_unused[at]))
    };
    let feature = network.features().into_iter().find(|found| !is_taken(found));
    feature.map(Obstacle::Feature).or(unfed.map(Obstacle::Unfed)).map_or(Ok(()), Err)
}

/// A node as a queue of its own.
pub(super) struct Factor {
    /// For each slot, those who come in a unit of time.
    pub flows: Vec<Rational>,
    /// All of them, each times its mean service time.
    pub load: Rational,
    pub queue: Erlang,
}

impl Factor {
    pub fn of_each<T: Scalar>(network: &Network, settings: &Settings) -> Result<Vec<Self>> {
        require_exits(network)?;
        let mut all = flows(network, settings)?.into_iter();
        let factor = |node: &Node| {
            let flows: Vec<Rational> = all.by_ref().take(node.traffic.len()).collect();
            let load =
                total(flows.iter().zip(&node.traffic).map(|(flow, its)| flow * &its.service.mean));
            let (comes, servers) = (total(&flows), Rational::from(node.servers()));
            if !node.is_delay() && load >= servers {
                return Err(overloaded(
                    &node.name,
                    Wide::from(&comes),
                    Wide::from(&(comes * servers / load)),
                ));
            }
            Ok(Self { queue: Erlang::new::<T>(load.clone(), node, settings)?, flows, load })
        };
        network.nodes.iter().map(factor).collect()
    }
}

pub(super) fn marginals<T: Scalar>(
    network: &Network,
    factors: &[Factor],
    keeps_lengths: bool,
) -> Marginals {
    let (mut means, mut lengths) = (vec![Enclosure::ZERO; counters(network)], Vec::new());
    let rounded = |number: &Rational| Enclosure::new(&T::from_rational(number), T::ROUNDOFF);
    for (index, (node, Factor { flows, load, queue })) in
        network.nodes.iter().zip(factors).enumerate()
    {
        let spare = Rational::from(node.servers()) - load;
        let waiting = queue.waits.clone() * (load / &spare);
        for (traffic, flow) in node.traffic.iter().zip(flows).filter(|(_, flow)| !flow.is_zero()) {
            let counter = |count: Count| count.of(network, Some(traffic.class), index);
            let part = flow * &traffic.service.mean;
            let waiting = waiting.clone() * (&part / load);
            means[counter(Count::Customers)] = rounded(&part) + waiting.clone();
            means[counter(Count::Serving)] = rounded(&part);
            means[counter(Count::Waiting)] = waiting;
        }
        means[Count::Customers.at(index)] = rounded(load) + waiting.clone();
        means[Count::Serving.at(index)] = rounded(load);
        means[Count::Waiting.at(index)] = waiting;
        means[Count::Idle.at(index)] = rounded(&spare);
        means[Count::Empty.at(index)] = queue.empty.clone();
        lengths.extend(keeps_lengths.then(|| distribution(load, node.servers())));
    }
    Marginals { means, prompt: factors.iter().map(|it| it.queue.prompt.clone()).collect(), lengths }
}

/// The chance of each number of customers, as far as it shows in a plot.
fn distribution(load: &Rational, servers: u32) -> Vec<Enclosure> {
    let (mut weights, mut sum) = (vec![Wide::from(1.0)], Wide::from(1.0));
    let ratio =
        |present: usize| Wide::from(load) / Wide::from((present as f64).min(servers.into()));
    while weights.len() < MOST_POINTS && weights[weights.len() - 1] > sum * Wide::from(FAINTEST) {
        weights.push(weights[weights.len() - 1] * ratio(weights.len()));
        sum += weights[weights.len() - 1];
    }
    // What lies beyond is geometric, or falls faster and is too faint to matter.
    let busy = Rational::from(weights.len().min(servers as usize));
    if *load >= busy {
        return Vec::new();
    }
    sum += weights[weights.len() - 1] * Wide::from(&(load / (busy - load)));
    weights.into_iter().map(|weight| Enclosure::new(&(weight / sum), FAINTEST)).collect()
}
