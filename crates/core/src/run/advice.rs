//! What to tell the user about a model that is too large for one method, is solved as a fit, or has idle parts.

use knotq_formats::page::rounded;
use knotq_model::{Description, Network};
use knotq_sim::Design;

use crate::error::Shortage;
use crate::parts::Solving;
use crate::{Error, ErrorKind, Method, Model};

/// The causes of a chain's size that an error names.
const NAMED_FACTORS: usize = 3;

/// The end of the advice for an exact solve that simulation could replace.
pub const OR_SIMULATION: &str = ", or estimate it with --method simulation";
/// The advice for what only the exact methods do.
pub(crate) const EXACTLY: &str = "use `solve` with its default method";

fn is_solvable(model: &Model) -> bool {
    let analysis = model.parameters_if_any().map(knotq_analysis::of);
    analysis.is_none_or(|analysis| analysis.approximation().is_some() || analysis.has_small_chain())
}

/// Adds the exact methods to the advice of a simulation's refusal, if the model is small enough for them.
pub(crate) fn or_exactly(error: Error, model: &Model) -> Error {
    match error.help().map(|help| format!("{help}, or {EXACTLY}")) {
        Some(help) if is_solvable(model) => error.with_help(help),
        _ => error,
    }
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
    let help = format!("{}{OR_SIMULATION}", error.help().unwrap_or("try a smaller model"));
    error.with_help(help)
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

/// The note under a result that rests on these fitted times, if there are any.
pub fn fit_note(fitted: &[String]) -> Option<String> {
    let paths = fitted.join(", ");
    (!fitted.is_empty())
        .then(|| format!("Fitted by phases: {paths}. --method simulation takes the true times."))
}

/// The error of a fit in words.
pub fn fit_accuracy(fit_error: f64) -> String {
    format!("times are fitted, with an estimated relative error of up to {}", rounded(fit_error, 1))
}

/// Names the nodes that no route leads to from where customers begin, which is seldom what was meant.
pub(crate) fn unreached_note(network: &Network) -> Option<String> {
    const NAMED: usize = 5;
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
    let mut names: Vec<&str> = unreached.map(|node| &*nodes[node].name).take(NAMED + 1).collect();
    if names.len() > NAMED {
        names[NAMED] = "…";
    }
    (!names.is_empty()).then(|| {
        format!("no customer ever reaches {}: check the arrivals and the routing", names.join(", "))
    })
}
