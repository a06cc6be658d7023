//! The names of a network's measures.

use super::{Network, NetworkMetric, NodeMetric};
use crate::error::shorten;
use crate::measure::{parse_percentile, parse_time};
use crate::metric::{WAIT_QUANTILE, WAIT_TAIL};
use crate::{Ending, Entrants, Error, Measure, Metric, Query, Result, Wait};

const TAIL: &str = WAIT_TAIL.name;
const PERCENTILE: &str = WAIT_QUANTILE.name;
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
        let help = format!("ask for {}.{key}", network.nodes[node].name);
        return Err(Error::new(format!("{key} is not given by class")).help(help));
    }
    Ok(Some(metric.at(class, Some(node))))
}

/// Reads the name of a wait, or of the time until all stands still.
pub(super) fn special_measure(network: &Network, name: &str) -> Result<Option<Measure>> {
    if name == TOTAL_DEADLOCK {
        return Ok(Some(Measure::new(name, Query::TotalDeadlock).until(Ending::Deadlock)));
    }
    let Some((whose, wait)) = parse_wait(name)? else { return Ok(None) };
    let key = name.strip_prefix(whose).unwrap_or(name).trim_start_matches('.');
    let query = Query::Wait(entrants_named(whose, key, network)?, wait);
    Ok(Some(Measure::new(name, query).of(whose)))
}

pub(super) fn special_names(network: &Network) -> Vec<String> {
    let mut names = vec![TOTAL_DEADLOCK.to_owned()];
    for node in network.nodes.iter().map(|node| &node.name) {
        names.extend([format!("{node}.{TAIL}@T"), format!("{node}.{PERCENTILE}95")]);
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
