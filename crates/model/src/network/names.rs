//! The names of a network's measures.

use super::{Network, NetworkMetric, NodeMetric};
use crate::error::shorten;
use crate::measure::{parse_percentile, parse_time};
use crate::variate::{
    CUSTOMERS_QUANTILE, CUSTOMERS_TAIL, QUEUE_QUANTILE, QUEUE_TAIL, SERVICE_LEVEL, STAY_QUANTILE,
    STAY_TAIL, WAIT_QUANTILE, WAIT_TAIL,
};
use crate::{
    Ending, Entrants, Error, Measure, Metric, Number, Quantity, Query, Result, Statistic, Variate,
};

/// What the number is that ends the name of a measure of a distribution.
#[derive(Clone, Copy)]
enum Argument {
    Longer,
    Sooner,
    More,
    Percentile,
}

/// The start of such a name, what ends it, and whose distribution it is at a node.
type Form = (&'static str, Argument, fn(Entrants) -> Variate);

const FORMS: [Form; 9] = [
    (WAIT_TAIL.name, Argument::Longer, Variate::Wait),
    (WAIT_QUANTILE.name, Argument::Percentile, Variate::Wait),
    (SERVICE_LEVEL.name, Argument::Sooner, Variate::TimeToService),
    (STAY_TAIL.name, Argument::Longer, Variate::Stay),
    (STAY_QUANTILE.name, Argument::Percentile, Variate::Stay),
    (CUSTOMERS_TAIL.name, Argument::More, |at| Variate::Customers(at.node)),
    (CUSTOMERS_QUANTILE.name, Argument::Percentile, |at| Variate::Customers(at.node)),
    (QUEUE_TAIL.name, Argument::More, |at| Variate::Queue(at.node)),
    (QUEUE_QUANTILE.name, Argument::Percentile, |at| Variate::Queue(at.node)),
];
const TOTAL_DEADLOCK: &str = "mean_time_to_total_deadlock";

/// The metrics of the whole, of each node, and then the same for each class.
pub(super) fn all_metrics(network: &Network) -> Vec<Measure> {
    let named = if network.has_classes() { 0..network.classes.len() } else { 0..0 };
    let mut measures = Vec::new();
    for class in [None].into_iter().chain(named.map(Some)) {
        let mut add = |owner: &str, metric: Metric| {
            if class.is_none() || metric.definition().is_by_class {
                measures.push(Measure::of_metric(owner, metric));
            }
        };
        for metric in NetworkMetric::ALL {
            add(class.map_or("", |class| &network.classes[class].name), metric.at(class, None));
        }
        for node in 0..network.nodes.len() {
            let place = network.place_name(class, node);
            for metric in NodeMetric::ALL {
                add(&place, metric.at(class, Some(node)));
            }
        }
    }
    measures
}

pub(super) fn metric_named(network: &Network, name: &str) -> Result<Option<Metric>> {
    let Some((whose, key)) = name.rsplit_once('.') else {
        return Ok(NetworkMetric::from_name(name).map(NetworkMetric::overall));
    };
    if let Ok(class) = network.class_named(whose)
        && let Some(metric) = NetworkMetric::from_name(key)
        && metric.definition().is_by_class
    {
        return Ok(Some(metric.at(Some(class), None)));
    }
    let Some(metric) = NodeMetric::from_name(key) else { return Ok(None) };
    let Entrants { class, node } = entrants_named(whose, key, network)?;
    if class.is_some() && !metric.definition().is_by_class {
        return Err(not_by_class(key, &network.nodes[node].name));
    }
    Ok(Some(metric.at(class, Some(node))))
}

fn not_by_class(key: &str, node: &str) -> Error {
    Error::new(format!("{key} is not given by class")).help(format!("ask for {node}.{key}"))
}

/// Reads the name of a measure of a distribution, or of the time until all stands still.
pub(super) fn special_measure(network: &Network, name: &str) -> Result<Option<Measure>> {
    if name == TOTAL_DEADLOCK {
        return Ok(Some(Measure::new(name, Query::TotalDeadlock).until(Ending::Deadlock)));
    }
    // The key's number may hold a dot, so the key is known by its start.
    let splits = name.rmatch_indices('.').map(|(dot, _)| (&name[..dot], &name[dot + 1..]));
    for (whose, key) in splits.chain([("", name)]) {
        for (start, argument, at_node) in FORMS {
            let Some(rest) = key.strip_prefix(start) else { continue };
            let Some(statistic) = argument.read(rest, name)? else { continue };
            let variate = variate_named(network, whose, key, at_node)?;
            return Ok(Some(Measure::new(name, distribution(variate, statistic)).of(whose)));
        }
    }
    Ok(None)
}

impl Argument {
    /// Reads the `rest` of a `name`, unless that only goes on with a word.
    fn read(self, rest: &str, name: &str) -> Result<Option<Statistic>> {
        let name = shorten(name);
        Ok(match (self, rest.strip_prefix('@')) {
            (Self::Longer, Some(time)) => Some(Statistic::Tail(parse_time(time)?)),
            (Self::Sooner, Some(time)) => Some(Statistic::Within(parse_time(time)?)),
            (Self::Longer | Self::Sooner, None) if rest.is_empty() => {
                let error = Error::new(format!("`{name}` needs a time"));
                return Err(error.help(format!("write {name}@T")));
            }
            (Self::Longer | Self::Sooner, None) => None,
            _ if rest.contains('@') => {
                return Err(Error::new(format!("`{name}` is of the long run, and takes no time")));
            }
            (Self::Percentile, _) => parse_percentile(rest, &name)?.map(Statistic::Quantile),
            (Self::More, _) => match rest.parse::<u32>() {
                Ok(count) => Some(Statistic::Tail(count.into())),
                Err(_) => return Err(Error::new(format!("`{name}` must end in a whole number"))),
            },
        })
    }

    fn example(self) -> &'static str {
        match self {
            Self::Longer | Self::Sooner => "@T",
            Self::More => "10",
            Self::Percentile => "95",
        }
    }
}

/// The variate of a `key` that stands after `whose`. Only a stay can also be the whole network's.
fn variate_named(
    network: &Network,
    whose: &str,
    key: &str,
    at_node: fn(Entrants) -> Variate,
) -> Result<Variate> {
    let is_stay = matches!(at_node(Entrants { class: None, node: 0 }), Variate::Stay(_));
    match (whose, network.class_named(whose)) {
        ("", _) if is_stay => return Ok(Variate::Sojourn(None)),
        (_, Ok(class)) if is_stay => return Ok(Variate::Sojourn(Some(class))),
        ("", _) => {
            let help = format!("name one before it, as in {}.{key}", network.nodes[0].name);
            return Err(Error::new(format!("{} is of a node", shorten(key))).help(help));
        }
        _ => {}
    }
    let entrants = entrants_named(whose, key, network)?;
    match at_node(entrants) {
        count if count.is_count() && entrants.class.is_some() => {
            Err(not_by_class(key, &network.nodes[entrants.node].name))
        }
        variate => Ok(variate),
    }
}

/// The share that is served at once needs no distribution: it is a ratio of two flows.
fn distribution(variate: Variate, statistic: Statistic) -> Query {
    match variate {
        Variate::TimeToService(Entrants { class, node })
            if statistic == Statistic::Within(Number::ZERO) =>
        {
            Query::LongRun(Quantity::Metric(NodeMetric::ServedAtOnce.at(class, Some(node))))
        }
        _ => Query::Distribution(variate, statistic),
    }
}

pub(super) fn special_names(network: &Network) -> Vec<String> {
    let keys = FORMS.map(|(start, argument, _)| format!("{start}{}", argument.example()));
    let mut names = vec![TOTAL_DEADLOCK.to_owned()];
    names.extend([format!("{}@T", STAY_TAIL.name), format!("{}95", STAY_QUANTILE.name)]);
    for node in &network.nodes {
        names.extend(keys.iter().map(|key| format!("{}.{key}", node.name)));
    }
    names
}

/// The names that one stands for: `*.utilization` is that of every node which has one,
/// `urgent.*.utilization` of those that the class comes to, and `*.ward.utilization` of every class there.
pub(super) fn expanded(network: &Network, name: &str) -> Vec<String> {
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
    let metric = match rest.split('@').next().unwrap_or(rest) {
        key if key == SERVICE_LEVEL.name => Some(NodeMetric::ServedAtOnce),
        key => NodeMetric::from_name(key),
    };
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
