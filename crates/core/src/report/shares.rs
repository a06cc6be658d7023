//! Where the time of each node of a line goes.

use std::collections::HashMap;

use knotq_analysis::Outcome;
use knotq_formats::page::{Cell, Table};
use knotq_markov::Wide;
use knotq_model::{Network, NodeMetric};

use crate::Value;
use crate::report::fitted_cell;

pub(crate) const SHARES_NOTE: &str = "Working, blocked, down and idle are shares of the servers' time. --format csv lists every measure.";

/// One node's row.
#[derive(Clone, Debug)]
pub struct NodeShares {
    /// The node's name.
    pub node: String,
    /// One for each of [`KINDS`](Self::KINDS). A delay has none.
    pub shares: Option<[Wide; 4]>,
    /// Those shares, its queue length and its throughput, with the digits that hold.
    cells: Vec<Cell>,
}

impl NodeShares {
    /// What a server can be doing.
    pub const KINDS: [&str; 4] = ["working", "blocked", "down", "idle"];

    /// None unless the outcome has the measures of every node.
    pub(crate) fn of_each(network: &Network, outcome: &Outcome) -> Vec<Self> {
        let values: HashMap<&str, &Value> =
            outcome.measures.iter().map(|(name, value)| (&**name, value)).collect();
        let row = |node: &knotq_model::Node| {
            let read = |metric: NodeMetric, divisor: u32| {
                let name = format!("{}.{}", node.name, metric.name());
                let value = values.get(&*name)?.to_wide()? / Wide::from(f64::from(divisor));
                Some((value, fitted_cell(&value.into(), outcome.fit_errors.get(&name).copied())))
            };
            let never_down = (Wide::default(), Cell::Number(Wide::default()));
            let (mut shares, mut cells) = (None, vec![Cell::Empty; Self::KINDS.len()]);
            if !node.is_delay() {
                let parts = [
                    read(NodeMetric::Utilization, 1)?,
                    read(NodeMetric::MeanBlocked, node.servers())?,
                    node.repairs()
                        .map_or(Some(never_down), |_| read(NodeMetric::MeanDown, node.servers()))?,
                    read(NodeMetric::IdleProbability, 1)?,
                ];
                shares = Some(parts.each_ref().map(|(share, _)| *share));
                cells = parts.map(|(_, cell)| cell).to_vec();
            }
            cells.push(read(NodeMetric::MeanQueueLength, 1)?.1);
            cells.push(read(NodeMetric::Throughput, 1)?.1);
            Some(Self { node: node.name.clone(), shares, cells })
        };
        network.nodes.iter().map(row).collect::<Option<_>>().unwrap_or_default()
    }

    pub(crate) fn table(nodes: &[Self]) -> Table {
        let row = |node: &Self| [&[Cell::text(&node.node)], &node.cells[..]].concat();
        Table::new(
            [&["node"][..], &Self::KINDS, &["queue_length", "throughput"]].concat(),
            nodes.iter().map(row),
        )
    }
}
