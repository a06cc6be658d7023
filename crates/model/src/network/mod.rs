//! A network of queues with blocking after service (Palmer).

mod features;
mod graph;
mod kind;
mod layout;
mod metrics;
mod names;
pub(crate) mod path;
mod read;
mod rules;
pub(crate) mod schema;

pub use self::features::{Feature, FeatureUse};
pub use self::graph::Graph;
pub use self::metrics::{Measured, NetworkMetric, NodeMetric};
use self::rules::arrivals::ARRIVALS;
use self::rules::breakdowns::REPAIR;
use self::rules::service::SERVICE;
pub use self::rules::{Admission, Discipline, Node, Route, Routing, Service, Traffic};
use crate::{Error, Number, Result, Time, total};

/// A network of queues.
#[derive(Clone, Debug, Default)]
pub struct Network {
    /// In the file's order.
    pub nodes: Vec<Node>,
    /// In the file's order. If it lists none, there is one, without a name.
    pub classes: Vec<Class>,
    /// The rate at which each knot is resolved.
    pub resolution_rate: Number,
    /// While it holds this many, nobody enters.
    pub system_capacity: Option<u32>,
    /// The most phases that a fitted time takes.
    pub max_phases: u32,
}

/// A class of customers.
#[derive(Clone, Debug, Default)]
pub struct Class {
    /// Unlike that of any node.
    pub name: String,
    /// The lowest is served first.
    pub priority: u32,
}

/// A time that is in use, and where the file states it.
pub(crate) struct TimeInUse<'a> {
    /// `None` if it is the node's own.
    pub class: Option<usize>,
    pub node: usize,
    pub key: &'static str,
    pub time: &'a Time,
}

impl Network {
    /// The network with each node's targets and discipline made to agree with its traffic.
    #[must_use]
    pub fn linked(mut self) -> Self {
        for node in &mut self.nodes {
            let routes = node.traffic.iter().flat_map(|traffic| &traffic.routing.routes);
            node.targets = routes.map(|route| route.to).collect();
            node.targets.sort_unstable();
            node.targets.dedup();
            node.discipline = Discipline::of(&node.traffic, &self.classes);
        }
        self
    }

    /// Whether customers come from outside.
    pub fn is_open(&self) -> bool {
        self.nodes.iter().any(Node::is_source)
    }

    /// Whether the file names its classes.
    pub fn has_classes(&self) -> bool {
        !self.classes[0].name.is_empty()
    }

    /// The traffic of one class at all nodes, or of every class.
    pub fn traffic_of(&self, class: Option<usize>) -> impl Iterator<Item = &Traffic> {
        let all = self.nodes.iter().flat_map(|node| &node.traffic);
        all.filter(move |traffic| class.is_none_or(|class| traffic.class == class))
    }

    /// The place that a route's customer has in the [`traffic`](Node::traffic) of its next node.
    pub fn next_slot(&self, route: &Route) -> usize {
        self.nodes[route.to].traffic.partition_point(|traffic| traffic.class < route.class)
    }

    /// Whether some customers, or some of one class, come on their own, and so can be lost.
    pub fn has_arrivals(&self, class: Option<usize>) -> bool {
        self.traffic_of(class).any(|traffic| traffic.arrivals.is_some())
    }

    /// The arrivals from outside per unit of time, of one class or of all.
    pub fn arrival_rate(&self, class: Option<usize>) -> Number {
        total(self.traffic_of(class).map(Traffic::arrival_rate))
    }

    /// Whether nobody comes, and nobody leaves or is lost.
    pub fn is_closed(&self) -> bool {
        let has_way_out = |node: &Node| node.has_exit() || node.can_lose() || node.has_reneging();
        !self.is_open() && !self.nodes.iter().any(has_way_out)
    }

    /// Whether it has classes, impatience or limits on admission.
    pub fn is_service(&self) -> bool {
        self.has_classes()
            || self.nodes.iter().any(|node| node.has_reneging() || node.limits_admission())
    }

    /// Whether it has only what Palmer's model has: one class, exponential times, and queues that block.
    pub fn is_basic(&self) -> bool {
        self.has_only(&[Feature::Blocking, Feature::Resolution])
            && !self.has_classes()
            && !self.nodes.iter().any(|node| node.is_delay() || node.admission.loses)
    }

    /// Each once, though several classes may share it.
    pub(crate) fn times_in_use(&self) -> Vec<TimeInUse<'_>> {
        let mut used = Vec::new();
        for (index, node) in self.nodes.iter().enumerate() {
            let mut add = |class, key, time| used.push(TimeInUse { class, node: index, key, time });
            for traffic in &node.traffic {
                if let Some(time) = &traffic.arrivals {
                    add(self.has_classes().then_some(traffic.class), ARRIVALS.time, time);
                }
                if traffic.has_own_service {
                    add(Some(traffic.class), SERVICE.time, &traffic.service);
                }
            }
            if let Some(inheriting) = node.traffic.iter().find(|traffic| !traffic.has_own_service) {
                add(None, SERVICE.time, &inheriting.service);
            }
            if let Some(time) = node.repairs() {
                add(None, REPAIR.time, time);
            }
        }
        used
    }

    /// The times that are in use, each with its path.
    pub fn times(&self) -> impl Iterator<Item = (String, &Time)> {
        let named = |TimeInUse { class, node, key, time }| {
            (format!("{}.{key}", self.place_name(class, node)), time)
        };
        self.times_in_use().into_iter().map(named)
    }

    /// The network with another `time` in place of the one at `index` among its [`times`](Self::times).
    #[must_use]
    pub fn with_time(mut self, index: usize, time: &Time) -> Self {
        let TimeInUse { class, node, key, .. } = self.times_in_use()[index];
        let node = &mut self.nodes[node];
        if key == REPAIR.time {
            node.service.repair = Some(time.clone());
        }
        for traffic in &mut node.traffic {
            if key == ARRIVALS.time && class.is_none_or(|class| class == traffic.class) {
                traffic.arrivals = Some(time.clone());
            }
            if key == SERVICE.time && class == traffic.has_own_service.then_some(traffic.class) {
                traffic.service = time.clone();
            }
        }
        self
    }

    /// What stands before a key in a path: `ward`, or for a named class, `urgent.ward`.
    pub fn place_name(&self, class: Option<usize>, node: usize) -> String {
        match class {
            Some(class) if self.has_classes() => {
                format!("{}.{}", self.classes[class].name, self.nodes[node].name)
            }
            _ => self.nodes[node].name.clone(),
        }
    }

    /// Whether a measure can have a value at a node, for all or for one class, as far as the
    /// description tells.
    pub fn has_metric(&self, class: Option<usize>, index: usize, metric: NodeMetric) -> bool {
        let node = &self.nodes[index];
        let counts = |other: usize| class.is_none_or(|class| class == other);
        match metric {
            NodeMetric::Utilization | NodeMetric::IdleProbability => !node.is_delay(),
            NodeMetric::ServedAtOnce if node.is_saturated() => false,
            NodeMetric::LossProbability | NodeMetric::ServedAtOnce => {
                let mut routes = self.traffic_of(None).flat_map(|traffic| &traffic.routing.routes);
                node.traffic
                    .iter()
                    .any(|traffic| counts(traffic.class) && traffic.arrivals.is_some())
                    || routes.any(|route| route.to == index && counts(route.class))
            }
            _ => true,
        }
    }

    /// Whether a node's measure is given unasked. One that can only be 0 or repeat another is not.
    pub(crate) fn shows_metric(
        &self,
        class: Option<usize>,
        index: usize,
        metric: NodeMetric,
    ) -> bool {
        let node = &self.nodes[index];
        let is_of_interest = match metric {
            _ if class.is_some_and(|class| node.slot_of(class).is_none()) => false,
            NodeMetric::EmptyProbability => false,
            NodeMetric::ServedAtOnce => node.has_queue() && self.is_service(),
            NodeMetric::MeanDown => node.repairs().is_some(),
            NodeMetric::RenegingProbability => node.has_reneging(),
            NodeMetric::LossProbability => {
                node.can_lose() || (node.has_arrivals() && self.is_service())
            }
            _ => true,
        };
        is_of_interest && self.has_metric(class, index, metric)
    }

    /// The first node that a customer can find full, if at most `supply` can be at or before each.
    pub fn first_to_block(&self, supply: &[u64]) -> Option<&Node> {
        let can_fill = |&(index, node): &(usize, &Node)| {
            // A customer who returns to a node that is full of them all would block itself.
            let needed = supply[index].saturating_add(node.targets.contains(&index).into());
            node.capacity().is_some_and(|capacity| u64::from(capacity) < needed)
        };
        self.nodes.iter().enumerate().find(can_fill).map(|(_, node)| node)
    }

    /// The customers at the start.
    pub fn population(&self) -> u64 {
        self.nodes.iter().map(Node::initial_customers).sum()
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
        found.ok_or_else(|| Error::unknown("node", name, names()))
    }

    /// The number of the class with this name.
    ///
    /// # Errors
    /// If there is none.
    pub fn class_named(&self, name: &str) -> Result<usize> {
        let names = || self.classes.iter().map(|class| &class.name).filter(|name| !name.is_empty());
        let found = names().position(|other| other == name.trim());
        found.ok_or_else(|| Error::unknown("class", name, names()))
    }
}
