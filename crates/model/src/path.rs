//! Parameters by their paths: `arrival_rate`, `A.service_rate`, `*.queue_capacity`, `routing.A.B`.

use crate::fields::{Domain, Field};
use crate::json::{Json, Value};
use crate::{
    Description, Error, Model, Network, Node, Number, Result, Ring, Tandem, limits, parse_number,
};

/// One number of a model.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// A path that names it alone.
    pub path: String,
    /// `None` is an unlimited queue.
    pub value: Option<Number>,
    /// Whether it takes only whole numbers.
    pub is_count: bool,
}

/// Where a number stands in the document.
#[derive(Clone, Copy)]
enum Place {
    Top(Field),
    Node(usize, Field),
    Route(usize, usize),
    RingNode(usize, Field),
}

impl Model {
    /// The model with each path set to its value. Only the outcome of all the changes has to be valid.
    ///
    /// # Errors
    /// If a path is unknown or the outcome is invalid.
    pub fn with<'a>(&self, changes: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Self> {
        let mut document = self.document.clone();
        for (path, value) in changes {
            for place in self.places(path)? {
                *self.slot(&mut document, place) = Json::new(Value::Text(value.to_owned()));
            }
        }
        Self::from_document(document)
    }

    /// The numbers that a path names: one, or one for each node.
    ///
    /// # Errors
    /// If the path is unknown.
    pub fn parameters_at(&self, path: &str) -> Result<Vec<Parameter>> {
        let mut places = self.places(path)?;
        if let (Description::Ring(ring), &[Place::Top(field)]) = (self.description(), &places[..])
            && matches!(self.document.member(field.key), Some(Value::List(_)))
        {
            places = (0..ring.nodes).map(|node| Place::RingNode(node, field)).collect();
        }
        Ok(places.into_iter().map(|place| self.parameter(place)).collect())
    }

    /// The path of every parameter that is neither zero nor unlimited.
    pub fn parameter_paths(&self) -> Vec<String> {
        let mut places: Vec<Place> =
            self.top_fields().iter().map(|&field| Place::Top(field)).collect();
        if let Description::Network(network) = self.description() {
            let nodes = network.nodes.iter().enumerate();
            places.extend(
                (0..nodes.len())
                    .flat_map(|node| Node::FIELDS.map(|field| Place::Node(node, field))),
            );
            places.extend(nodes.flat_map(|(from, node)| {
                node.routes.iter().map(move |&(to, _)| Place::Route(from, to))
            }));
        }
        let in_use = |path: &String| {
            let parameters = self.parameters_at(path).unwrap_or_default();
            parameters
                .iter()
                .any(|parameter| parameter.value.as_ref().is_some_and(|value| !value.is_zero()))
        };
        places.into_iter().map(|place| self.parameter(place).path).filter(in_use).collect()
    }

    fn top_fields(&self) -> &'static [Field] {
        match self.description() {
            Description::Network(_) => &Network::FIELDS,
            Description::Tandem(_) => &Tandem::FIELDS,
            Description::Ring(_) => &Ring::FIELDS,
        }
    }

    fn places(&self, path: &str) -> Result<Vec<Place>> {
        let field = |fields: &[Field], key: &str| {
            let found = fields.iter().find(|field| field.key == key.trim()).copied();
            found.ok_or_else(|| {
                Error::unknown("parameter", key, fields.iter().map(|field| field.key))
            })
        };
        let parts: Vec<&str> = path.trim().split('.').collect();
        match (self.description(), &parts[..]) {
            (Description::Network(network), &[key]) if field(&Network::FIELDS, key).is_err() => {
                let first = &network.nodes[0].name;
                let key = field(&Node::FIELDS, key).map_or("service_rate", |field| field.key);
                let paths =
                    format!("{first}.{key}, *.{key}, routing.{first}.{first} or resolution_rate");
                Err(Error::unknown("parameter", path, [""; 0])
                    .help(format!("a network's paths look like {paths}")))
            }
            (Description::Network(network), &[node, key]) => {
                let nodes = if node == "*" {
                    (0..network.nodes.len()).collect()
                } else {
                    vec![network.node_named(node)?]
                };
                let field = field(&Node::FIELDS, key)?;
                Ok(nodes.into_iter().map(|node| Place::Node(node, field)).collect())
            }
            (Description::Network(network), &["routing", from, to]) => {
                Ok(vec![Place::Route(network.node_named(from)?, network.node_named(to)?)])
            }
            (Description::Ring(_), &["*", key]) => {
                Ok(vec![Place::Top(field(&Ring::FIELDS[1..], key)?)])
            }
            (Description::Ring(ring), &[_, _]) if ring.nodes > limits::LISTED_NODES => {
                Err(Error::new(format!(
                    "a ring of over {} nodes must be symmetric",
                    limits::LISTED_NODES
                )))
            }
            (Description::Ring(ring), &[node, key]) => Ok(vec![Place::RingNode(
                ring.node_numbered(node)?,
                field(&Ring::FIELDS[1..], key)?,
            )]),
            (_, &[key]) => Ok(vec![Place::Top(field(self.top_fields(), key)?)]),
            _ => Err(Error::unknown("parameter", path, self.parameter_paths())),
        }
    }

    fn slot<'a>(&self, document: &'a mut Json, place: Place) -> &'a mut Json {
        let count = match self.description() {
            Description::Ring(ring) => ring.nodes,
            Description::Network(_) | Description::Tandem(_) => 0,
        };
        let by_node = |json: &'a mut Json, node: usize| match json.value {
            Value::List(_) => json.item_mut(node, count),
            _ => json.member_mut(self.node_name(node)),
        };
        match place {
            Place::Top(field) => document.member_mut(field.key),
            Place::Node(node, field) => {
                by_node(document.member_mut("nodes"), node).member_mut(field.key)
            }
            Place::Route(from, to) => by_node(by_node(document.member_mut("routing"), from), to),
            Place::RingNode(node, field) => document.member_mut(field.key).item_mut(node, count),
        }
    }

    fn parameter(&self, place: Place) -> Parameter {
        let typed = |value: Option<&Value>| match value {
            Some(Value::Bare(text) | Value::Text(text)) => parse_number(text).ok(),
            _ => Some(Number::ZERO),
        };
        let (path, value, field) = match (place, self.description()) {
            (Place::Node(index, field), Description::Network(network)) => {
                let node = &network.nodes[index];
                (format!("{}.{}", node.name, field.key), node.value_of(field), Some(field))
            }
            (Place::Route(from, to), Description::Network(network)) => {
                let route = network.nodes[from].routes.iter().find(|&&(other, _)| other == to);
                let path = format!("routing.{}.{}", self.node_name(from), self.node_name(to));
                (path, Some(route.map_or(Number::ZERO, |(_, chance)| chance.clone())), None)
            }
            (Place::RingNode(node, field), _) => {
                let value = match self.document.member(field.key) {
                    Some(Value::List(items)) => Some(&items[node].value),
                    shared => shared,
                };
                (format!("{}.{}", node + 1, field.key), typed(value), Some(field))
            }
            (Place::Top(field), _) => {
                (field.key.to_owned(), typed(self.document.member(field.key)), Some(field))
            }
            (Place::Node(..) | Place::Route(..), _) => {
                unreachable!("only a network has these places")
            }
        };
        Parameter {
            path,
            value,
            is_count: field.is_some_and(|field| matches!(field.domain, Domain::Count(_))),
        }
    }

    fn node_name(&self, node: usize) -> &str {
        match self.description() {
            Description::Network(network) => &network.nodes[node].name,
            Description::Tandem(_) | Description::Ring(_) => "",
        }
    }
}
