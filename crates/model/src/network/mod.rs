//! A network of queues with blocking after service (Palmer).

mod routing;

use std::collections::HashMap;

use crate::error::shorten;
use crate::fields::{Domain, Field, Object};
use crate::json::{Json, Value};
use crate::measure::named;
use crate::model::COMMON_KEYS;
use crate::{Number, Result, limits};

const RESOLUTION_RATE: Field = Field::optional(
    "resolution_rate",
    Domain::NotNegative,
    "The rate at which each deadlock is resolved; 0 by default",
);
const ARRIVAL_RATE: Field = Field::optional(
    "arrival_rate",
    Domain::NotNegative,
    "The rate of Poisson arrivals from outside; 0 by default",
);
const SERVICE_RATE: Field =
    Field::required("service_rate", Domain::Positive, "The exponential rate of each server");
const SERVERS: Field =
    Field::optional("servers", Domain::Count(1), "The number of servers; 1 by default");
const QUEUE_CAPACITY: Field = Field::optional(
    "queue_capacity",
    Domain::Count(0),
    "Waiting places, besides the servers; unlimited by default",
);
const INITIAL_CUSTOMERS: Field =
    Field::optional("initial_customers", Domain::Count(0), "Customers at the start; 0 by default");

/// Characters that have a meaning in paths and in the names of measures.
const RESERVED: [char; 6] = ['.', '+', '@', '=', ',', '*'];

/// A network of queues.
#[derive(Clone, Debug)]
pub struct Network {
    /// In the file's order.
    pub nodes: Vec<Node>,
    /// The rate at which each knot is resolved.
    pub resolution_rate: Number,
}

/// One queue with its servers.
#[derive(Clone, Debug)]
pub struct Node {
    /// Unique in the network.
    pub name: String,
    /// Of Poisson arrivals from outside.
    pub arrival_rate: Number,
    /// Of each server.
    pub service_rate: Number,
    /// At least 1.
    pub servers: u32,
    /// Waiting places; `None` is unlimited.
    pub queue_capacity: Option<u32>,
    /// Customers at the start.
    pub initial_customers: u32,
    /// Each node that a customer may go to next, in order, with its probability, which is above 0.
    pub routes: Vec<(usize, Number)>,
    /// What the routes leave to 1.
    pub exit_probability: Number,
}

named! {
    /// A long-run measure of a whole network.
    NetworkMetric {
        DeadlockProbability = "deadlock_probability",
        BlockingProbability = "blocking_probability",
        Throughput = "throughput",
        LossProbability = "loss_probability",
        MeanCustomers = "mean_customers",
        MeanSojournTime = "mean_sojourn_time",
    }
}

named! {
    /// A long-run measure of one node.
    NodeMetric {
        MeanCustomers = "mean_customers",
        MeanBlocked = "mean_blocked",
        Utilization = "utilization",
        Throughput = "throughput",
        MeanSojournTime = "mean_sojourn_time",
        FullProbability = "full_probability",
        MeanQueueLength = "mean_queue_length",
        MeanWaitingTime = "mean_waiting_time",
        IdleProbability = "idle_probability",
    }
}

impl Network {
    pub(crate) const FIELDS: [Field; 1] = [RESOLUTION_RATE];

    pub(crate) fn read(object: &Object<'_>, warnings: &mut Vec<String>) -> Result<Self> {
        object.allow(&Self::FIELDS, &[&COMMON_KEYS[..], &["nodes", "routing"]].concat())?;
        let list = object.require("nodes")?;
        let items = match &list.value {
            Value::List(items) if (1..=limits::NODES).contains(&items.len()) => items,
            _ => {
                return Err(
                    list.error(format!("nodes must be a list of 1 to {} nodes", limits::NODES))
                );
            }
        };
        let (mut nodes, mut numbers) = (Vec::new(), HashMap::new());
        for item in items {
            let node = Node::read(item)?;
            if numbers.insert(node.name.clone(), nodes.len()).is_some() {
                let error =
                    item.error(format!("two nodes have the name `{}`", shorten(&node.name)));
                return Err(error.help("give each node a name of its own"));
            }
            nodes.push(node);
        }
        let mut network = Self { nodes, resolution_rate: object.number_or_zero(RESOLUTION_RATE)? };
        routing::read(object.require("routing")?, &numbers, &mut network, warnings)?;
        Ok(network)
    }

    /// Whether customers arrive from outside.
    pub fn is_open(&self) -> bool {
        self.nodes.iter().any(|node| !node.arrival_rate.is_zero())
    }

    /// Whether nobody arrives and nobody leaves.
    pub fn is_closed(&self) -> bool {
        !self.is_open() && self.nodes.iter().all(|node| node.exit_probability.is_zero())
    }

    /// The customers at the start.
    pub fn population(&self) -> u64 {
        self.nodes.iter().map(|node| u64::from(node.initial_customers)).sum()
    }

    /// The name of a type of deadlock: its nodes, joined by `+`.
    pub fn type_name(&self, nodes: &[usize]) -> String {
        nodes.iter().map(|&node| self.nodes[node].name.as_str()).collect::<Vec<_>>().join("+")
    }

    /// The number of the node with this name.
    ///
    /// # Errors
    /// If there is none.
    pub fn node_named(&self, name: &str) -> Result<usize> {
        let names = || self.nodes.iter().map(|node| &node.name);
        let found = names().position(|other| other == name.trim());
        found.ok_or_else(|| crate::Error::unknown("node", name, names()))
    }
}

/// Whether a word stands for a queue with no limit.
pub(crate) fn means_unlimited(word: &str) -> bool {
    ["inf", "infinity", "unlimited"].iter().any(|known| word.trim().eq_ignore_ascii_case(known))
}

impl Node {
    pub(crate) const FIELDS: [Field; 5] =
        [ARRIVAL_RATE, SERVICE_RATE, SERVERS, QUEUE_CAPACITY, INITIAL_CUSTOMERS];

    fn read(json: &Json) -> Result<Self> {
        let mut object = Object::new(json, "a node")?;
        object.allow(&Self::FIELDS, &["name"])?;
        let written = object.require("name")?;
        let name = object.text("name")?.unwrap_or_default().trim();
        if name.is_empty() || name.contains(RESERVED) || name.contains(char::is_control) {
            let error = written.error(format!("`{}` cannot be the name of a node", shorten(name)));
            return Err(error.help("a name is any printable text without . + @ = , or *"));
        }
        object.prefix = format!("{}.", shorten(name));
        let says_unlimited =
            |json: &Json| matches!(&json.value, Value::Text(text) if means_unlimited(text));
        let limit = object.get(QUEUE_CAPACITY.key).filter(|json| !says_unlimited(json));
        let node = Self {
            name: name.to_owned(),
            arrival_rate: object.number_or_zero(ARRIVAL_RATE)?,
            service_rate: object.number(SERVICE_RATE)?,
            servers: object.count_or(SERVERS, 1)?,
            queue_capacity: limit.map(|_| object.count(QUEUE_CAPACITY)).transpose()?,
            initial_customers: object.count_or(INITIAL_CUSTOMERS, 0)?,
            routes: Vec::new(),
            exit_probability: Number::ONE,
        };
        if let Some(capacity) =
            node.capacity().filter(|&capacity| capacity < node.initial_customers)
        {
            let fault = format!(
                "{}initial_customers is {}, but the node holds {capacity}",
                object.prefix, node.initial_customers
            );
            let error = object.require(INITIAL_CUSTOMERS.key)?.error(fault);
            return Err(error.help("a node holds queue_capacity + servers customers"));
        }
        Ok(node)
    }

    /// The value of one of [`FIELDS`](Self::FIELDS); `None` is an unlimited queue.
    pub(crate) fn value_of(&self, field: Field) -> Option<Number> {
        match field {
            ARRIVAL_RATE => Some(self.arrival_rate.clone()),
            SERVICE_RATE => Some(self.service_rate.clone()),
            SERVERS => Some(self.servers.into()),
            INITIAL_CUSTOMERS => Some(self.initial_customers.into()),
            _ => self.queue_capacity.map(Number::from),
        }
    }

    /// The customers that it can hold; `None` is unlimited.
    pub fn capacity(&self) -> Option<u32> {
        self.queue_capacity.map(|places| places + self.servers)
    }
}
