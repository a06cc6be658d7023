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

    /// Whether a deadlock may be within reach of the start. `false` is a proof that none is.
    fn can_deadlock(&self) -> bool;

    /// Whether a deadlock is known to be within reach.
    fn surely_deadlocks(&self) -> bool {
        false
    }

    /// The types of deadlock that it can have.
    fn deadlock_types(&self) -> DeadlockTypes {
        DeadlockTypes { knots: Vec::new(), is_complete: !self.can_deadlock() }
    }

    /// Their names.
    fn deadlock_names(&self) -> Vec<String> {
        self.deadlock_types().knots.iter().map(|knot| self.deadlock_name(knot)).collect()
    }

    /// All that `check` tells of it.
    fn structure(&self) -> Structure {
        Structure {
            can_deadlock: self.can_deadlock(),
            is_certain: self.surely_deadlocks() || !self.can_deadlock(),
            types: self.deadlock_names(),
            all_types: self.deadlock_types().is_complete,
            magnitude: self.magnitude(),
            size_factors: self.size_factors(),
            remark: self.remark(),
            ..Structure::default()
        }
    }

    /// A sentence that explains its structure.
    fn remark(&self) -> Option<&'static str> {
        None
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

/// The types of deadlock of a model.
#[derive(Clone, Debug)]
pub struct DeadlockTypes {
    /// The nodes of each, by size and then in the file's order.
    pub knots: Vec<Vec<usize>>,
    /// Whether those are all of them.
    pub is_complete: bool,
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
