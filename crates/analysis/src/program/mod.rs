//! The system of a model in the PRISM language, and the answers to its properties.

mod amount;
mod checker;
mod curves;
mod filters;
mod flags;
mod listing;
mod long_run;
mod measures;
mod paths;
mod results;
mod rewards;
mod stepping;
mod survey;
mod system;
mod walks;

use knotq_markov::{Chain, Rational, Scalar, Settings, Wide};
use knotq_model::{Measure, Query};
use knotq_prism::{Explorer, Failure, Program, Source, Term, Weight};

pub use self::measures::measures_named;
pub use self::survey::Survey;
use self::system::ProgramSystem;
pub use self::walks::{Walkable, Walked};
use crate::{ChainCache, Outcome, Question, Result, engine, refusal};

const RESCALED: &str = "the probabilities of some command sum to nearly 1, and were rescaled";

/// A program's moves, with numbers for their weights.
pub(crate) struct ProgramGraph {
    explorer: Explorer,
    graph: Chain<Weight>,
    /// The first so many states are the initial ones.
    initial: usize,
}

impl ProgramGraph {
    /// One that does not go on where `stop` holds. An `earlier` one serves if only its weights differ.
    fn new(
        program: &Program,
        stop: Term,
        earlier: Option<Self>,
        settings: &Settings,
    ) -> Result<Self> {
        if let Some(Self { explorer, graph, initial }) = earlier
            && let Some(explorer) = explorer.reused_for(program, &stop)
        {
            return Ok(Self { explorer, graph, initial });
        }
        let explorer = Explorer::new(program, stop);
        match explorer.explore(settings) {
            Ok((graph, initial)) => Ok(Self { explorer, graph, initial }),
            Err(Failure::Model(error)) => Err(error.into()),
            Err(Failure::Chain(error)) => Err(blaming_unbounded(error, program).into()),
        }
    }

    fn chain<T: Scalar>(&self) -> Chain<T> {
        self.explorer.catalogue().with_values(|values| {
            self.graph.round_rates(|weight| values[weight.index()].value.clone())
        })
    }

    fn has_weight(&self, test: impl Fn(&knotq_prism::Real) -> bool) -> bool {
        self.explorer.catalogue().with_values(|values| values.iter().any(test))
    }
}

fn blaming_unbounded(error: knotq_markov::Error, program: &Program) -> knotq_markov::Error {
    use knotq_markov::Error::{OutOfMemory, TooLarge};
    let unbounded: Vec<&str> = program
        .rules
        .variables
        .iter()
        .filter(|variable| !variable.is_bounded)
        .map(|variable| &*variable.name)
        .collect();
    match error {
        OutOfMemory { .. } | TooLarge(_) if !unbounded.is_empty() => TooLarge(format!(
            "there is no bound on {}, so the chain may have no end: {error}; give each variable a range",
            unbounded.join(" or ")
        )),
        _ => error,
    }
}

/// Solves a model. `cache` keeps its chain for a later call in which only weights differ.
///
/// # Errors
/// As [`crate::solve`], or if the model is invalid. The span of such an error is one of the source's.
pub fn solve(source: &Source, question: Question<'_>, cache: &mut ChainCache) -> Result<Outcome> {
    let program = Program::new(source)?;
    let settings = question.method.for_chain(question.settings, question.kind)?;
    let every_property = measures::every_property(source);
    let is_usual = question.measures.is_empty() && question.ends.target.is_empty();
    let asked = if is_usual { &every_property } else { question.measures };
    let stop = stop_for(&program, asked, &question);
    let mut explored = ProgramGraph::new(&program, stop, cache.of_program.take(), &settings)?;
    // Without a passage from one start the long run is drawn, which needs every state.
    if question.curves && (explored.initial > 1 || curves::drawings(&program, asked).is_empty()) {
        explored = ProgramGraph::new(&program, Term::FALSE, Some(explored), &settings)?;
    }
    let question = Question { measures: asked, ..question };
    let outcome = if !question.exact {
        answer::<Wide>(&program, &explored, question, &settings)
    } else if explored.has_weight(|weight| weight.is_rounded) {
        Err(refusal("a weight is irrational, so no fraction is exact", "leave out --exact"))
    } else {
        answer::<Rational>(&program, &explored, question, &settings)
    };
    cache.of_program = Some(explored);
    outcome
}

fn answer<T: Scalar>(
    program: &Program,
    explored: &ProgramGraph,
    question: Question<'_>,
    settings: &Settings,
) -> Result<Outcome> {
    let system = ProgramSystem::<T>::new(program, explored, question.ends, settings)?;
    let measures = system.measures_or_usual(question.measures)?;
    let mut outcome = engine::answer(&system, &measures, question)?;
    if measures.iter().any(|measure| !matches!(measure.query, Query::Property(_))) {
        outcome.warnings.extend_from_slice(&system.course.warnings);
    }
    // A property that measures the long run, however deep within it, has had the classes solved.
    if measures.iter().any(|measure| measure.query.is_long_run())
        || system.checker.in_classes.get().is_some()
    {
        outcome.warnings.extend(system.dead_end_warning());
    }
    outcome
        .warnings
        .extend(explored.explorer.catalogue().is_rescaled().then(|| RESCALED.to_owned()));
    Ok(outcome)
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
