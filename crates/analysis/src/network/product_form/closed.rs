//! Closed networks in which nobody can be blocked, by convolution (Gordon and Newell; Buzen).
//!
//! A state's probability is a product of one weight for each node. A node's marginal needs the
//! convolution of all the others' weights. The textbook gets that by subtracting; here it is built
//! up, halving the set of nodes at each stage.

use knotq_markov::{Chain, Enclosure, Rational, Scalar, Settings, Time, Total};
use knotq_model::{Feature, FeatureUse, Network, Node, features};

use super::{Marginals, Obstacle, keeps_factor};
use crate::Result;
use crate::chunks::SUM_ROUNDINGS;
use crate::network::metrics::{Count, counters};
use crate::network::supply::supply;

/// The features that do nothing in a closed network, as long as no node fills.
const UNLESS_FULL: &[Feature] = features! { SystemCapacity Blocking };
/// Up to this many nodes, the visits are found exactly. Their error is raised to the population.
const EXACT_VISITS: usize = 300;

/// The routing as a chain, if the network has a product form, or else why it has none.
pub(super) fn routing(network: &Network) -> std::result::Result<Chain<Rational>, Obstacle> {
    if !network.is_closed() {
        return Err(Obstacle::Draining);
    }
    if network.classes.len() > 1 {
        return Err(Obstacle::ClosedClasses);
    }
    let is_taken = |found: &FeatureUse| {
        UNLESS_FULL.contains(&found.feature)
            || keeps_factor(found, |at| network.nodes[at].is_delay())
    };
    if let Some(feature) = network.features().into_iter().find(|found| !is_taken(found)) {
        return Err(Obstacle::Feature(feature));
    }
    let supply = supply(network);
    if let Some(node) = network.first_to_block(&supply) {
        return Err(Obstacle::Blocking(node.name.clone()));
    }
    let routes = network.all_traffic().into_iter().flat_map(|(from, traffic)| {
        traffic.routing.routes.iter().map(move |route| (from, route.to, route.chance.clone()))
    });
    let chain = Chain::from_moves(Time::Discrete, network.nodes.len(), routes)
        .expect("nobody leaves a closed network, so each row sums to 1");
    match chain.classes().iter().filter(|class| class.closed && supply[class.states[0]] > 0).count()
    {
        0 | 1 => Ok(chain),
        _ => Err(Obstacle::Split),
    }
}

/// The long run of a network that has this product-form `routing`.
pub(super) fn solve<T: Scalar>(
    network: &Network,
    routing: &Chain<Rational>,
    keeps_lengths: bool,
    settings: &Settings,
) -> Result<Marginals> {
    let (nodes, customers) = (network.nodes.len(), network.population() as usize);
    let vectors = 8 * (nodes.ilog2() as usize + 2) + if keeps_lengths { 6 * nodes } else { 0 };
    let each = if T::ROUNDOFF == 0.0 { 64 + 4 * customers } else { 16 };
    settings.require_memory(vectors as f64 * customers as f64 * each as f64, || {
        format!("the convolution for {customers} customers")
    })?;
    let start = network.nodes.iter().position(|node| node.initial_customers() > 0).unwrap_or(0);
    let direct = settings.clone().method(knotq_markov::Method::Direct);
    let (visits, visit_error): (Vec<T>, f64) = if nodes <= EXACT_VISITS {
        let exact = routing.long_run(start, &direct)?;
        (exact.probabilities().iter().map(T::from_rational).collect(), 0.0)
    } else {
        let found = routing.map_rates(T::from_rational).long_run(start, &direct)?;
        (found.probabilities().to_vec(), found.relative_error())
    };
    let station = |(node, visits): (&Node, T)| Factor {
        load: node
            .traffic
            .first()
            .map_or(T::zero(), |traffic| visits / T::from_rational(&traffic.service.rate())),
        servers: node.servers() as usize,
    };
    let stations: Vec<Factor<T>> = network.nodes.iter().zip(visits).map(station).collect();
    let mut nobody = vec![T::zero(); customers + 1];
    nobody[0] = T::one();
    let (mut means, mut lengths) = (vec![Enclosure::ZERO; counters(network)], Vec::new());
    let (mut prompt, error) = (Vec::new(), error_of_means(&stations, customers, visit_error));
    visit_complements(&stations, 0, nobody, settings, &mut |index, others| {
        let weights: Vec<T> = stations[index]
            .weights()
            .zip(others.into_iter().rev())
            .map(|(own, others)| own * others)
            .collect();
        let total = Total::of(weights.iter().cloned());
        let mean = |count: &dyn Fn(usize) -> usize| {
            let term = |(at, weight): (usize, &T)| weight.clone() * T::from_count(count(at) as u64);
            Enclosure::new(
                &(Total::of(weights.iter().enumerate().map(term)) / total.clone()),
                error,
            )
        };
        means[Count::Customers.at(index)] = mean(&|present| present);
        let servers = stations[index].servers;
        means[Count::Serving.at(index)] = mean(&|present| present.min(servers));
        means[Count::Waiting.at(index)] = mean(&|present| present.saturating_sub(servers));
        means[Count::Idle.at(index)] = mean(&|present| servers.saturating_sub(present));
        means[Count::Full.at(index)] =
            mean(&|present| (Some(present as u32) == network.nodes[index].capacity()).into());
        means[Count::Empty.at(index)] = mean(&|present| (present == 0).into());
        // As many come to find a server as leave with nobody waiting.
        let unqueued = mean(&|present| if present <= servers { present } else { 0 });
        let serving = means[Count::Serving.at(index)].clone();
        prompt.push(if serving.is_zero() { Enclosure::ONE } else { unqueued / serving });
        let chance = |weight: &T| Enclosure::new(&(weight.clone() / total.clone()), error);
        lengths.extend(keeps_lengths.then(|| weights.iter().map(chance).collect()));
    })?;
    Ok(Marginals { means, prompt, lengths })
}

/// A mean is a ratio of two sums of states' weights, so it has twice the error of one weight.
fn error_of_means<T: Scalar>(stations: &[Factor<T>], customers: usize, visit_error: f64) -> f64 {
    // Each customer brings a load, which is rounded three times, and three operations with it.
    let of_loads = customers as f64 * (visit_error + 6.0 * T::ROUNDOFF);
    // Each convolution has a product, a sum with a term for each server, and its tail to add.
    let convolving: usize =
        stations.iter().map(|station| station.servers.min(customers + 1) + 3).sum();
    // Then come a product with the count, the sum over states and the division.
    let roundings = convolving + SUM_ROUNDINGS + 2;
    2.0 * (of_loads + roundings as f64 * T::ROUNDOFF)
}

struct Factor<T> {
    /// Its visits times its mean service time.
    load: T,
    servers: usize,
}

impl<T: Scalar> Factor<T> {
    /// The weight of 0, 1, 2, … customers.
    fn weights(&self) -> impl Iterator<Item = T> + '_ {
        (1..).scan(T::one(), |weight, next: usize| {
            let following =
                weight.clone() * self.load.clone() / T::from_count(next.min(self.servers) as u64);
            Some(std::mem::replace(weight, following))
        })
    }

    /// Convolves `others` with its weights. Once all servers are busy those are geometric, so the
    /// rest of the sum follows from the one before.
    fn join(&self, others: &[T], settings: &Settings) -> Result<Vec<T>> {
        let weights: Vec<T> = self.weights().take(self.servers.min(others.len()) + 1).collect();
        let (head, last) = weights.split_at(weights.len() - 1);
        let (ratio, mut tail) = (self.load.clone() / T::from_count(self.servers as u64), T::zero());
        let term = |total: usize| {
            if let Some(rest) = total.checked_sub(self.servers) {
                tail = tail.clone() * ratio.clone() + others[rest].clone() * last[0].clone();
            }
            if total.is_multiple_of(1024) {
                settings.report("convolving", 0, None)?;
            }
            let pairs = head.iter().zip(others[..=total].iter().rev());
            let products = pairs.map(|(own, other)| own.clone() * other.clone());
            Ok(products.fold(T::zero(), T::add) + tail.clone())
        };
        (0..others.len()).map(term).collect()
    }
}

/// Calls `visit` for each of the `stations`, which are numbered from `first`, with the convolution of
/// all the others and `outside`.
fn visit_complements<T: Scalar>(
    stations: &[Factor<T>],
    first: usize,
    outside: Vec<T>,
    settings: &Settings,
    visit: &mut impl FnMut(usize, Vec<T>),
) -> Result<()> {
    if stations.len() == 1 {
        visit(first, outside);
        return Ok(());
    }
    let (left, right) = stations.split_at(stations.len() / 2);
    let joined = |half: &[Factor<T>]| {
        half.iter().try_fold(outside.clone(), |others, station| station.join(&others, settings))
    };
    let (for_left, for_right) = rayon::join(|| joined(right), || joined(left));
    visit_complements(left, first, for_left?, settings, visit)?;
    visit_complements(right, first + left.len(), for_right?, settings, visit)
}
