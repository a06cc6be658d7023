//! A slotted ring that cannot deadlock (Liu and Mussi).

use serde_json::json;

use crate::document::Document;
use crate::fields::{COMMON_KEYS, Domain, Field, Object, field_named};
use crate::json::{Json, Value};
use crate::metric::metrics;
use crate::{
    Error, Kind, Layout, Lettering, Measure, Metric, Number, Parameter, Result, Station, Warning,
    counted, limits, schema, shorten,
};

/// A longer ring than this is drawn with a gap.
const DRAWN_NODES: usize = 5;

const NODES: Field = Field::required("nodes", Domain::Count(1), "The number of nodes");
const ARRIVAL: Field = Field::required(
    "arrival_probability",
    Domain::Probability,
    "The chance that an empty node takes a new message in a slot",
);
const EXIT: Field = Field::required(
    "exit_probability",
    Domain::Probability,
    "The chance that a node delivers a message in a slot",
);
/// The numbers that may differ from node to node.
const PER_NODE: [Field; 2] = [ARRIVAL, EXIT];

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

metrics! {
    /// A long-run measure of a ring. A slot lasts as long as its events, so none of them needs to count those.
    RingMetric {
        Occupancy0 = "occupancy_0", "probability of no message", None, [is_share];
        Occupancy1 = "occupancy_1", "probability of one message", None, [is_share];
        Occupancy2 = "occupancy_2", "probability of two messages", None, [is_share];
        Throughput = "throughput", "throughput", PerTime, [];
        NodeThroughput = "node_throughput", "throughput of a node", PerTime, [];
        MeanMessages = "mean_messages", "mean messages", None, [];
        NodeMeanMessages = "node_mean_messages", "mean messages at a node", None, [];
        MeanHops = "mean_hops", "mean hops", None, [is_ratio];
        MeanSojournTime = "mean_sojourn_time", "mean sojourn time", Time, [is_ratio];
    }
}

impl RingMetric {
    /// The chances of 0, 1 and 2 messages. Each node has these too.
    pub const OCCUPANCIES: [Self; 3] = [Self::Occupancy0, Self::Occupancy1, Self::Occupancy2];
}

impl Ring {
    /// Whether all nodes are alike.
    pub fn is_symmetric(&self) -> bool {
        self.arrival_probability.uniform().is_some() && self.exit_probability.uniform().is_some()
    }

    /// The index of a node that users count from 1.
    fn node_numbered(&self, text: &str) -> Result<usize> {
        match text.trim().parse() {
            Ok(number) if (1..=self.nodes).contains(&number) => Ok(number - 1),
            _ => Err(Error::new(format!("unknown node `{}`", shorten(text)))
                .help(format!("the ring's nodes are 1 to {}", self.nodes))),
        }
    }

    /// The field that a path names, and the one node that is meant, if any.
    fn place(&self, document: &Json, path: &str) -> Result<(Field, Option<usize>)> {
        match path.trim().split('.').collect::<Vec<_>>()[..] {
            ["*", key] => Ok((field_named(&PER_NODE, key)?, None)),
            [_, _] if self.nodes > limits::LISTED_NODES => Err(Error::new(format!(
                "a ring of over {} nodes must be symmetric",
                limits::LISTED_NODES
            ))),
            [node, key] => {
                let node = self.node_numbered(node)?;
                Ok((field_named(&PER_NODE, key)?, Some(node)))
            }
            _ => Ok((self.top_field(document, path)?, None)),
        }
    }
}

impl Document for Ring {
    const NUMBERS: &[Field] = &[NODES, ARRIVAL, EXIT];

    fn from_object(object: &Object<'_>, _: &mut Vec<Warning>) -> Result<Self> {
        object.allow(Self::NUMBERS, &COMMON_KEYS)?;
        let nodes = object.count(NODES)? as usize;
        Ok(Self {
            nodes,
            arrival_probability: PerNode::read(object, ARRIVAL, nodes)?,
            exit_probability: PerNode::read(object, EXIT, nodes)?,
        })
    }

    fn schema() -> serde_json::Value {
        let mut ring = schema::object(Self::NUMBERS, json!({}));
        for field in PER_NODE {
            let number = schema::number(field.domain);
            ring["properties"][field.key]["anyOf"] =
                json!([number, {"type": "array", "items": number}]);
        }
        ring
    }

    fn change(&self, document: &Json, copy: &mut Json, changes: &[(&str, &str)]) -> Result<()> {
        for &(path, value) in changes {
            let (field, node) = self.place(document, path)?;
            let mut slot = copy.member_mut(field.key);
            if let Some(node) = node {
                slot = slot.item_mut(node, self.nodes);
            }
            *slot = Json::text(value);
        }
        Ok(())
    }

    fn parameters_at(&self, document: &Json, path: &str) -> Result<Vec<Parameter>> {
        let (field, node) = self.place(document, path)?;
        let typed = document.given(field.key);
        let parameter = |node: Option<usize>| {
            let value = typed.and_then(|json| json.item(node.unwrap_or(0)).number());
            let name = node.map(|node| (node + 1).to_string());
            let path =
                name.as_ref().map_or(field.key.to_owned(), |name| format!("{name}.{}", field.key));
            Parameter {
                whole: field.key.to_owned(),
                owners: Vec::from_iter(name.map(|name| ("node", name))),
                ..Parameter::new(path, Some(value.unwrap_or_default()), field)
            }
        };
        Ok(match (node, typed.map(|json| &json.value)) {
            (None, Some(Value::List(items))) => (0..items.len()).map(Some).map(parameter).collect(),
            _ => vec![parameter(node)],
        })
    }
}

impl Kind for Ring {
    fn title(&self) -> String {
        format!("Ring of {}", counted(self.nodes as u64, "node"))
    }

    fn all_long_run_measures(&self) -> Vec<Measure> {
        RingMetric::ALL.iter().map(|metric| Measure::of_metric("", metric.overall())).collect()
    }

    fn deadlock_measures(&self) -> Vec<Measure> {
        Vec::new()
    }

    fn has_fixed_measures(&self) -> bool {
        true
    }

    fn metric_named(&self, name: &str) -> Result<Option<Metric>> {
        let Some((node, key)) = name.split_once('.') else {
            return Ok(RingMetric::from_name(name).map(RingMetric::overall));
        };
        match RingMetric::OCCUPANCIES.iter().find(|metric| metric.name() == key) {
            Some(metric) => Ok(Some(metric.at(None, Some(self.node_numbered(node)?)))),
            None => Ok(None),
        }
    }

    fn special_names(&self) -> Vec<String> {
        vec!["1.occupancy_2".to_owned()]
    }

    fn has_steps(&self) -> bool {
        true
    }

    fn layout(&self, Lettering { brief, .. }: Lettering<'_>) -> Result<Option<Layout>> {
        let station = |node: usize| Station {
            node: None,
            name: (node + 1).to_string(),
            details: vec!["2 places".into()],
            arrivals: Some(brief(self.arrival_probability.get(node))),
            exits: Some(brief(self.exit_probability.get(node))),
        };
        let stations: Vec<Station> = if self.nodes <= DRAWN_NODES {
            (0..self.nodes).map(station).collect()
        } else {
            let details = vec![counted(self.nodes as u64 - 3, "node")];
            let gap = Station { name: "…".into(), details, ..Station::default() };
            vec![station(0), station(1), gap, station(self.nodes - 1)]
        };
        let link = |from: usize| ([from, (from + 1) % stations.len()], String::new());
        Ok(Some(Layout { links: (0..stations.len()).map(link).collect(), stations }))
    }
}
