//! Answering without a chain: by a formula, or by steps that store no moves.

use knotq_markov::Enclosure;
use knotq_model::{Measure, Passage, Query, Set};

use crate::outcome::Found;
use crate::{Outcome, Question, Result};

/// A way to answer some queries of a model that cannot deadlock, without its chain.
pub(crate) trait Shortcut {
    /// A query that it takes, in its own terms.
    type Task;

    /// It lists what it can take. All else is declined, and left to the chain.
    fn accept(&self, query: &Query) -> Option<Self::Task>;

    /// An outcome with its method and any curves, and the value for each task.
    fn solve(
        &self,
        tasks: Vec<Self::Task>,
        question: Question<'_>,
    ) -> Result<(Outcome, Vec<Result<Enclosure>>)>;
}

/// Answers all the measures, or none if the shortcut declines any.
pub(crate) fn answer(
    shortcut: &impl Shortcut,
    measures: &[Measure],
    question: Question<'_>,
) -> Result<Option<Outcome>> {
    let known: Vec<_> = measures.iter().map(without_deadlock).collect();
    let open = measures.iter().zip(&known).filter(|(_, known)| known.is_none());
    let tasks: Option<Vec<_>> = open.map(|(measure, _)| shortcut.accept(&measure.query)).collect();
    let Some(tasks) = tasks.filter(|_| !question.by_state && question.ends.are_usual()) else {
        return Ok(None);
    };
    let (mut outcome, values) = shortcut.solve(tasks, question)?;
    let mut values = values.into_iter();
    let found = measures.iter().zip(known).filter_map(|(measure, known)| {
        let named = |value| vec![Found::new(&measure.name, vec![value])];
        known.map(Ok).or_else(|| Some(values.next()?.map(named)))
    });
    outcome.add_measures(measures, found.collect(), question)?;
    Ok(Some(outcome))
}

/// The results of a measure that follow from there being no deadlock.
fn without_deadlock(measure: &Measure) -> Option<Vec<Found>> {
    let value = match &measure.query {
        Query::Passage(Passage::Mean | Passage::Variance | Passage::Quantile(_))
        | Query::TotalDeadlock => Enclosure::INFINITY,
        Query::Passage(Passage::Cdf(_)) | Query::Reach(Set::Knot(_)) => Enclosure::ZERO,
        Query::EachDeadlockType => return Some(Vec::new()),
        _ => return None,
    };
    Some(vec![Found::new(&measure.name, vec![value])])
}

/// The shortcut that knows only that its model cannot deadlock.
pub(crate) struct NoDeadlock;

impl Shortcut for NoDeadlock {
    type Task = std::convert::Infallible;

    fn accept(&self, _: &Query) -> Option<Self::Task> {
        None
    }

    fn solve(
        &self,
        _: Vec<Self::Task>,
        question: Question<'_>,
    ) -> Result<(Outcome, Vec<Result<Enclosure>>)> {
        // It stands in for the chain, so it refuses the same methods.
        question.method.for_chain(question.settings, question.kind)?;
        Ok((Outcome::new(None, crate::Method::Direct), Vec::new()))
    }
}
