//! One array in NumPy's `.npy` format.

use std::io::{ErrorKind, Read};

use super::header::{Header, damaged};
use crate::text::quoted;
use crate::{Error, Result};

/// An array whose header has been read, and whose file is long enough for it.
pub(super) struct Array<R: Read> {
    pub header: Header,
    source: R,
}

impl<R: Read> Array<R> {
    /// Reads the header of a source of so many bytes.
    pub fn open(mut source: R, bytes: u64) -> Result<Self> {
        let header = Header::read(&mut source)?;
        if header.kind == 'O' {
            let error =
                Error::new("the array holds pickled Python objects, which are never loaded");
            return Err(error.help(
                "save it with .astype(float), or a sparse matrix with scipy.sparse.save_npz",
            ));
        }
        let room = bytes.saturating_sub(header.length);
        let needed = header.entries.saturating_mul(header.entry_bytes);
        if needed > room {
            let fault =
                format!("the header promises {needed} bytes of entries, but the file has {room}");
            return Err(Error::new(fault).help("is the file cut short?"));
        }
        Ok(Self { header, source })
    }

    /// Visits each entry that is not zero: its place in the file, and its text.
    pub fn for_each_entry(
        mut self,
        mut visit: impl FnMut(usize, &str) -> Result<()>,
    ) -> Result<()> {
        let (kind, bytes) = (self.header.kind, self.header.entry_bytes as usize);
        if !matches!((kind, bytes), ('f', 4 | 8) | ('i' | 'u', 1 | 2 | 4 | 8)) {
            let error = self.wrong_type("real numbers: integers, or floats of 32 or 64 bits");
            return Err(error.help("save it with .astype(float)"));
        }
        // A float may be a zero with a sign.
        let sign = if kind == 'f' { 1 << (8 * bytes - 1) } else { 0 };
        for place in 0..self.header.entries as usize {
            let bits = self.next_bits(bytes)?;
            if bits & !sign == 0 {
                continue;
            }
            let text = match (kind, bytes) {
                ('f', 8) => format!("{:e}", f64::from_bits(bits)),
                ('f', _) => text_of_single(f32::from_bits(bits as u32)),
                ('i', _) => signed(bits, bytes).to_string(),
                _ => bits.to_string(),
            };
            visit(place, &text)?;
        }
        Ok(())
    }

    pub fn into_integers(mut self) -> Result<Vec<i64>> {
        let ('i', bytes @ (4 | 8)) = (self.header.kind, self.header.entry_bytes as usize) else {
            return Err(self.wrong_type("indices"));
        };
        (0..self.header.entries).map(|_| Ok(signed(self.next_bits(bytes)?, bytes))).collect()
    }

    pub fn into_word(mut self) -> Result<String> {
        let letter_bytes = match (self.header.kind, self.header.entries) {
            ('S', 1) => 1,
            ('U', 1) => 4,
            _ => return Err(self.wrong_type("a word")),
        };
        let mut word = String::new();
        for _ in 0..self.header.entry_bytes / letter_bytes {
            let letter = char::from_u32(self.next_bits(letter_bytes as usize)? as u32);
            word.push(letter.unwrap_or(char::REPLACEMENT_CHARACTER));
        }
        Ok(word.trim_end_matches('\0').to_owned())
    }

    /// The next value of at most 8 bytes, in the array's byte order.
    fn next_bits(&mut self, bytes: usize) -> Result<u64> {
        let mut buffer = [0; 8];
        self.source.read_exact(&mut buffer[..bytes]).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => damaged("it ends before its last entry"),
            _ => error.into(),
        })?;
        if self.header.is_big_endian {
            buffer[..bytes].reverse();
        }
        Ok(u64::from_le_bytes(buffer))
    }

    fn wrong_type(&self, due: &str) -> Error {
        let descr = quoted(&self.header.descr);
        Error::new(format!("the array has the type {descr}, and should hold {due}"))
    }
}

/// The integer of so many bytes that has these bits.
fn signed(bits: u64, bytes: usize) -> i64 {
    let spare = 64 - 8 * bytes;
    (bits << spare) as i64 >> spare
}

/// A number that was typed has few figures, and 0.1 is to stay one tenth. Any other is given in
/// full, which shows that it was calculated in single precision.
fn text_of_single(single: f32) -> String {
    if format!("{single:.5e}").parse() == Ok(single) {
        format!("{single:e}")
    } else {
        format!("{:e}", f64::from(single))
    }
}
