//! The system of a model in the PRISM language, and the answers to its properties.

mod chain;
mod checker;
mod curves;
mod cut;
mod endless;
mod escape;
mod filters;
mod horizon;
mod listing;
mod measures;
mod paths;
mod results;
mod rewards;
mod survey;
mod system;
mod walks;

use knotq_prism::{Program, Source, Term};

use self::chain::ProgramGraph;
use self::endless::Endless;
use self::horizon::stop_for;
pub use self::measures::measures_named;
pub use self::survey::Survey;
use self::system::ProgramSystem;
pub use self::walks::{Walkable, Walked};
use crate::{ChainCache, Outcome, Question, Result};

/// Solves a model. `cache` keeps its chain for a later call in which only weights differ.
///
/// # Errors
/// As [`crate::solve`], or if the model is invalid. The span of such an error is one of the source's.
pub fn solve(source: &Source, question: Question<'_>, cache: &mut ChainCache) -> Result<Outcome> {
    let program = Program::new(source)?;
    let settings = question.method.for_chain(question.settings, question.kind)?;
    let asked = &measures::or_properties(question.measures, source, question.ends);
    let stop = stop_for(&program, asked, &question);
    let question = Question { measures: asked, ..question };
    let mut graph = match ProgramGraph::new(&program, stop, cache.take(), &settings) {
        Err(error) => return Endless::of(&program, question, &settings, error)?.solve(),
        Ok(graph) => graph,
    };
    // Without a passage from one start the long run is drawn, which needs every state.
    if question.curves && (graph.initial > 1 || curves::drawings(&program, asked).is_empty()) {
        graph = ProgramGraph::new(&program, Term::FALSE, Some(graph), &settings)?;
    }
    let outcome = ProgramSystem::new(&program, &graph, question.ends, &settings)
        .and_then(|system| system.answer(question));
    cache.keep(graph);
    outcome
}
