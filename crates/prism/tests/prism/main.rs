//! The PRISM language, up to the moves of its chains.

mod faults;
mod moves;
mod properties;

use knotq_markov::Settings;
use knotq_model::{Error, Result};
use knotq_prism::{Explorer, Failure, Program, Source, Term};

fn program(model: &str, properties: &str) -> Result<Program> {
    let mut source = Source::parse(model.into(), None)?;
    source.add_properties(properties.into(), None)?;
    Program::new(&source)
}

/// The moves out of the state of a name, each as `x=1 @ 1/2`, in the order of their text.
fn moves_from(model: &str, from: &str) -> Result<Vec<String>> {
    let program = program(model, "")?;
    let explorer = Explorer::new(&program, Term::FALSE);
    let (chain, _) = explorer.explore(&Settings::default()).map_err(|failure| match failure {
        Failure::Model(error) => error,
        Failure::Chain(error) => panic!("{error}"),
    })?;
    let name = |state: usize| program.rules.state_name(&chain.state(state));
    let from =
        (0..chain.state_count()).find(|&state| from.is_empty() || name(state) == from).unwrap();
    let mut moves: Vec<String> = explorer.catalogue().with_values(|values| {
        let moves = chain.moves(from).map(|(to, weight)| (name(to), &values[weight.index()].value));
        moves.map(|(to, weight)| format!("{to} @ {weight}")).collect()
    });
    moves.sort();
    Ok(moves)
}

#[track_caller]
fn first_moves(model: &str) -> Vec<String> {
    moves_from(model, "").unwrap()
}

#[track_caller]
fn refusal(model: &str) -> Error {
    moves_from(model, "").unwrap_err()
}
