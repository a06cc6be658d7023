//! Whether and how a network can deadlock, without its chain.

mod cycles;
mod types;
mod witness;

use knotq_model::{Feature, Network, features};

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
    let limiting = if network.is_closed() && network.classes.len() == 1 {
        in_use.min_by_key(|cycle| cycle.places)
    } else {
        None
    };
    let (types, all_types) =
        if lists_types { types::list(network, &supply, &fillable) } else { (Vec::new(), false) };
    let mut deadlocks =
        Deadlocks { are_possible: !fillable.is_empty(), is_certain: true, types, all_types };
    let steerable = [STEERABLE, if is_empty { STEERABLE_IF_EMPTY } else { &[] }].concat();
    if deadlocks.are_possible && !network.has_only(&steerable) {
        deadlocks.look_for(network, &fillable);
    }
    Structure {
        can_deadlock: deadlocks.are_possible,
        is_certain: deadlocks.is_certain
            && !(deadlocks.are_possible && may_be_too_regular(network)),
        types: deadlocks.types.iter().map(|nodes| network.type_name(nodes)).collect(),
        knots: deadlocks.types,
        all_types: deadlocks.all_types,
        max_safe_customers: limiting.map(|cycle| cycle.places - 1),
        limiting_cycle: limiting
            .iter()
            .flat_map(|cycle| &cycle.nodes)
            .map(|&node| name(node))
            .collect(),
        unreached: (0..supply.len()).filter(|&node| supply[node] == 0).map(name).collect(),
        ..Structure::default()
    }
}

struct Deadlocks {
    are_possible: bool,
    is_certain: bool,
    types: Vec<Vec<usize>>,
    all_types: bool,
}

impl Deadlocks {
    /// Narrows what the routing allows to what some state shows.
    fn look_for(&mut self, network: &Network, fillable: &[&Cycle]) {
        let mut can_jam = vec![false; network.nodes.len()];
        fillable.iter().flat_map(|cycle| &cycle.component).for_each(|&node| can_jam[node] = true);
        let found = witness::search(network, &can_jam, self.types.len().max(1));
        if found.types.is_empty() && !found.is_exhaustive {
            self.is_certain = false;
            return;
        }
        self.are_possible = !found.types.is_empty();
        self.all_types =
            found.is_exhaustive || (self.all_types && found.types.len() == self.types.len());
        self.types = found.types;
    }
}

/// Times with a longest value may rule out a jam that their fitted phases allow. Poisson arrivals
/// come in bursts that fill anything.
fn may_be_too_regular(network: &Network) -> bool {
    let has_bursts = network
        .traffic_of(None)
        .filter_map(|traffic| traffic.arrivals.as_ref())
        .any(|time| time.is_exponential());
    !has_bursts && network.times().any(|(_, time)| time.is_bounded())
}
