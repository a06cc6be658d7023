//! Whether and how a network can deadlock, without its chain.

mod cycles;
mod types;
mod witness;

use knotq_model::{Feature, Network, Time, features};

use self::cycles::Cycle;
use super::supply::supply;
use crate::Structure;

/// The features under which a deadlock takes a cycle of nodes that block, and enough customers to fill it.
const TAKES: &[Feature] = features! {
    Classes SystemCapacity Resolution Blocking Loss Breakdowns Priorities ServiceByClass Saturation
    AdmissionLimit RenewalArrivals GeneralService Reneging ClassChanges
};
/// Those under which that is all that it takes, as luck can send the customers one at a time to wherever
/// they are needed. A saturated node would push more in behind them, each of several classes has its own
/// ways, and a limit on admission may keep a node from filling.
const STEERABLE: &[Feature] =
    features! { Resolution Blocking Breakdowns RenewalArrivals GeneralService Reneging };
/// These are steerable from an empty start. Initial customers may be lost, or use up the network's places.
const STEERABLE_IF_EMPTY: &[Feature] = features! { SystemCapacity Loss };

pub(crate) fn structure(network: &Network, lists_types: bool) -> Structure {
    if let Some(feature) = network.feature_beyond(TAKES) {
        return Structure { can_deadlock: true, unjudged: Some(feature), ..Structure::default() };
    }
    let supply = supply(network);
    let name = |node: usize| network.nodes[node].name.clone();
    let cycles = cycles::smallest(network);
    let fillable: Vec<_> =
        cycles.iter().filter(|cycle| cycle.places <= supply[cycle.nodes[0]]).collect();
    let is_empty = network.population() == 0;
    let in_use = cycles.iter().filter(|cycle| supply[cycle.nodes[0]] > 0 || is_empty);
    // With classes, what is safe depends on whose customers they are.
    let has_population = network.is_closed() && network.classes.len() == 1;
    let limiting = in_use.min_by_key(|cycle| cycle.places).filter(|_| has_population);
    let mut found = Structure {
        can_deadlock: !fillable.is_empty(),
        is_certain: true,
        max_safe_customers: limiting.map(|cycle| cycle.places - 1),
        limiting_cycle: limiting.iter().flat_map(|it| it.nodes.iter().copied().map(name)).collect(),
        unreached: (0..supply.len()).filter(|&node| supply[node] == 0).map(name).collect(),
        ..Structure::default()
    };
    if lists_types {
        (found.knots, found.all_types) = types::list(network, &supply, &fillable);
    }
    let steerable = [STEERABLE, if is_empty { STEERABLE_IF_EMPTY } else { &[] }].concat();
    if found.can_deadlock && !network.has_only(&steerable) {
        narrow(&mut found, network, &fillable);
    }
    found.is_certain &= !(found.can_deadlock && may_be_too_regular(network));
    found.types = found.knots.iter().map(|nodes| network.type_name(nodes)).collect();
    found
}

/// Narrows the deadlocks that the routing allows to those that some state shows.
fn narrow(found: &mut Structure, network: &Network, fillable: &[&Cycle]) {
    let mut can_jam = vec![false; network.nodes.len()];
    fillable.iter().flat_map(|cycle| &cycle.component).for_each(|&node| can_jam[node] = true);
    let seen = witness::search(network, &can_jam, found.knots.len().max(1));
    if seen.types.is_empty() && !seen.is_exhaustive {
        found.is_certain = false;
        return;
    }
    found.can_deadlock = !seen.types.is_empty();
    found.all_types =
        seen.is_exhaustive || (found.all_types && seen.types.len() == found.knots.len());
    found.knots = seen.types;
}

/// Times with a longest value may rule out a jam that their fitted phases allow. Poisson arrivals
/// come in bursts that fill anything.
fn may_be_too_regular(network: &Network) -> bool {
    let mut arrivals = network.traffic_of(None).filter_map(|traffic| traffic.arrivals.as_ref());
    !arrivals.any(Time::is_exponential) && network.times().any(|(_, time)| time.is_bounded())
}
