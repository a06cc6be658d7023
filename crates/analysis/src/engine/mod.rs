//! The one engine: it answers any queries on any system, and lets them share their work.

mod lowering;
mod table;

use std::borrow::Cow;

use knotq_markov::{Rational, Settings, Wide};
use knotq_model::{Measure, Passage, Query};

use self::lowering::{Lowering, Task};
use crate::operations::{Operations, Origin};
use crate::outcome::{ByState, Found};
use crate::system::System;
use crate::{Curves, Error, Method, Outcome, Question, Result, unless_interrupted};

/// What each state takes round any solve: its flags, its part of the source, and one result that is kept.
const BYTES_BETWEEN_SOLVES: f64 = 36.0;

/// Finds each measure, and what else the question asks for. Whatever fails does so alone.
pub(crate) fn answer<S: System>(
    system: &S,
    measures: &[Measure],
    question: Question<'_>,
) -> Result<Outcome> {
    let (count, start) = (system.chain().state_count(), &system.course().start);
    let settings = question.method.for_chain(question.settings, question.kind)?;
    let settings = settings.beside(BYTES_BETWEEN_SOLVES * count as f64);
    let exact_chain = question.exact.then(|| system.exact_chain()).transpose()?;
    let resolved = Question { measures, ..question };
    let engine_with = |settings: &Settings| {
        let exact = exact_chain.as_ref().map(Cow::Borrowed);
        let exact = exact.map(|chain| Operations::new(chain, start.clone(), settings));
        let rounded = Operations::new(Cow::Borrowed(system.chain()), start.clone(), settings);
        Engine {
            exact: exact.map(|operations| Lowering::new(system, operations, resolved)),
            rounded: Lowering::new(system, rounded, resolved),
        }
    };
    let (mut engine, mut outcome) =
        (engine_with(&settings), Outcome::new(Some(count), Method::Direct));
    if question.by_state {
        let bytes = table::bytes(system.chain(), question);
        let room = settings.require_memory(bytes, || format!("listing {count} states"));
        if outcome.attempt("by_state", room.map_err(Error::from))?.is_some() {
            let beside_table = engine_with(&settings.beside(bytes));
            let find = |task: Task| beside_table.find(task);
            let columns = table::columns(system, measures, question, &find, &mut outcome)?;
            // What failed beside the table may succeed without it.
            if !columns.is_empty() {
                outcome.by_state = Some(ByState { states: system.state_names(), columns });
                engine = beside_table;
            }
        }
    }
    if question.curves {
        outcome.curves = outcome.attempt("curves", engine.curves())?;
    }
    let found =
        in_turns(measures, turn, |measure| engine.find(Task::Measure(measure, Origin::Start)))?;
    outcome.add_measures(measures, found, question)?;
    if engine.rounded.operations.has_iterated() {
        outcome.method = Method::Iterative;
    }
    Ok(outcome)
}

/// It answers in fractions where those are asked for and can be had, and else in rounded numbers.
struct Engine<'a, S> {
    exact: Option<Lowering<'a, S, Rational>>,
    rounded: Lowering<'a, S, Wide>,
}

impl<S: System> Engine<'_, S> {
    fn find(&self, task: Task) -> Result<Vec<Found>> {
        or_rounded(self.exact.as_ref().map(|exact| exact.find(task)), || self.rounded.find(task))
    }

    fn curves(&self) -> Result<Curves> {
        or_rounded(self.exact.as_ref().map(Lowering::curves), || self.rounded.curves())
    }
}

fn or_rounded<A>(exact: Option<Result<A>>, rounded: impl FnOnce() -> Result<A>) -> Result<A> {
    exact.filter(|found| !matches!(found, Err(Error::NoFraction))).unwrap_or_else(rounded)
}

/// Only one passage is kept, so all its measures go first. The mean is the last of them: alone it
/// has a path of its own, which is wasted if the factors that the others need follow.
fn turn(measure: &Measure) -> (bool, bool) {
    (!measure.query.is_of_first_passage(), measure.query == Query::Passage(Passage::Mean))
}

/// Works on some items by their turns, and lists the results by the items. Only an interruption
/// fails the whole.
fn in_turns<I, K: Ord, A>(
    items: &[I],
    turn: impl Fn(&I) -> K,
    mut work: impl FnMut(&I) -> Result<A>,
) -> Result<Vec<Result<A>>> {
    let mut order: Vec<usize> = (0..items.len()).collect();
    order.sort_by_key(|&index| turn(&items[index]));
    let mut results = Vec::new();
    for index in order {
        results.push((index, unless_interrupted(work(&items[index]))?));
    }
    results.sort_by_key(|&(index, _)| index);
    Ok(results.into_iter().map(|(_, result)| result).collect())
}
