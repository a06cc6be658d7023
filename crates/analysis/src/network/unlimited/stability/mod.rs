//! Whether a network keeps up with its arrivals.
//!
//! Only a line whose customers are patient can grow for ever. Nodes that affect each other are judged
//! together, after those that affect them. Their [`loads`] settle most cases. Otherwise their lines are
//! [`saturated`], and the flows of that smaller network are solved for. No cut is ever asked.

mod loads;
mod saturated;

use knotq_markov::Settings;
use knotq_model::{Feature, Kind, Network, features};

use self::loads::Loads;
use crate::network::lines::Line;
use crate::network::merged::Merged;
use crate::network::traffic::require_exits;
use crate::{Analysis, Error, Result, refusal};

/// The features that the loads and the saturated networks allow for.
const TAKES: &[Feature] = features! {
    Classes SystemCapacity Resolution Blocking Loss Breakdowns Priorities ServiceByClass Saturation
    AdmissionLimit RenewalArrivals GeneralService Reneging ClassChanges
};

/// Refuses a network unless it is shown to have a long run.
pub(in crate::network) fn require(network: &Network, settings: &Settings) -> Result<()> {
    if Line::all(network, false).is_empty() {
        return Ok(());
    }
    if let Some(feature) = network.feature_beyond(TAKES) {
        return Err(undecided(&feature.to_string()));
    }
    let network = &with_delays_unblocked(&Merged::of(network).network)?;
    let mut lines = Line::all(network, false);
    lines.retain(|line| !line.growing.is_empty());
    if let Some(line) =
        lines.first().filter(|_| network.can_deadlock() && !network.resolves_deadlocks())
    {
        let name = line.name(network);
        return Err(refusal(
            format!(
                "the network can deadlock, and {name} has an unlimited queue, so it has no long run"
            ),
            "ask for mean_time_to_deadlock, or give the network a resolution_rate",
        ));
    }
    require_exits(network)?;
    let (loads, influence) = (Loads::of(network, settings)?, network.influence_graph());
    let upstream = |line: &Line| influence.upstream(|node| node == line.node);
    lines.sort_by_cached_key(|line| upstream(line).into_iter().filter(|&is| is).count());
    let mut doubt = None;
    while let Some(first) = lines.first() {
        let (before, after) = (upstream(first), influence.downstream(|node| node == first.node));
        let is_member: Vec<bool> =
            before.iter().zip(after).map(|(&before, after)| before && after).collect();
        let group: Vec<Line> = lines.extract_if(.., |line| is_member[line.node]).collect();
        if !loads.show_stability(&group, &is_member, settings)? && doubt.is_none() {
            // A later node may still be overloaded for sure, which is the more useful thing to be told.
            match saturated::require_drift_down(network, &group, &before, settings) {
                Err(error @ Error::Infinite(_)) => doubt = Some(error),
                verdict => verdict?,
            }
        }
    }
    doubt.map_or(Ok(()), Err)
}

/// The error for a network whose stability is open, for a `reason`.
fn undecided(reason: &str) -> Error {
    let fault =
        format!("whether the network keeps up can be neither shown nor ruled out: {reason}");
    Error::Infinite(knotq_model::Error::new(fault).help("give its queues a queue_capacity"))
}

/// Any number can be blocked at an unlimited delay. If they are all that come to their next node, they
/// are just an unlimited queue there.
fn with_delays_unblocked(network: &Network) -> Result<Network> {
    let (mut unblocked, sources) = (network.clone(), network.node_graph().sources);
    for Line { node: from, .. } in Line::all(network, false) {
        let delay = &network.nodes[from];
        for &to in delay.targets.iter().filter(|_| delay.is_delay()) {
            let next = &network.nodes[to];
            if next.blocks_at().is_none() {
                continue;
            }
            if sources[to] != [from]
                || next.is_source()
                || next.has_reneging()
                || next.traffic.len() > 1
            {
                let (delay, next) = (&delay.name, &next.name);
                return Err(undecided(&format!(
                    "any number can be blocked at {delay}, waiting for {next}"
                )));
            }
            unblocked.nodes[to].admission.queue_capacity = None;
        }
    }
    Ok(unblocked)
}
