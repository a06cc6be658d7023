//! Writing a file that is never left half written.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

/// A file that takes the place of the old one only when it is finished.
pub struct Replacement {
    writer: BufWriter<File>,
    /// Absent for a device or a pipe, which is written directly.
    draft: Option<TempPath>,
    path: PathBuf,
}

impl Replacement {
    /// Starts the new file, beside the old one.
    ///
    /// # Errors
    /// If it cannot be made.
    pub fn create(path: &Path) -> io::Result<Self> {
        let existing = path.metadata().ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Ok(Self {
                writer: BufWriter::new(File::create(path)?),
                draft: None,
                path: path.into(),
            });
        }
        // A link keeps pointing where it did.
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = path
            .parent()
            .filter(|folder| folder.is_dir())
            .ok_or_else(|| io::Error::other("its folder does not exist"))?;
        let (file, draft) = tempfile::Builder::new()
            .prefix(".knotq-")
            .make_in(folder, |draft| File::create_new(draft))?
            .into_parts();
        if let Some(existing) = existing {
            file.set_permissions(existing.permissions())?;
        }
        Ok(Self { writer: BufWriter::new(file), draft: Some(draft), path })
    }

    /// Puts it in the old one's place.
    ///
    /// # Errors
    /// If it cannot be completed, in which case the old one stays.
    pub fn finish(mut self) -> io::Result<()> {
        self.writer.flush()?;
        Ok(self.draft.map_or(Ok(()), |draft| draft.persist(&self.path))?)
    }
}

/// Renames a file by adding `.old`, or `.2.old` and so on if that is taken, and returns the new path.
///
/// # Errors
/// If it cannot be renamed.
pub fn set_aside(path: &Path) -> io::Result<PathBuf> {
    let (mut aside, mut number) = (path.with_added_extension("old"), 1);
    while aside.symlink_metadata().is_ok() {
        number += 1;
        aside = path.with_added_extension(format!("{number}.old"));
    }
    std::fs::rename(path, &aside)?;
    Ok(aside)
}

/// Whether a path is one that [`set_aside`] gives.
pub fn is_set_aside(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "old")
}

impl Write for Replacement {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
