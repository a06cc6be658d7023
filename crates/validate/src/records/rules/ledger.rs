//! What the rows have shown of each rule at each node, and how that is reported.

use std::collections::BTreeMap;

use knotq_core::Value;
use knotq_core::report::counted;
use knotq_formats::output::Record;
use knotq_formats::page::rounded;
use knotq_markov::Wide;
use knotq_model::Network;

use crate::comparison::Comparison;
use crate::records::place::Place;
use crate::records::survey::Survey;
use crate::untested::Untested;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rule {
    Capacity,
    Servers,
    NoIdleServer,
    NeverStarves,
    ServiceOrder,
    PriorityOrder,
    UnblockingOrder,
    BlockedOnlyWhenFull,
    RejectedOnlyWhenFull,
    BlocksItself,
    Transfers,
    NoOutsideArrivals,
    AdmissionLimit,
    /// Only the impatient give up.
    Patience,
    /// Each customer has a class that can come to the node, and from where it came.
    Classes,
    /// Nobody of a class takes this way, which the model does not have. `None` is out of the network.
    Route(usize, Option<usize>),
    /// A rule of the whole network. It is filed under the last node, and so is listed last.
    SystemCapacity,
}

impl Rule {
    fn path(self, network: &Network, node: usize) -> String {
        let name = match self {
            Self::Capacity => "capacity",
            Self::Servers => "servers",
            Self::NoIdleServer => "no_idle_server",
            Self::NeverStarves => "never_starves",
            Self::ServiceOrder => "service_order",
            Self::UnblockingOrder => "unblocking_order",
            Self::BlockedOnlyWhenFull => "blocked_only_when_full",
            Self::RejectedOnlyWhenFull => "rejected_only_when_full",
            Self::BlocksItself => "blocks_itself",
            Self::Transfers => "transfers",
            Self::NoOutsideArrivals => "no_outside_arrivals",
            Self::PriorityOrder => "priority_order",
            Self::AdmissionLimit => "admission_limit",
            Self::Patience => "patience",
            Self::Classes => "classes",
            Self::Route(class, to) => {
                return Place::of(network, node, class)
                    .map(|place| place.way(to).0)
                    .unwrap_or_default();
            }
            Self::SystemCapacity => return "system_capacity".into(),
        };
        format!("{}.{name}", network.nodes[node].name)
    }

    /// Why no row put it to the test.
    fn why_untested(self) -> &'static str {
        match self {
            Self::Capacity
            | Self::Servers
            | Self::Route(..)
            | Self::SystemCapacity
            | Self::Patience
            | Self::Classes => "no visits",
            Self::PriorityOrder => "no two priorities wait at once",
            Self::NeverStarves => "no departure in mid-run",
            Self::NoIdleServer => "no wait in mid-run",
            Self::ServiceOrder => "no two wait at once",
            Self::UnblockingOrder => "no two are blocked at once",
            Self::BlockedOnlyWhenFull => "no blocking in mid-run",
            Self::RejectedOnlyWhenFull => "no rejection in mid-run",
            Self::BlocksItself => "nobody goes back into it",
            Self::Transfers | Self::NoOutsideArrivals | Self::AdmissionLimit => {
                "no arrival in mid-run"
            }
        }
    }
}

/// The rules that the model gives occasion for. Any other is listed only if it is broken.
fn expected_rules(network: &Network) -> Vec<(usize, Rule)> {
    let mut is_destination = vec![false; network.nodes.len()];
    for &to in network.nodes.iter().flat_map(|node| &node.targets) {
        is_destination[to] = true;
    }
    let mut expected = Vec::new();
    for (index, node) in network.nodes.iter().enumerate() {
        let has_queue = node.has_queue();
        let blocks = node.blocks_at().is_some();
        let is_capped = node.capacity().is_some()
            || network.system_capacity.is_some()
            || node.limits_admission();
        let feeds_itself = node.targets.contains(&index);
        let rules = [
            (Rule::Capacity, true),
            (Rule::Servers, !node.is_delay()),
            (Rule::NoIdleServer, has_queue || node.is_delay()),
            (Rule::NeverStarves, node.is_saturated()),
            (Rule::ServiceOrder, has_queue),
            (Rule::UnblockingOrder, blocks && is_destination[index]),
            (Rule::BlockedOnlyWhenFull, !node.targets.is_empty()),
            (
                Rule::RejectedOnlyWhenFull,
                (is_capped && node.has_arrivals()) || (node.can_lose() && is_destination[index]),
            ),
            (Rule::BlocksItself, blocks && feeds_itself && network.resolution_rate.is_zero()),
            (Rule::Transfers, is_destination[index]),
            (
                Rule::NoOutsideArrivals,
                node.traffic.iter().any(|traffic| traffic.arrivals.is_none()),
            ),
            (Rule::PriorityOrder, has_queue && network.priority_levels(index).len() > 1),
            (Rule::AdmissionLimit, node.limits_admission()),
            (Rule::Classes, network.classes.len() > 1),
        ];
        expected
            .extend(rules.iter().filter(|(_, applies)| *applies).map(|&(rule, _)| (index, rule)));
    }
    if network.system_capacity.is_some() {
        expected.push((network.nodes.len() - 1, Rule::SystemCapacity));
    }
    expected
}

pub(super) fn expected_names(network: &Network) -> Vec<String> {
    expected_rules(network).into_iter().map(|(node, rule)| rule.path(network, node)).collect()
}

/// The earliest row that breaks a rule.
struct Breach {
    run: usize,
    time: f64,
    line: u64,
    what: String,
}

#[derive(Default)]
pub(super) struct Finding {
    is_expected: bool,
    /// Whether some row could have broken the rule.
    had_chance: bool,
    /// The most customers or servers that were counted.
    most: Option<f64>,
    /// The customers at a node that should not have turned one away.
    turned_away_at: Option<f64>,
    breaches: u64,
    first: Option<Breach>,
}

impl Finding {
    pub fn note_chance(&mut self) {
        self.had_chance = true;
    }

    pub fn note_count(&mut self, count: f64) {
        self.had_chance = true;
        self.most = Some(self.most.map_or(count, |most| most.max(count)));
    }

    pub fn note_turned_away_at(&mut self, count: f64) {
        self.turned_away_at.get_or_insert(count);
    }

    pub fn break_at(&mut self, row: &Record, time: f64, what: impl FnOnce() -> String) {
        self.breaches += 1;
        let (run, line) = (row.run.unwrap_or(0), row.line);
        let is_earlier = |first: &Breach| (run, time, line) < (first.run, first.time, first.line);
        if self.first.as_ref().is_none_or(is_earlier) {
            self.first = Some(Breach { run, time, line, what: what() });
        }
    }
}

pub(super) struct Ledger<'a> {
    network: &'a Network,
    survey: &'a Survey,
    findings: BTreeMap<(usize, Rule), Finding>,
}

impl<'a> Ledger<'a> {
    pub fn new(network: &'a Network, survey: &'a Survey) -> Self {
        let expected = |key| (key, Finding { is_expected: true, ..Finding::default() });
        Self {
            network,
            survey,
            findings: expected_rules(network).into_iter().map(expected).collect(),
        }
    }

    pub fn of(&mut self, node: usize, rule: Rule) -> &mut Finding {
        self.findings.entry((node, rule)).or_default()
    }

    pub fn comparisons(&self) -> Vec<Comparison> {
        (self.findings.iter())
            .filter(|(_, finding)| finding.is_expected || finding.first.is_some())
            .map(|(&(node, rule), finding)| self.comparison(node, rule, finding))
            .collect()
    }

    fn comparison(&self, index: usize, rule: Rule, finding: &Finding) -> Comparison {
        let path = rule.path(self.network, index);
        if !finding.had_chance && finding.first.is_none() {
            let lacks_rows = rule == Rule::RejectedOnlyWhenFull && self.survey.rejections() == 0;
            let reason = if lacks_rows {
                Untested::NoRejections
            } else {
                Untested::NoOccasion(rule.why_untested())
            };
            return Comparison::untested(&path, reason);
        }
        let fault = finding.first.as_ref().map(|Breach { time, line, what, .. }| {
            let (time, rows) = (rounded(*time, 6), counted(finding.breaches, "row"));
            format!("{what}. First on line {line}, at time {time}; {rows} in all.")
        });
        let node = &self.network.nodes[index];
        let count = |count: u32| Value::from(Wide::from(f64::from(count)));
        let (exact, estimate) = match rule {
            Rule::Capacity => (
                Some(node.capacity().map_or(Value::INFINITE, count)),
                finding.turned_away_at.or(finding.most),
            ),
            Rule::Servers => (Some(count(node.servers)), finding.most),
            Rule::SystemCapacity => (self.network.system_capacity.map(count), finding.most),
            Rule::Route(..) if self.network.classes.len() == 1 => {
                let visits: u64 = self.survey.runs.iter().map(|run| run.nodes[index].visits).sum();
                (Some(count(0)), Some(finding.breaches as f64 / visits as f64))
            }
            _ => (None, None),
        };
        let line = finding.first.as_ref().map(|breach| breach.line);
        Comparison { exact, estimate, line, ..Comparison::rule(&path, fault) }
    }
}
