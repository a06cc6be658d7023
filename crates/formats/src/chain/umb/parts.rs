//! The files within the archive, and its index.

use std::collections::HashMap;
use std::fmt::Display;
use std::io::{BufRead, BufReader, Read};

use knotq_markov::Settings;
use serde_json::Value as Json;

use crate::{Error, Result};

const GZIP: &[u8] = &[0x1f, 0x8b];
const XZ: &[u8] = &[0xfd, b'7', b'z', b'X', b'Z', 0];
/// The memory that reading takes, for each byte unpacked.
const OVERHEAD: f64 = 4.0;

pub(super) struct Parts {
    files: HashMap<String, Vec<u8>>,
    /// Whether the archive has its closing blocks, so that no file was cut from its end.
    is_closed: bool,
}

pub(super) fn damaged(reason: impl Display) -> Error {
    Error::new(format!("this is not a UMB file, or it is damaged: {reason}"))
}

impl Parts {
    pub fn unpack(source: impl Read, settings: &Settings) -> Result<Self> {
        let mut source = BufReader::new(source);
        let start = source.fill_buf()?;
        let plain: Box<dyn Read> = if start.starts_with(GZIP) {
            Box::new(flate2::bufread::MultiGzDecoder::new(source))
        } else if start.starts_with(XZ) {
            let kibibytes = u32::try_from(settings.memory_limit() >> 10).unwrap_or(u32::MAX);
            Box::new(lzma_rust2::XzReader::new_mem_limit(source, true, kibibytes))
        } else {
            Box::new(source)
        };
        let mut archive = tar::Archive::new(plain);
        let (mut parts, mut bytes) = (HashMap::new(), 0.0);
        for entry in archive.entries().map_err(damaged)? {
            let mut entry = entry.map_err(|_| damaged("it holds no whole tar archive"))?;
            bytes += entry.size() as f64;
            settings.require_memory(OVERHEAD * bytes, || "unpacking a UMB file".into())?;
            settings.report("unpacking", parts.len() as u64, None)?;
            let mut content = Vec::new();
            entry.read_to_end(&mut content).map_err(damaged)?;
            let path = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
            parts.insert(path.trim_start_matches(['.', '/']).to_owned(), content);
        }
        // The checksum comes after the archive's end.
        let rest = std::io::copy(&mut archive.into_inner(), &mut std::io::sink());
        Ok(Self { files: parts, is_closed: rest.map_err(damaged)? > 0 })
    }

    pub fn index(&self) -> Result<Json> {
        serde_json::from_slice(self.needed(super::INDEX)?)
            .map_err(|error| damaged(format!("its index: {error}")))
    }

    pub fn get(&self, path: &str) -> Option<&[u8]> {
        self.files.get(path).map(Vec::as_slice)
    }

    pub fn needed(&self, path: &str) -> Result<&[u8]> {
        self.get(path).ok_or_else(|| damaged(format!("it lacks {path}")))
    }

    /// Whether an array was left out, which the format allows for one of zeros.
    pub fn is_left_out(&self, path: &str) -> bool {
        self.is_closed && self.get(path).is_none()
    }

    /// A file of so many entries of one `width` in bytes.
    pub fn array(&self, path: &str, count: usize, width: usize) -> Result<&[u8]> {
        let bytes = self.needed(path)?;
        if Some(bytes.len()) != count.checked_mul(width) {
            return Err(damaged(format!(
                "{path} does not hold the {count} entries that the index promises"
            )));
        }
        Ok(bytes)
    }
}
