//! One array in NumPy's `.npy` format.

use std::fmt::{Display, LowerExp};
use std::io::{Cursor, Read};

use npyz::{DType, Deserialize, NpyFile, NpyHeader, Order, TypeChar};

use crate::{Error, Result};

/// The longest header that NumPy itself reads unasked.
const LONGEST_HEADER: usize = 10_000;

/// An array whose header has been read, and whose file is long enough for it.
pub(super) struct Array<R: Read> {
    file: NpyFile<R>,
    pub shape: Vec<usize>,
}

impl<R: Read> Array<R> {
    /// Reads the header of a source of so many bytes.
    pub fn open(mut source: R, bytes: u64) -> Result<Self> {
        let header = checked_header(&mut source)?;
        let room = bytes.saturating_sub(header.len() as u64);
        let header = NpyHeader::from_reader(Cursor::new(header))
            .map_err(|_| damaged("its header cannot be understood"))?;
        if header.uses_pickled_array() {
            let error =
                Error::new("the array holds pickled Python objects, which are never loaded");
            return Err(error.help(
                "save it with .astype(float), or a sparse matrix with scipy.sparse.save_npz",
            ));
        }
        let needed = header.len().saturating_mul(header.dtype().num_bytes().unwrap_or(0) as u64);
        if needed > room {
            let fault =
                format!("the header promises {needed} bytes of entries, but the file has {room}");
            return Err(Error::new(fault).help("is the file cut short?"));
        }
        let shape = header.shape().iter().map(|&length| length as usize).collect();
        Ok(Self { file: NpyFile::with_header(header, source), shape })
    }

    /// Whether the first index changes fastest.
    pub fn is_by_column(&self) -> bool {
        self.file.order() == Order::Fortran
    }

    /// Visits each entry that is not zero: its place in the file, and its text.
    pub fn for_each_entry(self, mut visit: impl FnMut(usize, &str) -> Result<()>) -> Result<()> {
        match self.kind() {
            Some((TypeChar::Float, 8)) => self.visit::<f64>(&mut visit),
            Some((TypeChar::Float, 4)) => self.visit::<f32>(&mut visit),
            Some((TypeChar::Int, 8)) => self.visit::<i64>(&mut visit),
            Some((TypeChar::Int, 4)) => self.visit::<i32>(&mut visit),
            Some((TypeChar::Int, 2)) => self.visit::<i16>(&mut visit),
            Some((TypeChar::Int, 1)) => self.visit::<i8>(&mut visit),
            Some((TypeChar::Uint, 8)) => self.visit::<u64>(&mut visit),
            Some((TypeChar::Uint, 4)) => self.visit::<u32>(&mut visit),
            Some((TypeChar::Uint, 2)) => self.visit::<u16>(&mut visit),
            Some((TypeChar::Uint, 1)) => self.visit::<u8>(&mut visit),
            _ => Err(self.wrong_type("real numbers").help("save it with .astype(float)")),
        }
    }

    /// Each number is taken as the shortest decimal that its own type rounds to it.
    fn visit<T: Deserialize + Default + PartialEq + LowerExp>(
        self,
        visit: &mut dyn FnMut(usize, &str) -> Result<()>,
    ) -> Result<()> {
        for (place, entry) in self.file.data::<T>().map_err(damaged)?.enumerate() {
            let entry = entry?;
            if entry != T::default() {
                visit(place, &format!("{entry:e}"))?;
            }
        }
        Ok(())
    }

    pub fn into_integers(self) -> Result<Vec<i64>> {
        match self.kind() {
            Some((TypeChar::Int, 8)) => Ok(self.file.into_vec()?),
            Some((TypeChar::Int, 4)) => {
                Ok(self.file.into_vec::<i32>()?.into_iter().map(i64::from).collect())
            }
            _ => Err(self.wrong_type("indices")),
        }
    }

    pub fn into_word(self) -> Result<String> {
        match (self.kind(), self.file.len()) {
            (Some((TypeChar::ByteStr, _)), 1) => {
                Ok(String::from_utf8_lossy(&self.file.into_vec::<Vec<u8>>()?.concat()).into_owned())
            }
            (Some((TypeChar::UnicodeStr, _)), 1) => Ok(self.file.into_vec::<String>()?.concat()),
            _ => Err(self.wrong_type("a word")),
        }
    }

    fn kind(&self) -> Option<(TypeChar, u64)> {
        match self.file.dtype() {
            DType::Plain(kind) => Some((kind.type_char(), kind.size_field())),
            _ => None,
        }
    }

    fn wrong_type(&self, due: &str) -> Error {
        Error::new(format!(
            "the array has the type {}, and should hold {due}",
            self.file.dtype().descr()
        ))
    }
}

/// The bytes of the header. npyz trusts their number, their nesting and the sizes in them.
fn checked_header(source: &mut impl Read) -> Result<Vec<u8>> {
    let mut header = Vec::new();
    source.take(8).read_to_end(&mut header)?;
    let width = match header.strip_prefix(b"\x93NUMPY") {
        Some([1, _]) => 2,
        Some([2 | 3, _]) => 4,
        _ => return Err(damaged("it does not start as one")),
    };
    source.take(width).read_to_end(&mut header)?;
    let length = header[8..].iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte));
    if length > LONGEST_HEADER {
        return Err(damaged(format!(
            "its header is longer than the limit of {LONGEST_HEADER} bytes"
        )));
    }
    let start = header.len();
    source.take(length as u64).read_to_end(&mut header)?;
    let text = String::from_utf8_lossy(&header[start..]);
    if text.matches(['(', '[', '{']).count() > 2 {
        return Err(Error::new("the array has named fields, and a matrix has none")
            .help("save a plain array of numbers"));
    }
    let words = text.split(|sign: char| !sign.is_ascii_digit()).filter(|digits| !digits.is_empty());
    let size: f64 = words.map(|digits| digits.parse().unwrap_or(f64::INFINITY).max(1.0)).product();
    if size > 1e18 {
        return Err(damaged("its header claims more entries than any file holds"));
    }
    Ok(header)
}

fn damaged(reason: impl Display) -> Error {
    Error::new(format!("this is not a NumPy array, or it is damaged: {reason}"))
        .help("write it with numpy.save")
}
