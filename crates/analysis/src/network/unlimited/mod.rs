//! Networks in which a node can hold any number of customers.
//!
//! Formulas give what they can. One unlimited queue is [matrix-geometric](folded). All
//! else is solved on a chain that is [`cut`]. A long run needs [`stability`] first.

mod cobham;
mod cut;
mod folded;
mod part;
mod stability;

use knotq_model::{Kind, Measure, Network, Query, Set};

use self::cobham::Cobham;
use self::cut::Horizon;
use self::folded::Folded;
pub(super) use self::stability::require as require_stability;
use super::lines::Line;
use super::merged::Merged;
use super::product_form::ProductForm;
use super::supply::supply;
use crate::shortcut::{self, Shortcut};
use crate::{
    Analysis, ChainCache, Error, Method, Outcome, Question, Result, refusal, unless_interrupted,
};

/// Solves a network, by formulas where it has them and else as `rest` does.
pub(super) fn by_formulas_first(
    network: &Network,
    question: Question<'_>,
    rest: &mut dyn FnMut(Question<'_>) -> Result<Outcome>,
) -> Result<Outcome> {
    let measures = &asked_or_usual(network, question);
    let mut rest = |left: &[Measure]| match question.measures {
        [] => rest(question),
        // A drawing follows the first measures, even if a formula has given their values.
        _ if question.curves => rest(question),
        _ => rest(Question { measures: left, ..question }),
    };
    let formulas = Question { curves: false, ..question };
    match (question.method, ProductForm::of(network)) {
        (Method::Formula, _) => {
            let outcome = shortcut::answer(&Cobham::of(network), measures, formulas)?;
            outcome.filter(|_| !question.curves && measures.iter().all(|it| it.query.is_long_run())).ok_or_else(|| {
                refusal("the method formula gives only the means at a queue that has Poisson arrivals alone, and is never blocked", "use --method auto")
            })
        }
        (Method::Auto, Ok(form)) => {
            shortcut_first(&form, measures, formulas, question.curves, &mut rest)
        }
        (Method::Auto, Err(_)) => {
            shortcut_first(&Cobham::of(network), measures, formulas, question.curves, &mut rest)
        }
        _ => rest(measures),
    }
}

/// Has a shortcut answer the measures that it takes, and `rest` the others. It `needs_rest` anyway for a drawing.
fn shortcut_first(
    shortcut: &impl Shortcut,
    measures: &[Measure],
    question: Question<'_>,
    needs_rest: bool,
    rest: &mut dyn FnMut(&[Measure]) -> Result<Outcome>,
) -> Result<Outcome> {
    let is_taken =
        |measure: &Measure| question.ends.are_usual() && shortcut.accept(&measure.query).is_some();
    let (taken, left): (Vec<Measure>, Vec<Measure>) = measures.iter().cloned().partition(is_taken);
    let mut parts = Vec::new();
    if !taken.is_empty() || question.curves {
        parts.extend(
            shortcut::answer(shortcut, &taken, question).transpose().map(|found| (&*taken, found)),
        );
    }
    if !left.is_empty() || needs_rest {
        parts.push((&left, rest(&left)));
    }
    Outcome::joined(measures, parts)
}

/// The part of a network that bears on a question, if all that is asked is of nodes and that part is smaller.
/// A long run is still refused if any other part surely grows for ever.
pub(super) fn part_asked(network: &Network, question: Question<'_>) -> Result<Option<Network>> {
    let nodes = question.measures.iter().map(|measure| measure.query.metric()?.owner().node);
    let Some(nodes) = nodes.collect::<Option<Vec<usize>>>() else { return Ok(None) };
    let kept = network.influence_graph().upstream(|node| nodes.contains(&node));
    let is_smaller =
        supply(network).into_iter().zip(&kept).any(|(supply, is_kept)| supply > 0 && !is_kept);
    if nodes.is_empty() || !is_smaller || question.curves || !question.ends.are_usual() {
        return Ok(None);
    }
    if question.measures.iter().any(|measure| measure.query.is_long_run())
        && let Err(Error::Unstable(_)) =
            unless_interrupted(require_stability(network, question.settings))?
    {
        return Ok(None);
    }
    Ok(Some(part::only(network, &kept)))
}

/// Solves a network on its chain, with each time as its phases.
pub(super) fn solve(
    network: &Network,
    question: Question<'_>,
    cache: &mut ChainCache,
) -> Result<Outcome> {
    if question.exact {
        return Err(refusal(
            "no formula gives that for an unlimited queue, so no fraction is exact",
            "leave out --exact, or give each node a queue_capacity",
        ));
    }
    let measures = &asked_or_usual(network, question);
    let is_named = |measure: &Measure| matches!(measure.query.set(), Some(Set::Named(_)));
    let names_states = !question.ends.are_usual() || measures.iter().any(is_named);
    let merged = if names_states { Merged::apart(network) } else { Merged::of(network) };
    let lines = Line::all(&merged.network, names_states);
    let drawn = match measures.first() {
        Some(first) if first.query.is_of_passage() => Horizon::Passage,
        _ => Horizon::LongRun,
    };
    let of = |horizon| {
        Vec::from_iter(measures.iter().filter(|it| Horizon::of(&it.query) == horizon).cloned())
    };
    let groups =
        [Horizon::Passage, Horizon::Finite, Horizon::LongRun].map(|horizon| (horizon, of(horizon)));
    let mut parts = Vec::new();
    for (horizon, measures) in &groups {
        let question = Question { curves: question.curves && *horizon == drawn, ..question };
        if measures.is_empty() && !question.curves {
            continue;
        }
        let mut by_cut = |measures: &[Measure], question: Question<'_>| {
            cut::solve((&merged, &lines), *horizon, measures, question, cache)
        };
        let found = match horizon {
            Horizon::LongRun => long_run((&merged, &lines), measures, question, &mut by_cut),
            Horizon::Passage => folded::passage((&merged, &lines), measures, question)
                .transpose()
                .unwrap_or_else(|| by_cut(measures, question)),
            Horizon::Finite => by_cut(measures, question),
        };
        parts.push((&**measures, unless_interrupted(found)?));
    }
    Outcome::joined(measures, parts)
}

fn long_run(
    (merged, lines): (&Merged, &[Line]),
    measures: &[Measure],
    question: Question<'_>,
    by_cut: &mut dyn FnMut(&[Measure], Question<'_>) -> Result<Outcome>,
) -> Result<Outcome> {
    require_stability(&merged.network, question.settings)?;
    let folded = Folded::solved((merged, lines), measures, question)?;
    // Following a customer takes far more states, and must not cost the other measures their digits.
    let mut by_cuts = |measures: &[Measure], curves: bool| {
        let (times, others): (Vec<Measure>, Vec<Measure>) =
            measures.iter().cloned().partition(is_time);
        let mut parts = Vec::new();
        if !others.is_empty() || times.is_empty() {
            parts.push((
                &*others,
                by_cut(&others, Question { curves: curves && times.is_empty(), ..question }),
            ));
        }
        if !times.is_empty() {
            parts.push((&*times, by_cut(&times, Question { curves, ..question })));
        }
        Outcome::joined(measures, parts)
    };
    let Some(folded) = folded else { return by_cuts(measures, question.curves) };
    // If only a cut can give one of the times, they are all drawn there.
    let is_declined = |it: &Measure| is_time(it) && folded.accept(&it.query).is_none();
    let cut_draws = question.curves && measures.iter().any(is_declined);
    let asked = Question { curves: question.curves && !cut_draws, ..question };
    shortcut_first(&folded, measures, asked, cut_draws, &mut |left| {
        by_cuts(if cut_draws { measures } else { left }, cut_draws)
    })
}

fn is_time(measure: &Measure) -> bool {
    matches!(measure.query, Query::Distribution(variate, _) if !variate.is_count())
}

fn asked_or_usual(network: &Network, question: Question<'_>) -> Vec<Measure> {
    match question.measures {
        [] if !question.ends.target.is_empty() => Measure::of_named_target(),
        [] => network.usual_measures(network.can_deadlock()),
        asked => asked.to_vec(),
    }
}
