//! The system of a model in the PRISM language, and the answers to its properties.

mod chain;
mod checker;
mod curves;
mod filters;
mod listing;
mod measures;
mod paths;
mod results;
mod rewards;
mod survey;
mod system;
mod walks;

use knotq_model::{Measure, Query};
use knotq_prism::{Program, Source, Term};

use self::chain::ProgramGraph;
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
    let mut graph = ProgramGraph::new(&program, stop, cache.take(), &settings)?;
    // Without a passage from one start the long run is drawn, which needs every state.
    if question.curves && (graph.initial > 1 || curves::drawings(&program, asked).is_empty()) {
        graph = ProgramGraph::new(&program, Term::FALSE, Some(graph), &settings)?;
    }
    let outcome = ProgramSystem::new(&program, &graph, question.ends, &settings)
        .and_then(|system| system.answer(Question { measures: asked, ..question }));
    cache.keep(graph);
    outcome
}

/// The states beyond which nothing bears on what is asked.
fn stop_for(program: &Program, asked: &[Measure], question: &Question<'_>) -> Term {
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
