//! What a network has beyond Jackson's: one class, Poisson arrivals, exponential services and
//! unlimited queues.
//!
//! Every engine, shortcut and check lists the features that it can take, and declines or refuses any
//! other. So a rule that one of them has not heard of is never silently left out.

use std::fmt;

use super::{Admission, Class, Discipline, Network, Node, Route, Routing, Service, Traffic};

/// A rule that is in force in a network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Feature {
    /// More than one class.
    Classes,
    /// A limit on the customers in the whole network.
    SystemCapacity,
    /// Deadlocks are resolved.
    Resolution,
    /// A limited queue that blocks those who are routed to it.
    Blocking,
    /// A limited queue that loses them.
    Loss,
    /// Servers fail.
    Breakdowns,
    /// The classes at a node are not all of one priority.
    Priorities,
    /// The classes at a node differ in their mean service times.
    ServiceByClass,
    /// Idle servers take new customers from outside.
    Saturation,
    /// Arrivals are turned away before the node is full.
    AdmissionLimit,
    /// Arrivals that are not Poisson.
    RenewalArrivals,
    /// A service time that is not exponential.
    GeneralService,
    /// Waiting customers give up.
    Reneging,
    /// Customers change their class on the way to the next node.
    ClassChanges,
}

/// A list of [`Feature`]s by their names, as in `features! { Blocking Loss }`.
#[macro_export]
macro_rules! features {
    ($($name:ident)*) => { &[$($crate::Feature::$name),*] };
}

/// A feature and where it is. It is displayed as a clause, such as "A breaks down".
#[derive(Clone, Debug)]
pub struct FeatureUse {
    /// Which feature.
    pub feature: Feature,
    /// `None` if it is of the whole network.
    pub node: Option<usize>,
    /// The name of that node.
    name: String,
}

impl fmt::Display for FeatureUse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = &self.name;
        match self.feature {
            Feature::Classes => write!(f, "the network has several classes"),
            Feature::SystemCapacity => write!(f, "the network has a system_capacity"),
            Feature::Resolution => write!(f, "the network has a resolution_rate"),
            Feature::Blocking => write!(f, "{name} has a limited queue"),
            Feature::Loss => write!(f, "{name} loses customers when it is full"),
            Feature::Breakdowns => write!(f, "{name} breaks down"),
            Feature::Priorities => write!(f, "the classes at {name} have different priorities"),
            Feature::ServiceByClass => write!(f, "the classes at {name} differ in service time"),
            Feature::Saturation => write!(f, "{name} is saturated"),
            Feature::AdmissionLimit => write!(f, "{name} has an admission_limit"),
            Feature::RenewalArrivals => write!(f, "arrivals at {name} are not Poisson"),
            Feature::GeneralService => write!(f, "service at {name} is not exponential"),
            Feature::Reneging => write!(f, "{name} has reneging"),
            Feature::ClassChanges => write!(f, "customers change class after {name}"),
        }
    }
}

impl Network {
    /// Every feature in force: those of the whole network, and then each node's.
    ///
    /// No pattern here may have a `..`. A new field then fails to compile until it is given a feature.
    pub fn features(&self) -> Vec<FeatureUse> {
        let Self { nodes, classes, resolution_rate, system_capacity, max_phases: _ } = self;
        let mut found = Vec::new();
        let mut note = |feature, is_in_force: bool, node: Option<usize>| {
            let mut here = found.iter().rev().take_while(|it: &&FeatureUse| it.node == node);
            if is_in_force && here.all(|it| it.feature != feature) {
                let name = node.map(|node| nodes[node].name.clone()).unwrap_or_default();
                found.push(FeatureUse { feature, node, name });
            }
        };
        for (index, Class { name: _, priority: _ }) in classes.iter().enumerate() {
            note(Feature::Classes, index > 0, None);
        }
        note(Feature::SystemCapacity, system_capacity.is_some(), None);
        note(Feature::Resolution, !resolution_rate.is_zero(), None);
        for (index, node) in nodes.iter().enumerate() {
            node_features(node, |feature, is_on| note(feature, is_on, Some(index)));
        }
        found
    }

    /// The first feature that is not among those `taken`.
    pub fn feature_beyond(&self, taken: &[Feature]) -> Option<FeatureUse> {
        self.features().into_iter().find(|found| !taken.contains(&found.feature))
    }

    /// Whether all its features are among those `taken`.
    pub fn has_only(&self, taken: &[Feature]) -> bool {
        self.feature_beyond(taken).is_none()
    }
}

/// Tells `note` of each feature that a node can have, and whether it has.
fn node_features(node: &Node, mut note: impl FnMut(Feature, bool)) {
    let Node { name: _, admission, discipline, service, traffic, targets: _ } = node;
    let Admission { queue_capacity, loses } = admission;
    let Discipline { levels } = discipline;
    let Service { servers: _, failure_rate, repair: _ } = service;
    note(Feature::Priorities, levels.len() > 1);
    note(Feature::Blocking, queue_capacity.is_some() && !*loses);
    note(Feature::Loss, queue_capacity.is_some() && *loses);
    note(Feature::Breakdowns, !failure_rate.is_zero());
    for its in traffic {
        let Traffic {
            class,
            arrivals,
            is_saturated,
            initial_customers: _,
            service,
            has_own_service: _,
            reneging_rate,
            admission_limit,
            routing: Routing { routes, exit_probability: _ },
        } = its;
        note(Feature::ServiceByClass, service.mean != traffic[0].service.mean);
        note(Feature::Saturation, *is_saturated);
        note(Feature::AdmissionLimit, arrivals.is_some() && admission_limit.is_some());
        note(Feature::RenewalArrivals, arrivals.as_ref().is_some_and(|it| !it.is_exponential()));
        note(Feature::GeneralService, !service.is_exponential());
        note(Feature::Reneging, node.has_queue() && !reneging_rate.is_zero());
        for Route { to: _, class: next, chance: _ } in routes {
            note(Feature::ClassChanges, next != class);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::Model;

    #[test]
    fn only_rules_that_are_in_force_are_features() {
        let model = Model::parse(
            r#"{"model": "network", "routing": {"A": {"B": 1}}, "system_capacity": 9, "nodes": [
                {"name": "A", "arrival_rate": 1, "service_time": {"mean": 1, "phases": 2},
                 "reneging_rate": 1, "when_full": "lose", "repair_rate": 1},
                {"name": "B", "service_rate": 1, "queue_capacity": 0, "reneging_rate": 1,
                 "admission_limit": 1}]}"#,
        )
        .unwrap();
        let network = model.description().as_network().unwrap();
        let clauses = Vec::from_iter(network.features().iter().map(ToString::to_string));
        let expected = "the network has a system_capacity; service at A is not exponential; \
                        A has reneging; B has a limited queue";
        assert_eq!(clauses.join("; "), expected);
        let beyond = network.feature_beyond(features! { SystemCapacity GeneralService Blocking });
        assert_eq!(beyond.unwrap().to_string(), "A has reneging");
    }
}
