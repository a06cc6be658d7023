//! A number as it was typed, small enough to keep millions of.

use std::fmt;

use knotq_markov::{Rational, Scalar, Wide};

/// Limits that are far beyond any real input, and keep every fraction quick to work with.
const MAX_LENGTH: usize = 1000;
const MAX_EXPONENT: u64 = 1000;

/// Why a text is not read as a number. Its words follow that text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "each has its message")]
pub enum BadNumber {
    #[error("is not a number")]
    Malformed,
    #[error("has over {MAX_LENGTH} characters")]
    TooLong,
    #[error("has an exponent beyond ±{MAX_EXPONENT}")]
    HugeExponent,
    #[error("divides by zero")]
    ZeroDenominator,
}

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

/// The figures of a decimal, as they were typed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Figures {
    /// All of them, without the point.
    pub digits: u64,
    /// The power of ten of the last.
    pub place: i32,
}

impl Figures {
    /// How many are significant.
    pub fn count(self) -> i32 {
        self.digits.checked_ilog10().map_or(0, |log| log as i32 + 1)
    }
}

impl Decimal {
    /// Reads a decimal such as `0.25` or `1e-9`, or a fraction of two, such as `1/3`.
    ///
    /// # Errors
    /// If the text is neither, or is beyond the limits.
    pub fn read(text: &str) -> Result<Self, BadNumber> {
        let Some((above, below)) = text.split_once('/') else { return Self::read_decimal(text) };
        let (above, below) = (Self::read_decimal(above)?, Self::read_decimal(below)?);
        if below.is_zero() {
            return Err(BadNumber::ZeroDenominator);
        }
        Ok(Self::of_fraction(above.exact() / below.exact()))
    }

    /// [Reads](Self::read) one of the millions of numbers in a file, most of which are plain.
    #[inline]
    pub fn parse(text: &str) -> Option<Self> {
        Self::parse_plain(text).or_else(|| Self::read(text).ok())
    }

    fn read_decimal(text: &str) -> Result<Self, BadNumber> {
        let text = text.trim();
        if text.len() > MAX_LENGTH {
            return Err(BadNumber::TooLong);
        }
        let is_negative = text.starts_with(['-', '−']);
        let unsigned = text.strip_prefix(['+', '-', '−']).unwrap_or(text);
        let (significand, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = significand.split_once('.').unwrap_or((significand, ""));
        let figures = || whole.bytes().chain(fraction.bytes());
        let (Ok(size), Ok(exponent)) = (unsigned.parse::<f64>(), exponent.parse::<i64>()) else {
            return Err(BadNumber::Malformed);
        };
        // Rust also reads `inf`, `nan` and a second sign.
        if !figures().all(|byte| byte.is_ascii_digit()) {
            return Err(BadNumber::Malformed);
        }
        if exponent.unsigned_abs() > MAX_EXPONENT {
            return Err(BadNumber::HugeExponent);
        }
        let exponent = exponent as i16 - fraction.len() as i16;
        let digits = figures().try_fold(0u64, |digits, figure| {
            digits.checked_mul(10)?.checked_add((figure - b'0').into())
        });
        if let Some(digits) = digits.filter(|&digits| digits == 0 || size.is_normal()) {
            let rounded = if is_negative { -size } else { size };
            return Ok(Self(Digits::Short { rounded, digits, exponent }));
        }
        let digits = [whole, fraction].concat().parse().map_err(|_| BadNumber::Malformed)?;
        let exact = scaled(digits, exponent, is_negative);
        Ok(Self(Digits::Long(Box::new((Wide::from(&exact), exact)))))
    }

    /// The usual case, in one pass: a few figures, and perhaps a point. The figures and the power of
    /// ten are both exact as doubles, so their quotient is rounded correctly.
    #[inline]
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
    #[inline]
    pub fn key(&self) -> Option<(u64, i16)> {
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

    /// A number that nobody has rounded.
    pub fn of_fraction(exact: Rational) -> Self {
        Self(Digits::Fraction(Box::new((Wide::from(&exact), exact))))
    }

    /// Its figures, unless it is a fraction. Those beyond a double's only spell out that double, as
    /// in NumPy's 3.330000000000000182e-01.
    pub fn figures(&self) -> Option<Figures> {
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
    #[inline]
    pub fn rounded(&self) -> Wide {
        match &self.0 {
            Digits::Short { rounded, .. } => (*rounded).into(),
            Digits::Long(long) | Digits::Fraction(long) => long.0,
        }
    }

    /// The number that this many percent are.
    pub fn percent(&self) -> Self {
        let shifted = |Figures { digits, place }| Self::parse(&format!("{digits}e{}", place - 2));
        let typed = self.figures().filter(|_| self.key().is_some());
        let exact = self.exact() / Rational::from(100u8);
        // As a decimal it still shows how finely it was typed.
        let decimal = typed.and_then(shifted).filter(|decimal| decimal.exact() == exact);
        decimal.unwrap_or_else(|| Self::of_fraction(exact))
    }

    /// The fraction that it equals.
    pub fn exact(&self) -> Rational {
        match &self.0 {
            Digits::Short { rounded, digits, exponent } => {
                scaled((*digits).into(), *exponent, *rounded < 0.0)
            }
            Digits::Long(long) | Digits::Fraction(long) => long.1.clone(),
        }
    }

    /// The number of a kind that a chain is solved in.
    pub fn to<T: Scalar>(&self) -> T {
        T::from_either(self.rounded(), || self.exact())
    }

    /// Whether it is 0.
    #[inline]
    pub fn is_zero(&self) -> bool {
        self.rounded() == Wide::default()
    }

    /// Whether it is below 0.
    #[inline]
    pub fn is_negative(&self) -> bool {
        self.rounded() < Wide::default()
    }
}

fn scaled(digits: Rational, exponent: i16, is_negative: bool) -> Rational {
    let magnitude = digits * Rational::from(10u8).pow(exponent.into());
    if is_negative { -magnitude } else { magnitude }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rounded().fmt(f)
    }
}
