//! Numbers as the decimals and fractions that were typed.

use std::borrow::Borrow;

use dashu_base::{SquareRoot, UnsignedAbs};
use dashu_int::UBig;
use knotq_expr::Decimal;

use crate::error::shorten;
use crate::{Error, Result};

/// An exact number: 0.1 is 1/10.
pub type Number = dashu_ratio::RBig;

/// Reads a decimal such as `0.25` or `1e-9`, or a fraction of two, such as `1/3`.
///
/// # Errors
/// If it is neither, or is too long.
pub fn parse_number(text: &str) -> Result<Number> {
    Decimal::read(text).map(|decimal| decimal.exact()).map_err(|fault| {
        Error::new(format!("`{}` {fault}", shorten(text)))
            .help("write a number like 0.25, 1e-9 or \"1/3\"")
    })
}

/// Writes a number so that [`parse_number`] reads it back: as a decimal if it is one.
pub fn format_number(number: &Number) -> String {
    let twos = number.denominator().trailing_zeros().unwrap_or(0);
    let mut rest = number.denominator() >> twos;
    let fives = rest.remove(&UBig::from(5u8)).unwrap_or(0);
    if !rest.is_one() {
        return number.to_string();
    }
    let places = twos.max(fives);
    let scale = UBig::from(10u8).pow(places) / number.denominator();
    let digits = (number.numerator().unsigned_abs() * scale).to_string();
    let sign = if *number < Number::ZERO { "-" } else { "" };
    let exponent = digits.len() as i64 - 1 - places as i64;
    let (digits, places, suffix) = if (-6..15).contains(&exponent) {
        (format!("{digits:0>0$}", places + 1), places, String::new())
    } else {
        let digits = digits.trim_end_matches('0');
        (digits.to_owned(), digits.len() - 1, format!("e{exponent}"))
    };
    let (whole, fraction) = digits.split_at(digits.len() - places);
    format!("{sign}{whole}{}{fraction}{suffix}", if places > 0 { "." } else { "" })
}

/// The square root of a number that is 0 or more, and whether it had to be rounded.
pub(crate) fn square_root(number: &Number) -> (Number, bool) {
    /// Well beyond the 106 bits of a pair of doubles.
    const BITS: usize = 160;
    let scaled = (number.numerator().unsigned_abs() * number.denominator()) << (2 * BITS);
    let root = scaled.sqrt();
    let is_rounded = root.sqr() != scaled;
    (Number::from_parts(root.into(), number.denominator() << BITS), is_rounded)
}

/// The sum of some numbers.
pub fn total(terms: impl IntoIterator<Item = impl Borrow<Number>>) -> Number {
    terms.into_iter().fold(Number::ZERO, |sum, term| sum + term.borrow())
}

/// The nearest double.
pub fn to_f64(number: &Number) -> f64 {
    number.to_f64().value()
}

/// Such as "1 node" or "1,006,006 states".
pub fn counted(count: u64, noun: &str) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{} {noun}{}", groups.join(","), if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_exact() {
        let sum = ["0.1", "2e-1", " 7/10 "].map(|text| parse_number(text).unwrap());
        assert_eq!(&sum[0] + &sum[1] + &sum[2], Number::ONE);
    }

    #[test]
    fn numbers_are_written_as_they_are_read() {
        for text in ["0", "-0.25", "120", "1/3", "-7/6", "1e-300", "2.5e20", "0.000001", "1.25e-7"]
        {
            assert_eq!(format_number(&parse_number(text).unwrap()), text);
        }
    }

    #[test]
    fn what_is_no_number_is_refused() {
        for text in
            ["", ".", "1,5", "1e", "nan", "inf", "1/0", "1/2/3", "1e99999999999", "--1", "1_0"]
        {
            assert!(parse_number(text).is_err(), "{text}");
        }
    }
}
