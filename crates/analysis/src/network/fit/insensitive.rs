//! Networks whose long run depends on some service times only through their means.
//!
//! That holds where nobody waits for such a service and arrivals are Poisson: in Erlang's loss system
//! (Sevastyanov), and at a delay in a network with a product form (Baskett, Chandy, Muntz and Palacios).

use knotq_model::{Network, Node, Time};

use crate::network::product_form::obstacle;
use crate::network::routes::{Routes, most_in_all};

/// The network with exponential times in place of its fitted ones, if that has the same long run.
pub(in crate::network) fn without_laws(network: &Network) -> Option<Network> {
    let mut plain = network.clone();
    let routes = Routes::of(network);
    let supply = routes.supply(network);
    for (index, node) in plain.nodes.iter_mut().enumerate() {
        let stands_alone = node.targets.is_empty() && routes.sources[index].is_empty();
        let is_erlangs = stands_alone && network.system_capacity.is_none() && is_loss_system(node);
        let never_queues = supply[index] <= node.servers.into();
        if node.traffic.iter().any(|traffic| traffic.service.is_fitted()) {
            if !(is_erlangs || (never_queues && has_product_form(network, &supply))) {
                return None;
            }
            for traffic in &mut node.traffic {
                traffic.service = Time::exponential(traffic.service.mean.clone());
            }
        }
    }
    let is_plain = !plain.times().any(|(_, time)| time.is_fitted());
    is_plain.then_some(plain)
}

fn has_poisson_arrivals(node: &Node) -> bool {
    let mut arrivals = node.traffic.iter().filter_map(|traffic| traffic.arrivals.as_ref());
    !node.is_saturated() && arrivals.all(Time::is_exponential)
}

/// Whether it admits every class up to the same number, and serves them all at once.
fn is_loss_system(node: &Node) -> bool {
    let most = |limit: Option<u32>| limit.into_iter().chain(node.capacity()).min();
    let mut limits = node.traffic.iter().map(|traffic| most(traffic.admission_limit));
    let first = limits.next().flatten();
    has_poisson_arrivals(node)
        && node.repairs().is_none()
        && first.is_some_and(|first| first <= node.servers)
        && limits.all(|limit| limit == first)
}

/// Whether nothing but the total of customers is limited, and every node is a delay or has a factor.
fn has_product_form(network: &Network, supply: &[u64]) -> bool {
    let has_factor = |(index, node): (usize, &Node)| {
        let most = supply[index].min(most_in_all(network));
        // A customer who returns to a node that is full of them all would block itself.
        let needs = most.saturating_add(node.targets.contains(&index).into());
        let has_room = node.capacity().is_none_or(|capacity| needs <= capacity.into());
        let is_delay = most <= node.servers.into() && node.repairs().is_none();
        has_room
            && has_poisson_arrivals(node)
            && !node.limits_admission()
            && (is_delay || (obstacle(node).is_none() && network.priority_levels(index).len() <= 1))
    };
    network.nodes.iter().enumerate().all(has_factor)
}
