//! A slotted ring that cannot deadlock (Liu and Mussi).

use crate::fields::{COMMON_KEYS, Domain, Field, Object};
use crate::json::Value;
use crate::names::named;
use crate::{Number, Result};

/// Nodes that each hold up to two messages and pass them on in one direction.
#[derive(Clone, Debug)]
pub struct Ring {
    /// N
    pub nodes: usize,
    /// p: the chance that an empty node takes a new message in a slot.
    pub arrival_probability: PerNode,
    /// q: the chance that a node delivers a message in a slot.
    pub exit_probability: PerNode,
}

/// One number for all nodes, or one for each.
#[derive(Clone, Debug)]
pub struct PerNode(Vec<Number>);

impl PerNode {
    /// The number for a node, counted from 0.
    pub fn get(&self, node: usize) -> &Number {
        &self.0[node % self.0.len()]
    }

    /// The number, if it is the same for all nodes.
    pub fn uniform(&self) -> Option<&Number> {
        (self.0.len() == 1).then(|| &self.0[0])
    }

    fn read(object: &Object<'_>, field: Field, nodes: usize) -> Result<Self> {
        let json = object.require(field.key)?;
        let Value::List(items) = &json.value else { return Ok(Self(vec![object.number(field)?])) };
        if items.len() != nodes {
            let error =
                json.error(format!("{} has {} entries for {nodes} nodes", field.key, items.len()));
            return Err(error.help("give one number, or a list with one for each node"));
        }
        let read =
            |(item, node): (_, usize)| field.domain.read(item, || format!("{node}.{}", field.key));
        let mut numbers: Vec<Number> = items.iter().zip(1..).map(read).collect::<Result<_>>()?;
        if numbers.iter().all(|number| *number == numbers[0]) {
            numbers.truncate(1);
        }
        Ok(Self(numbers))
    }
}

named! {
    /// A long-run measure of a ring.
    RingMetric {
        Occupancy0 = "occupancy_0",
        Occupancy1 = "occupancy_1",
        Occupancy2 = "occupancy_2",
        Throughput = "throughput",
        NodeThroughput = "node_throughput",
        MeanMessages = "mean_messages",
        NodeMeanMessages = "node_mean_messages",
        MeanHops = "mean_hops",
        MeanSojournTime = "mean_sojourn_time",
    }
}

impl Ring {
    pub(crate) const FIELDS: [Field; 3] = [
        Field::required("nodes", Domain::Count(1), "The number of nodes"),
        Field::required(
            "arrival_probability",
            Domain::Probability,
            "The chance that an empty node takes a new message in a slot",
        ),
        Field::required(
            "exit_probability",
            Domain::Probability,
            "The chance that a node delivers a message in a slot",
        ),
    ];

    pub(crate) fn read(object: &Object<'_>) -> Result<Self> {
        object.allow(&Self::FIELDS, &COMMON_KEYS)?;
        let [nodes, arrival, exit] = Self::FIELDS;
        let nodes = object.count(nodes)? as usize;
        Ok(Self {
            nodes,
            arrival_probability: PerNode::read(object, arrival, nodes)?,
            exit_probability: PerNode::read(object, exit, nodes)?,
        })
    }

    /// Whether all nodes are alike.
    pub fn is_symmetric(&self) -> bool {
        self.arrival_probability.uniform().is_some() && self.exit_probability.uniform().is_some()
    }

    /// The index of a node that users count from 1.
    pub(crate) fn node_numbered(&self, text: &str) -> Result<usize> {
        let number = text.trim().parse().ok().filter(|number| (1..=self.nodes).contains(number));
        let unknown =
            || crate::Error::new(format!("unknown node `{}`", crate::error::shorten(text)));
        Ok(number
            .ok_or_else(|| unknown().help(format!("the ring's nodes are 1 to {}", self.nodes)))?
            - 1)
    }
}
