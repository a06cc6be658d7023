//! Restructuring a closed network into loops off one transfer (Nevison, "Restructuring Networks to
//! Avoid Deadlocks in Parallel Simulations").

use knotq_model::{Description, Feature, Network, features};

use crate::{Result, refusal};

/// The features that a loop's nodes can follow, or that do nothing in a closed network where nobody is
/// blocked.
const TAKES: &[Feature] =
    features! { GeneralService Breakdowns Blocking SystemCapacity Resolution };

/// The runs of nodes in series. Every fork and join lies between runs, in the transfer. Several
/// servers are a fork and a join too, as their customers overtake, so such a node ends its run.
///
/// # Errors
/// Unless the model is a closed network in which nobody can be blocked, and no two events tie.
pub fn loops(description: &Description) -> Result<Vec<Vec<usize>>> {
    let why = match description.as_network() {
        None => format!("a {} is not a closed network", description.kind()),
        Some(network) => match obstacle(network) {
            Some(why) => why,
            None => return Ok(runs_in_series(network)),
        },
    };
    let fault = format!("the parallel engine does not apply: {why}");
    Err(refusal(fault, "use --engine sequential, which runs replications in parallel"))
}

fn obstacle(network: &Network) -> Option<String> {
    Some(if network.has_classes() {
        "the network has classes, and its loops serve only one, in order of arrival".into()
    } else if let Some(feature) = network.feature_beyond(TAKES) {
        feature.to_string()
    } else if let Some((path, _)) = network.times().find(|(_, time)| time.can_tie()) {
        format!("{path} repeats its values, and events at one instant have no order across threads")
    } else if !network.is_closed() {
        "the network is not closed, so a loop could wait for a customer that never comes back"
            .into()
    } else {
        let name = &network.first_to_block(&vec![network.population(); network.nodes.len()])?.name;
        format!("customers can be blocked on {name}, which would tie one loop's times to another's")
    })
}

fn runs_in_series(network: &Network) -> Vec<Vec<usize>> {
    let (count, sources) = (network.nodes.len(), network.node_graph().sources);
    let follower = |node: usize| match network.nodes[node].targets[..] {
        [to] if sources[to].len() == 1 && network.nodes[node].servers() == 1 => Some(to),
        _ => None,
    };
    let mut is_head = vec![true; count];
    (0..count).filter_map(follower).for_each(|node| is_head[node] = false);
    // What is left after the runs that have a head are plain cycles, which are cut anywhere.
    let (mut taken, mut loops) = (vec![false; count], Vec::new());
    for head in (0..count).filter(|&node| is_head[node]).chain(0..count) {
        let run = std::iter::successors(Some(head), |&node| follower(node));
        let run = run.take_while(|&node| !std::mem::replace(&mut taken[node], true));
        loops.push(Vec::from_iter(run));
    }
    loops.retain(|nodes| !nodes.is_empty());
    loops.sort();
    loops
}
