//! Limits that turn arrivals away before a node is full.

use super::keys::{Key, Keys, Owner};
use crate::fields::{Domain, Field, Object};
use crate::{Network, Node, Result};

const LIMIT: Field = Field::optional(
    "admission_limit",
    Domain::Count(0),
    "An arrival from outside is lost if the node holds this many; unlimited by default",
);
const CAPACITY: Field = Field::optional(
    "system_capacity",
    Domain::Count(1),
    "The most customers in the whole network; unlimited by default",
);

pub(super) const KEYS: Keys = &[
    (Owner::Traffic, Key::Limit(LIMIT, None, |it, limit| it.traffic.admission_limit = limit)),
    (Owner::Network, Key::Limit(CAPACITY, None, |it, limit| it.network.system_capacity = limit)),
];

pub(super) fn check(network: &Network, object: &Object<'_>) -> Result<()> {
    let customers = network.population();
    if let Some(most) = network.system_capacity.filter(|&most| customers > most.into()) {
        let fault =
            format!("system_capacity is {most}, but the network starts with {customers} customers");
        return Err(object.require(CAPACITY.key)?.error(fault));
    }
    Ok(())
}

impl Node {
    /// Whether it turns some arrivals away before it is full.
    pub fn limits_admission(&self) -> bool {
        self.traffic.iter().any(|it| it.arrivals.is_some() && it.admission_limit.is_some())
    }
}
