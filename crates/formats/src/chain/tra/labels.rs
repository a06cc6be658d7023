//! The `.lab` file.

use std::collections::HashMap;
use std::io::{self, Write};

use super::next_line;
use crate::chain::words::Words;
use crate::chain::{ChainView, Dialect, Draft};
use crate::error::quoted;
use crate::text::Lines;
use crate::{Error, Result};

const OPENING: &str = "#DECLARATION";
const CLOSING: &str = "#END";

/// Whether a line opens or closes Storm's list of labels, and so is no comment.
pub(super) fn is_marker(line: &str) -> bool {
    line.eq_ignore_ascii_case(OPENING) || line.eq_ignore_ascii_case(CLOSING)
}

pub(super) fn read(lines: &mut Lines<'_>, draft: &mut Draft) -> Result<()> {
    if !next_line(lines)? {
        return Ok(());
    }
    let declared = if is_marker(lines.line().trim()) {
        read_storms_declaration(lines)?
    } else {
        read_prisms_declaration(lines)?
    };
    let mut places = HashMap::new();
    for (word, name) in declared {
        places.entry(word).or_insert_with(|| {
            draft.labels.push((name, Vec::new()));
            draft.labels.len() - 1
        });
    }
    while next_line(lines)? {
        let line = lines.line().replacen(':', " ", 1);
        let mut words = Words::of(&line);
        let state = words.state(0, draft.states)?;
        while let Some(word) = words.next() {
            let undeclared = || Error::new(format!("the label {} is not declared", quoted(word)));
            let place = *places.get(word).ok_or_else(undeclared)?;
            draft.labels[place].1.push(state);
        }
    }
    Ok(())
}

/// The word that stands for each label, which is its name, and that name.
fn read_storms_declaration(lines: &mut Lines<'_>) -> Result<Vec<(String, String)>> {
    let mut declared = Vec::new();
    while next_line(lines)? {
        if is_marker(lines.line().trim()) {
            return Ok(declared);
        }
        declared.extend(lines.line().split_whitespace().map(|name| (name.into(), name.into())));
    }
    Err(Error::cut_short(format!("the file ends before {CLOSING}")))
}

/// The word that stands for each label, which is a number, and its name.
fn read_prisms_declaration(lines: &Lines<'_>) -> Result<Vec<(String, String)>> {
    let (mut declared, mut rest) = (Vec::new(), lines.line().trim());
    while !rest.is_empty() {
        let malformed = || {
            Error::new("the labels are not declared")
                .help("write 0=\"init\" 1=\"deadlock\", or #DECLARATION")
        };
        let (number, after) = rest.split_once('"').ok_or_else(malformed)?;
        let number = number.trim().strip_suffix('=').ok_or_else(malformed)?;
        let (name, after) = after.split_once('"').ok_or_else(malformed)?;
        declared.push((number.trim().to_owned(), name.to_owned()));
        rest = after;
    }
    Ok(declared)
}

pub(super) fn write(
    view: &ChainView<'_>,
    names: &[String],
    dialect: Dialect,
    out: &mut dyn Write,
) -> io::Result<()> {
    match dialect {
        Dialect::Prism => {
            let numbered =
                names.iter().enumerate().map(|(label, name)| format!("{label}=\"{name}\""));
            writeln!(out, "{}", numbered.collect::<Vec<_>>().join(" "))?;
        }
        Dialect::Storm => writeln!(out, "{OPENING}\n{}\n{CLOSING}", names.join(" "))?,
    }
    for state in 0..view.states {
        let labels = view.labels_of(state);
        let (mark, words): (_, Vec<String>) = match dialect {
            Dialect::Prism => (":", labels.map(|label| label.to_string()).collect()),
            Dialect::Storm => ("", labels.map(|label| names[label].clone()).collect()),
        };
        if !words.is_empty() {
            writeln!(out, "{state}{mark} {}", words.join(" "))?;
        }
    }
    Ok(())
}
