//! For each of knotq's models: its states, its transitions and its measures. One engine answers
//! every query on all of them.
//!
//! This crate is a part of `knotq`, and makes no promise of stability of its own.

mod bounded;
mod chunks;
mod course;
mod curves;
mod engine;
mod explored;
mod kind;
mod listed;
mod listing;
mod method;
mod network;
mod outcome;
pub mod program;
mod ring;
mod rules;
mod snapshots;
mod structure;
mod system;
mod tandem;
mod value;
mod waits;

use knotq_markov::{Rational, Scalar, Settings, Wide};
use knotq_model::{Description, Measure, dispatch};

pub use self::course::{Course, Ends};
pub use self::curves::{CurveTimes, Curves, Shape};
use self::explored::Explored;
pub use self::kind::{Analysis, Approximation, DeadlockTypes};
pub use self::listed::ListedChain;
pub use self::listing::Listing;
pub use self::method::Method;
pub use self::network::Sketch;
pub use self::outcome::{ByState, Outcome};
pub use self::rules::ChainCache;
use self::rules::Rules;
pub use self::structure::{SizeFactor, Structure};
pub use self::value::Value;

/// Why a model could not be solved.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// What was asked does not apply to the model.
    #[error(transparent)]
    Model(#[from] knotq_model::Error),
    /// Its chain has no end and no formula applies, so only simulation can answer.
    #[error(transparent)]
    Infinite(knotq_model::Error),
    /// Its chain could not be built or solved.
    #[error(transparent)]
    Chain(#[from] knotq_markov::Error),
}

/// The result of solving a model.
pub type Result<T> = std::result::Result<T, Error>;

/// Parts an interruption, which ends all the work, from a failure of just this piece of it.
///
/// # Errors
/// If the result is an interruption.
fn unless_interrupted<T>(result: Result<T>) -> Result<Result<T>> {
    match result {
        Err(Error::Chain(error)) if error.is_interruption() => Err(error.into()),
        result => Ok(result),
    }
}

/// What is asked of a model, and how it is to be found.
#[derive(Clone, Copy, Debug)]
pub struct Question<'a> {
    /// The measures, each with the name that its result is to have. None asks for the usual ones.
    pub measures: &'a [Measure],
    /// The kind of model, for messages.
    pub kind: &'a str,
    /// Where the chain of a description starts and ends. A listed chain has its own.
    pub ends: &'a Ends,
    /// The rate at which rewards that are summed over time lose their worth. It is 0 or more.
    pub discount: Option<&'a Rational>,
    /// The method.
    pub method: Method,
    /// Whether answers are to be fractions.
    pub exact: bool,
    /// Whether a value for each state is wanted.
    pub by_state: bool,
    /// Whether the distribution behind the measures is wanted, to be drawn.
    pub curves: bool,
    /// Its times, if it is of a time.
    pub curve_times: CurveTimes,
    /// The limits.
    pub settings: &'a Settings,
}

impl Question<'_> {
    /// Whether only a stored chain can answer it.
    fn needs_states(&self) -> bool {
        self.by_state
            || !self.ends.are_usual()
            || self.measures.iter().any(|measure| measure.query.needs_states())
    }

    fn explore<R: Rules, T: Scalar>(
        &self,
        rules: R,
        cache: &mut ChainCache,
    ) -> Result<Explored<R, T>> {
        Explored::new(rules, self.ends, &self.method.for_chain(self.settings, self.kind)?, cache)
    }
}

/// The analysis of a model, whatever its kind.
pub fn of(description: &Description) -> &dyn Analysis {
    dispatch!(description, model => model)
}

/// Solves a model. `cache` keeps its chain for a later call in which only rates differ.
///
/// # Errors
/// If the method does not apply, the chain is too large, or the work is interrupted. A measure that
/// fails is among the outcome's `failures`.
pub fn solve(
    description: &Description,
    question: Question<'_>,
    cache: &mut ChainCache,
) -> Result<Outcome> {
    let mut outcome = if question.exact {
        dispatch!(description, model => model.solve::<Rational>(question, cache))?
    } else {
        dispatch!(description, model => model.solve::<Wide>(question, cache))?
    };
    // The engine says this of a chain, but a formula never comes to it.
    let is_summed = question.measures.iter().any(|measure| engine::is_summed(&measure.query));
    let unused = engine::UNUSED_DISCOUNT.to_owned();
    if question.discount.is_some() && !is_summed && !outcome.warnings.contains(&unused) {
        outcome.warnings.push(unused);
    }
    Ok(outcome)
}

/// An error for something that does not apply, with what to do instead.
fn refusal(message: impl Into<String>, help: impl Into<String>) -> Error {
    knotq_model::Error::new(message).help(help).into()
}
