//! Servers that fail and are repaired.

use super::keys::{Key, Keys, Owner};
use crate::fields::{Domain, Field, Object};
use crate::time::edit::TimeKeys;
use crate::{Node, Result, Time, Unit};

const FAILURE_RATE: Field = Field::optional(
    "failure_rate",
    Domain::NotNegative,
    "The rate at which a server fails while it serves; 0 by default",
)
.in_unit(Unit::PerTime);
pub(in crate::network) const REPAIR: TimeKeys = TimeKeys {
    rate: Field::optional("repair_rate", Domain::Positive, "The exponential rate of each repair")
        .in_unit(Unit::PerTime),
    time: "repair_time",
    meaning: "The time of a repair, in place of repair_rate",
};

pub(super) const KEYS: Keys = &[
    (Owner::Node, Key::Number(FAILURE_RATE, |it, rate| it.node.service.failure_rate = rate)),
    (Owner::Node, Key::Time(REPAIR, |it, time| it.node.service.repair = time)),
];

pub(super) fn check(node: &Node, object: &Object<'_>) -> Result<()> {
    if !node.service.failure_rate.is_zero() && node.service.repair.is_none() {
        let fault = format!("{}failure_rate is above 0, and there is no repair", object.prefix);
        let error = object.require(FAILURE_RATE.key)?.error(fault);
        return Err(error.help("add \"repair_time\": … or \"repair_rate\": …"));
    }
    Ok(())
}

impl Node {
    /// The time of a repair, if servers can fail.
    pub fn repairs(&self) -> Option<&Time> {
        self.service.repair.as_ref().filter(|_| !self.service.failure_rate.is_zero())
    }
}
