//! Whether and how a network can deadlock, without its chain.

use knotq_model::{Network, Node};

use super::cycles::{self, Cycle};
use super::routes::Routes;
use super::{types, witness};
use crate::Structure;

/// A deadlock takes a cycle of nodes that block, and enough customers to fill it.
pub(crate) fn structure(network: &Network, lists_types: bool) -> Structure {
    let routes = Routes::of(network);
    let supply = routes.supply(network);
    let name = |node: usize| network.nodes[node].name.clone();
    let cycles = cycles::smallest(network, &routes);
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
    if deadlocks.are_possible && !can_be_steered(network) {
        deadlocks.look_for(network, &fillable);
    }
    Structure {
        can_deadlock: deadlocks.are_possible,
        is_certain: deadlocks.is_certain
            && !(deadlocks.are_possible && may_be_too_regular(network)),
        types: deadlocks.types.iter().map(|nodes| network.type_name(nodes)).collect(),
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

/// Whether luck can send the customers one at a time to wherever they are needed, so that enough of
/// them is all that a deadlock takes. A saturated node pushes more in behind them, and initial
/// customers may be lost on the way or use up the network's places. Each class has its own ways, and a
/// limit on admission may keep a node from filling.
fn can_be_steered(network: &Network) -> bool {
    let can_hinder = network.system_capacity.is_some() || network.nodes.iter().any(Node::can_lose);
    network.classes.len() == 1
        && !network.nodes.iter().any(|node| node.is_saturated() || node.limits_admission())
        && (network.population() == 0 || !can_hinder)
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
