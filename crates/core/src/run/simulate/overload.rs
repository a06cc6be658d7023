//! Asking the exact analysis whether a network cannot keep up, where that is cheap to tell.

use knotq_analysis::Analysis;
use knotq_markov::Settings;
use knotq_model::{Description, Measure};

use crate::{Error, ErrorKind, Result};

/// Loads are found in fractions, whose cost soars with the routes. So many take well under a second.
const MOST_ROUTES: usize = 500;
/// The bytes for the chain of a saturated network. One that fits is solved in about as long.
const MEMORY: u64 = 16 << 20;

/// Why a model surely has no long run, if some `measures` need one. Runs are left to judge any other.
pub(super) fn of(
    description: &Description,
    measures: &[Measure],
    settings: &Settings,
) -> Result<Option<knotq_model::Error>> {
    let Some(network) = description.as_network() else { return Ok(None) };
    let routes = network.traffic_of(None).map(|traffic| 1 + traffic.routing.routes.len());
    if !measures.iter().any(|measure| measure.query.is_long_run())
        || network.nodes.iter().all(|node| node.capacity().is_some())
        || routes.sum::<usize>() > MOST_ROUTES
    {
        return Ok(None);
    }
    // The answer must not depend on how many jobs share the memory.
    let settings = settings.clone().shared_among(1).max_memory(MEMORY.min(settings.memory_limit()));
    match network.require_stability(&settings) {
        Err(knotq_analysis::Error::Unstable(error)) => Ok(Some(error)),
        verdict => match verdict.map_err(Error::from) {
            Err(error) if error.kind() == ErrorKind::Cancelled => Err(error),
            _ => Ok(None),
        },
    }
}
