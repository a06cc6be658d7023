//! Deadlocks that are resolved after a while.

use super::keys::{Key, Keys, Owner};
use crate::Unit;
use crate::fields::{Domain, Field};

const RATE: Field = Field::optional(
    "resolution_rate",
    Domain::NotNegative,
    "The rate at which each deadlock is resolved; 0 by default",
)
.in_unit(Unit::PerTime);

pub(super) const KEYS: Keys =
    &[(Owner::Network, Key::Number(RATE, |it, rate| it.network.resolution_rate = rate))];
