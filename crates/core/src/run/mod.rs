//! Solving, checking, simulating or exporting one model. The results are data, which `report` lays out.

mod advice;
pub(crate) mod check;
pub(crate) mod export;
mod failures;
mod observed;
pub mod remote;
pub mod resume;
pub mod simulate;
pub mod solve;
mod stability;

use std::collections::HashSet;

use knotq_model::Measure;

use crate::{Model, Result};

/// What some names ask, each with the name of its result.
pub fn measures(model: &Model, asked: &[String]) -> Result<Vec<Measure>> {
    let (mut measures, mut names) = (Vec::new(), HashSet::new());
    for name in asked {
        let named = model.measures_named(name)?.into_iter();
        measures.extend(named.filter(|measure| names.insert(measure.name.clone())));
    }
    Ok(measures)
}
