//! What every kind of model must tell to be solved, and what can be said of it without a chain.

use knotq_markov::Settings;
use knotq_model::{Kind, Metric};

use crate::{ChainCache, Ends, Listing, Method, Outcome, Question, Result, SizeFactor, Structure};

/// A chain of up to 10 to this power of states is worth advising.
const SOLVABLE_MAGNITUDE: f64 = 7.0;

/// The exact analysis of a kind of model. The defaults claim nothing that a kind has not shown.
pub trait Analysis: Kind {
    /// Answers a question.
    ///
    /// # Errors
    /// As [`solve`](crate::solve).
    fn solve(&self, question: Question<'_>, cache: &mut ChainCache) -> Result<Outcome>;

    /// Its chain, with the names of its states.
    ///
    /// # Errors
    /// If that is infinite or too large.
    fn listing(&self, ends: &Ends, settings: &Settings) -> Result<Listing<'_>>;

    /// The base-10 logarithm of about how many states its chain has, if that is finite.
    fn magnitude(&self) -> Option<f64>;

    /// What can be told of its deadlocks without a chain. Listing their types may take a search.
    fn deadlocks(&self, lists_types: bool) -> Structure;

    /// Whether a deadlock may be within reach of the start. `false` is a proof that none is.
    fn can_deadlock(&self) -> bool {
        self.deadlocks(false).can_deadlock
    }

    /// Whether a deadlock is known to be within reach.
    fn surely_deadlocks(&self) -> bool {
        matches!(self.deadlocks(false), Structure { can_deadlock: true, is_certain: true, .. })
    }

    /// All that `check` tells of it.
    fn structure(&self) -> Structure {
        let found = self.deadlocks(true);
        Structure { magnitude: self.magnitude(), size_factors: self.size_factors(), ..found }
    }

    /// Refuses it unless it is shown to have a long run. One that surely has none is
    /// [`Unstable`](crate::Error::Unstable).
    ///
    /// # Errors
    /// Also if the work of telling does not fit.
    fn require_stability(&self, _settings: &Settings) -> Result<()> {
        Ok(())
    }

    /// What its chain grows with, and by about which factor, largest first.
    fn size_factors(&self) -> Vec<(SizeFactor, f64)> {
        Vec::new()
    }

    /// What makes its chain smaller, such as "fewer nodes".
    fn size_remedies(&self) -> Vec<&'static str> {
        vec!["a smaller model"]
    }

    /// Whether its whole chain is small enough to advise.
    fn has_small_chain(&self) -> bool {
        self.magnitude().is_some_and(|magnitude| magnitude <= SOLVABLE_MAGNITUDE)
    }

    /// About how many states must be solved for its long run, if its chain is finite and needed.
    fn states_to_solve(&self) -> Option<f64> {
        self.magnitude().map(|magnitude| 10f64.powf(magnitude))
    }

    /// The formula that approximates its long run at any size, if it has one.
    fn approximation(&self) -> Option<Approximation> {
        None
    }
}

/// A formula that stands in for a chain that is too large.
#[derive(Clone, Debug)]
pub struct Approximation {
    /// The method that uses it.
    pub method: Method,
    /// Whether the method `auto` uses it for the long run.
    pub is_automatic: bool,
    /// Whether it gives a metric exactly all the same.
    pub is_exact_for: fn(Metric) -> bool,
    /// The affordable method whose values are best to test evidence against, which may be this one.
    pub reference: Result<Method>,
}
