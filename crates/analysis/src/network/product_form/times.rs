//! A customer's times in an open network with a product form.
//!
//! Whoever enters a node sees its long run, and the queue ahead drains at the rate that is to spare. Along
//! a path on which nobody can overtake, the stays at the nodes are independent (Walrand and Varaiya). Its
//! first and last nodes may have several servers (Schassberger and Daduna).

use knotq_markov::internal::with_start_error;
use knotq_markov::{Chain, Enclosure, Rational, Scalar, Settings, Start, Time, Wide};
use knotq_model::{Entrants, Network, Node, Owner, Variate};

use super::open::Factor;
use crate::Result;
use crate::law::{ErlangWait, Law, NOBODY_ENTERS, PassageTime};
use crate::network::erlang::Erlang;

/// For so many servers, Erlang's formula takes no time in fractions.
const FEW_SERVERS: u32 = 100;

/// Whether the law of a variate follows from the nodes' factors.
pub(super) fn has_formula(network: &Network, variate: Variate) -> bool {
    let is_exponential = |node: &Node| node.traffic.iter().all(|its| its.service.is_exponential());
    match variate {
        Variate::Wait(_)
        | Variate::TimeToService(_)
        | Variate::Customers(_)
        | Variate::Queue(_) => true,
        Variate::Stay(Entrants { node, .. }) => is_exponential(&network.nodes[node]),
        Variate::Sojourn(_) => {
            network.nodes.iter().all(is_exponential) && is_free_of_overtaking(network)
        }
    }
}

/// Whether no two ways lead from one node to another, and no node within a path has several servers.
fn is_free_of_overtaking(network: &Network) -> bool {
    let routes = network.node_graph();
    network.nodes.iter().enumerate().all(|(index, node)| {
        let reached = routes.downstream(|other| other == index);
        let ways_into =
            |to: usize| routes.sources[to].iter().filter(|&&from| reached[from]).count();
        (0..reached.len()).all(|to| ways_into(to) <= usize::from(to != index))
            && (node.servers() == 1 || node.targets.is_empty() || routes.sources[index].is_empty())
    })
}

pub(super) fn law(
    network: &Network,
    factors: &[Factor],
    variate: Variate,
    settings: &Settings,
) -> Result<Law> {
    let Owner { class, node: place } = variate.owner();
    if let Some(node) = place.filter(|_| variate.is_count()) {
        return Ok(factors[node].queue.clone().counts().law(variate, &network.nodes[node]));
    }
    // Each class at each node has a state for its wait, and the next one for its service.
    let (all, routes) = (network.all_traffic(), network.traffic_graph());
    let (over, flows) = (2 * all.len(), factors.iter().flat_map(|factor| &factor.flows));
    let drain = |at: usize| {
        let (node, traffic) = all[at];
        (Rational::from(network.nodes[node].servers()) - &factors[node].load)
            * traffic.service.rate()
    };
    let served =
        |at: usize| if matches!(variate, Variate::TimeToService(_)) { over } else { 2 * at + 1 };
    let entering = |at: usize, rate: &Rational| {
        let Erlang { waits, prompt, .. } = &factors[all[at].0].queue;
        let part = |chance: &Enclosure| chance.middle().unwrap_or_default() * Wide::from(rate);
        [(2 * at, part(waits)), (served(at), part(prompt))]
    };
    let (mut moves, mut starts) = (Vec::new(), Vec::new());
    for (at, (&(node, traffic), flow)) in all.iter().zip(flows).enumerate() {
        let entries = place
            .map_or(traffic.arrival_rate(), |only| flow * Rational::from(u8::from(only == node)));
        if !entries.is_zero() && class.is_none_or(|class| class == traffic.class) {
            if let Variate::Wait(_) = variate {
                return wait(&network.nodes[node], &factors[node], drain(at), settings);
            }
            starts.extend(entering(at, &entries));
        }
        let (rate, routing) = (traffic.service.rate(), &traffic.routing);
        moves.push((2 * at, served(at), Wide::from(&drain(at))));
        let leaving =
            if place.is_some() { rate.clone() } else { &rate * &routing.exit_probability };
        moves.push((2 * at + 1, over, Wide::from(&leaving)));
        for (&to, route) in
            routes.targets[at].iter().zip(&routing.routes).filter(|_| place.is_none())
        {
            moves.extend(
                entering(to, &(&rate * &route.chance)).map(|(to, rate)| (2 * at + 1, to, rate)),
            );
        }
    }
    let weights = starts.into_iter().filter_map(|(state, rate)| Some((state, rate.to_rational()?)));
    let start = Start::weighted(weights).ok_or(NOBODY_ENTERS)?;
    let chain = Chain::from_moves(Time::Continuous, over + 1, moves)?;
    // A path's chance has one of Erlang's for each node, and so has the rate of leaving a node.
    let of_erlang =
        factors.iter().map(|factor| factor.queue.waits.relative_error()).fold(0.0, f64::max);
    let error = of_erlang + 3.0 * Wide::ROUNDOFF;
    let passage = chain.absorption_from(&start, [over], [], settings)?;
    let nodes = if place.is_some() { 1.0 } else { network.nodes.len() as f64 };
    let positive = match variate {
        Variate::TimeToService(Entrants { node, .. }) => factors[node].queue.waits.clone(),
        _ => Enclosure::ONE,
    };
    let mut time = PassageTime::new(with_start_error(passage, 2.0 * nodes * error), positive);
    time.error_per_fall = error;
    Ok(time.into())
}

fn wait(node: &Node, factor: &Factor, rate: Rational, settings: &Settings) -> Result<Law> {
    let exact = (node.servers() <= FEW_SERVERS)
        .then(|| Erlang::new::<Rational>(factor.load.clone(), node, settings));
    let exact_chance = match exact.transpose()? {
        Some(Erlang { waits: Enclosure::Exact(chance), .. }) => Some(chance),
        _ => None,
    };
    Ok(Law::Erlang(ErlangWait { chance: factor.queue.waits.clone(), exact_chance, rate }))
}
