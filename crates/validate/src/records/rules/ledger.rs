//! What the rows have shown of each rule at each node, and how that is reported.

use std::collections::{BTreeMap, BTreeSet};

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
    /// Its name, and what the rows lack if none put it to the test.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Capacity => ("capacity", "no visits"),
            Self::Servers => ("servers", "no visits"),
            Self::NoIdleServer => ("no_idle_server", "no wait in mid-run"),
            Self::NeverStarves => ("never_starves", "no departure in mid-run"),
            Self::ServiceOrder => ("service_order", "no two wait at once"),
            Self::PriorityOrder => ("priority_order", "no two priorities wait at once"),
            Self::UnblockingOrder => ("unblocking_order", "no two are blocked at once"),
            Self::BlockedOnlyWhenFull => ("blocked_only_when_full", "no blocking in mid-run"),
            Self::RejectedOnlyWhenFull => ("rejected_only_when_full", "no rejection in mid-run"),
            Self::BlocksItself => ("blocks_itself", "nobody goes back into it"),
            Self::Transfers => ("transfers", "no arrival in mid-run"),
            Self::NoOutsideArrivals => ("no_outside_arrivals", "no arrival in mid-run"),
            Self::AdmissionLimit => ("admission_limit", "no arrival in mid-run"),
            Self::Patience => ("patience", "no visits"),
            Self::Classes => ("classes", "no visits"),
            Self::Route(..) => ("routing", "no visits"),
            Self::SystemCapacity => ("system_capacity", "no visits"),
        }
    }

    fn path(self, network: &Network, node: usize) -> String {
        let (name, _) = self.words();
        if let Self::Route(class, to) = self {
            Place::of(network, node, class).map(|place| place.way(to).0).unwrap_or_default()
        } else if self == Self::SystemCapacity {
            name.into()
        } else {
            format!("{}.{name}", network.nodes[node].name)
        }
    }
}

/// The rules that the model gives occasion for. Any other is listed only if it is broken.
fn expected_rules(network: &Network) -> Vec<(usize, Rule)> {
    let destinations = BTreeSet::from_iter(network.nodes.iter().flat_map(|node| &node.targets));
    let mut expected = Vec::new();
    for (index, node) in network.nodes.iter().enumerate() {
        let has_queue = node.has_queue();
        let blocks = node.blocks_at().is_some();
        let is_capped = node.capacity().is_some()
            || network.system_capacity.is_some()
            || node.limits_admission();
        let is_destination = destinations.contains(&index);
        let feeds_itself = node.targets.contains(&index);
        let rejects = (is_capped && node.has_arrivals()) || (node.can_lose() && is_destination);
        let rules = [
            (Rule::Capacity, true),
            (Rule::Servers, !node.is_delay()),
            (Rule::NoIdleServer, has_queue || node.is_delay()),
            (Rule::NeverStarves, node.is_saturated()),
            (Rule::ServiceOrder, has_queue),
            (Rule::UnblockingOrder, blocks && is_destination),
            (Rule::BlockedOnlyWhenFull, !node.targets.is_empty()),
            (Rule::RejectedOnlyWhenFull, rejects),
            (Rule::BlocksItself, blocks && feeds_itself && network.resolution_rate.is_zero()),
            (Rule::Transfers, is_destination),
            (Rule::NoOutsideArrivals, node.traffic.iter().any(|it| it.arrivals.is_none())),
            (Rule::PriorityOrder, has_queue && node.discipline.levels.len() > 1),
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
    pub turned_away_at: Option<f64>,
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
            if rule == Rule::RejectedOnlyWhenFull && self.survey.rejections() == 0 {
                return Comparison::untested(&path, Untested::NoRejections);
            }
            return Comparison::untested(&path, Untested::NoOccasion(rule.words().1));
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
            Rule::Servers => (Some(count(node.servers())), finding.most),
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
