//! One class at one node, and the names of the checks on it.

use knotq_model::{Network, Node, Number, Route, Traffic};

#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    network: &'a Network,
    index: usize,
    pub node: &'a Node,
    pub traffic: &'a Traffic,
}

impl<'a> Place<'a> {
    pub fn new(network: &'a Network, index: usize, slot: usize) -> Self {
        let node = &network.nodes[index];
        Self { network, index, node, traffic: &node.traffic[slot] }
    }

    /// That of a class, if it comes to the node.
    pub fn of(network: &'a Network, index: usize, class: usize) -> Option<Self> {
        Some(Self::new(network, index, network.nodes[index].slot_of(class)?))
    }

    /// Such as `urgent.ward.service_rate`.
    pub fn path(self, key: &str) -> String {
        format!("{}.{key}", self.network.place_name(Some(self.traffic.class), self.index))
    }

    /// Such as "ward" or "ward (urgent)".
    pub fn name(self) -> String {
        match &*self.network.classes[self.traffic.class].name {
            "" => self.node.name.clone(),
            class => format!("{} ({class})", self.node.name),
        }
    }

    /// The name of the check on one way out, and the words for that way.
    pub fn way(self, to: Option<usize>) -> (String, String) {
        let Some(to) = to else { return (self.path("exit_probability"), "out".into()) };
        let (class, next) =
            (&self.network.classes[self.traffic.class].name, &self.network.nodes[to].name);
        let dot = if class.is_empty() { "" } else { "." };
        (format!("{class}{dot}routing.{}.{next}", self.node.name), format!("to {next}"))
    }

    /// Its routes to a node, one for each class that it may go there as.
    pub fn routes_to(self, to: usize) -> impl Iterator<Item = &'a Route> {
        self.traffic.routing.routes.iter().filter(move |route| route.to == to)
    }

    /// The chance of going to a node under any class, or out.
    pub fn chance(self, to: Option<usize>) -> Number {
        let Some(to) = to else { return self.traffic.routing.exit_probability.clone() };
        self.routes_to(to).fold(Number::ZERO, |sum, route| sum + &route.chance)
    }

    /// Whether it can go to a node, or out.
    pub fn allows(self, to: Option<usize>) -> bool {
        to.map_or_else(|| self.traffic.can_exit(), |to| self.routes_to(to).next().is_some())
    }
}
