//! The finished points of a study, kept in a file so that an interruption does not lose them.
//!
//! Each line is a point's row behind a digest of all that decides it: the release, the model, the options and
//! the point. So no row can be taken for another, and a line that was cut short is only solved again.

use std::collections::HashMap;
use std::fmt::Debug;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use sha2::{Digest, Sha256};

/// Points are written this often, so a quick study makes no file, and one that is killed loses little.
const INTERVAL: Duration = Duration::from_secs(1);
/// They are written sooner if they take so many bytes.
const MOST_UNSAVED: usize = 1 << 20;

/// Keeps the finished points of a sweep, a sensitivity table or a search in a file. The same study, with the
/// same model and options, goes on from there, and gives the result of one that was never interrupted.
///
/// ```
/// use knotq::{Checkpoint, Grid, Model, Options};
///
/// # let folder = tempfile::tempdir().unwrap();
/// let checkpoint = Checkpoint::in_folder(folder.path());
/// let (model, grid) = (Model::example("tandem")?, Grid::new().vary("arrival_rate", "1:4"));
/// let options = Options::new().checkpoint(&checkpoint);
/// knotq::sweep(&model, &grid, &options)?;
/// knotq::sweep(&model, &grid, &options)?;
/// assert_eq!(checkpoint.resumed(), 4);
/// checkpoint.discard();
/// # Ok::<(), knotq::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Checkpoint {
    folder: PathBuf,
    /// That of the latest study.
    journal: Arc<Mutex<Option<Journal>>>,
}

#[derive(Debug)]
struct Journal {
    path: PathBuf,
    /// Where each row of an earlier run starts in the file, by its digest.
    earlier: HashMap<u128, u64>,
    unsaved: Vec<u8>,
    saved_at: Instant,
    /// Why some rows were not written. That does not stop the study.
    fault: Option<String>,
    added: usize,
    resumed: usize,
}

impl Checkpoint {
    /// Each study gets a file of its own there, named `knotq-….checkpoint`.
    pub fn in_folder(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), journal: Arc::default() }
    }

    /// How many points the latest study took from an earlier run.
    pub fn resumed(&self) -> usize {
        self.journal().as_ref().map_or(0, |journal| journal.resumed)
    }

    /// Writes the points that still wait, as dropping it does. Gives the file and the number of
    /// its points, if it has any.
    ///
    /// # Errors
    /// If some could not be written.
    pub fn save(&self) -> io::Result<Option<(PathBuf, usize)>> {
        let mut journal = self.journal();
        let Some(journal) = journal.as_mut() else { return Ok(None) };
        journal.save();
        if let Some(fault) = &journal.fault {
            return Err(io::Error::other(format!("{}: {fault}", journal.path.display())));
        }
        let points = journal.earlier.len() + journal.added;
        Ok((points > 0).then(|| (journal.path.clone(), points)))
    }

    /// Removes the latest study's file. Call it once the result is safe.
    pub fn discard(&self) {
        if let Some(mut journal) = self.journal().take() {
            journal.unsaved.clear();
            // A quick study has made none.
            let _ = std::fs::remove_file(&journal.path);
        }
    }

    fn journal(&self) -> MutexGuard<'_, Option<Journal>> {
        self.journal.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Turns to the file of the study with this digest.
pub(crate) fn begin(checkpoint: &Checkpoint, study: u128) {
    let mut journal = checkpoint.journal();
    // The last study's rows are saved first, as this may be the same one.
    *journal = None;
    let path = checkpoint.folder.join(format!("knotq-{:012x}.checkpoint", study >> 80));
    let (mut earlier, mut start) = (HashMap::new(), 0);
    let lines = File::open(&path).into_iter().flat_map(|file| BufReader::new(file).split(b'\n'));
    for line in lines.map_while(Result::ok) {
        if let Some((key, _)) = str::from_utf8(&line).ok().and_then(entry) {
            earlier.insert(key, start);
        }
        start += line.len() as u64 + 1;
    }
    *journal = Some(Journal {
        path,
        earlier,
        unsaved: Vec::new(),
        saved_at: Instant::now(),
        fault: None,
        added: 0,
        resumed: 0,
    });
}

/// The row with this digest, if an earlier run finished it.
pub fn recall<T: serde::de::DeserializeOwned>(checkpoint: &Checkpoint, key: u128) -> Option<T> {
    let mut journal = checkpoint.journal();
    let journal = journal.as_mut()?;
    let start = *journal.earlier.get(&key)?;
    let (mut file, mut line) = (File::open(&journal.path).ok()?, String::new());
    file.seek(SeekFrom::Start(start)).ok()?;
    BufReader::new(file).read_line(&mut line).ok()?;
    let (_, text) = entry(&line).filter(|&(found, _)| found == key)?;
    let row = serde_json::from_str(text).ok()?;
    journal.resumed += 1;
    Some(row)
}

/// Adds a row.
pub fn keep(checkpoint: &Checkpoint, key: u128, row: &impl serde::Serialize) {
    let Ok(text) = serde_json::to_string(row) else { return };
    let mut journal = checkpoint.journal();
    let Some(journal) = journal.as_mut() else { return };
    // The break comes first, to end a line that was cut short.
    journal.unsaved.extend_from_slice(format!("\n{key:032x} {text}").as_bytes());
    journal.added += 1;
    if journal.unsaved.len() > MOST_UNSAVED || journal.saved_at.elapsed() > INTERVAL {
        journal.save();
    }
}

fn entry(line: &str) -> Option<(u128, &str)> {
    let (key, text) = line.split_once(' ')?;
    Some((u128::from_str_radix(key, 16).ok()?, text))
}

impl Journal {
    fn save(&mut self) {
        if !self.unsaved.is_empty() {
            let file = File::options().create(true).append(true).open(&self.path);
            if let Err(error) = file.and_then(|mut file| file.write_all(&self.unsaved)) {
                self.fault = Some(error.to_string());
            }
        }
        self.unsaved.clear();
        self.saved_at = Instant::now();
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        self.save();
    }
}

/// A number that stands for all that something shows of itself.
pub fn digest(what: impl Debug) -> u128 {
    let bytes = Sha256::digest(format!("{what:?}"));
    bytes.iter().take(size_of::<u128>()).fold(0, |digest, &byte| digest << 8 | u128::from(byte))
}
