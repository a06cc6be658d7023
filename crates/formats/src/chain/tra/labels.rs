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
    // The word that stands for a label is its name for Storm, and a number for PRISM.
    let mut places = HashMap::new();
    let mut declare = |word: &str, name: &str| {
        places.entry(word.to_owned()).or_insert_with(|| {
            draft.labels.push((name.to_owned(), Vec::new()));
            draft.labels.len() - 1
        });
    };
    if is_marker(lines.line().trim()) {
        while next_line(lines)? && !is_marker(lines.line().trim()) {
            lines.line().split_whitespace().for_each(|name| declare(name, name));
        }
        if lines.has_ended {
            return Err(Error::cut_short(format!("the file ends before {CLOSING}")));
        }
    } else {
        let parts = Vec::from_iter(lines.line().trim().split('"'));
        let (pairs, rest) = parts.as_chunks();
        if rest != [""] || !pairs.iter().all(|[number, _]| number.trim().ends_with('=')) {
            let help = "write 0=\"init\" 1=\"deadlock\", or #DECLARATION";
            return Err(Error::new("the labels are not declared").help(help));
        }
        pairs.iter().for_each(|[number, name]| declare(number.replace('=', "").trim(), name));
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

pub(super) fn write(
    view: &ChainView<'_>,
    names: &[String],
    dialect: Dialect,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (mark, words) = if dialect == Dialect::Storm {
        writeln!(out, "{OPENING}\n{}\n{CLOSING}", names.join(" "))?;
        ("", names.to_vec())
    } else {
        let numbered = names.iter().enumerate().map(|(label, name)| format!("{label}=\"{name}\""));
        writeln!(out, "{}", Vec::from_iter(numbered).join(" "))?;
        (":", (0..names.len()).map(|label| label.to_string()).collect())
    };
    for state in 0..view.states {
        let labels = Vec::from_iter(view.labels_of(state).map(|label| &*words[label]));
        if !labels.is_empty() {
            writeln!(out, "{state}{mark} {}", labels.join(" "))?;
        }
    }
    Ok(())
}
