//! Whether a network keeps up with its arrivals, where that is cheap to tell.

use knotq_analysis::Analysis;
use knotq_markov::Settings;
use knotq_model::Network;

/// Loads are found in fractions, whose cost soars with the routes. So many take well under a second.
const MOST_ROUTES: usize = 500;
/// The bytes for the chain of a saturated network. One that fits is solved in about as long.
const MEMORY: u64 = 16 << 20;

/// What [`Analysis::require_stability`] says, unless that would take long.
pub(super) fn quick_verdict(
    network: &Network,
    settings: &Settings,
) -> Option<knotq_analysis::Result<()>> {
    let routes = network.traffic_of(None).map(|traffic| 1 + traffic.routing.routes.len());
    if routes.sum::<usize>() > MOST_ROUTES {
        return None;
    }
    // The answer must not depend on how many jobs share the memory.
    let settings = settings.clone().shared_among(1).max_memory(MEMORY.min(settings.memory_limit()));
    match network.require_stability(&settings) {
        Err(knotq_analysis::Error::Chain(knotq_markov::Error::OutOfMemory { .. })) => None,
        verdict => Some(verdict),
    }
}
