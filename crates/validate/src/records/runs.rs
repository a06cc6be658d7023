//! Noticing that several runs share a file with no column to tell them apart. Laid over each other,
//! right runs break nearly every rule.

use knotq_core::Error;
use knotq_formats::output::Record;
use knotq_model::Network;

use super::survey::Survey;

/// Rows in any order climb for a few rows at a time, and a run's for at least this many.
const SHORTEST_CLIMB: usize = 20;
/// If one customer in so many comes twice, that is no fault of a single run.
const COMMON: usize = 4;

/// Why the records look like several runs, if they do.
pub(super) fn unlabelled(survey: &Survey, network: &Network) -> Option<Error> {
    let (rows, extent) = (survey.rows.as_ref()?.first()?, survey.runs.first()?);
    let first = rows.first()?;
    if first.run.is_some() {
        return None;
    }
    let (line, sign) = if let Some(line) = repeated_customer(rows) {
        (line, "the same customers come twice")
    } else if first.customer.is_some() && !network.is_open() {
        // Listed customer by customer, one run of a closed network starts again with each.
        return None;
    } else {
        let busiest = (0..network.nodes.len()).max_by_key(|&node| extent.nodes[node].visits)?;
        (restart(rows, busiest, extent.last - extent.first)?, "the clock starts again")
    };
    let error = Error::input(format!("the records seem to hold several runs, as {sign}"));
    let help = "add a column `run` that tells them apart; if it is one run, give it one value";
    Some(error.on_line(line).with_help(help))
}

/// A line on which a customer is in two places or back after leaving, if that is common.
fn repeated_customer(rows: &[Record]) -> Option<u64> {
    let left = |row: &Record| row.stay.map_or(row.arrived, |stay| stay.left);
    let goes_on = |row: &Record| row.stay.is_some_and(|stay| stay.destination.is_some());
    let mut rows: Vec<&Record> = rows.iter().filter(|row| row.customer.is_some()).collect();
    rows.sort_by(|a, b| {
        (a.customer.cmp(&b.customer))
            .then(a.arrived.total_cmp(&b.arrived))
            .then(left(a).total_cmp(&left(b)))
            .then(goes_on(b).cmp(&goes_on(a)))
    });
    let (mut customers, mut repeats) = (0, Vec::new());
    for journey in rows.chunk_by(|a, b| a.customer == b.customer) {
        customers += 1;
        // Overlap by half a stay is beyond any rounding.
        let clash = journey.windows(2).find(|pair| {
            !goes_on(pair[0]) || pair[1].arrived < pair[0].arrived.midpoint(left(pair[0]))
        });
        repeats.extend(clash.map(|pair| pair[0].line.max(pair[1].line)));
    }
    if COMMON * repeats.len() > customers { repeats.into_iter().min() } else { None }
}

/// The line from which a node's visits climb through most of the `span` for a second time.
fn restart(rows: &[Record], node: usize, span: f64) -> Option<u64> {
    let visits: Vec<&Record> =
        rows.iter().filter(|row| row.node == node && row.stay.is_some()).collect();
    let climbs: Vec<_> = visits.chunk_by(|a, b| b.arrived > a.arrived - span / 2.0).collect();
    if climbs.len() * SHORTEST_CLIMB > visits.len() {
        return None;
    }
    let mut whole = climbs.into_iter().filter(|climb| {
        climb.len() >= SHORTEST_CLIMB
            && climb[climb.len() - 1].arrived - climb[0].arrived > span / 2.0
    });
    Some(whole.nth(1)?[0].line)
}
