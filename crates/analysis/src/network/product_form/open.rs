//! Open networks of unlimited queues (Jackson, "Networks of Waiting Lines").
//!
//! Each node is an M/M/c queue at the rate that the traffic equations give it. Those are solved in
//! fractions, so one less a load keeps its digits however near 1 the load is. Classes share a queue
//! in proportion to their loads, if they share a priority and a service time (Baskett, Chandy, Muntz
//! and Palacios).

use knotq_markov::{Chain, Enclosure, Method, Rational, Scalar, Settings, Time, Wide};
use knotq_model::{Entrants, Feature, FeatureUse, Graph, Network, Node, Traffic, features, total};

use super::{Marginals, Obstacle, keeps_factor};
use crate::network::metrics::{Count, counters};
use crate::waits::{Law, NOBODY_ENTERS, Waits};
use crate::{Result, refusal};

/// A distribution is drawn until its chances fall below this share of their sum, or are this many.
const FAINTEST: f64 = 1e-6;
const MOST_POINTS: usize = 100_000;
/// For so many servers, Erlang's formula takes no time in fractions.
const FEW_SERVERS: u32 = 100;
/// The features that do nothing at a node that no customer comes to.
const IF_UNUSED: &[Feature] = features! { Blocking Loss Breakdowns };
/// Those under which all who have entered follow the routing, so that the traffic equations hold.
const LOSSLESS: &[Feature] = features! {
    Classes Resolution Blocking Breakdowns Priorities ServiceByClass RenewalArrivals GeneralService
    ClassChanges
};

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

/// Refuses arrivals that come to a place which nobody leaves.
fn require_exits(network: &Network, routes: &Graph) -> Result<()> {
    let all = network.all_traffic();
    let is_fed = routes.downstream(|at| all[at].1.arrivals.is_some());
    let can_leave = routes.upstream(|at| all[at].1.can_exit());
    let Some(trap) = (0..all.len()).find(|&at| is_fed[at] && !can_leave[at]) else { return Ok(()) };
    let Node { name, traffic, .. } = &network.nodes[all[trap].0];
    let who = if traffic.len() > 1 { "not everybody" } else { "nobody" };
    let fault = format!("{who} who comes to {name} ever leaves, so the network grows for ever");
    Err(refusal(fault, "let a routing row sum to less than 1"))
}

/// For each class at each node, all that arrives times its mean service time.
fn traffic_loads(network: &Network, settings: &Settings) -> Result<Vec<Rational>> {
    let (all, routes) = (network.all_traffic(), network.traffic_graph());
    require_exits(network, &routes)?;
    // A customer who leaves starts again outside, so each place is visited as often as it serves.
    let (offered, outside, mut moves) = (network.arrival_rate(None), all.len(), Vec::new());
    for (from, (_, traffic)) in all.iter().enumerate() {
        let ways = routes.targets[from].iter().zip(&traffic.routing.routes);
        moves.extend(ways.map(|(&to, route)| (from, to, route.chance.clone())));
        moves.push((from, outside, traffic.routing.exit_probability.clone()));
        moves.push((outside, from, traffic.arrival_rate() / &offered));
    }
    moves.retain(|(.., chance)| !chance.is_zero());
    let chain = Chain::from_moves(Time::Discrete, outside + 1, moves)?;
    let long_run = chain.long_run(outside, &settings.clone().method(Method::Direct))?;
    let visits = long_run.probabilities();
    let load = |((_, traffic), share): (&(_, &Traffic), &Rational)| {
        &offered * share / &visits[outside] * &traffic.service.mean
    };
    Ok(all.iter().zip(visits).map(load).collect())
}

/// Refuses a network that loses nobody, if some node cannot keep up with what arrives.
pub(in crate::network) fn require_stability(network: &Network, settings: &Settings) -> Result<()> {
    let turns_away = |node: &Node| node.has_arrivals() && node.capacity().is_some();
    if network.has_only(LOSSLESS) && !network.nodes.iter().any(turns_away) {
        offered_loads(network, settings)?;
    }
    Ok(())
}

/// For each node, all that arrives times its mean service time: in all, and for each of its slots.
fn offered_loads(network: &Network, settings: &Settings) -> Result<Vec<(Rational, Vec<Rational>)>> {
    let (mut of_traffic, mut loads) = (traffic_loads(network, settings)?.into_iter(), Vec::new());
    for node in &network.nodes {
        let parts: Vec<Rational> = of_traffic.by_ref().take(node.traffic.len()).collect();
        let load = total(&parts);
        if !node.is_delay() && load >= node.servers().into() {
            let load = knotq_formats::page::rounded(
                Wide::from(&(load / Rational::from(node.servers()))),
                6,
            );
            let fault = format!("{} has a load of {load}, so a queue grows for ever", node.name);
            return Err(refusal(
                fault,
                "a load must be below 1: add servers, speed them up, or limit the queues",
            ));
        }
        loads.push((load, parts));
    }
    Ok(loads)
}

pub(super) fn solve<T: Scalar>(
    network: &Network,
    keeps_lengths: bool,
    settings: &Settings,
) -> Result<Marginals<T>> {
    let mut means = vec![Enclosure::ZERO; counters(network)];
    let mut lengths = Vec::new();
    let rounded = |number: &Rational| Enclosure::new(&T::from_rational(number), T::ROUNDOFF);
    for (index, (node, (load, parts))) in
        network.nodes.iter().zip(offered_loads(network, settings)?).enumerate()
    {
        let spare = Rational::from(node.servers()) - &load;
        let waiting = chance_of_waiting::<T>(&load, node, settings)? * (&load / &spare);
        for (traffic, part) in node.traffic.iter().zip(&parts).filter(|(_, part)| !part.is_zero()) {
            let counter = |count: Count| count.of(network, Some(traffic.class), index);
            let waiting = waiting.clone() * (part / &load);
            means[counter(Count::Customers)] = rounded(part) + waiting.clone();
            means[counter(Count::Serving)] = rounded(part);
            means[counter(Count::Waiting)] = waiting;
        }
        means[Count::Customers.at(index)] = rounded(&load) + waiting.clone();
        means[Count::Serving.at(index)] = rounded(&load);
        means[Count::Waiting.at(index)] = waiting;
        means[Count::Idle.at(index)] = rounded(&spare);
        lengths.extend(keeps_lengths.then(|| distribution(&load, node.servers())));
    }
    Ok(Marginals { means, lengths })
}

/// Whoever enters sees the node's long run, and the queue ahead drains at the rate that is to spare.
pub(super) fn waits<T: Scalar>(
    network: &Network,
    Entrants { class, node }: Entrants,
    settings: &Settings,
) -> Result<Waits> {
    let ((load, parts), at) =
        (offered_loads(network, settings)?.swap_remove(node), &network.nodes[node]);
    let enters = |(traffic, part): &(&Traffic, &Rational)| {
        !part.is_zero() && class.is_none_or(|class| class == traffic.class)
    };
    let Some((traffic, _)) = at.traffic.iter().zip(&parts).find(enters) else {
        return Err(NOBODY_ENTERS);
    };
    let chance = chance_of_waiting::<T>(&load, at, settings)?;
    let exact =
        (at.servers() <= FEW_SERVERS).then(|| chance_of_waiting::<Rational>(&load, at, settings));
    let exact =
        if let Some(Enclosure::Exact(exact)) = exact.transpose()? { Some(exact) } else { None };
    let rate = (Rational::from(at.servers()) - load) * traffic.service.rate();
    Ok(Waits { chance, law: Law::Exponential(rate, exact) })
}

/// Erlang's C formula for M/M/c. With a the load, the odds that k servers without a queue do not lose
/// a customer grow as oₖ = (k/a)(1 + oₖ₋₁), and the chance of waiting is 1 over 1 + o(c − a)/c.
fn chance_of_waiting<T: Scalar>(
    load: &Rational,
    node: &Node,
    settings: &Settings,
) -> Result<Enclosure> {
    let servers = node.servers();
    if load.is_zero() || node.is_delay() {
        return Ok(Enclosure::ZERO);
    }
    if T::ROUNDOFF == 0.0 {
        // Each step reduces a fraction whose length grows with the steps before it.
        settings.require_memory(f64::from(servers).powi(2), || {
            format!("Erlang's formula in fractions for {servers} servers")
        })?;
    }
    let (offered, mut odds) = (T::from_rational(load), T::zero());
    for count in 1..=servers {
        odds = (odds + T::one()) * T::from_count(count.into()) / offered.clone();
        if count.is_multiple_of(1024) {
            settings.report("summing", count.into(), Some(servers.into()))?;
        }
    }
    let spare = Rational::from(servers) - load;
    let below = odds * T::from_rational(&(&spare / Rational::from(servers))) + T::one();
    // Each step rounds three times, and uses the rounded load.
    let error = (4.0 * f64::from(servers) + 5.0) * T::ROUNDOFF;
    Ok(Enclosure::new(&(T::one() / below), error))
}

/// The chance of each number of customers, as far as it shows in a plot.
fn distribution<T: Scalar>(load: &Rational, servers: u32) -> Vec<T> {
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
    let chance =
        |weight: Wide| Rational::try_from((weight / sum).saturating_f64()).unwrap_or_default();
    weights.into_iter().map(|weight| T::from_rational(&chance(weight))).collect()
}
