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

/// A kind of file that a chain is read from. Some are never written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// One of the formats that are written too.
    Text(Format),
    /// An Excel workbook.
    Workbook,
    /// NumPy's `.npy`.
    Array,
    /// NumPy's or SciPy's `.npz`.
    Arrays,
}

impl Source {
    /// The kind that a file's extension stands for.
    pub fn of_path(path: &Path) -> Option<Self> {
        match &*path.extension()?.to_str()?.to_lowercase() {
            "dat" => Some(Self::Text(Format::Table(' '))),
            "xlsx" | "xlsm" => Some(Self::Workbook),
            "npy" => Some(Self::Array),
            "npz" => Some(Self::Arrays),
            _ => Format::of_path(path).map(Self::Text),
        }
    }
}

/// A file, and those that are read with it or would be if they were made.
pub fn files_read(path: &Path) -> Vec<PathBuf> {
    let mut files = vec![path.to_owned()];
    match Format::of_path(path) {
        Some(Format::Tra) => files.extend(Family::of(path).members()),
        Some(Format::Table(_)) => files.push(tabular::rewards_beside(path)),
        _ => {}
    }
    files
}

/// Reads a chain file, which is open as `file`.
///
/// # Errors
/// If it is not a chain of that kind, or does not fit in memory.
pub fn read(file: File, path: &Path, source: Source, settings: &Settings) -> Result<Parsed> {
    let mut draft = match source {
        Source::Text(Format::Table(_)) => match tabular::read(Table::new(file)?, settings)? {
            Parsed::Numbers(draft) => tabular::with_rewards_beside(path, draft)?,
            form => return Ok(form),
        },
        Source::Workbook => return workbook::read(file, settings),
        Source::Text(Format::Tra) => tra::read(file, path, settings)?,
        Source::Text(Format::Drn) => drn::read(file, settings)?,
        Source::Text(Format::Umb) => umb::read(file, settings)?,
        Source::Text(Format::Market) => market::read(file, settings)?,
        Source::Text(Format::Dot) => {
            return Err(Error::new("a diagram can be written, but not read"));
        }
        Source::Array => numpy::read_array(file, settings)?,
        Source::Arrays => numpy::read_archive(file, settings)?,
    };
    draft.tell_names_apart();
    Ok(Parsed::Numbers(draft))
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
        Format::Table(_) => Vec::from_iter(tabular::rewards_found_beside(path)),
        Format::Drn | Format::Umb | Format::Market | Format::Dot => Vec::new(),
    };
    Ok(found.into_iter().filter(|path| !written.contains(path)).collect())
}
