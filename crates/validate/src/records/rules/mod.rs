//! The rules of a network that records can refute outright.
//!
//! Rows are missing at both ends of a run, and that can only lower a count of customers. So a rule
//! against too many, or against overtaking, is held to every row. A rule against too few is held
//! only to the time in which a node's rows are complete.

mod classes;
mod deadlocks;
mod flow;
mod headcount;
mod ledger;
mod occupancy;
mod order;
mod run;

use knotq_core::Result;

use self::ledger::Ledger;
use self::run::RunRows;
pub(super) use self::run::slack;
use super::Subject;
use super::survey::Survey;
use crate::comparison::Comparison;
use crate::untested::Untested;

pub(super) fn check(subject: &Subject<'_>, survey: &Survey) -> Result<Vec<Comparison>> {
    let Some(rows) = &survey.rows else {
        let mut names = ledger::expected_names(subject.network);
        names.extend(subject.can_deadlock.then(|| deadlocks::NAME.to_owned()));
        let untested = |name: &String| Comparison::untested(name, Untested::BeyondMemory);
        return Ok(names.iter().map(untested).collect());
    };
    let mut ledger = Ledger::new(subject.network, survey);
    let (mut resolutions, mut changes) = (Vec::new(), classes::Changes::default());
    for (rows, extent) in rows.iter().zip(&survey.runs) {
        let run = RunRows::new(subject, rows, extent);
        for node in 0..subject.network.nodes.len() {
            subject.oracle.settings.report("checking rules", node as u64, None)?;
            occupancy::check(&run, node, &mut ledger);
            order::check(&run, node, &mut ledger);
            flow::check(&run, node, &mut ledger);
            classes::check(&run, node, &mut ledger, &mut changes);
        }
        occupancy::system_capacity(&run, &mut ledger);
        if subject.can_deadlock {
            resolutions.extend(deadlocks::resolutions(&run));
        }
    }
    let mut comparisons = ledger.comparisons();
    comparisons.extend(changes.comparisons(subject.network));
    if subject.can_deadlock {
        comparisons.extend(deadlocks::compare(subject, &resolutions, rows.len()));
    }
    Ok(comparisons)
}
