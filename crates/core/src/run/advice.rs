//! What to tell the user about a model that is too large for one method, or has idle parts.

use knotq_formats::page::rounded;
use knotq_model::{Description, Network};
use knotq_sim::Design;

use crate::error::Shortage;
use crate::parts::Solving;
use crate::{
    Alternative, Error, ErrorInternals, ErrorKind, Method, Model, ModelInternals, Warning,
};

/// The causes of a chain's size that an error names.
const NAMED_FACTORS: usize = 3;

fn is_solvable(model: &Model) -> bool {
    let analysis = model.parameters_if_any().map(knotq_analysis::of);
    analysis.is_none_or(|analysis| analysis.approximation().is_some() || analysis.has_small_chain())
}

/// Adds the exact methods to the advice of a simulation's refusal, if the model is small enough for them.
pub(crate) fn or_exactly(error: Error, model: &Model) -> Error {
    let applies = error.help().is_some() && is_solvable(model);
    error.with_alternative(applies.then_some(Alternative::Exact))
}

/// The same for what needs the whole chain, which an approximation does without.
pub(crate) fn or_on_its_chain(error: Error, model: &Model) -> Error {
    match model.parameters_if_any() {
        Some(description) if !knotq_analysis::of(description).has_small_chain() => error,
        _ => or_exactly(error, model),
    }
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
pub(crate) fn remedy_for_cut_off(model: &Model, design: &Design) -> String {
    let mut remedies = Vec::new();
    if is_solvable(model) {
        remedies.push("`knotq solve`, which needs no luck");
    }
    if design.stopping.is_none() && model.as_network().is_some() {
        remedies.push("`knotq solve --method simulation`, which splits the runs");
    }
    remedies.push("a higher --max-events");
    format!("Use {}.", remedies.join(", or "))
}

/// Such as "the places at B (×8)".
pub(crate) fn size_factor((what, factor): &(knotq_analysis::SizeFactor, f64)) -> String {
    format!(
        "{what} (×{})",
        if factor.is_finite() { rounded(*factor, 2) } else { "over 1e308".into() }
    )
}

/// Gives work that lacked memory the remedies that apply to it.
pub(crate) fn with_size_advice(
    error: Error,
    description: &Description,
    solving: &Solving,
) -> Error {
    let Some(shortage @ (Shortage::OverLimit | Shortage::Hopeless)) = error.shortage() else {
        return error;
    };
    let analysis = knotq_analysis::of(description);
    let factors = analysis.size_factors();
    let factors: Vec<String> = factors.iter().take(NAMED_FACTORS).map(size_factor).collect();
    let mut remedies = Vec::new();
    let mut offer = |applies: bool, remedy| remedies.extend(applies.then_some(remedy));
    offer(solving.exact, "leaving out --exact");
    offer(solving.by_state, "leaving out --by-state");
    offer(matches!(solving.method, Method::Direct | Method::Iterative), "--method auto");
    analysis.size_remedies().into_iter().for_each(|remedy| offer(true, remedy));
    offer(shortage == Shortage::OverLimit, "a higher --max-memory");
    let remedies = remedies.join(", ");
    error.with_help(match factors.join(", ") {
        factors if factors.is_empty() => format!("try {remedies}"),
        factors => format!("the chain grows most with {factors}: try {remedies}"),
    })
}

/// Names the nodes that no route leads to from where customers begin, which is seldom what was meant.
pub(crate) fn unreached(network: &Network) -> Option<Warning> {
    let nodes = &network.nodes;
    let mut is_reached: Vec<bool> =
        nodes.iter().map(|node| node.is_source() || node.initial_customers() > 0).collect();
    let mut open: Vec<usize> = (0..nodes.len()).filter(|&node| is_reached[node]).collect();
    while let Some(node) = open.pop() {
        for &target in &nodes[node].targets {
            if !std::mem::replace(&mut is_reached[target], true) {
                open.push(target);
            }
        }
    }
    let unreached = (0..nodes.len()).filter(|&node| !is_reached[node]);
    let names = Vec::from_iter(unreached.map(|node| nodes[node].name.clone()));
    (!names.is_empty()).then_some(Warning::Unreached(names))
}
