//! Which node holds a network back.
//!
//! That is the one whose speed the throughput depends on most. It need not be the slowest or the busiest.

use std::collections::BTreeSet;

use knotq_core::ModelInternals;
use knotq_model::{Network, NetworkMetric, Node, NodeMetric, Traffic};

use super::Sensitivity;
use super::elasticity::Elasticity;

#[derive(Clone, Debug, Default)]
pub(super) struct Ranking {
    /// Each node with the elasticity of the throughput in its speed, the largest first.
    pub gains: Vec<(String, f64)>,
    pub note: Option<String>,
}

/// The measure of a network's output. Nothing leaves a closed one, so its first node stands for it.
pub(super) fn flow_measure(network: &Network) -> String {
    let node = network.nodes.first().filter(|_| network.is_closed());
    node.map_or("throughput".into(), |node| format!("{}.throughput", node.name))
}

impl Ranking {
    /// Gains that differ by less than the base point's error of fit share the lead.
    pub fn of(table: &Sensitivity) -> Option<Self> {
        let (model, network) = (&table.model, table.model.as_network()?);
        // Where some are scrapped, one node's throughput is asked for in place of the network's.
        let is_flow = |name: &&String| {
            let metric = model.query(name).ok().and_then(|query| query.long_run_metric());
            metric.and_then(NetworkMetric::of) == Some(NetworkMetric::Throughput)
                || metric.and_then(NodeMetric::of) == Some(NodeMetric::Throughput)
        };
        let flows: Vec<&String> = table.measures.iter().filter(is_flow).collect();
        let measure = if let [only] = flows[..] { only.clone() } else { flow_measure(network) };
        // A node's speed is that of all its service times together.
        let gain = |(index, node): (usize, &Node)| {
            let owner = |traffic: &Traffic| {
                network.place_name(traffic.has_own_service.then_some(traffic.class), index)
            };
            let owners: BTreeSet<String> = node.traffic.iter().map(owner).collect();
            let mut gain = Elasticity::ZERO;
            for owner in &owners {
                let by = |key: &str| table.slope(&format!("{owner}.{key}"), &measure);
                let by_rate = by("service_rate").map(|slope| (1.0, slope));
                let (sign, slope) = by_rate.or(by("service_time").map(|slope| (-1.0, slope)))?;
                gain = gain.plus(sign, slope);
            }
            (!owners.is_empty()).then(|| (node.name.clone(), gain))
        };
        let mut gains = Vec::from_iter(network.nodes.iter().enumerate().filter_map(gain));
        // A node that is missing could be the bottleneck.
        let is_whole =
            gains.len() == network.nodes.iter().filter(|node| !node.traffic.is_empty()).count();
        gains.sort_by(|(_, a), (_, b)| b.value.total_cmp(&a.value));
        // Where nobody is lost or held back, arrivals alone set the throughput.
        let top = match gains[..] {
            [(_, top), _, ..] if top.is_clearly_above(Elasticity::ZERO) => top,
            _ => return None,
        };
        let near = top.value * (1.0 - table.base.fit_error_of(&measure).unwrap_or(0.0));
        let leaders =
            gains.iter().filter(|(_, gain)| gain.value >= near || !top.is_clearly_above(*gain));
        let leaders = Vec::from_iter(leaders.map(|(node, _)| node.as_str()));
        let verdict = match leaders.len() {
            2.. if top.standard_error > 0.0 => "The runs cannot tell which gains most, of",
            _ if !is_whole => "Of these nodes, it depends most on",
            1 => "The bottleneck is",
            _ => "The bottlenecks are",
        };
        let note = Some(format!(
            "Gain: the percentage of {measure} that a node adds by working 1% faster. {verdict} {}.",
            leaders.join(" and ")
        ));
        let gains = gains.into_iter().map(|(node, gain)| (node, gain.value)).collect();
        Some(Self { gains, note })
    }
}
