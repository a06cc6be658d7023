//! Routing and changes of class: reading a table, as a matrix or by names, and holding its rows to
//! their sums.

use std::collections::{BTreeMap, HashMap};

use super::{Node, Route, Routing, Traffic};
use crate::chances::{self, Chance, Mended};
use crate::fields::Object;
use crate::json::{Json, Member, Value};
use crate::{Error, Number, Result, Warning};

impl Traffic {
    /// Whether the routing leads out of the network from here.
    pub fn can_exit(&self) -> bool {
        !self.routing.exit_probability.is_zero()
    }

    /// Whether the routing leads anywhere but back to their `node`.
    pub fn can_leave(&self, node: usize) -> bool {
        self.can_exit() || self.routing.routes.iter().any(|route| route.to != node)
    }
}

impl Node {
    /// Whether the routing leads out of the network from here.
    pub fn has_exit(&self) -> bool {
        self.traffic.iter().any(Traffic::can_exit)
    }

    /// The place of a class in its [`traffic`](Self::traffic), if that class can come here.
    pub fn slot_of(&self, class: usize) -> Option<usize> {
        self.traffic.iter().position(|traffic| traffic.class == class)
    }
}

/// The names that a table may use.
pub(in crate::network) struct Names {
    pub nodes: Vec<String>,
    pub node_numbers: HashMap<String, usize>,
    pub classes: Vec<String>,
}

/// A node, and the class that a customer takes on its way there, unless it keeps its own.
type Destination = (usize, Option<usize>);

/// The ways on from one node.
#[derive(Clone)]
pub(in crate::network) struct Row {
    ways: Vec<(Destination, Number)>,
    exit_probability: Number,
}

impl Row {
    pub fn exit() -> Self {
        Self { ways: Vec::new(), exit_probability: Number::ONE }
    }

    /// What it means for a customer of this class.
    pub fn routing(&self, class: usize) -> Routing {
        let mut chances = BTreeMap::<(usize, usize), Number>::new();
        for ((to, next), chance) in &self.ways {
            *chances.entry((*to, next.unwrap_or(class))).or_default() += chance;
        }
        let routes = chances.into_iter().map(|((to, class), chance)| Route { to, class, chance });
        Routing { routes: routes.collect(), exit_probability: self.exit_probability.clone() }
    }

    /// The row with these ways on, and any warning. What they leave is the chance to exit, unless
    /// their digits show that they were meant to sum to 1.
    fn of(
        ways: Vec<(Destination, Chance)>,
        whose: &str,
        is_open: bool,
    ) -> Result<(Self, Option<Warning>)> {
        let (destinations, typed): (Vec<_>, Vec<_>) = ways.into_iter().unzip();
        let sum = chances::sum(&typed);
        let rest = Number::ONE - &sum;
        let fault = || chances::misfit(&format!("the routing row of {whose}"), &sum);
        let mended = if rest < Number::ZERO {
            let help = "a row sums to at most 1; what it leaves is the chance to exit";
            Some(chances::made_whole(&typed).ok_or_else(|| Error::new(fault()).help(help))?)
        } else if is_open {
            // Those who come must leave somewhere, so 0.33 three times may well leave 0.01.
            chances::without_noise(&typed)
        } else {
            chances::without_noise(&typed).or_else(|| chances::as_simple_fractions(&typed))
        };
        let (values, exit_probability, warning) = match mended {
            Some(Mended { values, remark }) => {
                let warning = |how| Warning::RoutingRow(whose.to_owned(), sum, how);
                (values, Number::ZERO, remark.map(warning))
            }
            None => (typed.into_iter().map(|chance| chance.value).collect(), rest, None),
        };
        let ways = destinations.into_iter().zip(values).collect();
        Ok((Self { ways, exit_probability }, warning))
    }
}

impl Names {
    /// A row for each node. `owner` is nothing for the network's table, or a class and a dot.
    pub fn read_table(
        &self,
        json: &Json,
        owner: &str,
        is_open: bool,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Row>> {
        let mut rows = vec![Row::exit(); self.nodes.len()];
        let table = format!("{owner}routing");
        for ((from, _), cells) in self.entries(json, &table, false)? {
            let (mut ways, path) = (Vec::new(), format!("{table}.{}", self.nodes[from]));
            for (destination, cell) in self.entries(cells, &path, true)? {
                let chance = Chance::read(cell, || format!("{path}.{}", self.key(destination)))?;
                if !chance.value.is_zero() {
                    ways.push((destination, chance));
                }
            }
            let (row, warning) = Row::of(ways, &format!("{owner}{}", self.nodes[from]), is_open)
                .map_err(|error| error.at(&cells.span))?;
            rows[from] = row;
            warnings.extend(warning);
        }
        Ok(rows)
    }

    fn key(&self, (node, class): Destination) -> String {
        match class {
            Some(class) => format!("{}.{}", self.classes[class], self.nodes[node]),
            None => self.nodes[node].clone(),
        }
    }

    /// The entries of a list with one for each node, or of an object whose keys are nodes.
    fn entries<'a>(
        &self,
        json: &'a Json,
        path: &str,
        may_name_classes: bool,
    ) -> Result<Vec<(Destination, &'a Json)>> {
        match &json.value {
            Value::List(items) if items.len() == self.nodes.len() => {
                Ok(items.iter().enumerate().map(|(node, item)| ((node, None), item)).collect())
            }
            Value::List(items) => {
                let (given, nodes) = (items.len(), self.nodes.len());
                let help = "the matrix has one row and one column for each node, in their order";
                Err(json.error(format!("{path} has {given} entries for {nodes} nodes")).help(help))
            }
            Value::Object(_) => {
                let entry = |member: &'a Member| {
                    let found = self.destination(&member.key, path, may_name_classes);
                    Ok((found.map_err(|error| error.at(&member.key_span))?, &member.value))
                };
                Object::new(json, path)?.members().iter().map(entry).collect()
            }
            _ => Err(json
                .error(format!("{path} must be a list or an object"))
                .help("write routing as [[0, 0.25], [0.15, 0]] or {\"A\": {\"B\": 0.25}}")),
        }
    }

    fn destination(&self, key: &str, path: &str, may_name_a_class: bool) -> Result<Destination> {
        match key.split_once('.') {
            Some((class, node)) if may_name_a_class && !self.classes.is_empty() => {
                let unknown = || Error::unknown(&format!("class in {path}:"), class, &self.classes);
                let class =
                    self.classes.iter().position(|name| name == class).ok_or_else(unknown)?;
                Ok((self.node(node, path)?, Some(class)))
            }
            _ => Ok((self.node(key, path)?, None)),
        }
    }

    pub fn node(&self, name: &str, path: &str) -> Result<usize> {
        let unknown = || Error::unknown(&format!("node in {path}:"), name, &self.nodes);
        self.node_numbers.get(name).copied().ok_or_else(unknown)
    }
}
