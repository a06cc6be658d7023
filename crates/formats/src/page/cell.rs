//! One cell of a table, and how numbers are written.

use knotq_markov::Wide;

/// One cell of a table.
#[derive(Clone, Debug)]
pub enum Cell {
    /// Nothing.
    Empty,
    /// Words, which stay words in every format.
    Text(String),
    /// A number that is rounded to the page's digits.
    Number(Wide),
    /// A number that a person needs only so many digits of. With none, it shows as `~3e-5`.
    Brief(Wide, usize),
    /// A number that is written as it is: a count, a fraction, or a parameter as it was typed.
    Figure(String),
    /// Infinity.
    Infinite,
}

impl Cell {
    /// A cell of words.
    pub fn text(words: impl Into<String>) -> Self {
        Self::Text(words.into())
    }

    /// A number with at most so many significant digits.
    pub fn brief(number: f64, digits: usize) -> Self {
        match number.into() {
            Self::Number(number) => Self::Brief(number, digits),
            other => other,
        }
    }

    pub(super) fn is_numeric(&self) -> bool {
        !matches!(self, Self::Empty | Self::Text(_))
    }

    /// With no `digits`, a number has all of its own.
    pub(super) fn written(&self, digits: Option<usize>) -> String {
        match (self, digits) {
            (Self::Empty, _) => String::new(),
            (Self::Text(text) | Self::Figure(text), _) => text.clone(),
            (Self::Number(number), Some(digits)) => rounded(*number, digits),
            (Self::Brief(number, 0), Some(_)) => format!("~{}", rounded(*number, 1)),
            (Self::Brief(number, own), Some(digits)) => rounded(*number, digits.min(*own)),
            (Self::Number(number) | Self::Brief(number, _), None) => number.to_string(),
            (Self::Infinite, _) => "inf".into(),
        }
    }
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        match number {
            f64::INFINITY => Self::Infinite,
            _ if number.is_finite() => Self::Number(number.into()),
            _ => Self::Empty,
        }
    }
}

impl From<Option<f64>> for Cell {
    fn from(number: Option<f64>) -> Self {
        number.map_or(Self::Empty, Self::from)
    }
}

/// A number to so many significant digits, without trailing zeros: `168.618`, `0.0031` or `3.1e-9`.
pub fn rounded(number: impl Into<Wide>, digits: usize) -> String {
    let scientific = format!("{:.*e}", digits.max(1) - 1, number.into());
    let Some((significand, exponent)) = scientific.split_once('e') else { return scientific };
    let (sign, significand) =
        significand.strip_prefix('-').map_or(("", significand), |rest| ("-", rest));
    let figures = significand.replace('.', "");
    let figures = figures.trim_end_matches('0');
    match exponent.parse::<isize>().unwrap_or(isize::MAX) {
        _ if figures.is_empty() => "0".into(),
        exponent @ -4..0 => format!("{sign}0.{}{figures}", "0".repeat(exponent.unsigned_abs() - 1)),
        exponent if (0..digits.clamp(4, 9) as isize).contains(&exponent) => {
            let figures = format!("{figures:0<0$}", exponent as usize + 1);
            let (whole, fraction) = figures.split_at(exponent as usize + 1);
            format!("{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." })
        }
        _ => {
            format!("{sign}{}e{exponent}", significand.trim_end_matches('0').trim_end_matches('.'))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_values_never_print_as_zero() {
        let cases = [
            (3.1e-9, "3.1e-9"),
            (0.003_14, "0.00314"),
            (168.62, "169"),
            (-0.5, "-0.5"),
            (0.0, "0"),
            (999.9, "1000"),
            (1e20, "1e20"),
            (12345.0, "1.23e4"),
        ];
        for (number, text) in cases {
            assert_eq!(rounded(number, 3), text);
        }
    }
}
