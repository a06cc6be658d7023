//! One class of customers at one node: how they come, are served and go on.

use crate::fields::{Domain, Field, Object};
use crate::time::edit::TimeKeys;
use crate::{Number, Result, Time, Unit, Warning};

pub(crate) const ARRIVALS: TimeKeys = TimeKeys {
    rate: Field::optional(
        "arrival_rate",
        Domain::NotNegative,
        "The rate of Poisson arrivals from outside; 0 by default",
    )
    .in_unit(Unit::PerTime),
    time: "interarrival_time",
    meaning: "The time between arrivals from outside, in place of arrival_rate",
};
pub(crate) const SERVICE: TimeKeys = TimeKeys {
    rate: Field::optional("service_rate", Domain::Positive, "The exponential rate of each server")
        .in_unit(Unit::PerTime),
    time: "service_time",
    meaning: "The time of a service, in place of service_rate",
};
pub(crate) const INITIAL_CUSTOMERS: Field =
    Field::optional("initial_customers", Domain::Count(0), "Customers at the start; 0 by default");
pub(crate) const RENEGING_RATE: Field = Field::optional(
    "reneging_rate",
    Domain::NotNegative,
    "The rate at which each waiting customer gives up and leaves; 0 by default",
)
.in_unit(Unit::PerTime);
pub(crate) const ADMISSION_LIMIT: Field = Field::optional(
    "admission_limit",
    Domain::Count(0),
    "An arrival from outside is lost if the node holds this many; unlimited by default",
);
pub(crate) const SATURATED: &str = "saturated";

/// The customers of one class at one node.
#[derive(Clone, Debug, PartialEq)]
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
    /// By node, and then by class.
    pub routes: Vec<Route>,
    /// What the routes leave to 1.
    pub exit_probability: Number,
}

/// One way on from a service.
#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    /// The next node.
    pub to: usize,
    /// The customer's class there.
    pub class: usize,
    /// Above 0.
    pub chance: Number,
}

impl Traffic {
    pub(crate) const FIELDS: [Field; 3] = [INITIAL_CUSTOMERS, RENEGING_RATE, ADMISSION_LIMIT];
    pub(crate) const TIMES: [TimeKeys; 2] = [ARRIVALS, SERVICE];

    pub(crate) fn keys() -> Vec<&'static str> {
        let times = Self::TIMES.iter().flat_map(|keys| [keys.rate.key, keys.time]);
        times.chain(Self::FIELDS.map(|field| field.key)).chain([SATURATED]).collect()
    }

    /// The arrivals from outside per unit of time.
    pub fn arrival_rate(&self) -> Number {
        self.arrivals.as_ref().map_or(Number::ZERO, Time::rate)
    }

    /// Whether they come from outside, or are taken from there.
    pub fn is_source(&self) -> bool {
        self.arrivals.is_some() || self.is_saturated
    }

    /// Whether there are customers that no route brought.
    pub fn has_customers(&self) -> bool {
        self.is_source() || self.initial_customers > 0
    }

    /// Whether the routing leads out of the network from here.
    pub fn can_exit(&self) -> bool {
        !self.exit_probability.is_zero()
    }

    /// Whether the routing leads anywhere but back to their `node`.
    pub fn can_leave(&self, node: usize) -> bool {
        self.can_exit() || self.routes.iter().any(|route| route.to != node)
    }

    /// Whether they give up waiting.
    pub fn is_impatient(&self) -> bool {
        !self.reneging_rate.is_zero()
    }
}

/// What a file says of a class at a node, before it is known whether the class ever comes there.
#[derive(Clone, Default)]
pub(super) struct Stated {
    arrivals: Option<Time>,
    pub is_saturated: bool,
    pub initial_customers: u32,
    pub service: Option<Time>,
    has_own_service: bool,
    reneging_rate: Number,
    admission_limit: Option<u32>,
}

impl Stated {
    /// Reads a node's object, or with the node's as the `default`, a class's.
    pub fn read(
        object: &Object<'_>,
        default: Option<&Self>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let inherited = default.cloned().unwrap_or_default();
        let arrivals = ARRIVALS.read(object, warnings)?;
        let service = SERVICE.read(object, warnings)?;
        let stated = Self {
            arrivals,
            is_saturated: object.choice(SATURATED, ["false", "true"])?,
            initial_customers: object.count_or(INITIAL_CUSTOMERS, 0)?,
            has_own_service: service.is_some() && default.is_some(),
            service: service.or(inherited.service),
            reneging_rate: match object.get(RENEGING_RATE.key) {
                Some(_) => object.number(RENEGING_RATE)?,
                None => inherited.reneging_rate,
            },
            admission_limit: object.limit_or(ADMISSION_LIMIT, inherited.admission_limit)?,
        };
        if stated.is_saturated && stated.arrivals.is_some() {
            let fault =
                format!("{}saturated leaves no place for the node's arrivals", object.prefix);
            return Err(object
                .require(SATURATED)?
                .error(fault)
                .help("a saturated node never waits for a customer: give it no arrivals"));
        }
        Ok(stated)
    }

    pub fn is_source(&self) -> bool {
        self.arrivals.is_some() || self.is_saturated
    }

    /// Whether there are customers that no route brought.
    pub fn has_customers(&self) -> bool {
        self.is_source() || self.initial_customers > 0
    }

    /// `None` if it lacks a service time.
    pub fn into_traffic(
        self,
        class: usize,
        routes: Vec<Route>,
        exit_probability: Number,
    ) -> Option<Traffic> {
        let Self {
            arrivals,
            is_saturated,
            initial_customers,
            service,
            has_own_service,
            reneging_rate,
            admission_limit,
        } = self;
        Some(Traffic {
            class,
            arrivals,
            is_saturated,
            initial_customers,
            service: service?,
            has_own_service,
            reneging_rate,
            admission_limit,
            routes,
            exit_probability,
        })
    }
}
