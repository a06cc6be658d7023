//! Writing a chain in any format.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::tra::Family;
use super::{ChainView, Dialect, Format, dot, drn, market, tabular, tra, umb};

/// What writes one file.
pub(super) type Content<'a> = &'a dyn Fn(&mut dyn Write) -> io::Result<()>;

/// Writes a chain to a `path`. `create` is given each file's path, and the function that writes it.
///
/// # Errors
/// Those of `create`.
pub fn write<E>(
    view: &ChainView<'_>,
    path: &Path,
    format: Format,
    dialect: Dialect,
    mut create: impl FnMut(&Path, Content<'_>) -> Result<(), E>,
) -> Result<(), E> {
    match format {
        Format::Tra => tra::write(view, path, dialect, create),
        Format::Drn => create(path, &|out| drn::write(view, out)),
        Format::Umb => create(path, &|out| umb::write(view, out)),
        Format::Market => create(path, &|out| market::write(view, out)),
        Format::Table(separator) => tabular::write(view, path, separator, create),
        Format::Dot => create(path, &|out| dot::write(view, out)),
    }
}

/// The files of rewards that are there now, and would be read with this chain at a `path` although
/// they are not replaced by its own.
///
/// # Errors
/// If the chain would replace a file of another chain, or take one from it.
pub fn left_over(view: &ChainView<'_>, path: &Path, format: Format) -> crate::Result<Vec<PathBuf>> {
    match format {
        Format::Tra => Family::of(path).left_over(view.rewards),
        Format::Table(_) => Ok(Vec::from_iter(tabular::left_over(view, path))),
        Format::Drn | Format::Umb | Format::Market | Format::Dot => Ok(Vec::new()),
    }
}
