//! Asking the exact analysis whether a network cannot keep up, where that is cheap to tell.

use knotq_markov::Settings;
use knotq_model::{Description, Measure};

use crate::run::stability::quick_verdict;
use crate::{Error, ErrorKind, Result};

/// Why a model surely has no long run, if some `measures` need one. Runs are left to judge any other.
pub(super) fn of(
    description: &Description,
    measures: &[Measure],
    settings: &Settings,
) -> Result<Option<knotq_model::Error>> {
    let Some(network) = description.as_network() else { return Ok(None) };
    if !measures.iter().any(|measure| measure.query.is_long_run())
        || network.nodes.iter().all(|node| node.capacity().is_some())
    {
        return Ok(None);
    }
    let Some(verdict) = quick_verdict(network, settings) else { return Ok(None) };
    match verdict {
        Err(knotq_analysis::Error::Unstable(error)) => Ok(Some(error)),
        verdict => match verdict.map_err(Error::from) {
            Err(error) if error.kind() == ErrorKind::Cancelled => Err(error),
            _ => Ok(None),
        },
    }
}
