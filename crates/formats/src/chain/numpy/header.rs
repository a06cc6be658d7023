//! The header of a `.npy` file: a Python dict with the keys `descr`, `fortran_order` and `shape`.

use std::fmt::Display;
use std::io::Read;

use crate::{Error, Result};

/// The longest header that NumPy itself reads unasked.
const LONGEST_HEADER: u64 = 10_000;

pub(super) struct Header {
    /// The type as NumPy spells it, such as `<f8`.
    pub descr: String,
    /// NumPy's letter for the kind of entry, such as `f` for floats.
    pub kind: char,
    pub entry_bytes: u64,
    pub is_big_endian: bool,
    /// Whether the first index changes fastest.
    pub is_by_column: bool,
    pub shape: Vec<usize>,
    pub entries: u64,
    /// The bytes before the first entry.
    pub length: u64,
}

impl Header {
    pub fn read(source: &mut impl Read) -> Result<Self> {
        let mut next = |count: u64| {
            let mut bytes = Vec::new();
            source.take(count).read_to_end(&mut bytes).map(|_| bytes)
        };
        let width = match next(8)?.strip_prefix(b"\x93NUMPY") {
            Some([1, _]) => 2,
            Some([2 | 3, _]) => 4,
            _ => return Err(damaged("it does not start as one")),
        };
        let length = next(width)?.iter().rev().fold(0, |high, &byte| high << 8 | u64::from(byte));
        if length > LONGEST_HEADER {
            let reason = format!("its header is longer than the limit of {LONGEST_HEADER} bytes");
            return Err(damaged(reason));
        }
        let text = String::from_utf8_lossy(&next(length)?).replace('"', "'");
        if after_key(&text, "descr").is_some_and(|value| value.starts_with('[')) {
            return Err(Error::new("the array has named fields, and a matrix has none")
                .help("save a plain array of numbers"));
        }
        let header = Self::parse(&text, 8 + width + length)
            .ok_or_else(|| damaged("its header cannot be understood"))?;
        // An empty axis must not hide vast ones, whose lengths are multiplied later.
        let size: f64 = header.shape.iter().map(|&length| length.max(1) as f64).product();
        if size * header.entry_bytes.max(1) as f64 > 1e18 {
            return Err(damaged("its header claims more entries than any file holds"));
        }
        Ok(header)
    }

    fn parse(text: &str, length: u64) -> Option<Self> {
        let (descr, _) = after_key(text, "descr")?.strip_prefix('\'')?.split_once('\'')?;
        let mut signs = descr.strip_prefix(['<', '>', '|'])?.chars();
        let kind = signs.next()?;
        // Objects have no size, and dates have a unit after theirs.
        let size = match signs.as_str().split('[').next()? {
            "" => 0,
            digits => u64::from(digits.parse::<u32>().ok()?),
        };
        let order = after_key(text, "fortran_order")?.split([',', '}']).next()?;
        let is_by_column = match order.trim_end() {
            "True" => true,
            "False" => false,
            _ => return None,
        };
        let (axes, _) = after_key(text, "shape")?.strip_prefix('(')?.split_once(')')?;
        // Python 2 ended long integers with an L.
        let axes = axes.split(',').map(|axis| axis.trim().trim_end_matches('L'));
        let shape: Vec<usize> = axes
            .filter(|axis| !axis.is_empty())
            .map(|axis| axis.parse().ok())
            .collect::<Option<_>>()?;
        Some(Self {
            descr: descr.to_owned(),
            kind,
            entry_bytes: if kind == 'U' { 4 * size } else { size },
            is_big_endian: descr.starts_with('>'),
            is_by_column,
            entries: shape.iter().fold(1, |count, &axis| count.saturating_mul(axis as u64)),
            shape,
            length,
        })
    }
}

/// The text from where a key's value starts.
fn after_key<'t>(text: &'t str, key: &str) -> Option<&'t str> {
    let (_, rest) = text.split_once(&format!("'{key}'"))?;
    Some(rest.trim_start().strip_prefix(':')?.trim_start())
}

pub(super) fn damaged(reason: impl Display) -> Error {
    Error::new(format!("this is not a NumPy array, or it is damaged: {reason}"))
        .help("write it with numpy.save")
}
