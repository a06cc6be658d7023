//! The files within the archive: its index, and arrays of whole numbers, ranges, sets and real
//! numbers. All are little-endian.

use std::collections::HashMap;
use std::fmt::Display;
use std::io::{BufRead, BufReader, Read};

use knotq_markov::{Rational, Settings};
use serde_json::Value as Json;

use crate::chain::Decimal;
use crate::chain::archive::OVERHEAD;
use crate::chain::draft::not_a_chain;
use crate::{Error, Result};

const GZIP: &[u8] = &[0x1f, 0x8b];
const XZ: &[u8] = &[0xfd, b'7', b'z', b'X', b'Z', 0];
/// Larger fractions, in bits, would take minutes to reduce.
const LARGEST_FRACTION: u64 = 1 << 16;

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
        let fault = || format!("{path} does not hold the {count} entries that the index promises");
        let bytes = self.needed(path)?;
        if Some(bytes.len()) == count.checked_mul(width) {
            Ok(bytes)
        } else {
            Err(damaged(fault()))
        }
    }

    pub fn wholes(&self, path: &str, count: usize) -> Result<Vec<usize>> {
        if self.is_left_out(path) {
            return Ok(vec![0; count]);
        }
        let (words, _) = self.array(path, count, 8)?.as_chunks::<8>();
        let whole = |&word| u64::from_le_bytes(word).try_into().unwrap_or(usize::MAX);
        Ok(words.iter().map(whole).collect())
    }

    /// Where each of `count` ranges starts, and the last ends. With no file, each has one item.
    pub fn offsets(&self, path: &str, count: usize, items: usize) -> Result<Vec<usize>> {
        let offsets = match self.get(path) {
            None if count == items => (0..=count).collect(),
            _ => self.needed(path).and_then(|_| self.wholes(path, count + 1))?,
        };
        if offsets[0] != 0 || offsets[count] != items || !offsets.is_sorted() {
            return Err(damaged(format!("the ranges in {path} are out of order")));
        }
        Ok(offsets)
    }

    /// The members of a set of states. With no file, it has none.
    pub fn members(&self, path: &str, states: usize) -> Result<Vec<usize>> {
        let Some(bits) = self.get(path) else { return Ok(Vec::new()) };
        if bits.len() < states.div_ceil(8) {
            return Err(damaged(format!("{path} is too short")));
        }
        Ok((0..states).filter(|state| bits[state / 8] >> (state % 8) & 1 == 1).collect())
    }

    /// So many numbers of the `kind` that the index gives.
    pub fn reals(&self, path: &str, count: usize, kind: &Json) -> Result<Reals<'_>> {
        Ok(match (kind["type"].as_str().unwrap_or(""), kind["size"].as_u64()) {
            ("double" | "rational", _) if self.is_left_out(path) => {
                Box::new(|_| Ok(Real::Double(0.0)))
            }
            ("double", None | Some(64)) => {
                let (doubles, _) = self.array(path, count, 8)?.as_chunks();
                Box::new(|index| Ok(Real::Double(f64::from_le_bytes(doubles[index]))))
            }
            ("rational", size) => {
                let size = size.unwrap_or(128);
                if !(1..=LARGEST_FRACTION).contains(&size) || !size.is_multiple_of(128) {
                    return Err(damaged(format!("a fraction cannot have {size} bits")));
                }
                let width = size as usize / 8;
                let bytes = self.array(path, count, width)?;
                Box::new(move |index| fraction(&bytes[index * width..][..width]))
            }
            (name, _) if name.ends_with("interval") => {
                return Err(not_a_chain("parametric", "intervals for values"));
            }
            _ => return Err(damaged(format!("the index gives {path} no type of real number"))),
        })
    }
}

/// Gives the number at an index.
pub(super) type Reals<'a> = Box<dyn Fn(usize) -> Result<Real> + 'a>;

pub(super) enum Real {
    Double(f64),
    Fraction(Rational),
}

/// A signed numerator, and then an unsigned denominator.
fn fraction(bytes: &[u8]) -> Result<Real> {
    let (above, below) = bytes.split_at(bytes.len() / 2);
    let (mut numerator, denominator) = (unsigned(above), unsigned(below));
    if above.last().is_some_and(|&top| top >= 0x80) {
        numerator -= Rational::from(256u16).pow(above.len() as isize);
    }
    if denominator.is_zero() {
        return Err(damaged("a fraction has the denominator 0"));
    }
    Ok(Real::Fraction(numerator / denominator))
}

fn unsigned(bytes: &[u8]) -> Rational {
    let words = bytes.as_chunks().0.iter().rev().map(|&word| u64::from_le_bytes(word));
    words.fold(Rational::ZERO, |high, low| high * Rational::from(1u128 << 64) + Rational::from(low))
}

impl Real {
    pub fn roughly(self) -> f64 {
        match self {
            Self::Double(double) => double,
            Self::Fraction(fraction) => fraction.to_f64().value(),
        }
    }

    pub fn decimal(self) -> Result<Decimal> {
        match self {
            Self::Double(double) => Decimal::of_f64(double)
                .ok_or_else(|| damaged(format!("it holds the value {double}"))),
            Self::Fraction(fraction) => Ok(Decimal::of_fraction(fraction)),
        }
    }

    pub fn times(self, other: Self) -> Result<Decimal> {
        if let (Self::Double(left), Self::Double(right)) = (&self, &other)
            && (left * right).is_normal()
        {
            return Self::Double(left * right).decimal();
        }
        Ok(Decimal::of_fraction(self.decimal()?.exact() * other.decimal()?.exact()))
    }
}
