//! The kinds of array: whole numbers, ranges, sets and real numbers. All are little-endian.

use std::ops::Range;

use knotq_markov::Rational;
use serde_json::Value as Json;

use super::parts::{Parts, damaged};
use crate::Result;
use crate::chain::Decimal;
use crate::chain::draft::parametric;

/// Larger fractions, in bits, would take minutes to reduce.
const LARGEST_FRACTION: u64 = 1 << 16;

impl Parts {
    pub fn wholes(&self, path: &str, count: usize) -> Result<Vec<usize>> {
        if self.is_left_out(path) {
            return Ok(vec![0; count]);
        }
        let (words, _) = self.array(path, count, 8)?.as_chunks::<8>();
        Ok(words
            .iter()
            .map(|&word| u64::from_le_bytes(word).try_into().unwrap_or(usize::MAX))
            .collect())
    }

    /// Where each of `count` ranges starts, and the last ends. With no file, each has one item.
    pub fn offsets(&self, path: &str, count: usize, items: usize) -> Result<Vec<usize>> {
        let offsets = match self.get(path) {
            None if count == items => (0..=count).collect(),
            None => return Err(damaged(format!("it lacks {path}"))),
            Some(_) => self.wholes(path, count + 1)?,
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
        match (kind["type"].as_str(), kind["size"].as_u64()) {
            (Some("double" | "rational"), _) if self.is_left_out(path) => Ok(Reals::Zeros),
            (Some("double"), None | Some(64)) => {
                Ok(Reals::Doubles(self.array(path, count, 8)?.as_chunks().0))
            }
            (Some("rational"), size) => {
                let size = size.unwrap_or(128);
                if !(1..=LARGEST_FRACTION).contains(&size) || !size.is_multiple_of(128) {
                    return Err(damaged(format!("a fraction cannot have {size} bits")));
                }
                let width = size as usize / 8;
                Ok(Reals::Fractions(self.array(path, count, width)?, width))
            }
            (Some(name), _) if name.ends_with("interval") => {
                Err(parametric("intervals for values"))
            }
            _ => Err(damaged(format!("the index gives {path} no type of real number"))),
        }
    }
}

pub(super) enum Reals<'a> {
    Zeros,
    Doubles(&'a [[u8; 8]]),
    /// With the bytes of each: a signed numerator, and then an unsigned denominator.
    Fractions(&'a [u8], usize),
}

pub(super) enum Real {
    Double(f64),
    Fraction(Rational),
}

impl Reals<'_> {
    /// The sum of some, roughly.
    pub fn sum(&self, indices: Range<usize>) -> Result<f64> {
        let mut sum = 0.0;
        for index in indices {
            sum += match self.at(index)? {
                Real::Double(double) => double,
                Real::Fraction(fraction) => fraction.to_f64().value(),
            };
        }
        Ok(sum)
    }

    pub fn at(&self, index: usize) -> Result<Real> {
        let (bytes, width) = match *self {
            Self::Zeros => return Ok(Real::Double(0.0)),
            Self::Doubles(doubles) => return Ok(Real::Double(f64::from_le_bytes(doubles[index]))),
            Self::Fractions(bytes, width) => (bytes, width),
        };
        let (above, below) = bytes[index * width..][..width].split_at(width / 2);
        let (mut numerator, denominator) = (unsigned(above), unsigned(below));
        if above.last().is_some_and(|&top| top >= 0x80) {
            numerator -= Rational::from(256u16).pow(above.len() as isize);
        }
        if denominator.is_zero() {
            return Err(damaged("a fraction has the denominator 0"));
        }
        Ok(Real::Fraction(numerator / denominator))
    }
}

fn unsigned(bytes: &[u8]) -> Rational {
    let mut number = Rational::ZERO;
    for &word in bytes.as_chunks::<8>().0.iter().rev() {
        number = number * Rational::from(1u128 << 64) + Rational::from(u64::from_le_bytes(word));
    }
    number
}

impl Real {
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
        Ok(Decimal::of_fraction(
            self.decimal()?.to::<Rational>() * other.decimal()?.to::<Rational>(),
        ))
    }
}
