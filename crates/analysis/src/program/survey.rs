//! A program in a few figures.

use knotq_markov::Settings;
use knotq_prism::{Program, Source, Term};

use super::chain::ProgramGraph;
use crate::Result;

/// What can be said of a program without solving it.
#[derive(Clone, Debug)]
pub struct Survey {
    /// Each variable's name, with its type as the language writes it.
    pub variables: Vec<(String, String)>,
    /// Those of all its modules.
    pub commands: usize,
    /// The base-10 logarithm of the combinations of the variables' values, if all have bounds.
    pub magnitude: Option<f64>,
    /// Its states, its moves, its initial states and its deadlocks, if a short search finds them all.
    pub counts: Option<[usize; 4]>,
    /// The name of each property, with what is wrong with it, if anything.
    pub properties: Vec<(String, Option<knotq_model::Error>)>,
}

impl Survey {
    /// The most memory that the search takes. That is about a second's worth.
    const MEMORY: u64 = 200_000_000;

    /// Checks a program, and explores it if it is not large.
    ///
    /// # Errors
    /// If it is invalid.
    pub fn of(source: &Source, settings: &Settings) -> Result<Self> {
        let program = Program::new(source)?;
        let counts = match ProgramGraph::new(
            &program,
            Term::FALSE,
            None,
            &settings.clone().max_memory(settings.memory_limit().min(Self::MEMORY)),
        ) {
            Ok(ProgramGraph { moves: graph, initial, .. }) => {
                let moves = || (0..graph.state_count()).map(|state| graph.moves(state).count());
                Some([
                    graph.state_count(),
                    moves().sum(),
                    initial,
                    moves().filter(|&count| count == 0).count(),
                ])
            }
            Err(crate::Error::Chain(_)) => None,
            Err(error) => return Err(error),
        };
        let variables = &program.rules.variables;
        let described = |variable: &knotq_prism::Variable| match variable.kind {
            knotq_prism::Type::Truth => "bool".to_owned(),
            _ if variable.is_bounded => format!("[{}..{}]", variable.range[0], variable.range[1]),
            _ => "int".to_owned(),
        };
        Ok(Self {
            variables: variables
                .iter()
                .map(|variable| (variable.name.clone(), described(variable)))
                .collect(),
            commands: program.rules.command_count(),
            magnitude: variables
                .iter()
                .map(|variable| {
                    variable.is_bounded.then(|| (f64::from(variable.bound()) + 1.0).log10())
                })
                .sum(),
            counts,
            properties: source
                .property_names()
                .enumerate()
                .map(|(index, name)| (name.to_owned(), program.property(index).err()))
                .collect(),
        })
    }
}
