//! Reading a network: its nodes, its classes, and which class comes to which node.

use std::collections::HashMap;

use super::rules;
use super::rules::keys::{Draft, Key, Owner, keys};
use super::rules::routing::{Names, Row};
use super::rules::service::SERVICE;
use super::{Class, Graph, Network, Traffic};
use crate::error::shorten;
use crate::fields::{COMMON_KEYS, Object};
use crate::json::{Json, Value};
use crate::{Result, Warning, limits};

/// Characters that have a meaning in paths and in the names of measures.
const RESERVED: [char; 6] = ['.', '+', '@', '=', ',', '*'];

/// A network whose file has been read in part.
struct Reader<'a> {
    network: Network,
    names: Names,
    /// The objects of the nodes, and what each states of its traffic.
    items: &'a [Json],
    defaults: Vec<Traffic>,
    /// For each class: its traffic at every node, whether or not it ever comes there, and any routing
    /// of its own.
    classes: Vec<(Vec<Traffic>, Option<&'a Json>)>,
    warnings: &'a mut Vec<Warning>,
}

impl Network {
    pub(crate) fn read(object: &Object<'_>, warnings: &mut Vec<Warning>) -> Result<Self> {
        let others = [&COMMON_KEYS[..], &["nodes", "routing", "classes"]].concat();
        allow(object, Owner::Network, &others)?;
        let items = list(object.require("nodes")?, "nodes", limits::NODES)?;
        let mut reader = Reader {
            network: read_keys(object, Owner::Network, warnings)?.network,
            names: Names { nodes: Vec::new(), node_numbers: HashMap::new(), classes: Vec::new() },
            items,
            defaults: Vec::new(),
            classes: Vec::new(),
            warnings,
        };
        items.iter().try_for_each(|item| reader.add_node(item))?;
        match object.get("classes") {
            Some(classes) => reader.add_classes(classes)?,
            None => reader.add_only_class()?,
        }
        reader.add_routing(object.get("routing"))?;
        let network = reader.into_network()?;
        rules::check(&network, object, items)?;
        Ok(network)
    }
}

impl<'a> Reader<'a> {
    fn add_node(&mut self, item: &Json) -> Result<()> {
        let mut object = Object::new(item, "a node")?;
        allow(&object, Owner::Node, &["name"])?;
        let name = read_name(&mut object, "node")?;
        let Draft { mut node, traffic, .. } = read_keys(&object, Owner::Node, self.warnings)?;
        if self.names.node_numbers.insert(name.clone(), self.defaults.len()).is_some() {
            let error = item.error(format!("two nodes have the name `{}`", shorten(&name)));
            return Err(error.help("give each node a name of its own"));
        }
        self.names.nodes.push(name.clone());
        node.name = name;
        self.network.nodes.push(node);
        self.defaults.push(Traffic { has_own_service: false, ..traffic });
        Ok(())
    }

    fn add_only_class(&mut self) -> Result<()> {
        if let Some(node) = self.items.iter().position(|item| !SERVICE.are_in(item)) {
            let mut object = Object::new(&self.items[node], "a node")?;
            object.prefix = format!("{}.", shorten(&self.names.nodes[node]));
            let error = object.missing(SERVICE.rate.key);
            return Err(error.help("add \"service_rate\": … or \"service_time\": …"));
        }
        self.network.classes.push(Class::default());
        self.classes.push((std::mem::take(&mut self.defaults), None));
        Ok(())
    }

    fn add_classes(&mut self, classes: &'a Json) -> Result<()> {
        if let Some(node) = self.defaults.iter().position(Traffic::has_customers) {
            let fault = format!("{} has customers of no class", self.names.nodes[node]);
            let help =
                "with classes, arrivals, saturated and initial_customers go in a class's \"nodes\"";
            return Err(self.items[node].error(fault).help(help));
        }
        list(classes, "classes", limits::CLASSES)?.iter().try_for_each(|item| self.add_class(item))
    }

    fn add_class(&mut self, item: &'a Json) -> Result<()> {
        let (mut object, names) = (Object::new(item, "a class")?, &mut self.names);
        allow(&object, Owner::Class, &["name", "nodes", "routing"])?;
        let name = read_name(&mut object, "class")?;
        if names.nodes.contains(&name) || names.classes.contains(&name) || name == "routing" {
            let fault = format!("the class `{}` has a name that is taken", shorten(&name));
            let help = "paths must tell a class from a node, from another class and from `routing`";
            return Err(object.require("name")?.error(fault).help(help));
        }
        let (mut at_nodes, path) = (self.defaults.clone(), format!("{}nodes", object.prefix));
        let entries = object.get("nodes").map(|entries| Object::new(entries, &path)).transpose()?;
        for member in entries.iter().flat_map(Object::members) {
            let node =
                names.node(&member.key, &path).map_err(|error| error.at(&member.key_span))?;
            let place = format!("{}{}", object.prefix, shorten(&member.key));
            let mut entry = Object::new(&member.value, &place)?;
            allow(&entry, Owner::Traffic, &[])?;
            entry.prefix = place + ".";
            // It inherits what it does not state.
            let mut draft = Draft { traffic: at_nodes[node].clone(), ..Draft::default() };
            for key in keys(Owner::Traffic).filter(|key| key.is_in(&member.value)) {
                key.read(&entry, &mut draft, self.warnings)?;
            }
            rules::check_object(&draft, &entry)?;
            at_nodes[node] = draft.traffic;
        }
        names.classes.push(name.clone());
        let class = read_keys(&object, Owner::Class, self.warnings)?.class;
        self.network.classes.push(Class { name, ..class });
        self.classes.push((at_nodes, object.get("routing")));
        Ok(())
    }

    /// Gives each class its own table, or else the `shared` one.
    fn add_routing(&mut self, shared: Option<&Json>) -> Result<()> {
        let is_open = self.classes.iter().flat_map(|class| &class.0).any(Traffic::is_source);
        let mut table =
            |json, owner: &str| self.names.read_table(json, owner, is_open, self.warnings);
        let shared = shared.map(|json| table(json, "")).transpose()?;
        let shared = shared.unwrap_or_else(|| vec![Row::exit(); self.items.len()]);
        for (class, (at_nodes, own)) in self.classes.iter_mut().enumerate() {
            let owner = format!("{}.", self.network.classes[class].name);
            let own = own.map(|json| table(json, &owner)).transpose()?;
            for (traffic, row) in at_nodes.iter_mut().zip(own.as_ref().unwrap_or(&shared)) {
                (traffic.class, traffic.routing) = (class, row.routing(class));
            }
        }
        Ok(())
    }

    /// Gives each node the classes that can come to it.
    fn into_network(self) -> Result<Network> {
        let Self { mut network, items, classes, .. } = self;
        let all: Vec<Traffic> = classes.into_iter().flat_map(|(at_nodes, _)| at_nodes).collect();
        let routes = Graph::new(all.iter().map(|traffic| {
            let routes = traffic.routing.routes.iter();
            routes.map(|route| route.class * items.len() + route.to).collect()
        }));
        let is_reached = routes.downstream(|at| !network.has_classes() || all[at].has_customers());
        for (at, traffic) in all.into_iter().enumerate().filter(|&(at, _)| is_reached[at]) {
            let (node, item) = (&mut network.nodes[at % items.len()], &items[at % items.len()]);
            if !traffic.has_own_service && !SERVICE.are_in(item) {
                let (class, node) = (&network.classes[traffic.class].name, &node.name);
                let fault =
                    format!("the class {class} comes to {node}, and has no service time there");
                let help = "add \"service_time\": … to the node, or to the class's entry for it";
                return Err(item.error(fault).help(help));
            }
            node.traffic.push(traffic);
        }
        Ok(network.linked())
    }
}

/// Refuses any key of an object but its owner's and some `others`.
fn allow(object: &Object<'_>, owner: Owner, others: &[&'static str]) -> Result<()> {
    object
        .allow(&[], &Vec::from_iter(keys(owner).flat_map(Key::names).chain(others.iter().copied())))
}

fn read_keys(object: &Object<'_>, owner: Owner, warnings: &mut Vec<Warning>) -> Result<Draft> {
    let mut draft = Draft::default();
    keys(owner).try_for_each(|key| key.read(object, &mut draft, warnings))?;
    rules::check_object(&draft, object)?;
    Ok(draft)
}

fn list<'a>(json: &'a Json, key: &str, most: usize) -> Result<&'a [Json]> {
    match &json.value {
        Value::List(items) if (1..=most).contains(&items.len()) => Ok(items),
        _ => Err(json.error(format!("{key} must be a list of 1 to {most} {key}"))),
    }
}

/// The name of a node or a class, which then stands before the object's keys in errors.
fn read_name(object: &mut Object<'_>, what: &str) -> Result<String> {
    let written = object.require("name")?;
    let name = object.text("name")?.unwrap_or_default().trim();
    if name.is_empty() || name.contains(RESERVED) || name.contains(char::is_control) {
        let error = written.error(format!("`{}` cannot be the name of a {what}", shorten(name)));
        return Err(error.help("a name is any printable text without . + @ = , or *"));
    }
    object.prefix = format!("{}.", shorten(name));
    Ok(name.to_owned())
}
