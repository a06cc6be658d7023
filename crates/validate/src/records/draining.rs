//! The parts of a network that only give up its initial customers, or only take customers in.

use knotq_model::Network;

pub(super) struct Draining {
    /// No arrival reaches these, and their customers can go where there is no way back.
    pub nodes: Vec<usize>,
    /// Whether some go to nodes that nobody leaves. Then chance decides how many circle there, and
    /// how many stay blocked outside without a row, so one run need not show the long run.
    pub fills_a_closed_part: bool,
}

pub(super) fn draining(network: &Network) -> Draining {
    let nodes = &network.nodes;
    let (mut onward, mut back) = (vec![Vec::new(); nodes.len()], vec![Vec::new(); nodes.len()]);
    for (from, node) in nodes.iter().enumerate() {
        for &to in &node.targets {
            onward[from].push(to);
            back[to].push(from);
        }
    }
    let entrances = (0..nodes.len()).filter(|&node| nodes[node].is_source());
    let is_fed = reached(&onward, entrances.collect());
    let leaks = |node: usize| {
        let (ahead, behind) = (reached(&onward, vec![node]), reached(&back, vec![node]));
        (0..nodes.len()).any(|other| {
            let lets_go =
                nodes[other].has_exit() || nodes[other].has_reneging() || nodes[other].can_lose();
            ahead[other] && (!behind[other] || lets_go)
        })
    };
    let drains: Vec<bool> = (0..nodes.len()).map(|node| !is_fed[node] && leaks(node)).collect();
    let draining: Vec<usize> = (0..nodes.len()).filter(|&node| drains[node]).collect();
    let stocked = draining.iter().copied().filter(|&node| nodes[node].initial_customers() > 0);
    let is_drained_into = reached(&onward, stocked.collect());
    let fills_a_closed_part =
        (0..nodes.len()).any(|node| is_drained_into[node] && !is_fed[node] && !drains[node]);
    Draining { nodes: draining, fills_a_closed_part }
}

/// Whether customers from outside can come to where no route leads out. Such a part fills up, and then
/// holds those who are bound for it for ever, though no knot need have them. They have no rows.
pub(super) fn traps_arrivals(network: &Network) -> bool {
    let (mut firsts, mut count) = (Vec::new(), 0);
    for node in &network.nodes {
        firsts.push(count);
        count += node.traffic.len();
    }
    let (mut onward, mut back) = (vec![Vec::new(); count], vec![Vec::new(); count]);
    let (mut entrances, mut exits) = (Vec::new(), Vec::new());
    for (from, traffic) in network.nodes.iter().flat_map(|node| &node.traffic).enumerate() {
        for route in &traffic.routes {
            let to = firsts[route.to] + network.next_slot(route);
            onward[from].push(to);
            back[to].push(from);
        }
        entrances.extend((traffic.arrivals.is_some() || traffic.is_saturated).then_some(from));
        let may_be_lost = traffic.routes.iter().any(|route| network.nodes[route.to].can_lose());
        exits.extend((may_be_lost || !traffic.exit_probability.is_zero()).then_some(from));
    }
    let (is_fed, leads_out) = (reached(&onward, entrances), reached(&back, exits));
    is_fed.into_iter().zip(leads_out).any(|(is_fed, leads_out)| is_fed && !leads_out)
}

/// Whether the links lead to each node from one of those `pending`.
fn reached(links: &[Vec<usize>], mut pending: Vec<usize>) -> Vec<bool> {
    let mut is_reached = vec![false; links.len()];
    while let Some(node) = pending.pop() {
        if !is_reached[node] {
            is_reached[node] = true;
            pending.extend(&links[node]);
        }
    }
    is_reached
}
