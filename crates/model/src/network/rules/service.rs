//! Servers, and the times of their services.

use super::keys::{Draft, Key, Keys, Owner};
use crate::fields::{Domain, Field, Object};
use crate::time::edit::TimeKeys;
use crate::{Network, Node, Result, Time, Unit, limits};

pub(in crate::network) const SERVICE: TimeKeys = TimeKeys {
    rate: Field::optional("service_rate", Domain::Positive, "The exponential rate of each server")
        .in_unit(Unit::PerTime),
    time: "service_time",
    meaning: "The time of a service, in place of service_rate",
};
const SERVERS: Field = Field::optional(
    "servers",
    Domain::Count(1),
    "The number of servers; 1 by default, and unlimited for a delay",
);
pub(in crate::network) const MAX_PHASES: Field = Field::optional(
    "max_phases",
    Domain::Count(1),
    "The most phases that a fitted time takes; 10 by default",
);

pub(super) const KEYS: Keys = &[
    (Owner::Traffic, Key::Time(SERVICE, store_time)),
    (
        Owner::Node,
        Key::Limit(SERVERS, Some(1), |it, n| it.node.service.servers = n.unwrap_or(u32::MAX)),
    ),
    (Owner::Network, Key::Count(MAX_PHASES, 10, |it, most| it.network.max_phases = most)),
];

fn store_time(draft: &mut Draft, time: Option<Time>) {
    draft.traffic.has_own_service = time.is_some();
    draft.traffic.service = time.unwrap_or_default();
}

pub(super) fn check(network: &Network, object: &Object<'_>) -> Result<()> {
    if network.max_phases > limits::PHASES {
        let fault = format!("max_phases must be at most {}", limits::PHASES);
        return Err(object.require(MAX_PHASES.key)?.error(fault));
    }
    Ok(())
}

impl Node {
    /// How many servers it has; `u32::MAX` for a delay.
    pub fn servers(&self) -> u32 {
        self.service.servers
    }

    /// Whether it has a server for everybody.
    pub fn is_delay(&self) -> bool {
        self.servers() == u32::MAX
    }
}
