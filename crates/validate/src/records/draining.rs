//! The parts of a network that only give up its initial customers, or only take customers in.

use knotq_model::{Network, Node, Route};

/// The nodes that no arrival reaches, and whose customers can go where there is no way back. Also tells
/// whether some go to nodes that nobody leaves. Then chance decides how many circle there, and how many
/// stay blocked outside without a row, so one run need not show the long run.
pub(super) fn draining(network: &Network) -> (Vec<usize>, bool) {
    let (nodes, routes) = (&network.nodes, network.node_graph());
    let is_fed = routes.downstream(|node| nodes[node].is_source());
    let lets_go = |node: &Node| node.has_exit() || node.has_reneging() || node.can_lose();
    let leaks = |node: usize| {
        let (ahead, behind) =
            (routes.downstream(|it| it == node), routes.upstream(|it| it == node));
        (0..nodes.len()).any(|other| ahead[other] && (!behind[other] || lets_go(&nodes[other])))
    };
    let drains: Vec<bool> = (0..nodes.len()).map(|node| !is_fed[node] && leaks(node)).collect();
    let is_drained_into = routes.downstream(|it| drains[it] && nodes[it].initial_customers() > 0);
    let fills_a_closed_part =
        (0..nodes.len()).any(|node| is_drained_into[node] && !is_fed[node] && !drains[node]);
    ((0..nodes.len()).filter(|&node| drains[node]).collect(), fills_a_closed_part)
}

/// Whether customers from outside can come to where no route leads out. Such a part fills up, and then
/// holds those who are bound for it for ever, though no knot need have them. They have no rows.
pub(super) fn traps_arrivals(network: &Network) -> bool {
    let (all, routes) = (network.all_traffic(), network.traffic_graph());
    let may_lose = |route: &Route| network.nodes[route.to].can_lose();
    let is_fed = routes.downstream(|at| all[at].1.is_source());
    let leads_out =
        routes.upstream(|at| all[at].1.can_exit() || all[at].1.routing.routes.iter().any(may_lose));
    is_fed.into_iter().zip(leads_out).any(|(is_fed, leads_out)| is_fed && !leads_out)
}
