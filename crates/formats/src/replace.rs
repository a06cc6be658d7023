//! Writing a file that is never left half written, and never in the place of one that is needed.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::{Error, Result};

/// As many links as Linux follows in one path.
const MOST_LINKS: usize = 40;

/// A file that takes the place of the old one only when it is finished.
pub struct Replacement {
    writer: BufWriter<File>,
    /// The draft and the place that it is to take. A stream has none, and is written directly.
    draft: Option<(TempPath, PathBuf)>,
}

impl Replacement {
    /// Starts the new file, beside the old one.
    ///
    /// # Errors
    /// If it cannot be made, or the old one is read-only.
    pub fn create(path: &Path) -> io::Result<Self> {
        let place = place_of(path)?;
        if is_stream(&place) {
            return Ok(Self { writer: BufWriter::new(open_stream(&place)?), draft: None });
        }
        let permissions = place.metadata().ok().map(|old| old.permissions());
        if let Some(permissions) = &permissions {
            // A rename asks only the folder for leave, and root is never refused.
            if permissions.readonly() {
                return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
            }
            File::options().write(true).open(&place)?;
        }
        let (file, draft) = tempfile::Builder::new()
            .prefix(&draft_prefix())
            .make_in(place.parent().unwrap_or(&place), |draft| File::create_new(draft))?
            .into_parts();
        if let Some(permissions) = permissions {
            file.set_permissions(permissions)?;
        }
        Ok(Self { writer: BufWriter::new(file), draft: Some((draft, place)) })
    }

    /// Puts it in the old one's place.
    ///
    /// # Errors
    /// If it cannot be completed, in which case the old one stays.
    pub fn finish(mut self) -> io::Result<()> {
        self.writer.flush()?;
        Ok(self.draft.map_or(Ok(()), |(draft, place)| draft.persist(place))?)
    }
}

impl Write for Replacement {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Fails now, rather than after long work, unless each output can be written and is neither an input nor
/// another output, by any path.
///
/// # Errors
/// With the names of both files.
pub fn check_outputs(outputs: &[PathBuf], inputs: &[PathBuf]) -> Result<()> {
    for (index, output) in outputs.iter().enumerate() {
        let refusal =
            |reason: String| Error::new(format!("cannot write {}: {reason}", output.display()));
        let clash = |other: &Path, role: &str| {
            let alias = if other == output { "".into() } else { format!("{}, ", other.display()) };
            refusal(format!("it is {alias}{role}")).help("give the output a name of its own")
        };
        let place = place_of(output).map_err(|error| refusal(error.to_string()))?;
        if let Some(input) = inputs.iter().find(|input| is_same_file(output, input)) {
            let role = if input.exists() { "an input" } else { "a name that belongs to an input" };
            return Err(clash(input, role));
        }
        // What goes to streams is added to them in turn.
        let is_replaced = |other: &Path| {
            !is_stream(&place) || place_of(other).is_ok_and(|other| !is_stream(&other))
        };
        let mut earlier = outputs[..index].iter();
        if let Some(other) = earlier.find(|other| is_same_file(output, other) && is_replaced(other))
        {
            return Err(clash(other, "another output"));
        }
        if !is_stream(&place) {
            Replacement::create(output).map_err(|error| refusal(error.to_string()))?;
        }
    }
    Ok(())
}

/// Removes this process's unfinished files beside some outputs, when a signal leaves no time to drop them.
pub fn remove_drafts(outputs: &[PathBuf]) {
    let prefix = draft_prefix();
    for place in outputs.iter().flat_map(|output| place_of(output)) {
        for entry in place.parent().unwrap_or(&place).read_dir().into_iter().flatten().flatten() {
            if entry.file_name().to_string_lossy().starts_with(&prefix) {
                // The process is ending, and can do no more about it.
                let _ = std::fs::remove_file(entry.path());
            }
        }
    }
}

/// Jobs in containers may share both a folder and the number of their process, so the arguments count too.
fn draft_prefix() -> String {
    let mut hasher = DefaultHasher::new();
    (std::process::id(), Vec::from_iter(std::env::args_os())).hash(&mut hasher);
    format!(".knotq-{:x}-", hasher.finish())
}

/// Where a path leads, whether or not a file is there yet. It is followed no further than an open descriptor.
fn place_of(path: &Path) -> io::Result<PathBuf> {
    if path.is_dir() {
        return Err(io::Error::new(io::ErrorKind::IsADirectory, "it is a folder"));
    }
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let folder = path.parent().and_then(|folder| folder.canonicalize().ok());
        let (folder, name) = folder
            .zip(path.file_name())
            .ok_or_else(|| io::Error::new(io::ErrorKind::NotFound, "its folder does not exist"))?;
        let place = folder.join(name);
        match place.read_link() {
            Ok(target) if !is_descriptor(&place) => path = folder.join(target),
            _ => return Ok(place),
        }
    }
    Err(io::Error::other("its links run in a circle"))
}

/// Whether a place is one that `/dev/stdout` or `/dev/fd/3` leads to.
fn is_descriptor(place: &Path) -> bool {
    let is_listed = place.parent().is_some_and(|folder| folder.ends_with("fd"));
    is_listed && (place.starts_with("/proc") || place.starts_with("/dev/fd"))
}

fn is_stream(place: &Path) -> bool {
    is_descriptor(place) || place.metadata().is_ok_and(|existing| !existing.is_file())
}

fn open_stream(place: &Path) -> io::Result<File> {
    // Opened anew, a file would lose the position that it shares with the shell.
    #[cfg(unix)]
    if is_descriptor(place) {
        use std::os::fd::AsFd;
        if place.ends_with("1") {
            return Ok(io::stdout().as_fd().try_clone_to_owned()?.into());
        } else if place.ends_with("2") {
            return Ok(io::stderr().as_fd().try_clone_to_owned()?.into());
        }
    }
    File::options().append(true).open(place)
}

/// Pipes and devices hold nothing that could be lost, so none is the same as another.
fn is_same_file(one: &Path, other: &Path) -> bool {
    if one.exists() || other.exists() {
        return one.is_file()
            && other.is_file()
            && same_file::is_same_file(one, other).unwrap_or(false);
    }
    matches!((place_of(one), place_of(other)), (Ok(one), Ok(other)) if one == other)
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
