//! Reading a network: its nodes, its classes, and which class comes to which node.

use std::collections::HashMap;

use super::node::read_name;
use super::routing::{Names, Row};
use super::traffic::{INITIAL_CUSTOMERS, SERVICE, Stated};
use super::{
    Class, MAX_PHASES, Network, Node, PRIORITY, RESOLUTION_RATE, SYSTEM_CAPACITY, Traffic,
};
use crate::error::shorten;
use crate::fields::{COMMON_KEYS, Object};
use crate::json::{Json, Value};
use crate::{Error, Result, Warning, limits};

const USUAL_MAX_PHASES: u32 = 10;

/// A class as the file has it.
struct StatedClass<'a> {
    /// For each node.
    at_nodes: Vec<Stated>,
    routing: Option<&'a Json>,
}

impl Network {
    pub(crate) fn read(object: &Object<'_>, warnings: &mut Vec<Warning>) -> Result<Self> {
        object
            .allow(&Self::FIELDS, &[&COMMON_KEYS[..], &["nodes", "routing", "classes"]].concat())?;
        let items = list(object.require("nodes")?, "nodes", limits::NODES)?;
        let (nodes, defaults, mut names) = read_nodes(items, warnings)?;
        let mut network = Self {
            nodes,
            classes: Vec::new(),
            resolution_rate: object.number_or_zero(RESOLUTION_RATE)?,
            system_capacity: object.limit_or(SYSTEM_CAPACITY, None)?,
            max_phases: object.count_or(MAX_PHASES, USUAL_MAX_PHASES)?,
        };
        let mut stated = Vec::new();
        if let Some(classes) = object.get("classes") {
            if let Some(node) = defaults.iter().position(Stated::has_customers) {
                let fault = format!("{} has customers of no class", names.nodes[node]);
                return Err(items[node].error(fault).help("with classes, arrivals, saturated and initial_customers go in a class's \"nodes\""));
            }
            for item in list(classes, "classes", limits::CLASSES)? {
                let (class, its) = read_class(item, &names, &defaults, warnings)?;
                names.classes.push(class.name.clone());
                network.classes.push(class);
                stated.push(its);
            }
        } else {
            if let Some(node) = defaults.iter().position(|stated| stated.service.is_none()) {
                return Err(lacks_service(&items[node], &names.nodes[node]));
            }
            object.require("routing")?;
            network.classes.push(Class { name: String::new(), priority: 0 });
            stated.push(StatedClass { at_nodes: defaults, routing: None });
        }
        let tables = read_tables(object.get("routing"), &stated, &names, warnings)?;
        network.add_traffic(stated, &tables, items)?;
        network.check(object, items)?;
        Ok(network)
    }

    /// Gives each node the classes that can come to it. The nodes were read from the `items`.
    fn add_traffic(
        &mut self,
        stated: Vec<StatedClass<'_>>,
        tables: &[Vec<Row>],
        items: &[Json],
    ) -> Result<()> {
        let is_reached = if self.has_classes() {
            reached(&stated, tables)
        } else {
            vec![vec![true; items.len()]]
        };
        for (class, StatedClass { at_nodes, .. }) in stated.into_iter().enumerate() {
            for (index, stated) in
                at_nodes.into_iter().enumerate().filter(|&(index, _)| is_reached[class][index])
            {
                let (node, row) = (&mut self.nodes[index], &tables[class][index]);
                let Some(traffic) =
                    stated.into_traffic(class, row.routes(class), row.exit_probability.clone())
                else {
                    let fault = format!(
                        "the class {} comes to {}, and has no service time there",
                        self.classes[class].name, node.name
                    );
                    return Err(items[index].error(fault).help(
                        "add \"service_time\": … to the node, or to the class's entry for it",
                    ));
                };
                node.targets.extend(traffic.routes.iter().map(|route| route.to));
                node.traffic.push(traffic);
            }
        }
        for node in &mut self.nodes {
            node.targets.sort_unstable();
            node.targets.dedup();
        }
        Ok(())
    }

    /// Refuses fields that do not go together.
    fn check(&self, object: &Object<'_>, items: &[Json]) -> Result<()> {
        if self.max_phases > limits::PHASES {
            return Err(object
                .require(MAX_PHASES.key)?
                .error(format!("max_phases must be at most {}", limits::PHASES)));
        }
        for (node, item) in self.nodes.iter().zip(items) {
            self.check_node(node, item)?;
        }
        if let Some(capacity) = self.system_capacity
            && self.population() > capacity.into()
        {
            let fault = format!(
                "system_capacity is {capacity}, but the network starts with {} customers",
                self.population()
            );
            return Err(object.require(SYSTEM_CAPACITY.key)?.error(fault));
        }
        Ok(())
    }

    fn check_node(&self, node: &Node, item: &Json) -> Result<()> {
        let (name, customers) = (shorten(&node.name), node.initial_customers());
        if let Some(capacity) = node.capacity()
            && customers > capacity.into()
        {
            let fault =
                format!("{name}.initial_customers is {customers}, but the node holds {capacity}");
            let place = item.given(INITIAL_CUSTOMERS.key).unwrap_or(item);
            return Err(place.error(fault).help("a node holds queue_capacity + servers customers"));
        }
        if node.traffic.iter().filter(|traffic| traffic.is_saturated).count() > 1 {
            return Err(item
                .error(format!("several classes saturate {name}"))
                .help("at most one can"));
        }
        if node.is_saturated() && node.is_delay() && self.system_capacity.is_none() {
            let fault = format!(
                "{name} is saturated and has unlimited servers, so it would take customers without end"
            );
            return Err(item
                .error(fault)
                .help("limit its servers, or give the network a system_capacity"));
        }
        Ok(())
    }
}

fn list<'a>(json: &'a Json, key: &str, most: usize) -> Result<&'a [Json]> {
    match &json.value {
        Value::List(items) if (1..=most).contains(&items.len()) => Ok(items),
        _ => Err(json.error(format!("{key} must be a list of 1 to {most} {key}"))),
    }
}

/// The nodes, what each states of its traffic, and their names.
fn read_nodes(
    items: &[Json],
    warnings: &mut Vec<Warning>,
) -> Result<(Vec<Node>, Vec<Stated>, Names)> {
    let (mut nodes, mut defaults) = (Vec::new(), Vec::new());
    let mut names = Names { nodes: Vec::new(), node_numbers: HashMap::new(), classes: Vec::new() };
    for item in items {
        let (node, stated) = Node::read(item, warnings)?;
        if names.node_numbers.insert(node.name.clone(), nodes.len()).is_some() {
            let error = item.error(format!("two nodes have the name `{}`", shorten(&node.name)));
            return Err(error.help("give each node a name of its own"));
        }
        names.nodes.push(node.name.clone());
        nodes.push(node);
        defaults.push(stated);
    }
    Ok((nodes, defaults, names))
}

fn lacks_service(item: &Json, name: &str) -> Error {
    let mut object = match Object::new(item, "a node") {
        Ok(object) => object,
        Err(error) => return error,
    };
    object.prefix = format!("{}.", shorten(name));
    object.missing(SERVICE.rate.key).help("add \"service_rate\": … or \"service_time\": …")
}

fn read_class<'a>(
    json: &'a Json,
    names: &Names,
    defaults: &[Stated],
    warnings: &mut Vec<Warning>,
) -> Result<(Class, StatedClass<'a>)> {
    let mut object = Object::new(json, "a class")?;
    object.allow(&[PRIORITY], &["name", "nodes", "routing"])?;
    let name = read_name(&object, "class")?;
    if names.node_numbers.contains_key(&name) || names.classes.contains(&name) || name == "routing"
    {
        let error = object
            .require("name")?
            .error(format!("the class `{}` has a name that is taken", shorten(&name)));
        return Err(error
            .help("paths must tell a class from a node, from another class and from `routing`"));
    }
    object.prefix = format!("{}.", shorten(&name));
    let mut at_nodes = defaults.to_vec();
    if let Some(entries) = object.get("nodes") {
        let path = format!("{}nodes", object.prefix);
        for member in Object::new(entries, &path)?.members() {
            let node =
                names.node(&member.key, &path).map_err(|error| error.at(&member.key_span))?;
            let place = format!("{}{}", object.prefix, shorten(&member.key));
            let mut entry = Object::new(&member.value, &place)?;
            entry.allow(&[], &Traffic::keys())?;
            entry.prefix = place + ".";
            at_nodes[node] = Stated::read(&entry, Some(&defaults[node]), warnings)?;
        }
    }
    let class = Class { name, priority: object.count_or(PRIORITY, 0)? };
    Ok((class, StatedClass { at_nodes, routing: object.get("routing") }))
}

/// For each class, a row for each node.
fn read_tables(
    shared: Option<&Json>,
    stated: &[StatedClass<'_>],
    names: &Names,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Vec<Row>>> {
    let is_open = stated.iter().flat_map(|class| &class.at_nodes).any(Stated::is_source);
    let shared = match shared {
        Some(json) => names.read_table(json, "", is_open, warnings)?,
        None => vec![Row::exit(); names.nodes.len()],
    };
    let table = |(index, class): (usize, &StatedClass<'_>)| match class.routing {
        Some(json) => {
            names.read_table(json, &format!("{}.", names.classes[index]), is_open, warnings)
        }
        None => Ok(shared.clone()),
    };
    stated.iter().enumerate().map(table).collect()
}

/// For each class, flags the nodes that it can come to.
fn reached(stated: &[StatedClass<'_>], tables: &[Vec<Row>]) -> Vec<Vec<bool>> {
    let mut is_reached = vec![vec![false; tables[0].len()]; stated.len()];
    let mut pending = Vec::new();
    for (class, StatedClass { at_nodes, .. }) in stated.iter().enumerate() {
        pending.extend(
            (0..at_nodes.len())
                .filter(|&node| at_nodes[node].has_customers())
                .map(|node| (class, node)),
        );
    }
    while let Some((class, node)) = pending.pop() {
        if !std::mem::replace(&mut is_reached[class][node], true) {
            pending.extend(
                tables[class][node].routes(class).iter().map(|route| (route.class, route.to)),
            );
        }
    }
    is_reached
}
