//! The PRISM language, for DTMCs and CTMCs: it is parsed, checked, and compiled into a process to
//! explore and properties to answer. No solver is here.
//!
//! This crate is a part of `knotq`, and makes no promise of stability of its own.

mod ceiling;
mod compile;
mod constants;
mod explore;
mod property;
mod rules;
mod scope;
mod source;
mod syntax;

use std::collections::HashSet;

use knotq_expr::Name;
pub use knotq_expr::{Comparison, Fault, Operator, Real, Rounding, Span, Type};
use knotq_model::Error;

pub use self::compile::Program;
pub use self::explore::{Catalogue, Earner, Explorer, Failure, Weight};
pub use self::property::{Earning, Filter, Interval, Operation, Path, Property, Term};
pub use self::rules::{RewardStructure, Rules, Variable};
pub use self::source::{Document, Source};

type Result<T, E = Error> = std::result::Result<T, E>;

fn error_at(span: &Span, message: impl Into<String>) -> Error {
    Error { span: Some(span.clone()), ..Error::new(message) }
}

/// The error for a name that is none of the `known` ones.
fn unknown_at(
    span: &Span,
    what: &str,
    name: &str,
    known: impl IntoIterator<Item: AsRef<str>>,
) -> Error {
    Error { span: Some(span.clone()), ..Error::unknown(what, name, known) }
}

/// Refuses the second of two names that are the same.
fn require_distinct<'a>(mut names: impl Iterator<Item = &'a Name>, what: &str) -> Result<()> {
    let mut seen = HashSet::new();
    let Some(Name { text, span }) = names.find(|name| !seen.insert(&name.text)) else {
        return Ok(());
    };
    Err(error_at(span, format!("there is already a {what} `{text}`")))
}
