//! The measures of networks, tandems and rings, by their names.

use crate::error::shorten;
use crate::measure::{FIRST_DEADLOCK, owner_in, parse_percentile, parse_time};
use crate::{
    Description, Ending, Entrants, Error, Measure, Network, NetworkMetric, NodeMetric, Passage,
    Quantity, Query, Result, RingMetric, Set, TandemMetric, Vocabulary, Wait,
};

/// Declares an enum whose variants have the names that users type.
macro_rules! named {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {
            $(#[doc = concat!("`", $text, "`")] $variant,)*
        }

        impl $name {
            /// Every one, in the order that results list them.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The name that users type.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }

            pub(crate) fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|metric| metric.name() == name)
            }
        }
    };
}
pub(crate) use named;

const TAIL: &str = "waiting_time_tail";
const PERCENTILE: &str = "waiting_time_p";
const TOTAL_DEADLOCK: &str = "mean_time_to_total_deadlock";

/// A mean over the states of a model, or a ratio of two.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Metric {
    /// Of a network.
    Network(NetworkMetric),
    /// Of a network's node.
    Node(usize, NodeMetric),
    /// Of one class in a network.
    Class(usize, NetworkMetric),
    /// Of one class at a node, which is the second number.
    ClassAtNode(usize, usize, NodeMetric),
    /// Of the waits at a node, as a simulation measures it.
    Wait(Entrants, Wait<f64>),
    /// Of a tandem.
    Tandem(TandemMetric),
    /// Of a ring.
    Ring(RingMetric),
    /// The chance that a ring's node, counted from 0, holds so many messages.
    RingNode(usize, usize),
}

impl Metric {
    /// The same measure of all classes together, and the class that this one is of.
    pub fn without_class(self) -> (Self, Option<usize>) {
        match self {
            Self::Class(class, metric) => (Self::Network(metric), Some(class)),
            Self::ClassAtNode(class, node, metric) => (Self::Node(node, metric), Some(class)),
            _ => (self, None),
        }
    }

    /// Whether it is found by counting events, and not by how long a state lasts.
    pub fn counts_events(self) -> bool {
        matches!(
            self.without_class().0,
            Self::Network(NetworkMetric::Throughput | NetworkMetric::LossProbability)
                | Self::Node(_, NodeMetric::Throughput)
                | Self::Tandem(TandemMetric::Throughput)
        )
    }

    /// Whether it is a ratio of means, and so has no value at one time.
    pub fn is_ratio(self) -> bool {
        use NodeMetric::{LossProbability, MeanSojournTime, MeanWaitingTime, RenegingProbability};
        matches!(
            self.without_class().0,
            Self::Network(NetworkMetric::MeanSojournTime)
                | Self::Node(
                    _,
                    MeanSojournTime | MeanWaitingTime | LossProbability | RenegingProbability
                )
                | Self::Wait(..)
                | Self::Ring(RingMetric::MeanHops | RingMetric::MeanSojournTime)
        )
    }
}

impl Description {
    /// Reads the name of one of its measures.
    ///
    /// # Errors
    /// If the model has no such measure.
    pub fn measure(&self, name: &str) -> Result<Measure> {
        let own = self.own_measure(name);
        if let Ok(Some(measure)) = own {
            return Ok(measure);
        }
        // `reward.throughput` looks like the throughput of a node that does not exist.
        if let Some(measure) = Measure::parse_shared(name, self)? {
            return Ok(measure);
        }
        own?;
        Err(Error::unknown_measure(name, &known_names(self)))
    }

    fn own_measure(&self, name: &str) -> Result<Option<Measure>> {
        let (stem, time) =
            name.split_once('@').map_or((name, None), |(stem, time)| (stem, Some(time)));
        if let Some(metric) = metric_named(stem, self)? {
            let query = match time {
                None => Query::LongRun(Quantity::Metric(metric)),
                Some(_) if metric.is_ratio() => return Err(no_value_at_one_time(stem)),
                Some(time) => Query::At(Quantity::Metric(metric), parse_time(time)?),
            };
            return Ok(Some(Measure::new(name, query).of(owner_in(stem))));
        }
        let Self::Network(network) = self else { return Ok(None) };
        if let Some((whose, wait)) = parse_wait(name)? {
            let key = name.strip_prefix(whose).unwrap_or(name).trim_start_matches('.');
            let query = Query::Wait(entrants_named(whose, key, network)?, wait);
            return Ok(Some(Measure::new(name, query).of(whose)));
        }
        let (subject, query) = match (name, name.split_once('.')) {
            (TOTAL_DEADLOCK, _) => ("", Query::TotalDeadlock),
            (FIRST_DEADLOCK, _) => ("", Query::EachDeadlockType),
            (_, Some((FIRST_DEADLOCK, nodes))) => {
                (nodes, Query::Reach(knot_named(nodes, network)?))
            }
            _ => return Ok(None),
        };
        Ok(Some(Measure::new(name, query).of(subject).until(Ending::Deadlock)))
    }
}

/// Splits a name such as `urgent.ward.waiting_time_p99.5` into whose wait it is, and what of it.
fn parse_wait(name: &str) -> Result<Option<(&str, Wait)>> {
    if let Some((whose, rest)) = name.split_once(&format!(".{TAIL}")) {
        return match rest.strip_prefix('@') {
            Some(time) => Ok(Some((whose, Wait::Tail(parse_time(time)?)))),
            None if rest.is_empty() => Err(Error::new(format!("`{}` needs a time", shorten(name)))
                .help(format!("write {whose}.{TAIL}@T"))),
            None => Ok(None),
        };
    }
    let Some((whose, percent)) = name.split_once(&format!(".{PERCENTILE}")) else {
        return Ok(None);
    };
    Ok(parse_percentile(percent, name)?.map(|chance| (whose, Wait::Quantile(chance))))
}

impl Vocabulary for Description {
    fn endings(&self) -> &[Ending] {
        &[Ending::Deadlock, Ending::Absorption]
    }

    fn set(&self, name: &str) -> Result<Set> {
        if let Self::Network(network) = self
            && let Ok(knot) = knot_named(name, network)
        {
            return Ok(knot);
        }
        if name.is_empty() || name.contains(['@', '*']) {
            let help =
                "name a state as --by-state lists it, a part of one such as A=0, or deadlock";
            return Err(Error::new(format!("`{}` is no set of states", shorten(name))).help(help));
        }
        Ok(Set::Named(name.to_owned()))
    }

    fn reward(&self, name: &str) -> Result<Quantity> {
        match metric_named(name, self)? {
            Some(metric) if metric.is_ratio() => Err(no_value_at_one_time(name)),
            Some(metric) => Ok(Quantity::Metric(metric)),
            None => {
                let measures = self.all_long_run_measures().into_iter();
                Err(Error::unknown_measure(
                    name,
                    &measures.map(|measure| measure.name).collect::<Vec<_>>(),
                ))
            }
        }
    }
}

fn no_value_at_one_time(name: &str) -> Error {
    Error::new(format!("`{name}` has no value at one time"))
        .help("it is a ratio of long-run means; `@T` goes with probabilities and mean numbers")
}

fn knot_named(name: &str, network: &Network) -> Result<Set> {
    let mut nodes: Vec<_> =
        name.split('+').map(|node| network.node_named(node)).collect::<Result<_>>()?;
    nodes.sort_unstable();
    nodes.dedup();
    Ok(Set::Knot(nodes))
}

impl Description {
    /// The long-run measures that are given unasked, with their names.
    pub fn long_run_measures(&self) -> Vec<Measure> {
        let mut measures = self.all_long_run_measures();
        if let Self::Network(network) = self {
            measures.retain(|Measure { query, .. }| {
                match query.long_run_metric().map(Metric::without_class) {
                    Some((Metric::Node(node, metric), class)) => {
                        network.shows_metric(class, node, metric)
                    }
                    Some((Metric::Network(NetworkMetric::LossProbability), class @ Some(_))) => {
                        network.has_arrivals(class)
                    }
                    _ => true,
                }
            });
        }
        measures
    }

    /// The names that one stands for: `*.utilization` is that of every node which has one,
    /// `urgent.*.utilization` of those that the class comes to, and `*.ward.utilization` of every class there.
    pub fn expanded(&self, name: &str) -> Vec<String> {
        let Self::Network(network) = self else { return vec![name.to_owned()] };
        let (first, after) = name.split_once('.').unwrap_or_default();
        let (second, rest) = after.split_once('.').unwrap_or_default();
        let (nodes, classes) = (0..network.nodes.len(), 0..network.classes.len());
        let (places, rest): (Vec<(Option<usize>, usize)>, &str) = match (first, second) {
            ("*", _)
                if network.has_classes()
                    && let Ok(node) = network.node_named(second) =>
            {
                (classes.map(|class| (Some(class), node)).collect(), rest)
            }
            ("*", _) => (nodes.map(|node| (None, node)).collect(), after),
            (_, "*") if let Ok(class) = network.class_named(first) => {
                (nodes.map(|node| (Some(class), node)).collect(), rest)
            }
            _ => return vec![name.to_owned()],
        };
        let metric = NodeMetric::from_name(rest.split('@').next().unwrap_or(rest));
        let has_it = |&&(class, node): &&(Option<usize>, usize)| {
            class.is_none_or(|class| network.nodes[node].slot_of(class).is_some())
                && metric.is_none_or(|metric| network.has_metric(class, node, metric))
        };
        let name = |&(class, node): &(Option<usize>, usize)| {
            format!("{}.{rest}", network.place_name(class, node))
        };
        let names: Vec<String> = places.iter().filter(has_it).map(name).collect();
        // If none has it, the failure of the first says why.
        if names.is_empty() { vec![name(&places[0])] } else { names }
    }

    /// Every long-run measure that has a name, in the order that results list them.
    pub fn all_long_run_measures(&self) -> Vec<Measure> {
        let metrics: Vec<(String, Metric)> = match self {
            Self::Network(network) => network_metrics(network),
            Self::Tandem(_) => TandemMetric::ALL
                .iter()
                .map(|&metric| (metric.name().to_owned(), Metric::Tandem(metric)))
                .collect(),
            Self::Ring(_) => RingMetric::ALL
                .iter()
                .map(|&metric| (metric.name().to_owned(), Metric::Ring(metric)))
                .collect(),
        };
        metrics
            .into_iter()
            .map(|(name, metric)| {
                Measure::new(&name, Query::LongRun(Quantity::Metric(metric))).of(owner_in(&name))
            })
            .collect()
    }

    /// The measures of the first deadlock that are given unasked, with their names.
    pub fn deadlock_measures(&self) -> Vec<Measure> {
        let [mean, variance] = Measure::mean_and_variance(Ending::Deadlock);
        match self {
            Self::Network(_) => {
                vec![
                    mean,
                    variance,
                    Measure::new(FIRST_DEADLOCK, Query::EachDeadlockType).until(Ending::Deadlock),
                ]
            }
            Self::Tandem(_) => vec![mean],
            Self::Ring(_) => Vec::new(),
        }
    }
}

/// Those of the whole, of each node, and then the same for each class.
fn network_metrics(network: &Network) -> Vec<(String, Metric)> {
    let mut metrics: Vec<(String, Metric)> = NetworkMetric::ALL
        .iter()
        .map(|&metric| (metric.name().to_owned(), Metric::Network(metric)))
        .collect();
    for (index, node) in network.nodes.iter().enumerate() {
        for &metric in NodeMetric::ALL {
            metrics.push((format!("{}.{}", node.name, metric.name()), Metric::Node(index, metric)));
        }
    }
    for (index, class) in
        network.classes.iter().enumerate().filter(|(_, class)| !class.name.is_empty())
    {
        for &metric in NetworkMetric::ALL.iter().filter(|metric| metric.is_by_class()) {
            metrics
                .push((format!("{}.{}", class.name, metric.name()), Metric::Class(index, metric)));
        }
        for node in 0..network.nodes.len() {
            let place = network.place_name(Some(index), node);
            for &metric in NodeMetric::ALL.iter().filter(|metric| metric.is_by_class()) {
                metrics.push((
                    format!("{place}.{}", metric.name()),
                    Metric::ClassAtNode(index, node, metric),
                ));
            }
        }
    }
    metrics
}

/// Reads `ward` or `urgent.ward`, which stands before a `key`.
fn entrants_named(name: &str, key: &str, network: &Network) -> Result<Entrants> {
    match name.split_once('.') {
        Some((class, node)) if network.has_classes() => Ok(Entrants {
            class: Some(network.class_named(class)?),
            node: network.node_named(node)?,
        }),
        _ if network.class_named(name).is_ok() => {
            let help =
                format!("name a node after it, as in {name}.{}.{key}", network.nodes[0].name);
            Err(Error::new(format!("{name} is a class, and that measure is of a node")).help(help))
        }
        _ => Ok(Entrants { class: None, node: network.node_named(name)? }),
    }
}

fn network_metric_named(name: &str, network: &Network) -> Result<Option<Metric>> {
    let Some((whose, key)) = name.rsplit_once('.') else {
        return Ok(NetworkMetric::from_name(name).map(Metric::Network));
    };
    if let Ok(class) = network.class_named(whose)
        && let Some(metric) = NetworkMetric::from_name(key).filter(|metric| metric.is_by_class())
    {
        return Ok(Some(Metric::Class(class, metric)));
    }
    let Some(metric) = NodeMetric::from_name(key) else { return Ok(None) };
    match entrants_named(whose, key, network)? {
        Entrants { class: None, node } => Ok(Some(Metric::Node(node, metric))),
        Entrants { class: Some(class), node } if metric.is_by_class() => {
            Ok(Some(Metric::ClassAtNode(class, node, metric)))
        }
        Entrants { node, .. } => Err(Error::new(format!("{key} is not given by class"))
            .help(format!("ask for {}.{key}", network.nodes[node].name))),
    }
}

fn metric_named(name: &str, description: &Description) -> Result<Option<Metric>> {
    Ok(match (description, name.split_once('.')) {
        (Description::Network(network), _) => network_metric_named(name, network)?,
        (Description::Tandem(_), _) => TandemMetric::from_name(name).map(Metric::Tandem),
        (Description::Ring(_), None) => RingMetric::from_name(name).map(Metric::Ring),
        (Description::Ring(ring), Some((node, name))) => {
            match RingMetric::ALL[..3].iter().position(|metric| metric.name() == name) {
                Some(messages) => Some(Metric::RingNode(ring.node_numbered(node)?, messages)),
                None => None,
            }
        }
    })
}

fn known_names(description: &Description) -> Vec<String> {
    let mut names: Vec<String> =
        description.all_long_run_measures().into_iter().map(|measure| measure.name).collect();
    let of_deadlock = Passage::names("deadlock");
    match description {
        Description::Network(network) => {
            names.extend(network.nodes.iter().flat_map(|node| {
                ["waiting_time_tail@T", "waiting_time_p95"]
                    .map(|name| format!("{}.{name}", node.name))
            }));
            names.splice(
                ..0,
                of_deadlock.into_iter().chain([FIRST_DEADLOCK, TOTAL_DEADLOCK].map(str::to_owned)),
            );
        }
        Description::Tandem(_) => {
            names.splice(..0, of_deadlock);
        }
        Description::Ring(_) => names.push("1.occupancy_2".to_owned()),
    }
    names.extend(Measure::shared_names(Ending::Deadlock).split_off(Passage::names("").len()));
    names
}
