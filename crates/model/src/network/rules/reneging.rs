//! Customers who give up waiting.

use super::keys::{Key, Keys, Owner};
use crate::fields::{Domain, Field};
use crate::{Node, Traffic, Unit};

const RATE: Field = Field::optional(
    "reneging_rate",
    Domain::NotNegative,
    "The rate at which each waiting customer gives up and leaves; 0 by default",
)
.in_unit(Unit::PerTime);

pub(super) const KEYS: Keys =
    &[(Owner::Traffic, Key::Number(RATE, |it, rate| it.traffic.reneging_rate = rate))];

impl Traffic {
    /// Whether they give up waiting.
    pub fn is_impatient(&self) -> bool {
        !self.reneging_rate.is_zero()
    }
}

impl Node {
    /// Whether somebody may give up waiting here.
    pub fn has_reneging(&self) -> bool {
        self.has_queue() && self.traffic.iter().any(Traffic::is_impatient)
    }

    /// The customers at which it blocks, unless whoever waits in it gives up in the end, so that it
    /// cannot be in a deadlock.
    pub fn jams_at(&self) -> Option<u32> {
        let always_opens = self.has_queue() && self.traffic.iter().all(Traffic::is_impatient);
        self.blocks_at().filter(|_| !always_opens)
    }
}
