//! The slotted ring: its full chain, and two approximations of its marginals.

mod fixed_point;
mod full;
mod implicit;
mod kind;
mod metrics;
mod newton;
mod shortcut;
mod symmetric;

use knotq_model::{Kind, Ring, to_f64};

use self::full::RingRules;
use self::shortcut::RingShortcut;
use crate::rules::ChainCache;
use crate::{Method, Outcome, Question, Result, refusal};

/// Up to so many nodes, the full chain is eliminated in a tenth of a second.
const ELIMINATED: usize = 7;
/// Up to so many, its moves are listed in a second or two, which serves however slowly it mixes.
const STORED: usize = 9;
/// Stepping takes the states times 1 + this over the least probability, and so much of that takes
/// about three seconds of one core.
const SLOWING: f64 = 0.1;
const QUICK_STEPPING: f64 = 5e6;

/// Whether the long run is soon found by stepping, without storing the chain.
fn steps_quickly(ring: &Ring) -> bool {
    let states = 3f64.powf(ring.nodes as f64);
    if states > QUICK_STEPPING || !implicit::applies(ring) {
        return false;
    }
    let chances = (0..ring.nodes).flat_map(|node| {
        [&ring.arrival_probability, &ring.exit_probability].map(|it| it.get(node))
    });
    let least = chances.map(to_f64).filter(|&chance| chance > 0.0).fold(1.0, f64::min);
    states * (1.0 + SLOWING / least) <= QUICK_STEPPING
}

/// Whether `auto` finds the long run on the full chain.
fn is_quick(ring: &Ring) -> bool {
    ring.nodes <= STORED || steps_quickly(ring)
}

fn solve(ring: &Ring, question: Question<'_>, cache: &mut ChainCache) -> Result<Outcome> {
    let usual = ring.long_run_measures();
    let measures = if question.measures.is_empty() { &usual } else { question.measures };
    let shortcuts: &[Method] = match question.method {
        // No shortcut gives fractions.
        _ if question.exact => &[],
        Method::Auto if ring.nodes <= ELIMINATED => &[],
        Method::Auto if steps_quickly(ring) => &[Method::Iterative],
        Method::Auto if ring.nodes <= STORED || full::is_small(ring, question.settings) => &[],
        Method::Auto => &[Method::FixedPoint, Method::Iterative],
        Method::Iterative | Method::FixedPoint | Method::Published => &[question.method],
        Method::Direct
        | Method::ProductForm
        | Method::Formula
        | Method::MatrixGeometric
        | Method::Simulation => &[],
    };
    for shortcut in shortcuts.iter().filter_map(|&method| RingShortcut::of(ring, method)) {
        if let Some(outcome) = crate::shortcut::answer(&shortcut, measures, question)? {
            return Ok(outcome);
        }
    }
    if let method @ (Method::FixedPoint | Method::Published) = question.method {
        let fault = format!(
            "the method {method} approximates the long run: it has no states, times or fractions"
        );
        return Err(refusal(fault, "use --method direct, or iterative"));
    }
    let is_dense = question.method == Method::Direct || question.exact;
    let rules = RingRules::new(ring, is_dense, question.settings)?;
    question.explore(rules, cache)?.answer(question, &usual)
}
