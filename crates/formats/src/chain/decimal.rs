//! A number as it was typed, small enough to keep millions of.

use std::fmt;

use knotq_markov::{Rational, Scalar, Wide};

/// The limits on a number's length and exponent.
const LONGEST: usize = 1000;
const LARGEST_EXPONENT: u32 = 1000;

/// An exact decimal or fraction, with its nearest double at hand.
#[derive(Clone, Debug)]
pub struct Decimal(Digits);

#[derive(Clone, Debug)]
enum Digits {
    /// `digits` times ten to the `exponent`, with the sign of `rounded`.
    Short { rounded: f64, digits: u64, exponent: i16 },
    /// A decimal with too many figures for that, or beyond a double's range.
    Long(Box<(Wide, Rational)>),
    /// A quotient or the result of a calculation, which nobody has rounded.
    Fraction(Box<(Wide, Rational)>),
}

/// The figures of a decimal, with the power of ten of the last.
#[derive(Clone, Copy)]
pub(super) struct Figures {
    pub digits: u64,
    pub place: i32,
}

impl Figures {
    pub fn count(self) -> i32 {
        self.digits.checked_ilog10().map_or(0, |log| log as i32 + 1)
    }
}

impl Decimal {
    /// Reads a decimal, or a fraction of two.
    pub fn parse(text: &str) -> Option<Self> {
        if let Some(plain) = Self::parse_plain(text) {
            return Some(plain);
        }
        if let Some((above, below)) = text.split_once('/').filter(|(_, below)| !below.contains('/'))
        {
            let below = Some(Self::parse(below)?.exact()).filter(|below| !below.is_zero())?;
            return Some(Self::of_fraction(Self::parse(above)?.exact() / below));
        }
        if text.len() > LONGEST {
            return None;
        }
        let rounded: f64 = text.parse().ok()?;
        let (significand, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let exponent = exponent
            .parse::<i32>()
            .ok()
            .filter(|exponent| exponent.unsigned_abs() <= LARGEST_EXPONENT)?;
        let unsigned = significand.trim_start_matches(['+', '-']);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let figures = || whole.bytes().chain(fraction.bytes());
        if !figures().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let exponent = exponent - fraction.len() as i32;
        match figures().try_fold(0u64, |digits, figure| {
            digits.checked_mul(10)?.checked_add((figure - b'0').into())
        }) {
            Some(digits) if digits == 0 || rounded.is_normal() => {
                Some(Self(Digits::Short { rounded, digits, exponent: exponent as i16 }))
            }
            _ => {
                let digits = [whole, fraction].concat().parse().ok()?;
                let exact = scaled(digits, exponent, text.starts_with('-'));
                Some(Self(Digits::Long(Box::new((Wide::from(&exact), exact)))))
            }
        }
    }

    /// The usual case, in one pass: a few figures, and perhaps a point. The figures and the power of
    /// ten are both exact as doubles, so their quotient is rounded correctly.
    fn parse_plain(text: &str) -> Option<Self> {
        const MOST_FIGURES: usize = 15;
        if text.len() > MOST_FIGURES || !text.starts_with(|sign: char| sign.is_ascii_digit()) {
            return None;
        }
        let (mut digits, mut places) = (0u64, None);
        for (index, byte) in text.bytes().enumerate() {
            match byte {
                b'0'..=b'9' => digits = 10 * digits + u64::from(byte - b'0'),
                b'.' if places.is_none() => places = Some(text.len() - index - 1),
                _ => return None,
            }
        }
        let places = places.unwrap_or(0);
        let rounded = digits as f64 / 10u64.pow(places as u32) as f64;
        Some(Self(Digits::Short { rounded, digits, exponent: -(places as i16) }))
    }

    /// What tells a positive decimal from all others, unless it is a long one.
    pub(super) fn key(&self) -> Option<(u64, i16)> {
        match self.0 {
            Digits::Short { rounded, digits, exponent } if rounded > 0.0 => {
                Some((digits, exponent))
            }
            _ => None,
        }
    }

    /// A double, as the shortest decimal that it is nearest to.
    pub fn of_f64(value: f64) -> Option<Self> {
        Self::parse(&format!("{value:e}"))
    }

    pub(super) fn of_fraction(exact: Rational) -> Self {
        Self(Digits::Fraction(Box::new((Wide::from(&exact), exact))))
    }

    /// Its figures, unless it is a fraction. Those beyond a double's only spell out that double, as
    /// in NumPy's 3.330000000000000182e-01.
    pub(super) fn figures(&self) -> Option<Figures> {
        const OF_A_DOUBLE: u64 = 10u64.pow(16);
        let typed = |decimal: &Self| match decimal.0 {
            Digits::Short { digits, exponent, .. } => {
                Some(Figures { digits, place: exponent.into() })
            }
            Digits::Long(_) | Digits::Fraction(_) => None,
        };
        if matches!(self.0, Digits::Fraction(_)) {
            return None;
        }
        let shortest = || typed(&Self::of_f64(self.rounded().to_f64()?)?);
        let found = typed(self).filter(|figures| figures.digits < OF_A_DOUBLE).or_else(shortest);
        Some(found.unwrap_or(Figures { digits: OF_A_DOUBLE, place: i16::MIN.into() }))
    }

    /// The nearest floating-point number.
    pub fn rounded(&self) -> Wide {
        match &self.0 {
            Digits::Short { rounded, .. } => (*rounded).into(),
            Digits::Long(long) | Digits::Fraction(long) => long.0,
        }
    }

    /// The number that this many percent are.
    pub(super) fn percent(&self) -> Self {
        let shifted = |Figures { digits, place }| Self::parse(&format!("{digits}e{}", place - 2));
        let typed = self.figures().filter(|_| self.key().is_some());
        let exact = self.exact() / Rational::from(100u8);
        // As a decimal it still shows how finely it was typed.
        let decimal = typed.and_then(shifted).filter(|decimal| decimal.exact() == exact);
        decimal.unwrap_or_else(|| Self::of_fraction(exact))
    }

    fn exact(&self) -> Rational {
        match &self.0 {
            Digits::Short { rounded, digits, exponent } => {
                scaled((*digits).into(), (*exponent).into(), *rounded < 0.0)
            }
            Digits::Long(long) | Digits::Fraction(long) => long.1.clone(),
        }
    }

    pub(super) fn to<T: Scalar>(&self) -> T {
        T::from_either(self.rounded(), || self.exact())
    }

    pub(super) fn is_zero(&self) -> bool {
        self.rounded() == Wide::default()
    }

    pub(super) fn is_negative(&self) -> bool {
        self.rounded() < Wide::default()
    }
}

fn scaled(digits: Rational, exponent: i32, is_negative: bool) -> Rational {
    let magnitude = digits * Rational::from(10u8).pow(exponent as isize);
    if is_negative { -magnitude } else { magnitude }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rounded().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plain_decimal_is_read_as_it_is_with_an_exponent() {
        for step in 0..20_000u64 {
            let figures = (step.pow(3) * 7919 % 10u64.pow(14)).to_string();
            let (whole, fraction) = figures.split_at(1 + step as usize % figures.len());
            let plain = Decimal::parse_plain(&format!("{whole}.{fraction}")).unwrap();
            let general = Decimal::parse(&format!("{whole}.{fraction}e0")).unwrap();
            assert_eq!((plain.rounded(), plain.exact()), (general.rounded(), general.exact()));
        }
        assert!(Decimal::parse("1.2.3").is_none());
    }
}
