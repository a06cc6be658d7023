//! The first deadlock of a network with one unlimited queue.

use knotq_markov::internal::FoldedPassage;
use knotq_model::{Measure, Passage, Query, Set};

use super::Folding;
use crate::chunks::states_where;
use crate::network::lines::Line;
use crate::network::merged::Merged;
use crate::outcome::Found;
use crate::rules::{Rules, deadlock_types};
use crate::{Method, Outcome, Question, Result, inaccurate, unless_interrupted};

/// A larger error comes of a queue that is overloaded until the deadlock, for which a cut soon settles.
const WORST_ERROR: f64 = 1e-8;

/// There is no outcome unless the network has one line, which suits, and only moments and chances are asked for.
pub(in crate::network::unlimited) fn passage(
    network: (&Merged, &[Line]),
    measures: &[Measure],
    question: Question<'_>,
) -> Result<Option<Outcome>> {
    let is_taken = |measure: &Measure| {
        matches!(
            measure.query,
            Query::Passage(Passage::Mean | Passage::Variance)
                | Query::EachDeadlockType
                | Query::Reach(Set::Knot(_))
        )
    };
    if question.curves || !measures.iter().all(is_taken) {
        return Ok(None);
    }
    Folding::attempt(network, true, measures, question, |Folding { rules, .. }, folded| {
        let deadlocks = states_where(&folded.chain, |state| rules.is_deadlocked(state));
        let mut passage = FoldedPassage::new(&folded, &deadlocks, question.settings)?;
        if passage.relative_error > WORST_ERROR {
            return Err(inaccurate("the queue grows too long before the deadlock for that method"));
        }
        let types = deadlock_types(&rules, &folded.chain, &passage.ends());
        let mut find = |Measure { name, query, .. }: &Measure| -> Result<Vec<Found>> {
            let value = match query {
                Query::EachDeadlockType => {
                    let chance = |(name, states): &(String, Vec<usize>)| {
                        Ok(Found::new(
                            &Measure::first_deadlock_name(name),
                            vec![passage.probability(states)?],
                        ))
                    };
                    return types.iter().map(chance).collect();
                }
                Query::Reach(Set::Knot(nodes)) => {
                    let own =
                        types.iter().find(|(name, _)| *name == rules.model().deadlock_name(nodes));
                    passage.probability(own.map_or(&[], |(_, states)| states))?
                }
                Query::Passage(Passage::Variance) => passage.variance()?,
                _ => passage.mean()?,
            };
            Ok(vec![Found::new(name, vec![value])])
        };
        let found = measures
            .iter()
            .map(|measure| unless_interrupted(find(measure)))
            .collect::<Result<_>>()?;
        let mut outcome = Outcome::new(Some(folded.chain.state_count()), Method::MatrixGeometric);
        outcome.add_measures(measures, found, question)?;
        // Where too few digits are left, a cut may do better.
        outcome.failures.pop().map_or(Ok(outcome), |(_, error)| Err(error))
    })
}
