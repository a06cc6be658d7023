//! The explicit files of PRISM and Storm: a `.tra` file, and those beside it.

mod family;
mod labels;
mod moves;
mod record;
mod rewards;
mod states;

use std::collections::BTreeSet;
use std::fs::File;
use std::path::Path;

use knotq_markov::Settings;

pub(super) use self::family::Family;
use super::aliases::{aliases, is_identifier};
use super::notes::Notes;
use super::{ChainView, Content, Dialect, Draft, Layout};
use crate::text::Lines;
use crate::{Error, Result, Warning};

pub(super) fn read(file: File, path: &Path, settings: &Settings) -> Result<Draft> {
    let mut draft = Draft::new(Layout::Moves, 0, settings);
    let stated = draft.read_text(file, moves::read)?;
    let family = Family::of(path);
    if let Some(path) = family.find(".lab") {
        read_beside(&path, &mut draft, labels::read)?;
    }
    // The `.tra` file itself may name the initial states.
    let labelled = draft.labels.iter().filter(|(name, _)| name == "init");
    let labelled = BTreeSet::from_iter(labelled.flat_map(|(_, states)| states));
    if labelled.is_empty() {
        stated.initial.iter().for_each(|&state| draft.label("init", state));
    } else if !stated.initial.is_empty() && labelled != stated.initial.iter().collect() {
        let error = Error::new("the .lab file has other initial states than this file");
        return Err(error.help("is it of another chain?"));
    }
    if let Some(path) = family.find(".sta") {
        read_beside(&path, &mut draft, states::read)?;
    }
    rewards::read(&family, &stated, &mut draft)?;
    if let Some(path) = family.find(".knotq") {
        read_beside(&path, &mut draft, |lines, draft| record::read(lines, &path, draft))?;
    }
    Ok(draft)
}

/// Reads a file beside the `.tra`, so that an error names that file.
fn read_beside<T>(
    path: &Path,
    draft: &mut Draft,
    read: impl FnOnce(&mut Lines<'_>, &mut Draft) -> Result<T>,
) -> Result<T> {
    let open_and_read = || {
        // An export that failed leaves such a file, but so does a reward of nothing.
        if !next_line(&mut Lines::new(File::open(path)?)?)? {
            draft.warnings.push(Warning::EmptyFile(family::file_name(path)));
        }
        draft.read_text(File::open(path)?, read)
    };
    open_and_read().map_err(|error| error.in_file(path))
}

/// Goes to the next line that is neither blank nor a comment, passing each comment to `comment`.
fn advance(lines: &mut Lines<'_>, mut comment: impl FnMut(&str)) -> Result<bool> {
    while lines.advance()? {
        let line = lines.line().trim();
        if line.starts_with('#') && !labels::is_marker(line) {
            comment(line);
        } else if !line.is_empty() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Goes to the next line that is neither blank nor a comment.
fn next_line(lines: &mut Lines<'_>) -> Result<bool> {
    advance(lines, |_| ())
}

/// Writes the whole family of files, as [`write`](super::write) does.
pub(super) fn write<E>(
    view: &ChainView<'_>,
    path: &Path,
    dialect: Dialect,
    mut create: impl FnMut(&Path, Content<'_>) -> std::result::Result<(), E>,
) -> std::result::Result<(), E> {
    let family = Family::of(path);
    let label_aliases = aliases(view.labels.iter().map(|(name, _)| name), is_identifier);
    let reward_aliases = rewards::stand_ins(view, dialect);
    let fields = states::fields(view);
    create(path, &|out| moves::write(view, dialect, out))?;
    create(&family.path(".lab"), &|out| labels::write(view, &label_aliases, dialect, out))?;
    create(&family.path(".sta"), &|out| states::write(view, fields, out))?;
    for (index, (alias, (_, earnings))) in reward_aliases.iter().zip(view.rewards).enumerate() {
        let number = if view.rewards.len() > 1 { (index + 1).to_string() } else { String::new() };
        let path = |ending: &str| family.path(&format!("{number}.{ending}"));
        create(&path("srew"), &|out| rewards::write((alias, earnings), false, dialect, out))?;
        if !earnings.of_moves.is_empty() {
            create(&path("trew"), &|out| rewards::write((alias, earnings), true, dialect, out))?;
        }
    }
    let notes = || Notes::of_aliases(view, &label_aliases, &reward_aliases);
    create(&family.path(".knotq"), &|out| record::write(view, notes(), fields.is_some(), out))
}
