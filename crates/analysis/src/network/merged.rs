//! Classes that cannot be told apart, as one.
//!
//! If two classes are treated alike, and arrive as Poisson streams in the same proportion everywhere,
//! a customer's class is a coin that has no effect. The chain then needs no order among them, and each
//! has its share of what they have together.

use std::borrow::Cow;

use knotq_markov::{Enclosure, Rational};
use knotq_model::{
    Class, Entrants, Feature, Metric, Network, NetworkMetric, Owner, Route, Time, Traffic, Variate,
    features, total,
};

use crate::Result;

/// The features that [`are_alike`] compares, or that treat all classes alike. With any other, classes
/// stay apart.
const TAKES: &[Feature] = features! {
    Classes SystemCapacity Resolution Blocking Loss Breakdowns Priorities ServiceByClass Saturation
    AdmissionLimit RenewalArrivals GeneralService Reneging ClassChanges
};

#[derive(Clone)]
pub(super) struct Merged<'a> {
    pub network: Cow<'a, Network>,
    /// For each class of the file: the class that it is a part of, and its share of that.
    parts: Vec<(usize, Rational)>,
}

impl<'a> Merged<'a> {
    /// With every class as it is, for when states are named or listed.
    pub fn apart(network: &'a Network) -> Self {
        let parts = (0..network.classes.len()).map(|class| (class, Rational::ONE)).collect();
        Self { network: Cow::Borrowed(network), parts }
    }

    pub fn of(network: &'a Network) -> Self {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for class in 0..network.classes.len() {
            match groups.iter_mut().find(|group| are_alike(network, group[0], class)) {
                Some(group) => group.push(class),
                None => groups.push(vec![class]),
            }
        }
        if groups.len() == network.classes.len() || !network.has_only(TAKES) {
            return Self::apart(network);
        }
        let rate = |class: usize| network.arrival_rate(Some(class));
        let mut parts = vec![(0, Rational::ONE); network.classes.len()];
        for (number, group) in groups.iter().enumerate() {
            let total = total(group.iter().map(|&class| rate(class)));
            for &class in group {
                let share = if group.len() > 1 { rate(class) / &total } else { Rational::ONE };
                parts[class] = (number, share);
            }
        }
        Self { network: Cow::Owned(joined(network, &groups, &parts)), parts }
    }

    /// A variate of the file's network as one of this. With one way in and no route on from there, a stay
    /// in the network is the stay at that node.
    pub fn variate(&self, variate: Variate) -> Variate {
        let nodes = &self.network.nodes;
        let sources = Vec::from_iter((0..nodes.len()).filter(|&node| nodes[node].is_source()));
        match (variate.map_class(|class| self.parts[class].0), &sources[..]) {
            (Variate::Sojourn(class), &[node]) if nodes[node].targets.is_empty() => {
                Variate::Stay(Entrants { class, node })
            }
            (variate, _) => variate,
        }
    }

    /// A metric of the file's network, from a way to `read` those of the merged one.
    pub fn metric(
        &self,
        metric: Metric,
        read: impl FnOnce(Metric) -> Result<Enclosure>,
    ) -> Result<Enclosure> {
        let Metric::Row(Owner { class: Some(class), node }, definition) = metric else {
            return read(metric);
        };
        let (class, share) = &self.parts[class];
        let whole = read(Metric::Row(Owner { class: Some(*class), node }, definition))?;
        let is_per_customer =
            metric.is_ratio() || NetworkMetric::of(metric) == Some(NetworkMetric::LossProbability);
        Ok(if is_per_customer || share.is_one() { whole } else { whole * share })
    }
}

fn are_alike(network: &Network, one: usize, other: usize) -> bool {
    if network.classes[one].priority != network.classes[other].priority
        || !is_coin(network, one)
        || !is_coin(network, other)
    {
        return false;
    }
    let rates = [one, other].map(|class| network.arrival_rate(Some(class)));
    network.nodes.iter().all(|node| {
        match [one, other].map(|class| node.slot_of(class).map(|slot| &node.traffic[slot])) {
            [Some(a), Some(b)] => {
                a.arrival_rate() * &rates[1] == b.arrival_rate() * &rates[0]
                    && are_treated_alike(a, b)
            }
            [a, b] => a.is_none() && b.is_none(),
        }
    })
}

/// Whether a class gets its customers from Poisson arrivals alone.
fn is_coin(network: &Network, class: usize) -> bool {
    let is_poisson = |traffic: &Traffic| {
        !traffic.is_saturated
            && traffic.initial_customers == 0
            && traffic.arrivals.as_ref().is_none_or(Time::is_exponential)
    };
    let joins = |traffic: &Traffic| {
        traffic.class != class && traffic.routing.routes.iter().any(|route| route.class == class)
    };
    network.has_arrivals(Some(class))
        && network.traffic_of(Some(class)).all(is_poisson)
        && !network.traffic_of(None).any(joins)
}

fn are_treated_alike(a: &Traffic, b: &Traffic) -> bool {
    let has_twin = |route: &Route| {
        let class = if route.class == a.class { b.class } else { route.class };
        b.routing.routes.contains(&Route { class, ..route.clone() })
    };
    a.service == b.service
        && a.reneging_rate == b.reneging_rate
        && (a.admission_limit == b.admission_limit || a.arrivals.is_none())
        && a.routing.routes.len() == b.routing.routes.len()
        && a.routing.routes.iter().all(has_twin)
}

/// The network in which the first class of each group stands for it.
fn joined(network: &Network, groups: &[Vec<usize>], parts: &[(usize, Rational)]) -> Network {
    let class_of = |group: &Vec<usize>| {
        let names: Vec<&str> = group.iter().map(|&class| &*network.classes[class].name).collect();
        Class { name: names.join("+"), priority: network.classes[group[0]].priority }
    };
    let mut joined = Network { classes: groups.iter().map(class_of).collect(), ..network.clone() };
    for node in &mut joined.nodes {
        node.traffic.retain(|traffic| groups[parts[traffic.class].0][0] == traffic.class);
        for traffic in &mut node.traffic {
            let (class, share) = &parts[traffic.class];
            if let Some(time) = &mut traffic.arrivals
                && !share.is_one()
            {
                *time = Time::exponential(&time.mean * share);
            }
            traffic.class = *class;
            traffic.routing.routes.iter_mut().for_each(|route| route.class = parts[route.class].0);
        }
    }
    joined.linked()
}
