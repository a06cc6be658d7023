//! Simulating a network with blocking after service.

mod facility;
mod fates;
mod loops;
mod meter;
mod pace;
pub(crate) mod parallel;
mod rarity;
mod relapse;
mod sequential;
mod site;
mod station;
mod transfer;
mod waits;
mod work;
mod zeros;

use knotq_model::Network;

use self::facility::{Facility, Lane, Stop};
pub use self::loops::loops;
pub(crate) use self::relapse::relapses;
pub use self::sequential::Crowd;
pub(crate) use self::sequential::{Branch, run};
pub use self::transfer::Guard;
pub use self::work::ServiceTimes;
use crate::Result;
use crate::random::mean_time;

/// A network's parameters, as doubles.
#[derive(Debug)]
pub(crate) struct Topology {
    pub nodes: Vec<Facility>,
    /// The nodes that never starve, in the order that they fill.
    pub saturated: Vec<Stop>,
    /// `u64::MAX` if unlimited.
    pub system_capacity: u64,
    pub mean_resolution: f64,
    pub is_open: bool,
}

impl Topology {
    pub fn new(network: &Network) -> Result<Self> {
        let (mut nodes, mut saturated) = (Vec::new(), Vec::new());
        for (index, node) in network.nodes.iter().enumerate() {
            nodes.push(Facility::new(network, index)?);
            let lane = node.traffic.iter().position(|traffic| traffic.is_saturated);
            saturated.extend(lane.map(|lane| Stop { node: index, lane }));
        }
        Ok(Self {
            nodes,
            saturated,
            system_capacity: network.system_capacity.map_or(u64::MAX, u64::from),
            mean_resolution: mean_time(&network.resolution_rate)?,
            is_open: network.is_open(),
        })
    }

    pub fn population(&self) -> u64 {
        self.nodes.iter().map(Facility::initial_customers).sum()
    }

    fn lanes(&self) -> impl Iterator<Item = &Lane> {
        self.nodes.iter().flat_map(|node| &node.lanes)
    }
}
