//! The rules of a network that records can refute outright.
//!
//! Rows are missing at both ends of a run, and that can only lower a count of customers. So a rule
//! against too many, or against overtaking, is held to every row. A rule against too few is held
//! only to the time in which a node's rows are complete.

mod classes;
mod deadlocks;
mod finding;
mod flow;
mod headcount;
mod occupancy;
mod order;
mod run;

use std::collections::BTreeMap;

use knotq_core::Result;
use knotq_model::Network;

use self::finding::Finding;
pub(super) use self::run::slack;
use self::run::{NodeRows, RunRows};
use super::Subject;
use super::survey::Survey;
use crate::comparison::Comparison;
use crate::untested::Untested;

/// Holds one node's rows of one run to a rule.
type Check = fn(&RunRows<'_>, &NodeRows<'_>, &mut Finding);

/// The rules of a node, in the order of the report.
fn rules(network: &Network, survey: &Survey, index: usize) -> [(Check, Finding); 15] {
    let node = &network.nodes[index];
    let (has_queue, blocks) = (node.has_queue(), node.blocks_at().is_some());
    let is_destination = network.nodes.iter().any(|other| other.targets.contains(&index));
    let is_capped =
        node.capacity().is_some() || network.system_capacity.is_some() || node.limits_admission();
    let rejects = (is_capped && node.has_arrivals()) || (node.can_lose() && is_destination);
    let no_rejection = match survey.rejections() {
        0 => "the records have no rejections",
        _ => "no rejection in mid-run",
    };
    // What the rows lack if none tests a rule, for each rule that the model gives occasion for.
    let (visits, arrival) = (Some("no visits"), Some("no arrival in mid-run"));
    let wait = (has_queue || node.is_delay()).then_some("no wait in mid-run");
    let departure = node.is_saturated().then_some("no departure in mid-run");
    let two_levels =
        (has_queue && node.discipline.levels.len() > 1).then_some("no two priorities wait at once");
    let two_blocked = (blocks && is_destination).then_some("no two are blocked at once");
    let blocking = (!node.targets.is_empty()).then_some("no blocking in mid-run");
    let returns = (blocks && node.targets.contains(&index) && network.resolution_rate.is_zero())
        .then_some("nobody goes back into it");
    let is_inner = node.traffic.iter().any(|traffic| traffic.arrivals.is_none());
    let rules: [(_, Check, _); _] = [
        ("capacity", occupancy::capacity, visits),
        ("servers", occupancy::servers, visits.filter(|_| !node.is_delay())),
        ("no_idle_server", occupancy::no_idle_server, wait),
        ("never_starves", occupancy::never_starves, departure),
        ("service_order", order::of_service, has_queue.then_some("no two wait at once")),
        ("priority_order", order::of_priorities, two_levels),
        ("unblocking_order", order::of_unblocking, two_blocked),
        ("blocked_only_when_full", occupancy::blocking, blocking),
        ("rejected_only_when_full", occupancy::rejections, rejects.then_some(no_rejection)),
        ("blocks_itself", occupancy::blocks_itself, returns),
        ("transfers", flow::transfers, arrival.filter(|_| is_destination)),
        ("no_outside_arrivals", flow::no_outside_arrivals, arrival.filter(|_| is_inner)),
        ("admission_limit", flow::admission_limit, arrival.filter(|_| node.limits_admission())),
        ("patience", classes::patience, None),
        ("classes", classes::check, visits.filter(|_| network.classes.len() > 1)),
    ];
    rules.map(|(name, check, lack)| (check, Finding::new(format!("{}.{name}", node.name), lack)))
}

pub(super) fn check(subject: &Subject<'_>, survey: &Survey) -> Result<Vec<Comparison>> {
    let network = subject.network;
    let of_node = |index| (rules(network, survey, index), BTreeMap::new());
    let mut nodes = Vec::from_iter((0..network.nodes.len()).map(of_node));
    let mut system =
        Finding::new("system_capacity".into(), network.system_capacity.map(|_| "no visits"));
    let (mut resolutions, mut changes) = (deadlocks::Resolutions::new(), classes::Changes::new());
    for (rows, extent) in survey.rows.iter().flatten().zip(&survey.runs) {
        let run = RunRows::new(subject, rows, extent);
        for (rows, (rules, routes)) in run.nodes.iter().zip(&mut nodes) {
            subject.oracle.settings.report("checking rules", rows.index as u64, None)?;
            rules.iter_mut().for_each(|(check, finding)| check(&run, rows, finding));
            flow::routes(&run, rows, survey, routes);
            classes::count_changes(&run, rows, &mut changes);
        }
        occupancy::system_capacity(&run, &mut system);
        if subject.can_deadlock {
            resolutions.add(&run);
        }
    }
    let findings = nodes.into_iter().flat_map(|(rules, routes)| {
        rules.into_iter().map(|(_, finding)| finding).chain(routes.into_values())
    });
    let mut checks = Vec::from_iter(findings.chain([system]).filter_map(|it| it.comparison("row")));
    checks.extend(classes::compare_changes(network, &changes));
    checks.extend(subject.can_deadlock.then(|| resolutions.compare(subject, survey)).flatten());
    if survey.rows.is_none() {
        checks.iter_mut().for_each(|check| check.set_aside(Untested::BeyondMemory));
    }
    Ok(checks)
}
