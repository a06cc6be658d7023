//! Chains in files: PRISM's and Storm's formats, Matrix Market, and tables.
//!
//! Each reader fills a [`Draft`], and one set of rules then settles its kind of time and its rows.

mod aliases;
mod archive;
mod dot;
mod draft;
mod drn;
mod labelled;
mod market;
mod move_rewards;
mod notes;
mod numpy;
mod rounding;
mod settle;
mod tabular;
mod tra;
mod umb;
mod view;
mod words;
mod workbook;

use std::fs::File;
use std::path::{Path, PathBuf};

use knotq_markov::Settings;

pub use self::aliases::tell_apart;
pub use self::draft::{Draft, Layout};
pub use self::labelled::{Labelled, Names, Reward};
use self::tabular::beside;
pub use self::tabular::{Form, Parsed};
use self::tra::Family;
pub use self::view::{ChainView, Content, Dialect, Earnings};
use crate::table::Table;
use crate::{Error, Result};
pub use knotq_expr::Decimal;

/// A format of chain files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// PRISM's or Storm's `.tra`, with the files beside it.
    Tra,
    /// Storm's `.drn`.
    Drn,
    /// The binary format that PRISM and Storm share.
    Umb,
    /// Matrix Market.
    Market,
    /// A table, written with this separator.
    Table(char),
    /// Graphviz, which is only written.
    Dot,
}

impl Format {
    /// The format that a file's extension stands for.
    pub fn of_path(path: &Path) -> Option<Self> {
        Some(match &*path.extension()?.to_str()?.to_lowercase() {
            "tra" => Self::Tra,
            "drn" => Self::Drn,
            "umb" => Self::Umb,
            "mtx" => Self::Market,
            "csv" => Self::Table(','),
            "tsv" | "txt" => Self::Table('\t'),
            "dot" | "gv" => Self::Dot,
            _ => return None,
        })
    }
}

/// The reader of a kind of file. Some kinds are never written.
#[derive(Clone, Copy, Debug)]
pub struct Source(fn(File, &Path, &Settings) -> Result<Parsed>);

impl Source {
    /// The one that a file's extension stands for.
    pub fn of_path(path: &Path) -> Option<Self> {
        Some(Self(match &*path.extension()?.to_str()?.to_lowercase() {
            "tra" => |file, path, settings| tra::read(file, path, settings).map(numbers),
            "drn" => |file, _, settings| drn::read(file, settings).map(numbers),
            "umb" => |file, _, settings| umb::read(file, settings).map(numbers),
            "mtx" => |file, _, settings| market::read(file, settings).map(numbers),
            "npy" => |file, _, settings| numpy::read_array(file, settings).map(numbers),
            "npz" => |file, _, settings| numpy::read_archive(file, settings).map(numbers),
            "xlsx" | "xlsm" => |file, _, settings| workbook::read(file, settings),
            "csv" | "tsv" | "txt" | "dat" => read_table,
            "dot" | "gv" => |_, _, _| Err(Error::new("a diagram can be written, but not read")),
            _ => return None,
        }))
    }
}

fn numbers(mut draft: Draft) -> Parsed {
    draft.tell_names_apart();
    Parsed::Numbers(draft)
}

fn read_table(file: File, path: &Path, settings: &Settings) -> Result<Parsed> {
    match (tabular::read(Table::new(file)?, settings)?, beside::found(path)) {
        (Parsed::Numbers(mut draft), Some(path)) => {
            beside::read(&path, &mut draft).map_err(|error| error.in_file(&path))?;
            Ok(numbers(draft))
        }
        (parsed, _) => Ok(parsed),
    }
}

/// A file, and those that are read with it or would be if they were made.
pub fn files_read(path: &Path) -> Vec<PathBuf> {
    let mut files = vec![path.to_owned()];
    match Format::of_path(path) {
        Some(Format::Tra) => files.extend(Family::of(path).members()),
        Some(Format::Table(_)) => files.push(beside::path_of(path)),
        _ => {}
    }
    files
}

/// Reads a chain file, which is open as `file`.
///
/// # Errors
/// If it is not a chain of that kind, or does not fit in memory.
pub fn read(file: File, path: &Path, source: Source, settings: &Settings) -> Result<Parsed> {
    source.0(file, path, settings)
}

/// Writes a chain to a `path`. `create` is given each file's path, and the function that writes it.
///
/// # Errors
/// Those of `create`.
pub fn write<E>(
    view: &ChainView<'_>,
    path: &Path,
    format: Format,
    dialect: Dialect,
    mut create: impl FnMut(&Path, Content<'_>) -> std::result::Result<(), E>,
) -> std::result::Result<(), E> {
    match format {
        Format::Tra => tra::write(view, path, dialect, create),
        Format::Drn => create(path, &|out| drn::write(view, out)),
        Format::Umb => create(path, &|out| umb::write(view, out)),
        Format::Market => create(path, &|out| market::write(view, out)),
        Format::Table(separator) => tabular::write(view, path, separator, create),
        Format::Dot => create(path, &|out| dot::write(view, out)),
    }
}

/// The files of rewards that are there now, and would be read with a new chain at a `path`
/// although they are not among those `written` for it.
///
/// # Errors
/// If the chain would replace a file of another chain, or take one from it.
pub fn left_over(path: &Path, format: Format, written: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let found = match format {
        Format::Tra => Family::of(path).rewards_in_the_way(written)?,
        Format::Table(_) => Vec::from_iter(beside::found(path)),
        Format::Drn | Format::Umb | Format::Market | Format::Dot => Vec::new(),
    };
    Ok(found.into_iter().filter(|path| !written.contains(path)).collect())
}
