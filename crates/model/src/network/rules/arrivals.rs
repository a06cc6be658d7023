//! Arrivals from outside.

use super::keys::{Key, Keys, Owner};
use crate::fields::{Domain, Field};
use crate::time::edit::TimeKeys;
use crate::{Node, Number, Time, Traffic, Unit, total};

pub(in crate::network) const ARRIVALS: TimeKeys = TimeKeys {
    rate: Field::optional(
        "arrival_rate",
        Domain::NotNegative,
        "The rate of Poisson arrivals from outside; 0 by default",
    )
    .in_unit(Unit::PerTime),
    time: "interarrival_time",
    meaning: "The time between arrivals from outside, in place of arrival_rate",
};

pub(super) const KEYS: Keys =
    &[(Owner::Traffic, Key::Time(ARRIVALS, |it, time| it.traffic.arrivals = time))];

impl Traffic {
    /// The arrivals from outside per unit of time.
    pub fn arrival_rate(&self) -> Number {
        self.arrivals.as_ref().map_or(Number::ZERO, Time::rate)
    }

    /// Whether they come from outside, or are taken from there.
    pub fn is_source(&self) -> bool {
        self.arrivals.is_some() || self.is_saturated
    }
}

impl Node {
    /// The arrivals from outside per unit of time.
    pub fn arrival_rate(&self) -> Number {
        total(self.traffic.iter().map(Traffic::arrival_rate))
    }

    /// Whether customers come to it on their own.
    pub fn has_arrivals(&self) -> bool {
        self.traffic.iter().any(|traffic| traffic.arrivals.is_some())
    }

    /// Whether customers come to it from outside, or are taken from there.
    pub fn is_source(&self) -> bool {
        self.traffic.iter().any(Traffic::is_source)
    }
}
