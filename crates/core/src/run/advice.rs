//! Which advice applies to a model that is too large for one method.

use knotq_model::Description;
use knotq_sim::Design;

use crate::advice::{Advice, Remedy};
use crate::error::Shortage;
use crate::parts::Solving;
use crate::{Alternative, Error, ErrorInternals, ErrorKind, Method, Model, ModelInternals};

/// The causes of a chain's size that an error names.
const NAMED_FACTORS: usize = 3;

fn is_solvable(model: &Model) -> bool {
    // An endless chain has no size until it is cut, which is worth a try.
    model.parameters_if_any().map(knotq_analysis::of).is_none_or(|analysis| {
        analysis.approximation().is_some()
            || analysis.has_small_chain()
            || analysis.magnitude().is_none()
    })
}

/// Adds the exact methods to the advice of a simulation's refusal, if the model is small enough for them.
pub(crate) fn or_exactly(error: Error, model: &Model) -> Error {
    let applies = error.help().is_some() && is_solvable(model);
    error.with_alternative(applies.then_some(Alternative::Exact))
}

/// Adds simulation to the advice of an exact solve that is too large.
pub(crate) fn or_simulation(error: Error) -> Error {
    if error.kind() != ErrorKind::TooLarge || error.is_crowded() {
        return error;
    }
    let error = if error.help().is_some() { error } else { error.with_help("try a smaller model") };
    error.with_alternative(Some(Alternative::Simulation))
}

/// What to do where runs were cut off.
pub(crate) fn for_cut_off(model: &Model, design: &Design) -> Advice {
    let can_split = design.stopping.is_none() && model.as_network().is_some();
    let mut remedies = Vec::from_iter(is_solvable(model).then_some(Remedy::Solving));
    remedies.extend(can_split.then_some(Remedy::Splitting));
    remedies.push(Remedy::MoreEvents);
    Advice::CutOff(remedies)
}

/// Gives work that lacked memory the remedies that apply to it.
pub(crate) fn with_remedies(error: Error, model: &Description, solving: &Solving) -> Error {
    let Some(shortage @ (Shortage::OverLimit | Shortage::Hopeless)) = error.0.shortage else {
        return error;
    };
    let analysis = knotq_analysis::of(model);
    let is_chosen = matches!(solving.method, Method::Direct | Method::Iterative);
    let mut remedies = Vec::from_iter(solving.exact.then_some(Remedy::NoFractions));
    remedies.extend(solving.by_state.then_some(Remedy::NoTableOfStates));
    remedies.extend(is_chosen.then_some(Remedy::AnyMethod));
    remedies.extend(analysis.size_remedies().into_iter().map(Remedy::Smaller));
    remedies.extend((shortage == Shortage::OverLimit).then_some(Remedy::MoreMemory));
    let factors = analysis.size_factors().into_iter().take(NAMED_FACTORS).collect();
    error.with_help(Advice::TooLarge(factors, remedies).to_string())
}
