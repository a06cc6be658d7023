//! The traffic equations: how many come to each node, if all who arrive follow the routing to its end.

use knotq_formats::page::rounded;
use knotq_markov::{Chain, Method, Rational, Settings, Time, Wide};
use knotq_model::{Network, Node, Traffic};

use crate::{Error, Result};

/// A message gives a rate to so many digits.
const DIGITS: usize = 6;

/// Flags the traffic that arrivals feed, and from which no route leads out.
pub(super) fn trapped(
    network: &Network,
    is_way_out: impl Fn(&Node, &Traffic) -> bool,
) -> Vec<bool> {
    let (all, routes) = (network.all_traffic(), network.traffic_graph());
    let is_fed = routes.downstream(|at| all[at].1.arrivals.is_some());
    let can_leave = routes.upstream(|at| is_way_out(&network.nodes[all[at].0], all[at].1));
    is_fed.into_iter().zip(can_leave).map(|(is_fed, can_leave)| is_fed && !can_leave).collect()
}

/// Refuses arrivals that come to an unlimited node, and can neither leave, be lost nor give up.
pub(super) fn require_exits(network: &Network) -> Result<()> {
    let is_way_out = |node: &Node, traffic: &Traffic| {
        traffic.can_exit() || node.can_lose() || (traffic.is_impatient() && node.has_queue())
    };
    let nodes = network.all_traffic().into_iter().map(|(node, _)| &network.nodes[node]);
    let mut traps = nodes.zip(trapped(network, is_way_out)).filter(|&(_, is_trapped)| is_trapped);
    let Some((node, _)) = traps.find(|(node, _)| node.capacity().is_none()) else { return Ok(()) };
    let who = if node.traffic.len() > 1 { "not everybody" } else { "nobody" };
    let fault =
        format!("{who} who comes to {} ever leaves, so the network grows for ever", node.name);
    Err(Error::Unstable(
        knotq_model::Error::new(fault).help("let a routing row sum to less than 1"),
    ))
}

/// For each class at each node, those who come in a unit of time. Where no route leads out, they count
/// only as they first come.
pub(super) fn flows(network: &Network, settings: &Settings) -> Result<Vec<Rational>> {
    let (all, routes) = (network.all_traffic(), network.traffic_graph());
    let (offered, outside, mut moves) = (network.arrival_rate(None), all.len(), Vec::new());
    if offered.is_zero() {
        return Ok(vec![Rational::ZERO; all.len()]);
    }
    // A customer who leaves starts again outside, so each place is visited as often as it serves.
    let is_trapped = trapped(network, |_, traffic| traffic.can_exit());
    for (from, (_, traffic)) in all.iter().enumerate() {
        moves.push((outside, from, traffic.arrival_rate() / &offered));
        if is_trapped[from] {
            moves.push((from, outside, Rational::ONE));
            continue;
        }
        let ways = routes.targets[from].iter().zip(&traffic.routing.routes);
        moves.extend(ways.map(|(&to, route)| (from, to, route.chance.clone())));
        moves.push((from, outside, traffic.routing.exit_probability.clone()));
    }
    let chain = Chain::from_moves(Time::Discrete, outside + 1, moves)?;
    let long_run = chain.long_run(outside, &settings.clone().method(Method::Direct))?;
    let visits = long_run.probabilities();
    Ok(visits[..outside].iter().map(|share| &offered * share / &visits[outside]).collect())
}

/// The mean and the mean square of how long a customer holds its server, with the repairs in that time.
pub(super) fn hold(node: &Node, traffic: &Traffic) -> [Rational; 2] {
    let square = |time: &knotq_model::Time| time.mean.sqr() * (Rational::ONE + &time.scv);
    let (service, failures) = (&traffic.service, &node.service.failure_rate);
    let Some(repair) = node.repairs() else { return [service.mean.clone(), square(service)] };
    let stretch = Rational::ONE + failures * &repair.mean;
    [
        &service.mean * &stretch,
        square(service) * stretch.sqr() + failures * &service.mean * square(repair),
    ]
}

/// Such as "0.7 come to it in a unit of time, and it can pass at most 0.666667".
pub(super) fn balance(comes: Wide, passes: Wide) -> String {
    let [comes, passes] = [comes, passes].map(|rate| rounded(rate, DIGITS));
    format!("{comes} come to it in a unit of time, and it can pass at most {passes}")
}

/// The error for a queue to which more come than it passes while it is long, or as many.
pub(super) fn overloaded(name: &str, comes: Wide, passes: Wide) -> Error {
    let state = match passes == Wide::default() {
        true => "is starved".to_owned(),
        false => format!("has a load of {}", rounded(comes / passes, DIGITS)),
    };
    let fault = format!("{name} {state}, so its queue grows for ever: {}", balance(comes, passes));
    let help = "a load must be below 1: add servers, speed them up, or limit the queues";
    Error::Unstable(knotq_model::Error::new(fault).help(help))
}
