//! The table that has a row for each state.

use knotq_markov::{Chain, Wide};
use knotq_model::{Measure, Query};

use super::in_turns;
use super::lowering::{Moment, Task};
use crate::operations::Origin;
use crate::outcome::{Column, Found};
use crate::system::System;
use crate::{Outcome, Question, Result, Value};

/// What a state takes while a column is solved for: its costs, their solution and its answer.
const BYTES_IN_SOLVING: usize = 96;
/// What a name takes besides its letters: its pointer and the allocator's own.
const BYTES_PER_NAME: usize = 56;
/// A field of a name is a short word, a sign, a digit or two and a space.
const LETTERS_PER_FIELD: usize = 10;

/// The memory that the table for a question takes, at most.
pub(super) fn bytes(chain: &Chain<Wide>, question: Question<'_>) -> f64 {
    let name = BYTES_PER_NAME + LETTERS_PER_FIELD * chain.state(0).len().max(1);
    // Some columns come unasked, and those for the types of deadlock are checked as they come.
    let columns = 2 + question.measures.iter().filter(|it| !it.query.is_long_run()).count();
    chain.state_count() as f64 * (name + BYTES_IN_SOLVING + columns * size_of::<Value>()) as f64
}

/// The long run if one of the `measures` is of the state, the mean time if one is of the passage, and
/// then a column for each measure that was asked for and has one. A column that fails does so alone.
pub(super) fn columns(
    system: &impl System,
    measures: &[Measure],
    question: Question<'_>,
    find: &dyn Fn(Task) -> Result<Vec<Found>>,
    outcome: &mut Outcome,
) -> Result<Vec<Column>> {
    let states: Vec<u32> = (0..system.chain().state_count() as u32).collect();
    let queries = || measures.iter().map(|measure| &measure.query);
    let [mean_time, _] = Measure::mean_and_variance(system.ending());
    let name_at = |measure: &Measure| {
        format!("probability@{}", measure.name.rsplit('@').next().unwrap_or_default())
    };
    let names: Vec<String> = question.measures.iter().map(name_at).collect();
    let mut tasks = Vec::new();
    if queries().any(|query| !query.is_of_passage() && !matches!(query, Query::Property(_))) {
        tasks.push(Task::Chances("probability", Moment::LongRun));
        if system.chain().closed_class_count() > 1 {
            tasks.push(Task::Chances("probability_in_class", Moment::InClasses));
        }
    }
    if queries().any(Query::is_of_passage) {
        tasks.push(Task::Measure(&mean_time, Origin::Each(&states)));
    }
    for (measure, name) in question.measures.iter().zip(&names) {
        let task = match &measure.query {
            Query::At(_, time) => Task::Chances(name, Moment::At(time)),
            Query::Passage(_)
            | Query::Reach(_)
            | Query::EachDeadlockType
            | Query::TimeGiven(_)
            | Query::RewardToTarget(_)
            | Query::TotalDeadlock
            | Query::Property(_) => Task::Measure(measure, Origin::Each(&states)),
            Query::LongRun(_)
            | Query::UpTo(..)
            | Query::ReturnTime(_)
            | Query::Distribution(..) => {
                continue;
            }
        };
        if tasks.iter().all(|other| name_of(other) != name_of(&task)) {
            tasks.push(task);
        }
    }
    // The passage goes last, so that the measures find its factors still there.
    let is_measure = |task: &Task| matches!(task, Task::Measure(..));
    let found = in_turns(&tasks, is_measure, |&task| outcome.admit(find(task)?, question.exact))?;
    let mut columns = Vec::new();
    for (task, found) in tasks.iter().zip(found) {
        let name = format!("by_state.{}", name_of(task));
        columns.extend(outcome.attempt(&name, found)?.unwrap_or_default());
    }
    Ok(columns)
}

fn name_of<'a>(task: &Task<'a>) -> &'a str {
    match *task {
        Task::Measure(measure, _) => &measure.name,
        Task::Chances(name, _) => name,
    }
}
