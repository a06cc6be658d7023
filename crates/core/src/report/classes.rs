//! How each class fares at each node of a service.

use std::collections::HashMap;

use knotq_analysis::Outcome;
use knotq_formats::page::{Cell, Table};
use knotq_model::{Network, NodeMetric};

use crate::Value;
use crate::report::fitted_cell;
use crate::report::wording::Wording;

pub(crate) const WAITS_NOTE: &str = "Wait is the mean time in the queue; for its spread, measure NODE.waiting_time_p95 or NODE.waiting_time_tail@T.";

const COLUMNS: [(&str, NodeMetric); 5] = [
    ("customers", NodeMetric::MeanCustomers),
    ("throughput", NodeMetric::Throughput),
    ("wait", NodeMetric::MeanWaitingTime),
    ("share_lost", NodeMetric::LossProbability),
    ("share_reneging", NodeMetric::RenegingProbability),
];

/// A row for each class at each node, with the columns that some row has in the `outcome`.
pub(crate) fn table(network: &Network, outcome: &Outcome, wording: Wording<'_>) -> Table {
    let values: HashMap<&str, &Value> =
        outcome.measures.iter().map(|(name, value)| (&**name, value)).collect();
    let value = |(node, class): (usize, usize), metric: NodeMetric| {
        let name = format!("{}.{}", network.place_name(Some(class), node), metric.name());
        Some(fitted_cell(values.get(&*name)?, outcome.fit_errors.get(&name).copied()))
    };
    let mut places = Vec::new();
    for (index, node) in network.nodes.iter().enumerate() {
        places.extend(node.traffic.iter().map(|traffic| (index, traffic.class)));
    }
    let mut columns = COLUMNS.to_vec();
    columns.retain(|&(_, metric)| places.iter().any(|&place| value(place, metric).is_some()));
    let row = |&(node, class): &(usize, usize)| {
        let mut cells = vec![Cell::text(&network.nodes[node].name)];
        cells.extend(network.has_classes().then(|| Cell::text(&network.classes[class].name)));
        cells.extend(
            columns.iter().map(|&(_, metric)| value((node, class), metric).unwrap_or(Cell::Empty)),
        );
        cells
    };
    let labels = ["node"].into_iter().chain(network.has_classes().then_some("class"));
    let heading =
        |&(name, metric): &(&str, NodeMetric)| wording.with_unit(name, metric.definition().unit);
    Table::new(labels.map(str::to_owned).chain(columns.iter().map(heading)), places.iter().map(row))
}
