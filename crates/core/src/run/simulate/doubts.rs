//! The words for a measure that was withheld: why, and what to do.

use knotq_formats::page::rounded;
use knotq_sim::{Design, Doubt, Stopping, Withheld};

use crate::run::advice::{for_cut_off, or_exactly};
use crate::{Error, ErrorKind, Model, ModelInternals};

/// The error of a measure that was withheld.
pub(super) fn failure(withheld: &Withheld, model: &Model, design: &Design) -> Error {
    let Withheld { doubt, bounds: [low, high], .. } = *withheld;
    let (mut message, help) = (reason(doubt, model), remedy(doubt, design));
    if let Doubt::Undefined | Doubt::Endless(_) = doubt {
        return Error::input(message).with_help(help);
    }
    let mut bounds = Vec::new();
    bounds.extend((low > 0.0).then(|| format!("above {}", rounded(low, 2))));
    bounds.extend(high.is_finite().then(|| format!("below {}", rounded(high, 2))));
    if !bounds.is_empty() {
        message += &format!("; they show only that it is {}", bounds.join(" and "));
    }
    or_exactly(Error::new(ErrorKind::Inaccurate, message).with_help(help), model)
}

/// The warning for the measures that one doubt withheld.
pub(super) fn warning(doubt: Doubt, names: &[&str], model: &Model, design: &Design) -> String {
    if let Doubt::CutOff { runs, of, events } = doubt {
        return format!(
            "{runs} of {of} runs were cut off after {events} events short of their goal. The others \
             alone would bias the time, so it is not estimated. {}",
            for_cut_off(model, design)
        );
    }
    let (reason, remedy) = (reason(doubt, model), remedy(doubt, design));
    format!("No estimate of {}: {reason}. To get one, {remedy}.", listed(names))
}

pub(super) fn listed(names: &[&str]) -> String {
    match names {
        [first, _, _, ..] => format!("{first} and {} more", names.len() - 1),
        _ => names.join(" and "),
    }
}

/// Why a measure of a model was withheld, as a clause.
pub fn reason(doubt: Doubt, model: &Model) -> String {
    let reason = match doubt {
        Doubt::Endless(node) => {
            let names = model.parameters_if_any().map_or(Vec::new(), |it| it.node_names());
            let name = names.get(node).unwrap_or(&"a node");
            return format!("the unlimited queue at {name} kept growing, so it has no long run");
        }
        Doubt::Overloaded => "the network cannot keep up, so it has no long run",
        Doubt::CutOff { .. } => "runs were cut off short of their goal",
        Doubt::Undefined => "no run saw anything to average it over",
        Doubt::TooFewRuns => "the runs are too few",
        Doubt::TooFewCustomers => "the runs saw too few customers",
        Doubt::TooShort => "the runs were short beside the slowest activity",
        Doubt::Unsettled => "the runs were still moving away from their start",
        Doubt::Transient => {
            "the runs were still in states that the model leaves for good, however seldom"
        }
        Doubt::Stuck => "the runs were still falling into a deadlock that is never resolved",
        Doubt::SecondMode => {
            "a run from a distant state settled at other values, so the model has two modes, and \
             the runs do not pass between them"
        }
        Doubt::SlowAndRare => {
            "the runs met a rare and slow activity, such as a breakdown, too seldom to tell its effect"
        }
        Doubt::HastyStart => {
            "the network starts much nearer to deadlock than it usually is, so a run that got away, \
             however rare, could outweigh all the others"
        }
        Doubt::MayDrain => {
            "so many customers can leave that the rest could not deadlock, and a run in which they \
             did, however rare, would make it infinite"
        }
        Doubt::TooEarly => {
            "it falls before deadlocks come at the steady rate that split runs measure"
        }
        Doubt::Unsplit => "the runs used up their events before any was split",
        Doubt::Unsupported => {
            "too few of the split runs reached the deadlock to support an interval"
        }
    };
    reason.into()
}

fn remedy(doubt: Doubt, design: &Design) -> &'static str {
    let grows = design.stopping.is_some_and(|how| how != Stopping::Count);
    let has_window = design.horizon.is_some() || design.warmup.is_some();
    match doubt {
        Doubt::Undefined => "ask for another measure",
        Doubt::Endless(_) => "give that node more servers, or a queue_capacity",
        Doubt::Overloaded => "add servers, or limit the queues",
        Doubt::Stuck => "set a resolution_rate, or ask for the time to deadlock",
        Doubt::HastyStart | Doubt::MayDrain => "ask for a percentile, such as time_to_deadlock_p50",
        Doubt::TooEarly => "ask for the chance by a time, as time_to_deadlock_cdf@T",
        Doubt::SecondMode => "ask for the measure at a time, with `@T`",
        Doubt::TooShort | Doubt::Unsettled | Doubt::Transient if has_window => {
            "raise --horizon and any --warmup"
        }
        _ if grows => "raise --max-events",
        Doubt::TooShort | Doubt::Unsettled | Doubt::Transient => {
            "give a longer --horizon, or --precision"
        }
        _ if design.replications.is_some() => "give --precision in place of --replications",
        _ => "give --precision",
    }
}
