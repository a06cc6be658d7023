//! Opening a zip archive, such as a workbook or an `.npz` file, within the memory limit.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read};

use knotq_markov::Settings;
use zip::ZipArchive;

use crate::{Error, Result};

pub(super) type Archive = ZipArchive<BufReader<File>>;

/// The memory that reading takes, for each byte unpacked.
pub(super) const OVERHEAD: f64 = 4.0;

/// Opens an archive whose parts fit in memory, and are no larger than they claim to be.
pub(super) fn open(file: File, kind: &str, settings: &Settings) -> Result<Archive> {
    let damaged = |reason: &dyn Display| {
        Error::new(format!("this is not {kind}, or it is damaged: {reason}"))
            .help("save it again, with no password, or give the file the extension of its format")
    };
    let mut archive = ZipArchive::new(BufReader::new(file)).map_err(|error| damaged(&error))?;
    let mut claimed = 0.0;
    for index in 0..archive.len() {
        claimed += archive.by_index_raw(index).map_err(|error| damaged(&error))?.size() as f64;
    }
    settings.require_memory(OVERHEAD * claimed, || format!("unpacking {kind}"))?;
    for index in 0..archive.len() {
        settings.report("unpacking", index as u64, Some(archive.len() as u64))?;
        let part = archive.by_index(index).map_err(|error| damaged(&error))?;
        let size = part.size();
        let unpacked = io::copy(&mut part.take(size.saturating_add(1)), &mut io::sink());
        if unpacked.map_err(|error| damaged(&error))? != size {
            return Err(damaged(&"a part is not of the size that it claims"));
        }
    }
    Ok(archive)
}
