//! Whether a network that starts near deadlock comes there from its usual states too.

use knotq_model::Network;

use super::{Branch, Topology};
use crate::Result;
use crate::run::Replication;

/// Whether it still deadlocks in the second half of a run, if each deadlock is resolved in about a
/// `delay`. The run ends early after so many events.
pub(crate) fn relapses(
    network: &Network,
    replication: &Replication<'_>,
    delay: f64,
    most_events: u64,
) -> Result<bool> {
    let topology = Topology { mean_resolution: delay, ..Topology::new(network)? };
    let (mut run, mut last_deadlock) = (Branch::new(&topology, replication), 0.0);
    let end = replication.goal.window().end;
    for events in 1..=most_events {
        if !run.step()? {
            // One that has drained for good has no usual states to get away to.
            let is_empty = (0..topology.nodes.len()).all(|node| run.crowd().present(node) == 0);
            return Ok(is_empty && !topology.is_open);
        }
        replication.hooks.poll(events)?;
        if run.knot().is_some() {
            last_deadlock = run.now();
        }
        if last_deadlock > end / 2.0 {
            return Ok(true);
        }
    }
    Ok(last_deadlock > run.now() / 2.0)
}
