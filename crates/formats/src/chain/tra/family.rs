//! Which files belong to a `.tra` file.
//!
//! PRISM numbers the files of several rewards, so by its name alone `run1.srew` could be of
//! `run.tra` or of `run1.tra`. It is of the second wherever that exists.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::{Error, Result, Warning};

/// A `.tra` file and those beside it.
pub(in crate::chain) struct Family {
    /// Its path without the extension.
    stem: OsString,
}

/// The `.srew` and the `.trew` file of one reward structure.
pub(super) type RewardFiles = [Option<PathBuf>; 2];

fn names(files: &RewardFiles) -> String {
    Vec::from_iter(files.iter().flatten().map(|path| file_name(path))).join(" with ")
}

impl Family {
    /// The family of the file at `path`.
    pub fn of(path: &Path) -> Self {
        Self { stem: path.with_extension("").into_os_string() }
    }

    /// The path with an ending in place of the extension.
    pub fn path(&self, ending: &str) -> PathBuf {
        let mut path = self.stem.clone();
        path.push(ending);
        path.into()
    }

    /// The file with this ending in either case, if there is one.
    pub(super) fn find(&self, ending: &str) -> Option<PathBuf> {
        let spellings = [self.path(ending), self.path(&ending.to_uppercase())];
        spellings.into_iter().find(|path| path.is_file())
    }

    /// Every file beside the `.tra` that is read with it, or would be if it were made.
    pub(in crate::chain) fn members(&self) -> Vec<PathBuf> {
        let mut endings = [".lab", ".sta", ".knotq", ".srew", ".trew"].map(String::from).to_vec();
        for number in (1..).take_while(|number| self.find(&format!("{number}.tra")).is_none()) {
            endings.extend([format!("{number}.srew"), format!("{number}.trew")]);
            if self.reward_files(number).is_none() {
                break;
            }
        }
        let path = |ending: &String| self.find(ending).unwrap_or_else(|| self.path(ending));
        endings.iter().map(path).collect()
    }

    fn reward_files(&self, number: impl std::fmt::Display) -> Option<RewardFiles> {
        let files = ["srew", "trew"].map(|kind| self.find(&format!("{number}.{kind}")));
        Some(files).filter(|files| *files != [None, None])
    }

    /// The files of each of its rewards, and a warning if the next are taken to be another chain's.
    pub(super) fn rewards(&self) -> (Vec<RewardFiles>, Option<Warning>) {
        let mut rewards = Vec::from_iter(self.reward_files(""));
        for (files, number) in (1..).map_while(|number| self.reward_files(number)).zip(1..) {
            if let Some(owner) = self.find(&format!("{number}.tra")) {
                let (files, owner) = (names(&files), file_name(&owner));
                return (rewards, Some(Warning::RewardsOfAnother { files, owner }));
            }
            rewards.push(files);
        }
        (rewards, None)
    }

    /// A warning if `run1.srew` looks like the first of a series of `run.tra`, as `run2.srew` has
    /// no chain of its own.
    pub(super) fn doubt_of_rewards(&self) -> Option<Warning> {
        let other = Self { stem: self.stem.to_str()?.strip_suffix('1')?.into() };
        let (own, rival) = (self.reward_files("")?, other.find(".tra")?);
        let is_series = other.reward_files(2).is_some() && other.find("2.tra").is_none();
        is_series.then(|| Warning::RewardsInDoubt { files: names(&own), rival: file_name(&rival) })
    }

    /// The files of rewards that are there now, and would be read with a new chain whose files are
    /// those `written`.
    ///
    /// # Errors
    /// If the new chain would replace a file of another chain, or take one from it.
    pub fn rewards_in_the_way(&self, written: &[PathBuf]) -> Result<Vec<PathBuf>> {
        self.refuse_to_take_rewards()?;
        let mut found = Vec::from_iter(self.reward_files(""));
        for number in 1.. {
            let (files, own) = (self.reward_files(number), self.path(&format!("{number}.srew")));
            match self.find(&format!("{number}.tra")) {
                Some(owner) if written.contains(&own) => return Err(clash(&own, &owner)),
                None if files.is_some() || written.contains(&own) => found.extend(files),
                _ => break,
            }
        }
        Ok(found.into_iter().flatten().flatten().collect())
    }

    /// A new `run1.tra` would take `run1.srew` from `run.tra`.
    fn refuse_to_take_rewards(&self) -> Result<()> {
        let (Some(stem), Some(own)) = (self.stem.to_str(), self.reward_files("")) else {
            return Ok(());
        };
        let first_digit = stem.trim_end_matches(|sign: char| sign.is_ascii_digit()).len();
        for end in first_digit..stem.len() {
            let other = Self { stem: stem[..end].into() };
            let Some(owner) = other.find(".tra") else { continue };
            let mut theirs = other.rewards().0.into_iter().flatten().filter(|it| own.contains(it));
            if let Some(path) = theirs.find_map(|path| path) {
                return Err(clash(&path, &owner));
            }
        }
        Ok(())
    }
}

pub(super) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

fn clash(file: &Path, owner: &Path) -> Error {
    let [file, owner] = [file, owner].map(file_name);
    Error::new(format!("{file} would hold the rewards of both this chain and {owner}"))
        .help("export under another name, or to another folder")
}
