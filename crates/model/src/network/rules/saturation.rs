//! Saturated nodes, which never wait for a customer.

use super::keys::{Key, Keys, Owner};
use crate::error::shorten;
use crate::fields::Object;
use crate::json::Json;
use crate::{Network, Node, Result, Traffic};

const SATURATED: &str = "saturated";
const MEANING: &str = "Whether an idle server takes a new customer from outside";

pub(super) const KEYS: Keys = &[(
    Owner::Traffic,
    Key::Choice(SATURATED, MEANING, ["false", "true"], |it, is| it.traffic.is_saturated = is),
)];

pub(super) fn check_arrivals(traffic: &Traffic, object: &Object<'_>) -> Result<()> {
    if traffic.is_saturated && traffic.arrivals.is_some() {
        let fault = format!("{}saturated leaves no place for the node's arrivals", object.prefix);
        let error = object.require(SATURATED)?.error(fault);
        return Err(error.help("a saturated node never waits for a customer: give it no arrivals"));
    }
    Ok(())
}

pub(super) fn check(network: &Network, node: &Node, item: &Json) -> Result<()> {
    let name = shorten(&node.name);
    if node.traffic.iter().filter(|traffic| traffic.is_saturated).count() > 1 {
        return Err(item.error(format!("several classes saturate {name}")).help("at most one can"));
    }
    if node.is_saturated() && node.is_delay() && network.system_capacity.is_none() {
        let error = item.error(format!(
            "{name} is saturated and has unlimited servers, so it would take customers without end"
        ));
        return Err(error.help("limit its servers, or give the network a system_capacity"));
    }
    Ok(())
}

impl Node {
    /// Whether an idle server takes a new customer from outside.
    pub fn is_saturated(&self) -> bool {
        self.traffic.iter().any(|traffic| traffic.is_saturated)
    }
}
