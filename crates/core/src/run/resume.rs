//! What a checkpoint knows a model and a study by.

use std::fmt::Debug;

use crate::checkpoint::{self, digest};
use crate::{Model, ModelInternals, Options};

/// Opens the checkpoint of a study. Its `plan` tells it from others of the same model and options.
pub fn begin_study(model: &Model, options: &Options, plan: impl Debug) {
    let Options { solving, runs, resources, .. } = options;
    if let Some(kept) = &resources.checkpoint {
        let study = (digest_of_model(model), solving, runs, resources.max_memory, plan);
        checkpoint::begin(kept, digest(study));
    }
}

/// A number that stands for a model with parameters, as this release reads it.
pub fn digest_of_model(model: &Model) -> u128 {
    let content = (model.texts(), &model.table, model.ends(), model.warnings());
    digest((env!("CARGO_PKG_VERSION"), content))
}
