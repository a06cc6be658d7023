//! How much of a chain a measure depends on: how far in time, and up to which states.

use knotq_markov::Rational;
use knotq_model::{Measure, Passage, Quantity, Query, Set};
use knotq_prism::{Earning, Operation, Path, Program, Term};

use crate::listed::around_star;
use crate::{Ends, Question};

/// How long the paths from the start are followed.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Horizon {
    Time(Rational),
    /// Until they reach a state that settles the measure.
    Settled,
}

/// What a measure asks for, that depends on states however unlikely they are to be reached.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(super) enum Obstacle {
    #[error("the long run")]
    LongRun,
    #[error("an operator within another")]
    Nesting,
    #[error("a filter over other states than \"init\"")]
    Filter,
    #[error("this without a bound on the time")]
    NoTimeBound,
    #[error("a passage without --target")]
    NoTarget,
    #[error("a value for each state")]
    EachState,
    #[error("a start other than the model's")]
    Start,
    #[error("the usual measures; or ask for a property with a bound on the time")]
    NothingAsked,
}

impl Horizon {
    pub const NOW: Self = Self::Time(Rational::ZERO);

    /// A property or a set that is invalid looks nowhere. Solving tells its fault.
    pub fn of(program: &Program, measure: &Measure, ends: &Ends) -> Result<Self, Obstacle> {
        let require_set =
            |name: &str| program.set_named(name).map_or(Ok(()), |set| require_local(&set.term));
        match &measure.query {
            Query::Property(index) => {
                program.property(*index).map_or(Ok(Self::NOW), |it| Self::of_term(&it.term))
            }
            _ if around_star(&measure.name).is_some() => Err(Obstacle::EachState),
            Query::At(quantity, time) | Query::UpTo(quantity, time) => {
                if let Quantity::Chance(Set::Named(name)) = quantity {
                    require_set(name)?;
                }
                Ok(Self::Time(time.clone()))
            }
            Query::Passage(Passage::Cdf(_)) if ends.target.is_empty() => Err(Obstacle::NoTarget),
            Query::Passage(Passage::Cdf(time)) => Ok(Self::Time(time.clone())),
            Query::LongRun(_) | Query::ReturnTime(_) | Query::Distribution(..) => {
                Err(Obstacle::LongRun)
            }
            Query::Passage(Passage::Mean | Passage::Variance | Passage::Quantile(_))
            | Query::Reach(_)
            | Query::EachDeadlockType
            | Query::TimeGiven(_)
            | Query::RewardToTarget(_)
            | Query::TotalDeadlock => Err(Obstacle::NoTimeBound),
        }
    }

    fn of_term(term: &Term) -> Result<Self, Obstacle> {
        term.operations().try_fold(Self::NOW, |most, it| Ok(most.max(Self::of_operation(it)?)))
    }

    fn of_operation(operation: &Operation) -> Result<Self, Obstacle> {
        match operation {
            Operation::IsInitial | Operation::IsDeadlocked => Ok(Self::NOW),
            // The states that one move reaches are in the chain, if beyond the cut.
            Operation::Chance(Path::Next(goal)) => {
                goal.is_plain().then_some(Self::NOW).ok_or(Obstacle::Nesting)
            }
            Operation::Chance(
                path @ (Path::Until(left, right, time) | Path::NotUntil(left, right, time)),
            ) => {
                require_local(left).and(require_local(right))?;
                let without_end = path.settled_states().map(|_| Self::Settled);
                time.upper.clone().map(Self::Time).or(without_end).ok_or(Obstacle::NoTimeBound)
            }
            Operation::Reward(_, Earning::At(time) | Earning::UpTo(time)) => {
                Ok(Self::Time(time.clone()))
            }
            Operation::Reward(_, Earning::Until(_) | Earning::Total) => Err(Obstacle::NoTimeBound),
            Operation::Reward(_, Earning::LongRun) | Operation::LongRun(_) => {
                Err(Obstacle::LongRun)
            }
            Operation::Filter(_, _, term, Term::Operation(among))
                if **among == Operation::IsInitial =>
            {
                Self::of_term(term)
            }
            Operation::Filter(..) => Err(Obstacle::Filter),
        }
    }
}

/// Refuses a condition that a state and its own moves do not decide.
pub(super) fn require_local(condition: &Term) -> Result<(), Obstacle> {
    let is_label = |it: &Operation| matches!(it, Operation::IsInitial | Operation::IsDeadlocked);
    condition.operations().all(is_label).then_some(()).ok_or(Obstacle::Nesting)
}

/// The states beyond which nothing bears on what is asked.
pub(super) fn stop_for(program: &Program, asked: &[Measure], question: &Question<'_>) -> Term {
    if asked.is_empty() || question.by_state || !question.ends.are_usual() {
        return Term::FALSE;
    }
    let settled = |Measure { query, .. }: &Measure| match query {
        Query::Property(index) => {
            program.property(*index).map_or(Term::TRUE, |property| property.settled_states())
        }
        _ => Term::FALSE,
    };
    Term::all(asked.iter().map(settled))
}
