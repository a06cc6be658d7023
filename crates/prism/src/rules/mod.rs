//! What a model is compiled into: variables, guarded commands and rewards.

mod guard;
mod recipe;

use std::fmt::Display;

use knotq_markov::Time;

pub(crate) use self::guard::{Guard, Index};
pub(crate) use self::recipe::{Recipe, RecipeBook, Recipes};
use crate::{Error, Real, Result, Span, Term, Type, error_at};

/// The states and moves of a model. They hold no real constant of a weight, so models that differ only in
/// those have equal ones.
#[derive(Clone, Debug, PartialEq)]
pub struct Rules {
    /// The kind of time.
    pub time: Time,
    /// One for each field of a state.
    pub variables: Vec<Variable>,
    pub(crate) commands: Vec<Command>,
    pub(crate) joints: Vec<Joint>,
    pub(crate) weights: Recipes,
    pub(crate) initial: (Term, Span),
}

/// A variable. Its field holds its value less the least.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    /// Its name.
    pub name: String,
    /// Its least value, and its most.
    pub range: [i64; 2],
    /// `bool` or `int`.
    pub kind: Type,
    /// Whether the model states its range.
    pub is_bounded: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Command {
    pub guard: Guard,
    pub updates: Vec<Update>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Update {
    /// The number of its recipe, unless it is 1.
    pub weight: Option<usize>,
    /// Each field that changes, with its new value.
    pub assignments: Vec<(usize, Term)>,
}

/// Commands that move together: one from each part.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Joint {
    pub action: Option<String>,
    pub parts: Vec<Vec<usize>>,
}

/// A reward structure.
#[derive(Debug)]
pub struct RewardStructure {
    pub(crate) on_states: Vec<RewardItem>,
    /// Each with the joints whose moves earn it.
    pub(crate) on_moves: Vec<(RewardItem, Vec<bool>)>,
    pub(crate) values: Recipes,
    pub(crate) slots: Vec<Real>,
}

#[derive(Debug)]
pub(crate) struct RewardItem {
    pub guard: Guard,
    /// The number of its recipe.
    pub value: usize,
    pub span: Span,
}

impl Variable {
    /// The largest value of its field.
    pub fn bound(&self) -> u32 {
        (self.range[1] - self.range[0]) as u32
    }

    /// Its value, given its field.
    pub fn value(&self, field: u32) -> i64 {
        self.range[0] + i64::from(field)
    }

    /// Its value in a state, as the language writes it.
    pub fn text(&self, field: u32) -> String {
        match self.kind {
            Type::Truth => (field != 0).to_string(),
            Type::Whole | Type::Real => self.value(field).to_string(),
        }
    }
}

impl Rules {
    /// Such as `x=2 busy=true`.
    pub fn state_name(&self, state: &[u32]) -> String {
        let term = |(variable, &field): (&Variable, &u32)| {
            format!("{}={}", variable.name, variable.text(field))
        };
        self.variables.iter().zip(state).map(term).collect::<Vec<_>>().join(" ")
    }

    /// The error for what has gone wrong at a place of the text, in a state.
    pub fn error_in(&self, state: &[u32], span: &Span, fault: impl Display) -> Error {
        error_at(span, format!("{fault}, in the state {}", self.state_name(state)))
    }

    pub(crate) fn blame<T>(
        &self,
        found: Result<T, impl Display>,
        state: &[u32],
        span: &Span,
    ) -> Result<T> {
        found.map_err(|fault| self.error_in(state, span, fault))
    }

    /// The number of its commands.
    pub fn command_count(&self) -> usize {
        self.commands.len()
    }
}
