//! What can bear on one customer's time, and so must be followed with it.

use knotq_model::{Network, Owner, Variate};

/// Whether those who would be served after a variate's customer can be left out, whoever else matters.
///
/// They do nothing until it is served, and at a node with no limit they keep nobody out. Afterwards they
/// matter only if they can take its place downstream.
pub(in crate::network) fn ignores_those_behind(network: &Network, variate: Variate) -> bool {
    let Some(node) = variate.owner().node.map(|node| &network.nodes[node]) else { return false };
    let can_overtake = node.servers() > 1 && network.can_be_blocked(node);
    node.capacity().is_none()
        && network.system_capacity.is_none()
        && (node.discipline.levels.len() == 1 || !node.limits_admission())
        && !(can_overtake && matches!(variate, Variate::Stay(_)))
}

/// Flags the nodes that bear on a variate, if nobody who comes after its customer does.
pub(in crate::network) fn all_that_matters(
    network: &Network,
    variate: Variate,
) -> Option<Vec<bool>> {
    match variate.owner() {
        Owner { class, node: Some(node) } => {
            at_node(network, node, class, matches!(variate, Variate::Stay(_)))
        }
        Owner { node: None, .. } => {
            never_overtaken(network).then(|| vec![true; network.nodes.len()])
        }
    }
}

/// Flags a node and any downstream that can block it. Those who enter later must not overtake, and nothing
/// that they hold back may have gone downstream.
fn at_node(
    network: &Network,
    index: usize,
    class: Option<usize>,
    is_stay: bool,
) -> Option<Vec<bool>> {
    let node = &network.nodes[index];
    let (levels, slot) = (&node.discipline.levels, class.and_then(|class| node.slot_of(class)));
    if levels.len() > 1 && !slot.is_some_and(|slot| levels[0].contains(&slot)) {
        return None;
    }
    if !network.can_be_blocked(node) {
        return Some((0..network.nodes.len()).map(|other| other == index).collect());
    }
    // At another server, a later one could end first and take the place downstream.
    if is_stay && node.servers() > 1 {
        return None;
    }
    let routes = network.node_graph();
    let mut is_downstream = routes.downstream(|to| routes.targets[index].contains(&to));
    if std::mem::replace(&mut is_downstream[index], true) {
        return None;
    }
    let is_fed_otherwise = |other: usize| {
        routes.sources[other].iter().any(|&source| !is_downstream[source])
            || (network.nodes[other].is_source() && network.system_capacity.is_some())
    };
    let mut later =
        (0..is_downstream.len()).filter(|&other| other != index && is_downstream[other]);
    (!later.any(is_fed_otherwise)).then_some(is_downstream)
}

/// Whether each node has one way in, keeps its customers in order, and sends them on in that order.
fn never_overtaken(network: &Network) -> bool {
    network.nodes.iter().zip(network.node_graph().sources).all(|(node, sources)| {
        sources.len() + usize::from(node.is_source()) <= 1
            && node.discipline.levels.len() <= 1
            && (node.servers() == 1 || node.targets.is_empty())
    })
}
