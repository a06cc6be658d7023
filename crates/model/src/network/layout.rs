//! The diagram of a network: its nodes, their sizes and its routes.

use super::{Network, Node, Traffic};
use crate::{Error, Layout, Lettering, Number, Result, Station, counted, total};

/// The most nodes that a diagram has room for.
const MOST_NODES: usize = 40;

pub(super) fn of(network: &Network, lettering: Lettering<'_>) -> Result<Layout> {
    let count = network.nodes.len();
    if count > MOST_NODES {
        let fault = format!("a diagram has room for {MOST_NODES} nodes, not {count}");
        return Err(Error::new(fault).help("leave out --plot"));
    }
    let (order, mut layout) = (order_of_travel(network), Layout::default());
    for (place, &index) in order.iter().enumerate() {
        let node = &network.nodes[index];
        layout.stations.push(Station { node: Some(index), ..station(node, lettering) });
        for (other, &to) in order.iter().enumerate() {
            let chance = |traffic: &Traffic| {
                let routes = traffic.routing.routes.iter().filter(|route| route.to == to);
                total(routes.map(|route| &route.chance))
            };
            let label = among_classes(node, lettering.brief, chance);
            layout.links.extend(label.map(|label| ([place, other], label)));
        }
    }
    Ok(layout)
}

/// One value where the classes agree, and else the least and the greatest.
fn among_classes(
    node: &Node,
    brief: fn(&Number) -> String,
    of: impl Fn(&Traffic) -> Number,
) -> Option<String> {
    let values: Vec<Number> = node.traffic.iter().map(of).collect();
    let (least, most) = (values.iter().min()?, values.iter().max()?);
    let text =
        if least == most { brief(most) } else { format!("{} to {}", brief(least), brief(most)) };
    (!most.is_zero()).then_some(text)
}

fn station(node: &Node, Lettering { brief, time_unit }: Lettering<'_>) -> Station {
    let mut details = vec![if node.is_delay() {
        "delay".into()
    } else {
        counted(node.servers().into(), "server")
    }];
    details.extend(match node.admission.queue_capacity {
        _ if node.is_delay() => None,
        None => Some("unlimited queue".into()),
        Some(0) => Some("no queue".into()),
        Some(places) => Some(counted(places.into(), "place")),
    });
    if let Some(mean) = among_classes(node, brief, |traffic| traffic.service.mean.clone()) {
        details.push(match time_unit {
            Some(unit) => format!("mean {mean} {unit}"),
            None => format!("mean time {mean}"),
        });
    }
    details.extend(node.repairs().map(|_| "breaks down".into()));
    details.extend(node.can_lose().then(|| "loses when full".into()));
    let rate = node.has_arrivals().then(|| format!("rate {}", brief(&node.arrival_rate())));
    Station {
        name: node.name.clone(),
        details,
        arrivals: if node.is_saturated() { Some("saturated".into()) } else { rate },
        exits: among_classes(node, brief, |traffic| traffic.routing.exit_probability.clone()),
        node: None,
    }
}

/// The nodes in an order that most routes lead ahead in: each after those that feed it, where cycles allow.
fn order_of_travel(network: &Network) -> Vec<usize> {
    let (mut order, mut left) = (Vec::new(), Vec::from_iter(0..network.nodes.len()));
    while !left.is_empty() {
        let feeds =
            |from: usize, to: usize| from != to && network.nodes[from].targets.contains(&to);
        let rank = |&node: &usize| {
            let is_reached =
                network.nodes[node].is_source() || order.iter().any(|&from| feeds(from, node));
            (left.iter().any(|&from| feeds(from, node)), !is_reached)
        };
        let next = (0..left.len()).min_by_key(|&place| rank(&left[place])).unwrap_or(0);
        order.push(left.remove(next));
    }
    order
}
