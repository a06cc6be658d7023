//! One array in NumPy's `.npy` format.

use std::fmt::Display;
use std::io::{BufRead, Read};

use npyz::{DType, Deserialize, NpyFile, NpyHeader, Order, TypeChar};

use crate::{Error, Result};

/// The bytes before a header's text, in the later versions of the format.
const PREAMBLE: usize = 12;
/// The longest header that NumPy itself reads unasked.
const LONGEST_HEADER: u64 = 10_000;

/// An array whose header has been read, and whose file is long enough for it.
pub(super) struct Array<R: Read>(NpyFile<R>);

impl<R: BufRead> Array<R> {
    /// Reads the header of a source of so many bytes.
    pub fn open(mut source: R, bytes: u64) -> Result<Self> {
        let text = header_text(&mut source)?;
        let header = NpyHeader::from_reader(&text[..])
            .map_err(|_| damaged("its header cannot be understood"))?;
        if header.uses_pickled_array() {
            let help = "save it with .astype(float), or a sparse matrix with scipy.sparse.save_npz";
            let fault = "the array holds pickled Python objects, which are never loaded";
            return Err(Error::new(fault).help(help));
        }
        let room = bytes.saturating_sub(text.len() as u64);
        let needed =
            header.len().saturating_mul(header.dtype().num_bytes().unwrap_or(0).max(1) as u64);
        if needed > room {
            let fault =
                format!("the header promises {needed} bytes of entries, but the file has {room}");
            return Err(Error::cut_short(fault));
        }
        Ok(Self(NpyFile::with_header(header, source)))
    }

    pub fn shape(&self) -> Vec<usize> {
        self.0.shape().iter().map(|&length| length as usize).collect()
    }

    /// Visits each entry that is not zero: its place if the array were stored by rows, and its text.
    pub fn for_each_entry(self, visit: impl FnMut(usize, &str) -> Result<()>) -> Result<()> {
        match self.kind() {
            Some((TypeChar::Float, 8)) => self.visit(|double: &f64| format!("{double:e}"), visit),
            Some((TypeChar::Float, 4)) => self.visit(text_of_single, visit),
            Some((TypeChar::Int, 1)) => self.visit(i8::to_string, visit),
            Some((TypeChar::Int, 2)) => self.visit(i16::to_string, visit),
            Some((TypeChar::Int, 4)) => self.visit(i32::to_string, visit),
            Some((TypeChar::Int, 8)) => self.visit(i64::to_string, visit),
            Some((TypeChar::Uint, 1)) => self.visit(u8::to_string, visit),
            Some((TypeChar::Uint, 2)) => self.visit(u16::to_string, visit),
            Some((TypeChar::Uint, 4)) => self.visit(u32::to_string, visit),
            Some((TypeChar::Uint, 8)) => self.visit(u64::to_string, visit),
            _ => Err(Error::new(format!(
                "the array has the type {}, and should hold real numbers: integers, or floats of 32 or 64 bits",
                self.0.dtype().descr()
            ))
            .help("save it with .astype(float)")),
        }
    }

    pub fn into_integers(self) -> Result<Vec<i64>> {
        match self.kind() {
            Some((_, 4)) => Ok(self.into_vec::<i32>()?.into_iter().map(i64::from).collect()),
            _ => self.into_vec(),
        }
    }

    pub fn into_vec<T: Deserialize>(self) -> Result<Vec<T>> {
        self.0.into_vec().map_err(damaged)
    }

    /// The kind of its entries, and the bytes of each.
    fn kind(&self) -> Option<(TypeChar, u64)> {
        let DType::Plain(kind) = self.0.dtype() else { return None };
        Some((kind.type_char(), kind.size_field()))
    }

    fn visit<T: Deserialize + Default + PartialEq>(
        self,
        text: fn(&T) -> String,
        mut visit: impl FnMut(usize, &str) -> Result<()>,
    ) -> Result<()> {
        let (shape, is_by_column) = (self.shape(), self.0.order() == Order::Fortran);
        for (place, entry) in self.0.data::<T>().map_err(damaged)?.enumerate() {
            let entry = entry.map_err(damaged)?;
            if entry != T::default() {
                let place = if is_by_column { in_row_order(place, &shape) } else { place };
                visit(place, &text(&entry))?;
            }
        }
        Ok(())
    }
}

/// The bytes of the header, if `npyz` can safely take them. It trusts the length that a header
/// claims, follows brackets to any depth, and multiplies the axes unchecked.
fn header_text(source: &mut impl BufRead) -> Result<Vec<u8>> {
    let mut text = vec![0; PREAMBLE];
    source.read_exact(&mut text).map_err(damaged)?;
    source.take(LONGEST_HEADER).read_until(b'\n', &mut text)?;
    let count = |signs: &[u8]| text[PREAMBLE..].iter().filter(|sign| signs.contains(sign)).count();
    if !text.starts_with(b"\x93NUMPY") {
        return Err(damaged("it does not start as one"));
    } else if text[6] > 1 && text[10..PREAMBLE] != [0, 0] {
        return Err(damaged(format!("its header is longer than {LONGEST_HEADER} bytes")));
    } else if count(b"{([") > 2 {
        let error = Error::new("the array has named fields, and a matrix has none");
        return Err(error.help("save a plain array of numbers"));
    } else if count(b"0123456789") > u64::MAX.ilog10() as usize {
        return Err(damaged("its header claims more entries than any file holds"));
    }
    // Python 2 ended long integers with an L.
    text[PREAMBLE..].iter_mut().filter(|sign| **sign == b'L').for_each(|sign| *sign = b' ');
    Ok(text)
}

fn damaged(reason: impl Display) -> Error {
    Error::new(format!("this is not a NumPy array, or it is damaged: {reason}"))
        .help("write it with numpy.save")
}

/// The place that an entry of an array in Fortran's order has in C's.
fn in_row_order(mut place: usize, shape: &[usize]) -> usize {
    let mut reordered = 0;
    for &length in shape {
        reordered = reordered * length + place % length;
        place /= length;
    }
    reordered
}

/// A number that was typed has few figures, and 0.1 is to stay one tenth. Any other is given in
/// full, which shows that it was calculated in single precision.
fn text_of_single(&single: &f32) -> String {
    if format!("{single:.5e}").parse() == Ok(single) {
        format!("{single:e}")
    } else {
        format!("{:e}", f64::from(single))
    }
}
