//! One node of a network.

use super::traffic::{ARRIVALS, SERVICE, Stated, Traffic};
use crate::error::shorten;
use crate::fields::{Domain, Field, Object};
use crate::json::Json;
use crate::time::edit::TimeKeys;
use crate::{Number, Result, Time, Unit, Warning};

pub(crate) const REPAIR: TimeKeys = TimeKeys {
    rate: Field::optional("repair_rate", Domain::Positive, "The exponential rate of each repair")
        .in_unit(Unit::PerTime),
    time: "repair_time",
    meaning: "The time of a repair, in place of repair_rate",
};
pub(crate) const SERVERS: Field = Field::optional(
    "servers",
    Domain::Count(1),
    "The number of servers; 1 by default, and unlimited for a delay",
);
pub(crate) const QUEUE_CAPACITY: Field = Field::optional(
    "queue_capacity",
    Domain::Count(0),
    "Waiting places, besides the servers; unlimited by default",
)
.called("waiting places");
pub(crate) const FAILURE_RATE: Field = Field::optional(
    "failure_rate",
    Domain::NotNegative,
    "The rate at which a server fails while it serves; 0 by default",
)
.in_unit(Unit::PerTime);
pub(crate) const WHEN_FULL: &str = "when_full";

/// Characters that have a meaning in paths and in the names of measures.
const RESERVED: [char; 6] = ['.', '+', '@', '=', ',', '*'];

/// One queue with its servers.
#[derive(Clone, Debug)]
pub struct Node {
    /// Unique in the network.
    pub name: String,
    /// At least 1, and [`UNLIMITED`](Self::UNLIMITED) for a delay.
    pub servers: u32,
    /// Of each server, while it serves.
    pub failure_rate: Number,
    /// There is one if servers can fail.
    pub repair: Option<Time>,
    /// Waiting places; `None` is unlimited.
    pub queue_capacity: Option<u32>,
    /// Whether a customer who is routed here while it is full is lost, and not blocked.
    pub loses: bool,
    /// For each class that can come here, in their order. Without classes there is always one.
    pub traffic: Vec<Traffic>,
    /// The nodes that a customer of any class may go to next, in order.
    pub targets: Vec<usize>,
}

impl Node {
    /// The servers of a delay.
    pub const UNLIMITED: u32 = u32::MAX;
    /// Its own, besides those of its [`Traffic`].
    pub(crate) const FIELDS: [Field; 3] = [SERVERS, QUEUE_CAPACITY, FAILURE_RATE];
    pub(crate) const TIMES: [TimeKeys; 3] = [ARRIVALS, SERVICE, REPAIR];

    /// Every key that a path can name.
    pub(crate) fn keys() -> Vec<&'static str> {
        let mut keys = Traffic::keys();
        keys.extend(Self::FIELDS.map(|field| field.key));
        keys.extend([REPAIR.rate.key, REPAIR.time, WHEN_FULL]);
        keys
    }

    /// The node, as yet without traffic, and what it states of that.
    pub(super) fn read(json: &Json, warnings: &mut Vec<Warning>) -> Result<(Self, Stated)> {
        let mut object = Object::new(json, "a node")?;
        object.allow(&[], &[&Self::keys()[..], &["name"]].concat())?;
        let name = read_name(&object, "node")?;
        object.prefix = format!("{}.", shorten(&name));
        let stated = Stated::read(&object, None, warnings)?;
        let servers = object.limit_or(SERVERS, Some(1))?;
        let queue_capacity = object.limit_or(QUEUE_CAPACITY, None)?;
        let node = Self {
            name,
            servers: servers.unwrap_or(Self::UNLIMITED),
            failure_rate: object.number_or_zero(FAILURE_RATE)?,
            repair: REPAIR.read(&object, warnings)?,
            queue_capacity: servers.and(queue_capacity),
            loses: object.choice(WHEN_FULL, ["block", "lose"])?,
            traffic: Vec::new(),
            targets: Vec::new(),
        };
        if !node.failure_rate.is_zero() && node.repair.is_none() {
            let fault = format!("{}failure_rate is above 0, and there is no repair", object.prefix);
            return Err(object
                .require(FAILURE_RATE.key)?
                .error(fault)
                .help("add \"repair_time\": … or \"repair_rate\": …"));
        }
        Ok((node, stated))
    }

    /// The time of a repair, if servers can fail.
    pub fn repairs(&self) -> Option<&Time> {
        if self.failure_rate.is_zero() { None } else { self.repair.as_ref() }
    }

    /// The place of a class in its [`traffic`](Self::traffic), if that class can come here.
    pub fn slot_of(&self, class: usize) -> Option<usize> {
        self.traffic.iter().position(|traffic| traffic.class == class)
    }

    /// The arrivals from outside per unit of time.
    pub fn arrival_rate(&self) -> Number {
        self.traffic.iter().fold(Number::ZERO, |sum, traffic| sum + traffic.arrival_rate())
    }

    /// Whether customers come to it on their own.
    pub fn has_arrivals(&self) -> bool {
        self.traffic.iter().any(|traffic| traffic.arrivals.is_some())
    }

    /// Whether an idle server takes a new customer from outside.
    pub fn is_saturated(&self) -> bool {
        self.traffic.iter().any(|traffic| traffic.is_saturated)
    }

    /// Whether customers come to it from outside, or are taken from there.
    pub fn is_source(&self) -> bool {
        self.traffic.iter().any(Traffic::is_source)
    }

    /// The customers at the start.
    pub fn initial_customers(&self) -> u64 {
        self.traffic.iter().map(|traffic| u64::from(traffic.initial_customers)).sum()
    }

    /// Whether the routing leads out of the network from here.
    pub fn has_exit(&self) -> bool {
        self.traffic.iter().any(|traffic| !traffic.exit_probability.is_zero())
    }

    /// Whether anybody ever waits here.
    pub fn has_queue(&self) -> bool {
        !self.is_delay() && self.queue_capacity != Some(0)
    }

    /// Whether somebody may give up waiting here.
    pub fn has_reneging(&self) -> bool {
        self.has_queue() && self.traffic.iter().any(Traffic::is_impatient)
    }

    /// Whether it turns some arrivals away before it is full.
    pub fn limits_admission(&self) -> bool {
        self.traffic
            .iter()
            .any(|traffic| traffic.arrivals.is_some() && traffic.admission_limit.is_some())
    }

    /// Whether it has a server for everybody.
    pub fn is_delay(&self) -> bool {
        self.servers == Self::UNLIMITED
    }

    /// The customers that it can hold; `None` is unlimited.
    pub fn capacity(&self) -> Option<u32> {
        self.queue_capacity.map(|places| places + self.servers)
    }

    /// The customers at which it blocks those who are routed to it, if it ever does.
    pub fn blocks_at(&self) -> Option<u32> {
        if self.loses { None } else { self.capacity() }
    }

    /// The same, unless whoever waits in it gives up in the end, so that it cannot be in a deadlock.
    pub fn jams_at(&self) -> Option<u32> {
        let always_opens = self.has_queue() && self.traffic.iter().all(Traffic::is_impatient);
        if always_opens { None } else { self.blocks_at() }
    }

    /// Whether customers who are routed to it can be lost.
    pub fn can_lose(&self) -> bool {
        self.loses && self.capacity().is_some()
    }
}

/// The name of a node or a class.
pub(super) fn read_name(object: &Object<'_>, what: &str) -> Result<String> {
    let written = object.require("name")?;
    let name = object.text("name")?.unwrap_or_default().trim();
    if name.is_empty() || name.contains(RESERVED) || name.contains(char::is_control) {
        let error = written.error(format!("`{}` cannot be the name of a {what}", shorten(name)));
        return Err(error.help("a name is any printable text without . + @ = , or *"));
    }
    Ok(name.to_owned())
}
