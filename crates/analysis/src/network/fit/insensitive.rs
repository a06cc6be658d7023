//! Networks whose long run depends on some service times only through their means.
//!
//! That holds where nobody waits for such a service and arrivals are Poisson: in Erlang's loss system
//! (Sevastyanov), and at a delay in a network with a product form (Baskett, Chandy, Muntz and Palacios).

use knotq_model::{Feature, FeatureUse, Network, Node, Time, features};

use crate::network::product_form::keeps_factor;
use crate::network::supply::supply;

/// The features that Erlang's loss system may have.
const ERLANG: &[Feature] =
    features! { Blocking Loss AdmissionLimit Priorities ServiceByClass GeneralService Reneging };
/// With those, the features of other nodes that cannot reach a node which no route leads to or from.
const APART: &[Feature] =
    features! { Classes Resolution Breakdowns Saturation RenewalArrivals ClassChanges };
/// The features that leave a product form as long as no node fills.
const UNLESS_FULL: &[Feature] = features! { SystemCapacity Blocking Loss };

/// The network with exponential times in place of its fitted ones, if that has the same long run.
pub(in crate::network) fn without_laws(network: &Network) -> Option<Network> {
    let (features, supply, routes) = (network.features(), supply(network), network.node_graph());
    let never_queues = |node: usize| supply[node] <= network.nodes[node].servers().into();
    let has_product_form = network.first_to_block(&supply).is_none()
        && features
            .iter()
            .all(|it| UNLESS_FULL.contains(&it.feature) || keeps_factor(it, never_queues));
    let mut plain = network.clone();
    for (index, node) in plain.nodes.iter_mut().enumerate() {
        if node.traffic.iter().any(|traffic| traffic.service.is_fitted()) {
            let is_harmless = |it: &FeatureUse| {
                ERLANG.contains(&it.feature)
                    || (it.node != Some(index) && APART.contains(&it.feature))
            };
            let stands_alone = node.targets.is_empty() && routes.sources[index].is_empty();
            let is_erlangs =
                stands_alone && is_loss_system(node) && features.iter().all(is_harmless);
            if !(is_erlangs || (never_queues(index) && has_product_form)) {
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

/// Whether it admits every class up to the same number, and serves them all at once.
fn is_loss_system(node: &Node) -> bool {
    let most = |limit: Option<u32>| limit.into_iter().chain(node.capacity()).min();
    let mut limits = node.traffic.iter().map(|traffic| most(traffic.admission_limit));
    let first = limits.next().flatten();
    first.is_some_and(|first| first <= node.servers()) && limits.all(|limit| limit == first)
}
