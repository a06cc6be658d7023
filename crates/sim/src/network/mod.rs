//! Simulating a network with blocking after service.

mod branch;
mod gauges;
mod kind;
mod meter;
mod pace;
mod parallel;
mod parts;
mod rarity;
mod rules;
mod sequential;
mod settled;

use std::collections::BTreeSet;
use std::ops::Range;

use knotq_model::{Feature, Network};

pub use self::branch::Occupancy;
pub(crate) use self::branch::{Branch, SPLITTABLE, Splits};
pub use self::gauges::{Gauge, Gauges, distribution_of};
pub(crate) use self::parallel::Parallel;
pub use self::parallel::{Guard, loops};
use self::parts::Parts;
pub use self::rules::ServiceTimes;
use self::rules::Traffic;
use crate::random::mean_time;
use crate::run::Replication;
use crate::{Result, refusal};

/// A network's parameters, as doubles.
pub(crate) struct Topology<'a> {
    pub network: &'a Network,
    features: BTreeSet<Feature>,
    pub nodes: Vec<Station>,
    /// Of each class at each node, node by node. A *slot* is a place in this list.
    traffic: Vec<Traffic<'a>>,
    /// The slots that never starve, in the order that they fill.
    saturated: Vec<usize>,
    /// Flags the slots whose customers may ever go anywhere but back to their node.
    can_move_on: Vec<bool>,
    /// `u64::MAX` if unlimited.
    system_capacity: u64,
    /// The most that can be inside. It is below the capacity that stands for no limit.
    most_customers: u64,
    mean_resolution: f64,
    pub is_open: bool,
    pub parts: Parts,
}

/// The parameters that a node has for all its classes.
pub(crate) struct Station {
    slots: Range<usize>,
    /// How many priorities its classes have.
    levels: usize,
    servers: usize,
    is_delay: bool,
    /// `u64::MAX` if unlimited.
    pub capacity: u64,
    loses: bool,
}

impl<'a> Topology<'a> {
    pub fn new(network: &'a Network) -> Result<Self> {
        if let Some(feature) = network.feature_beyond(rules::TAKES) {
            return Err(refusal(format!("{feature}, which cannot be simulated"), "use `solve`"));
        }
        let (mut nodes, mut traffic) = (Vec::new(), Vec::new());
        let routes = network.traffic_graph();
        for (index, node) in network.nodes.iter().enumerate() {
            let (first, levels) = (traffic.len(), &node.discipline.levels);
            for (place, stated) in node.traffic.iter().enumerate() {
                let level = levels.iter().take_while(|level| !level.contains(&place)).count();
                let targets = &routes.targets[first + place];
                traffic.push(Traffic::new(node, index, stated, level, targets)?);
            }
            nodes.push(Station {
                slots: first..traffic.len(),
                levels: levels.len(),
                servers: node.servers() as usize,
                is_delay: node.is_delay(),
                capacity: node.capacity().map_or(u64::MAX, u64::from),
                loses: node.can_lose(),
            });
        }
        let is_open = network.is_open();
        let system_capacity = network.system_capacity.map_or(u64::MAX, u64::from);
        let inside = if is_open { system_capacity } else { network.population() };
        Ok(Self {
            network,
            features: network.features().iter().map(|found| found.feature).collect(),
            nodes,
            saturated: (0..traffic.len()).filter(|&at| traffic[at].stated.is_saturated).collect(),
            can_move_on: routes.upstream(|slot| traffic[slot].stated.can_leave(traffic[slot].node)),
            traffic,
            system_capacity,
            most_customers: inside.min(u64::MAX - 1),
            mean_resolution: mean_time(&network.resolution_rate)?,
            is_open,
            parts: Parts::of(network, &routes)?,
        })
    }

    /// As [`Network::has_only`], without a pass over the nodes.
    pub fn has_only(&self, taken: &[Feature]) -> bool {
        self.features.iter().all(|feature| taken.contains(feature))
    }

    /// The gauges of a run, if it needs any.
    fn gauges(&self, replication: &Replication<'_>) -> Option<Gauges> {
        Gauges::of(self.network, replication.metrics, replication.goal.metered()?)
    }

    fn traffic_at(&self, station: &Station) -> &[Traffic<'a>] {
        &self.traffic[station.slots.clone()]
    }

    /// Whether there can be customers enough to fill a node, and it then blocks.
    fn can_block(&self, node: usize) -> bool {
        !self.nodes[node].loses && self.nodes[node].capacity <= self.most_customers
    }
}
