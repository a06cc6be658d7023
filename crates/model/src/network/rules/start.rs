//! The customers who are there at time 0.

use super::keys::{Key, Keys, Owner};
use crate::error::shorten;
use crate::fields::{Domain, Field};
use crate::json::Json;
use crate::{Node, Result, Traffic};

const INITIAL: Field =
    Field::optional("initial_customers", Domain::Count(0), "Customers at the start; 0 by default");

pub(super) const KEYS: Keys =
    &[(Owner::Traffic, Key::Count(INITIAL, 0, |it, count| it.traffic.initial_customers = count))];

pub(super) fn check(node: &Node, item: &Json) -> Result<()> {
    let (name, customers) = (shorten(&node.name), node.initial_customers());
    if let Some(capacity) = node.capacity().filter(|&capacity| customers > capacity.into()) {
        let fault =
            format!("{name}.initial_customers is {customers}, but the node holds {capacity}");
        let place = item.given(INITIAL.key).unwrap_or(item);
        return Err(place.error(fault).help("a node holds queue_capacity + servers customers"));
    }
    Ok(())
}

impl Traffic {
    /// Whether there are customers that no route brought.
    pub fn has_customers(&self) -> bool {
        self.is_source() || self.initial_customers > 0
    }
}

impl Node {
    /// The customers at the start.
    pub fn initial_customers(&self) -> u64 {
        self.traffic.iter().map(|traffic| u64::from(traffic.initial_customers)).sum()
    }
}
