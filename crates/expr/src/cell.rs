//! An expression in parameters that stands on its own, as in a cell of a table.

use std::collections::BTreeMap;
use std::convert::Infallible;

use knotq_markov::Rational;

use crate::typing::Slots;
use crate::{Error, ErrorKind, Fault, Inputs, Language, Parser, Real, Scope, Term, Type};

/// The language with no additions.
struct Plain;

impl Language for Plain {
    type Extension = Infallible;
    type Error = Error;
}

/// An expression whose names are words, each of which is a real parameter.
#[derive(Debug)]
pub struct Cell {
    names: Vec<String>,
    /// A cell of the wrong type is still a cell, so that its error can say what is wrong.
    term: Result<Term, Error>,
}

impl Cell {
    /// There is none if the text is no expression.
    pub fn parse(text: &str) -> Option<Self> {
        let (expression, mut slots) =
            (Parser::new(text, 0, Plain).ok()?.whole().ok()?, Slots::default());
        Some(Self { term: slots.typed(&expression, Type::Real), names: slots.0 })
    }

    /// The names in it, in order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Its value, given those of its names.
    ///
    /// # Errors
    /// If it has none.
    pub fn value(&self, values: &BTreeMap<String, Rational>) -> Result<Real, ErrorKind> {
        let term = self.term.as_ref().map_err(|error| error.kind.clone())?;
        let value = |name| Ok(values.get(name).ok_or(Fault::Unknown)?.clone().into());
        let slots: Vec<Real> = self.names.iter().map(value).collect::<Result<_, Fault>>()?;
        Ok(term.real_of(&Inputs { slots: &slots, ..Inputs::default() })?)
    }
}
