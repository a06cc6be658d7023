//! The `.sta` file, in which each state is a tuple of whole numbers and truth values.

use std::io::{self, Write};

use super::{advance, next_line};
use crate::chain::aliases::{aliases, is_word};
use crate::chain::{ChainView, Draft};
use crate::text::Lines;
use crate::{Error, Result};

pub(super) fn read(lines: &mut Lines<'_>, draft: &mut Draft) -> Result<()> {
    // The first release kept names in comments above the line of variables.
    let mut names = Vec::new();
    advance(lines, |comment| {
        let named = comment.strip_prefix("# knotq state ").and_then(|rest| rest.split_once(": "));
        names.extend(named.map(|(_, name)| name.to_owned()));
    })?;
    let mut tuples = Vec::new();
    while next_line(lines)? {
        let due = tuples.len();
        let line =
            lines.line().split_once(':').filter(|(number, _)| number.trim().parse() == Ok(due));
        let unexpected = || Error::new(format!("expected state {due}, as in {due}:(1,2)"));
        tuples.push(line.ok_or_else(unexpected)?.1.trim().to_owned());
    }
    if tuples.len() != draft.states {
        let fault =
            format!("the chain has {} states, but {} are named", draft.states, tuples.len());
        return Err(Error::new(fault).help("is the file cut short, or of another chain?"));
    }
    draft.names.given = if names.len() == tuples.len() { names } else { tuples };
    Ok(())
}

/// The number of fields, if all states are tuples of one shape that PRISM can read.
pub(super) fn fields(view: &ChainView<'_>) -> Option<usize> {
    let shape_of = |state: usize| truth_values(&(view.tuple)(state)?);
    let first = shape_of(0)?;
    let is_shared = (1..view.states).all(|state| shape_of(state).as_ref() == Some(&first));
    is_shared.then_some(first.len())
}

/// For each field of a tuple, whether it is a truth value. Each other must be a whole number.
fn truth_values(tuple: &str) -> Option<Vec<bool>> {
    let field = |text: &str| match text {
        "true" | "false" => Some(true),
        _ => text.parse::<i32>().is_ok_and(|number| number.to_string() == text).then_some(false),
    };
    tuple.strip_prefix('(')?.strip_suffix(')')?.split(',').map(field).collect()
}

/// Without `fields`, each state is written as its number.
pub(super) fn write(
    view: &ChainView<'_>,
    fields: Option<usize>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let variables: Vec<String> = (0..fields.unwrap_or(1))
        .map(|field| view.variables.get(field).cloned().unwrap_or_else(|| format!("x{field}")))
        .collect();
    writeln!(out, "({})", aliases(&variables, is_word).join(","))?;
    for state in 0..view.states {
        let tuple = fields.and_then(|_| (view.tuple)(state));
        writeln!(out, "{state}:{}", tuple.unwrap_or_else(|| format!("({state})")))?;
    }
    Ok(())
}
