//! A node and its parts.
//!
//! Each rule has a file, which declares its keys and tells what follows from their values. This one
//! joins them.

mod admission;
pub(super) mod arrivals;
pub(super) mod blocking;
pub(super) mod breakdowns;
pub(super) mod keys;
mod priorities;
mod reneging;
mod resolution;
pub(super) mod routing;
mod saturation;
pub(super) mod service;
mod start;

use self::keys::{Draft, Keys};
use super::Network;
use crate::fields::Object;
use crate::json::Json;
use crate::{Number, Result, Time};

/// Keys are read in this order, and parameters are listed in it.
const RULES: &[Keys] = &[
    resolution::KEYS,
    arrivals::KEYS,
    service::KEYS,
    blocking::KEYS,
    start::KEYS,
    breakdowns::KEYS,
    reneging::KEYS,
    admission::KEYS,
    saturation::KEYS,
    priorities::KEYS,
];

/// One queue with its servers.
#[derive(Clone, Debug, Default)]
pub struct Node {
    /// Unique in the network.
    pub name: String,
    /// Who may enter.
    pub admission: Admission,
    /// Who is served next.
    pub discipline: Discipline,
    /// Who serves.
    pub service: Service,
    /// For each class that can come here, in their order. Without classes there is always one.
    pub traffic: Vec<Traffic>,
    /// The nodes that a customer of any class may go to next, in order.
    pub targets: Vec<usize>,
}

/// How many a node lets in, and what becomes of the others.
#[derive(Clone, Debug, Default)]
pub struct Admission {
    /// Waiting places; `None` is unlimited.
    pub queue_capacity: Option<u32>,
    /// Whether a customer who is routed here while it is full is lost, and not blocked.
    pub loses: bool,
}

/// The order of service: by priority, and within a priority as customers came.
#[derive(Clone, Debug, Default)]
pub struct Discipline {
    /// The slots of the node's traffic, in groups of one priority, in the order that those are served.
    pub levels: Vec<Vec<usize>>,
}

/// A node's servers.
#[derive(Clone, Debug, Default)]
pub struct Service {
    /// At least 1, and `u32::MAX` for a delay.
    pub servers: u32,
    /// Of each server, while it serves.
    pub failure_rate: Number,
    /// There is one if servers can fail.
    pub repair: Option<Time>,
}

/// The customers of one class at one node.
#[derive(Clone, Debug, Default)]
pub struct Traffic {
    /// By its place among the network's.
    pub class: usize,
    /// The time between arrivals from outside, if there are any.
    pub arrivals: Option<Time>,
    /// Whether an idle server takes a new one from outside.
    pub is_saturated: bool,
    /// Those that are there at the start.
    pub initial_customers: u32,
    /// Of each, not counting repairs.
    pub service: Time,
    /// Whether the class states that time, in place of the node.
    pub has_own_service: bool,
    /// Of each that waits.
    pub reneging_rate: Number,
    /// One who comes from outside is lost if the node holds this many, of all classes.
    pub admission_limit: Option<u32>,
    /// Where they go after their service.
    pub routing: Routing,
}

/// The ways on from a node.
#[derive(Clone, Debug, Default)]
pub struct Routing {
    /// By node, and then by class.
    pub routes: Vec<Route>,
    /// What the routes leave to 1.
    pub exit_probability: Number,
}

/// One way on from a node.
#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    /// The next node.
    pub to: usize,
    /// The customer's class there.
    pub class: usize,
    /// Above 0.
    pub chance: Number,
}

/// Refuses keys of one object that do not go together.
pub(super) fn check_object(draft: &Draft, object: &Object<'_>) -> Result<()> {
    saturation::check_arrivals(&draft.traffic, object)?;
    breakdowns::check(&draft.node, object)
}

/// Refuses what does not go together in a whole network. Its nodes were read from the `items`.
pub(super) fn check(network: &Network, object: &Object<'_>, items: &[Json]) -> Result<()> {
    service::check(network, object)?;
    for (node, item) in network.nodes.iter().zip(items) {
        start::check(node, item)?;
        saturation::check(network, node, item)?;
    }
    admission::check(network, object)
}
