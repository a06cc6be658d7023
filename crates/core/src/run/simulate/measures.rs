//! Which measures a simulation estimates, and which it need not.

use knotq_model::{
    Description, Entrants, Measure, Measured, NodeMetric, Passage, Query, Traffic, Variate,
};
use knotq_sim::{Design, Findings, statistics};

use crate::{Error, Estimate, Model, ModelInternals, Result, Warning};

/// The measures that are asked for, or else a description's usual ones. A horizon asks for the long run.
pub fn asked_or_usual(model: &Model, asked: &[String], design: &Design) -> Result<Vec<Measure>> {
    let asked = crate::run::measures(model, asked)?;
    let Some(description) = model.parameters_if_any() else { return Ok(asked) };
    for Measure { name, query, .. } in &asked {
        check(name, query, description, design)?;
    }
    if !asked.is_empty() {
        return Ok(asked);
    }
    // Runs to a deadlock that may not exist would all be cut off.
    let deadlocks = knotq_analysis::of(description).surely_deadlocks();
    let mut usual = description.usual_measures(deadlocks);
    if design.horizon.is_some() && !usual.iter().any(|measure| measure.query.is_long_run()) {
        return Ok(description.long_run_measures());
    }
    usual.retain(|measure| deadlocks || !measure.query.is_of_passage());
    usual.sort_by_key(|measure| measure.query.is_long_run());
    Ok(usual)
}

fn check(name: &str, query: &Query, description: &Description, design: &Design) -> Result<()> {
    let refused = |reason: &str| Error::input(format!("no run could measure {name}: {reason}"));
    if is_meaningless(query, description) {
        let is_of_node = query.metric().is_some_and(|metric| metric.owner().node.is_some());
        let reason = if is_of_node {
            "it has no meaning at that node"
        } else {
            "no such customer is admitted"
        };
        return Err(refused(reason).with_help("leave it out"));
    }
    match never_happens(query, description) {
        // As a method, simulation answers what the layout settles.
        Some(reason) if design.stopping.is_none() => {
            Err(refused(reason).with_help("leave it out, or ask `solve --method simulation`"))
        }
        _ => Ok(()),
    }
}

/// The warning for long runs that do not show the standstill in which a model may end.
pub(super) fn warning_of_deadlock(
    description: &Description,
    design: &Design,
    findings: &Findings,
) -> Option<Warning> {
    if let (stuck @ 1.., Some((_, count))) = (findings.stuck, findings.runs.first()) {
        // Without a horizon of the user's, they are estimated only if all stood still from the warm-up on.
        return design.horizon.map(|_| Warning::StuckRuns(stuck, *count));
    }
    let lasts = !description.resolves_deadlocks();
    (lasts && knotq_analysis::of(description).can_deadlock()).then_some(Warning::BeforeDeadlock)
}

/// Why what a query waits for never happens, if so.
fn never_happens(query: &Query, description: &Description) -> Option<&'static str> {
    if !query.is_of_passage() || query.needs_states() {
        return None;
    }
    if !knotq_analysis::of(description).can_deadlock() {
        return Some("this model cannot deadlock");
    }
    let is_resolved = *query == Query::TotalDeadlock && description.resolves_deadlocks();
    is_resolved.then_some("deadlocks are resolved, so the network never stands still")
}

/// The values of a query that waits for something that never happens. There may be none, for a query of each type.
pub(super) fn settled(query: &Query, description: &Description) -> Option<Option<Estimate>> {
    never_happens(query, description)?;
    Some(match query {
        Query::EachDeadlockType => None,
        Query::Reach(_) | Query::Passage(Passage::Cdf(_)) => Some(statistics::certain(0.0)),
        _ => Some(statistics::certain(f64::INFINITY)),
    })
}

fn is_meaningless(query: &Query, description: &Description) -> bool {
    let (Some(metric), Some(network)) = (query.long_run_metric(), description.as_network()) else {
        return false;
    };
    match (Measured::of(metric), metric.owner().class) {
        (Some(Measured::Node(node, metric)), class) => !network.has_metric(class, node, metric),
        (Some(Measured::Distribution(Variate::TimeToService(Entrants { node, .. }), _)), class) => {
            !network.has_metric(class, node, NodeMetric::ServedAtOnce)
        }
        (Some(Measured::Distribution(variate, _)), class) => match variate.owner().node {
            Some(node) => class.is_some_and(|class| network.nodes[node].slot_of(class).is_none()),
            None => !network.traffic_of(class).any(Traffic::is_source),
        },
        _ => false,
    }
}
