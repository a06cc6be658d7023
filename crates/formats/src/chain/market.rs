//! Matrix Market: coordinate or array, general or symmetric.
//!
//! The format has no place for names, labels or rewards, so knotq keeps them in comments.

use std::io::{self, Read, Write};

use knotq_markov::{MAX_STATES, Settings, Time};

use super::aliases::{aliases, is_word};
use super::draft::miscounted;
use super::notes::{Notes, escaped, note_in, on_one_line, unescaped};
use super::words::Words;
use super::{ChainView, Draft, Layout, Reward};
use crate::error::quoted;
use crate::text::Lines;
use crate::{Error, Result};

pub(super) fn read(source: impl Read, settings: &Settings) -> Result<Draft> {
    let mut draft = Draft::new(Layout::Matrix, 1, settings);
    draft.read_text(source, read_lines)?;
    Ok(draft)
}

fn read_lines(lines: &mut Lines<'_>, draft: &mut Draft) -> Result<()> {
    let (is_array, is_symmetric) = read_banner(lines)?;
    let (mut size, mut found) = (None, 0);
    // An array goes down each column, from the diagonal if it is symmetric.
    let (mut row, mut column) = (0, 0);
    let mut sides = [false; 2];
    let mut notes = Notes::default();
    while lines.advance()? {
        let (mut words, line) = (Words::of(lines.line()), lines.number);
        match (lines.line().trim(), size) {
            ("", _) => continue,
            (comment, _) if comment.starts_with('%') => {
                read_comment(comment, draft, &mut notes)?;
                continue;
            }
            (_, None) => size = Some(read_size(&mut words, is_array, is_symmetric)?),
            (_, Some((states, _))) => {
                if !is_array {
                    (row, column) = (words.state(1, states)?, words.state(1, states)?);
                }
                let value = words.value()?;
                if is_symmetric && row != column {
                    sides[usize::from(row > column)] = true;
                    draft.add(column, row, value.clone(), line)?;
                }
                draft.add(row, column, value, line)?;
                row += 1;
                if row == states {
                    (row, column) = (if is_symmetric { column + 1 } else { 0 }, column + 1);
                }
                found += 1;
            }
        }
        words.end(0)?;
    }
    let (states, entries) =
        size.ok_or_else(|| Error::cut_short("the file ends before its size"))?;
    let labelled = draft.labels.iter().flat_map(|(_, members)| members).copied();
    let earning = draft.rewards.iter().flat_map(|Reward { per_time, on_moves, .. }| {
        per_time.iter().map(|it| it.0).chain(on_moves.iter().map(|&(from, to, _)| from.max(to)))
    });
    let last = labelled.chain(earning.map(|state| state as usize)).max();
    if entries != found as u128 {
        return Err(miscounted(entries, found, "entries"));
    } else if sides == [true; 2] {
        let fault = "a symmetric matrix lists only one triangle, but this has entries in both";
        return Err(Error::new(fault).help("call it general"));
    } else if ![0, states].contains(&draft.names.given.len()) || last >= Some(states) {
        return Err(Error::new("the comments name other states than the matrix has"));
    }
    draft.confirm_states(states)?;
    notes.apply(draft)
}

/// Whether the matrix is an array, and whether it is symmetric.
fn read_banner(lines: &mut Lines<'_>) -> Result<(bool, bool)> {
    while lines.advance()? && lines.line().trim().is_empty() {}
    let banner = lines.line().to_lowercase();
    let ["%%matrixmarket", ref kind @ ..] = Vec::from_iter(banner.split_whitespace())[..] else {
        let help = "its first line is like %%MatrixMarket matrix coordinate real general";
        return Err(Error::new("this is not a Matrix Market file").help(help));
    };
    if let ["matrix", layout @ ("coordinate" | "array"), field, symmetry] = *kind
        && ["real", "double", "integer", "unsigned-integer"].contains(&field)
        && ["general", "symmetric"].contains(&symmetry)
    {
        return Ok((layout == "array", symmetry == "symmetric"));
    }
    let error = Error::new(format!("a {} is not a chain", quoted(&kind.join(" "))));
    Err(error.help("it must be real or integer, and general or symmetric"))
}

/// The states, and the entries that are to follow.
fn read_size(words: &mut Words<'_>, is_array: bool, is_symmetric: bool) -> Result<(usize, u128)> {
    let (rows, columns) = (words.count()?, words.count()?);
    if rows != columns || rows > MAX_STATES {
        return Err(Error::new(format!(
            "the matrix is {rows} by {columns}, and a chain's is square, of up to {MAX_STATES}"
        )));
    }
    let side = rows as u128;
    let entries = match (is_array, is_symmetric) {
        (false, _) => words.count()? as u128,
        (true, true) => side * (side + 1) / 2,
        (true, false) => side * side,
    };
    Ok((rows, entries))
}

fn read_comment(comment: &str, draft: &mut Draft, notes: &mut Notes) -> Result<()> {
    let Some(note) = note_in(comment, "%") else { return Ok(()) };
    let about = |kind: &str| note.strip_prefix(kind)?.split_once(": ");
    if let Some((_, name)) = about("state ") {
        draft.names.given.push(name.to_owned());
    } else if let Some((name, state)) = about("label ") {
        draft.label(name, Words::of(state).state(1, MAX_STATES)?);
    } else if let Some(name) = note.strip_prefix("reward: ") {
        draft.rewards.push(Reward::named(unescaped(name)?));
    } else if let Some((ends, value)) = about("earned by ") {
        let unnamed = || Error::new("no comment above names this reward");
        let reward = draft.rewards.last_mut().ok_or_else(unnamed)?;
        let value = Words::of(value).value()?;
        let state = |number: &str| Words::of(number).state(1, MAX_STATES).map(|it| it as u32);
        match ends.split_once(" to ") {
            Some((from, to)) => reward.on_moves.push((state(from)?, state(to)?, value)),
            None => reward.per_time.push((state(ends)?, value)),
        }
    } else {
        notes.read(note)?;
    }
    Ok(())
}

pub(super) fn write(view: &ChainView<'_>, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "%%MatrixMarket matrix coordinate real general")?;
    let labels = aliases(view.labels.iter().map(|(name, _)| name), is_word);
    let mut notes = Notes::for_comments(view, &labels, &[]);
    // Only its negative diagonal tells a generator, and one with no moves has none.
    if view.time == Time::Continuous && (0..view.states).all(|from| (view.row)(from).is_empty()) {
        notes.time = Some(Time::Continuous);
    }
    notes.write("% knotq ", out)?;
    for state in 0..view.states {
        if let Some(name) = (view.name)(state) {
            writeln!(out, "% knotq state {}: {}", state + 1, on_one_line(name))?;
        }
        for label in view.labels_of(state) {
            writeln!(out, "% knotq label {}: {}", labels[label], state + 1)?;
        }
    }
    for (name, earnings) in view.rewards {
        writeln!(out, "% knotq reward: {}", escaped(name))?;
        for (state, rate) in earnings.earning_states() {
            writeln!(out, "% knotq earned by {}: {rate}", state + 1)?;
        }
        for (from, to, value) in &earnings.of_moves {
            writeln!(out, "% knotq earned by {} to {}: {value}", from + 1, to + 1)?;
        }
    }
    let entries: usize = (0..view.states).map(|from| view.matrix_row(from).len()).sum();
    writeln!(out, "{0} {0} {entries}", view.states)?;
    for from in 0..view.states {
        for (to, value) in view.matrix_row(from) {
            writeln!(out, "{} {} {value}", from + 1, to + 1)?;
        }
    }
    Ok(())
}
