//! For each of knotq's models: its states, its transitions and its measures. One engine answers
//! every query on all of them.
//!
//! This crate is a part of `knotq`, and makes no promise of stability of its own.

mod chunks;
mod course;
mod curves;
mod engine;
mod error;
mod explored;
mod flags;
mod kind;
mod law;
mod listed;
mod listing;
mod method;
mod network;
mod operations;
mod outcome;
pub mod program;
mod ring;
mod rules;
mod shortcut;
mod structure;
mod system;
mod tandem;
mod value;
mod warning;

use std::collections::BTreeSet;

use knotq_markov::{Rational, Settings};
use knotq_model::{Description, Measure, Query, dispatch};

pub use self::course::{Course, Ends};
pub use self::curves::{CurveTimes, Curves, Shape, drawn_variates};
pub use self::error::{Doubt, Error, Result};
use self::error::{inaccurate, invalid, refusal, too_large, unless_interrupted};
use self::explored::Explored;
pub use self::kind::{Analysis, Approximation};
pub use self::listed::ListedChain;
pub use self::listing::Listing;
pub use self::method::Method;
pub use self::network::Sketch;
pub use self::outcome::{ByState, Outcome};
pub use self::rules::ChainCache;
use self::rules::Rules;
pub use self::structure::{SizeFactor, Structure};
pub use self::value::Value;
pub use self::warning::{Remark, Warning};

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

impl<'a> Question<'a> {
    /// Just some measures of a network, by whichever method.
    fn plain(measures: &'a [Measure], ends: &'a Ends, settings: &'a Settings) -> Self {
        Self {
            measures,
            kind: "network",
            ends,
            discount: None,
            method: Method::Auto,
            exact: false,
            by_state: false,
            curves: false,
            curve_times: CurveTimes::default(),
            settings,
        }
    }

    /// Whether only a stored chain can answer it.
    fn needs_states(&self) -> bool {
        self.by_state
            || !self.ends.are_usual()
            || self.measures.iter().any(|measure| measure.query.needs_states())
    }

    /// The distinct times of its values at a time, in order.
    fn times(&self) -> Vec<Rational> {
        let times = self.measures.iter().filter_map(|measure| match &measure.query {
            Query::At(_, time) => Some(time.clone()),
            _ => None,
        });
        times.collect::<BTreeSet<_>>().into_iter().collect()
    }

    fn explore<R: Rules>(&self, rules: R, cache: &mut ChainCache) -> Result<Explored<R>> {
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
    of(description).solve(question, cache)
}
