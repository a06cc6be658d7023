//! The usual result of a line or a service: where each node's time goes, and how each class fares there.

use std::collections::HashMap;

use knotq_formats::page::{Cell, Table};
use knotq_markov::Wide;
use knotq_model::{Network, Node, NodeMetric};
use knotq_plot::{Figure, Panel, Scale, Shares};

use crate::report::fitted_cell;
use crate::report::wording::Wording;
use crate::{ModelInternals, Solution, Value};

pub(super) const SHARES_NOTE: &str = "Working, blocked, down and idle are shares of the servers' time. --format csv lists every measure.";
pub(super) const WAITS_NOTE: &str = "Wait is the mean time in the queue; for its spread, measure NODE.waiting_time_p95 or NODE.waiting_time_tail@T.";

/// What a server can be doing.
const KINDS: [&str; 4] = ["working", "blocked", "down", "idle"];
const OF_CLASSES: [(&str, NodeMetric); 5] = [
    ("customers", NodeMetric::MeanCustomers),
    ("throughput", NodeMetric::Throughput),
    ("wait", NodeMetric::MeanWaitingTime),
    ("share_lost", NodeMetric::LossProbability),
    ("share_reneging", NodeMetric::RenegingProbability),
];

/// The values of a solution, by node.
pub(super) struct Nodes<'a> {
    pub network: &'a Network,
    solution: &'a Solution,
    values: HashMap<&'a str, &'a Value>,
    /// Where each node's time goes, with its queue length and its throughput.
    pub table: Table,
    /// The shares of each node that is no delay, for each of the [`KINDS`].
    bars: Vec<(String, [f64; 4])>,
}

impl<'a> Nodes<'a> {
    /// There are none unless it is the usual result of a line, and has the measures of every node.
    pub fn of(solution: &'a Solution) -> Option<Self> {
        let network = solution.model.as_network().filter(|_| solution.shows_nodes)?;
        let columns = [&["node"][..], &KINDS, &["queue_length", "throughput"]].concat();
        let (values, table) = (solution.measures().collect(), Table::new(columns, []));
        let mut nodes = Self { network, solution, values, table, bars: Vec::new() };
        network.nodes.iter().try_for_each(|node| nodes.add(node))?;
        Some(nodes)
    }

    /// The value of a metric at a place, with the estimated error of any fit.
    fn read(&self, place: &str, metric: NodeMetric) -> Option<(&'a Value, Option<f64>)> {
        let name = format!("{place}.{}", metric.name());
        Some((self.values.get(&*name)?, self.solution.fit_error_of(&name)))
    }

    fn add(&mut self, node: &Node) -> Option<()> {
        use NodeMetric::*;
        let read = |metric, divisor: u32| {
            let (value, fit_error) = self.read(&node.name, metric)?;
            let value = value.to_wide()? / Wide::from(f64::from(divisor));
            Some((value.saturating_f64(), fitted_cell(&value.into(), fit_error)))
        };
        let last = [read(MeanQueueLength, 1)?.1, read(Throughput, 1)?.1];
        let mut cells = KINDS.map(|_| Cell::Empty);
        if !node.is_delay() {
            let never_down = (0.0, Cell::Number(Wide::default()));
            let down =
                node.repairs().map_or(Some(never_down), |_| read(MeanDown, node.servers()))?;
            let blocked = read(MeanBlocked, node.servers())?;
            let shares = [read(Utilization, 1)?, blocked, down, read(IdleProbability, 1)?];
            self.bars.push((node.name.clone(), shares.each_ref().map(|&(share, _)| share)));
            cells = shares.map(|(_, cell)| cell);
        }
        self.table.rows.push([&[Cell::text(&node.name)][..], &cells, &last].concat());
        Some(())
    }

    /// There is none if every node is a delay.
    pub fn figure(self) -> Option<Figure> {
        let bars = Some(self.bars).filter(|bars| !bars.is_empty())?;
        let panels = vec![Panel::Shares(Shares { kinds: KINDS, bars })];
        Some(Figure { panels, scale: Scale::Linear })
    }

    /// A row for each class at each node, with the columns that some row has.
    pub fn class_table(&self) -> Table {
        let Self { network, solution, .. } = self;
        let value = |(node, class): (usize, usize), metric| {
            let (value, fit_error) = self.read(&network.place_name(Some(class), node), metric)?;
            Some(fitted_cell(value, fit_error))
        };
        let mut places = Vec::new();
        for (index, node) in network.nodes.iter().enumerate() {
            places.extend(node.traffic.iter().map(|traffic| (index, traffic.class)));
        }
        let mut columns = OF_CLASSES.to_vec();
        columns.retain(|&(_, metric)| places.iter().any(|&place| value(place, metric).is_some()));
        let row = |&(node, class): &(usize, usize)| {
            let mut cells = vec![Cell::text(&network.nodes[node].name)];
            cells.extend(network.has_classes().then(|| Cell::text(&network.classes[class].name)));
            cells
                .extend(columns.iter().map(|it| value((node, class), it.1).unwrap_or(Cell::Empty)));
            cells
        };
        let mut headings = vec!["node".to_owned()];
        headings.extend(network.has_classes().then(|| "class".to_owned()));
        for (name, metric) in &columns {
            headings.push(Wording::of(&solution.model).with_unit(name, metric.definition().unit));
        }
        Table::new(headings, places.iter().map(row))
    }
}
