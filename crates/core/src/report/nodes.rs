//! The usual result of a line or a service: where each node's time goes, and how each class fares there.

use std::collections::HashMap;

use knotq_analysis::Analysis;
use knotq_formats::page::{Cell, Table};
use knotq_markov::Wide;
use knotq_model::{Network, Node, NodeMetric};
use knotq_plot::{Figure, Panel, Scale, Shares};

use crate::report::fitted_cell;
use crate::report::wording::{Wording, capitalised};
use crate::{ModelInternals, Solution, Value};

pub(super) const WAITS_NOTE: &str = "Wait is the mean time in the queue. For its spread, measure \
    NODE.waiting_time_p95, or NODE.service_level@T, the share of all who come that are served within T.";

/// What a server can be doing.
const KINDS: [&str; 4] = ["working", "blocked", "down", "idle"];
const BLOCKED: usize = 1;
const DOWN: usize = 2;
const OF_CUSTOMERS: [(&str, NodeMetric); 6] = [
    ("customers", NodeMetric::MeanCustomers),
    ("throughput", NodeMetric::Throughput),
    ("wait", NodeMetric::MeanWaitingTime),
    ("service_level@0", NodeMetric::ServedAtOnce),
    ("share_lost", NodeMetric::LossProbability),
    ("share_reneging", NodeMetric::RenegingProbability),
];

/// Whether a network's waits are shown unasked. They are what a service or an unlimited queue is judged by.
pub fn shows_waits(network: &Network) -> bool {
    network.is_service() || network.magnitude().is_none()
}

/// The values of a solution, by node.
pub(super) struct Nodes<'a> {
    pub network: &'a Network,
    solution: &'a Solution,
    values: HashMap<&'a str, &'a Value>,
    /// For each node, its shares of the [`KINDS`], and then its queue length and its throughput.
    rows: Vec<([Cell; 4], [Cell; 2])>,
    /// Whether any server is ever at each of the [`KINDS`]. Working and idle always count.
    occurs: [bool; 4],
    /// The shares of each node that is no delay.
    bars: Vec<(String, [f64; 4])>,
}

impl<'a> Nodes<'a> {
    /// There are none unless it is the usual result of a line, and has the measures of every node.
    pub fn of(solution: &'a Solution) -> Option<Self> {
        let network = solution.model.as_network().filter(|_| solution.shows_nodes)?;
        let (values, occurs) = (solution.measures().collect(), [true, false, false, true]);
        let mut nodes =
            Self { network, solution, values, rows: Vec::new(), occurs, bars: Vec::new() };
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
        let is_blocked = !is_zero(self.read(&node.name, MeanBlocked)?.0);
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
        self.occurs[BLOCKED] |= is_blocked;
        self.occurs[DOWN] |= node.repairs().is_some();
        self.rows.push((cells, last));
        Some(())
    }

    pub fn is_ever_blocked(&self) -> bool {
        self.occurs[BLOCKED]
    }

    /// Of one item for each of the [`KINDS`], those of the kinds that occur.
    fn occurring<T: Clone>(&self, items: &[T; 4]) -> Vec<T> {
        let pairs = items.iter().zip(self.occurs);
        pairs.filter(|&(_, occurs)| occurs).map(|(item, _)| item.clone()).collect()
    }

    /// Where each node's time goes, with its queue length and its throughput.
    pub fn share_table(&self) -> Table {
        let row = |(node, (shares, last)): (&Node, &([Cell; 4], [Cell; 2]))| {
            [&[Cell::text(&node.name)][..], &self.occurring(shares), last].concat()
        };
        let columns = [&["node"][..], &self.occurring(&KINDS), &["queue_length", "throughput"]];
        Table::new(columns.concat(), self.network.nodes.iter().zip(&self.rows).map(row))
    }

    pub fn share_note(&self) -> String {
        let mut kinds = self.occurring(&KINDS);
        let last = kinds.pop().unwrap_or_default();
        let others = capitalised(&kinds.join(", "));
        format!(
            "{others} and {last} are shares of the servers' time. --format csv lists every measure."
        )
    }

    /// There is none if every node is a delay.
    pub fn figure(self) -> Option<Figure> {
        let bars = Some(self.bars).filter(|bars| !bars.is_empty())?;
        let panels = vec![Panel::Shares(Shares { kinds: KINDS, bars })];
        Some(Figure { panels, scale: Scale::Linear })
    }

    /// A row for each class at each node, after one for them all where they are several. A column that has
    /// nothing but zeros is left out.
    pub fn customer_table(&self) -> Table {
        let Self { network, solution, .. } = self;
        let read = |(node, class): (usize, Option<usize>), metric| {
            self.read(&network.place_name(class, node), metric)
        };
        let mut places = Vec::new();
        for (index, node) in network.nodes.iter().enumerate() {
            places.extend((node.traffic.len() > 1).then_some((index, None)));
            places.extend(node.traffic.iter().map(|traffic| (index, Some(traffic.class))));
        }
        let mut columns = OF_CUSTOMERS.to_vec();
        columns.retain(|&(_, metric)| {
            let is_repeat = metric == NodeMetric::Throughput && !network.has_classes();
            let mut values = places.iter().filter_map(|&place| read(place, metric));
            !is_repeat && values.any(|(value, _)| !is_zero(value))
        });
        let row = |&(node, class): &(usize, Option<usize>)| {
            let mut cells = vec![Cell::text(&network.nodes[node].name)];
            if network.has_classes() {
                cells.push(Cell::text(class.map_or("(all)", |it| &network.classes[it].name)));
            }
            let values = columns.iter().map(|&(_, metric)| read((node, class), metric));
            cells.extend(values.map(|it| it.map_or(Cell::Empty, |it| fitted_cell(it.0, it.1))));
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

pub(super) fn is_zero(value: &Value) -> bool {
    value.to_wide() == Some(Wide::default())
}
