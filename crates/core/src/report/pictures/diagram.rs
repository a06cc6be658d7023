//! The diagram of a model: its nodes, their sizes, its routes, and the cycles that can deadlock.

use knotq_formats::page::rounded;
use knotq_model::{Description, Network, Node, Number, Ring, Tandem, Traffic, to_f64};
use knotq_plot::{Diagram, Link, Station};

use crate::report::counted;
use crate::{Error, Model, Result};

/// The most nodes that a diagram has room for. A longer ring is drawn with a gap.
const MOST_NODES: usize = 40;
const RING_NODES: usize = 5;

pub(crate) fn of_model(model: &Model) -> Result<Diagram> {
    let Some(description) = model.parameters_if_any() else {
        return Err(Error::input("only a network, a tandem or a ring has a layout to draw")
            .with_help("`knotq export --to chain.dot` draws the states of a small chain"));
    };
    match description {
        Description::Network(network) if network.nodes.len() > MOST_NODES => Err(Error::input(
            format!("a diagram has room for {MOST_NODES} nodes, not {}", network.nodes.len()),
        )
        .with_help("leave out --plot")),
        Description::Network(network) => {
            Ok(of_network(network, model.time_unit(), &knotq_analysis::deadlock_types(description)))
        }
        Description::Tandem(tandem) => {
            Ok(of_tandem(tandem, knotq_analysis::can_deadlock(description)))
        }
        Description::Ring(ring) => Ok(of_ring(ring)),
    }
}

fn brief(number: &Number) -> String {
    rounded(to_f64(number), 3)
}

/// One value where the classes agree, and else the least and the greatest.
fn among_classes(node: &Node, of: impl Fn(&Traffic) -> Number) -> Option<String> {
    let values: Vec<Number> = node.traffic.iter().map(of).collect();
    let (least, most) = (values.iter().min()?, values.iter().max()?);
    let text =
        if least == most { brief(most) } else { format!("{} to {}", brief(least), brief(most)) };
    (!most.is_zero()).then_some(text)
}

fn of_network(network: &Network, time_unit: Option<&str>, types: &[String]) -> Diagram {
    let order = order_of_travel(network);
    let share_a_type = |nodes: [usize; 2]| {
        let has = |name: &String, node: usize| {
            name.split('+').any(|part| part == network.nodes[node].name)
        };
        types.iter().any(|name| nodes.iter().all(|&node| has(name, node)))
    };
    let mut diagram = Diagram::default();
    for (place, &index) in order.iter().enumerate() {
        let node = &network.nodes[index];
        diagram
            .stations
            .push(Station { can_jam: share_a_type([index; 2]), ..station(node, time_unit) });
        for (other, &to) in order.iter().enumerate() {
            let chance = |traffic: &Traffic| {
                let routes = traffic.routes.iter().filter(|route| route.to == to);
                routes.fold(Number::ZERO, |sum, route| sum + &route.chance)
            };
            let link =
                |label| Link { ends: [place, other], label, can_jam: share_a_type([index, to]) };
            diagram.links.extend(among_classes(node, chance).map(link));
        }
    }
    diagram
}

fn station(node: &Node, time_unit: Option<&str>) -> Station {
    let mut details =
        vec![if node.is_delay() { "delay".into() } else { counted(node.servers.into(), "server") }];
    details.extend(match node.queue_capacity {
        _ if node.is_delay() => None,
        None => Some("unlimited queue".into()),
        Some(0) => Some("no queue".into()),
        Some(places) => Some(counted(places.into(), "place")),
    });
    if let Some(mean) = among_classes(node, |traffic| traffic.service.mean.clone()) {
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
        exits: among_classes(node, |traffic| traffic.exit_probability.clone()),
        can_jam: false,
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

fn of_tandem(tandem: &Tandem, can_jam: bool) -> Diagram {
    let station = |name: &str, places: u32, rate: &Number| {
        let details = vec![counted(places.into(), "place"), format!("rate {}", brief(rate))];
        Station { name: name.into(), details, can_jam, ..Station::default() }
    };
    let a = Station {
        arrivals: Some(format!("rate {}", brief(&tandem.arrival_rate))),
        exits: Some(brief(&tandem.exit_probability)),
        ..station("A", tandem.buffer_a, &tandem.service_rate_a)
    };
    let onward = brief(&(Number::ONE - &tandem.exit_probability));
    Diagram {
        stations: vec![a, station("B", tandem.buffer_b, &tandem.service_rate_b)],
        links: vec![
            Link { ends: [0, 1], label: onward, can_jam },
            Link { ends: [1, 0], label: "1".into(), can_jam },
        ],
    }
}

fn of_ring(ring: &Ring) -> Diagram {
    let station = |node: usize| Station {
        name: (node + 1).to_string(),
        details: vec!["2 places".into()],
        arrivals: Some(brief(ring.arrival_probability.get(node))),
        exits: Some(brief(ring.exit_probability.get(node))),
        can_jam: false,
    };
    let stations: Vec<Station> = if ring.nodes <= RING_NODES {
        (0..ring.nodes).map(station).collect()
    } else {
        let gap = Station {
            name: "…".into(),
            details: vec![counted(ring.nodes as u64 - 3, "node")],
            ..Station::default()
        };
        vec![station(0), station(1), gap, station(ring.nodes - 1)]
    };
    let link = |from: usize| Link {
        ends: [from, (from + 1) % stations.len()],
        label: String::new(),
        can_jam: false,
    };
    Diagram { links: (0..stations.len()).map(link).collect(), stations }
}
