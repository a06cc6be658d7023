//! Chances as they were typed, and what their sum was meant to be.
//!
//! 0.33 three times means thirds, but 0.99 means 0.99. Only the digits can tell those apart.

use std::fmt;

use crate::fields::Domain;
use crate::json::{Json, Value};
use crate::{Number, Result, format_number, parse_number, to_f64, total};

/// The largest denominator that people write as a rounded decimal, other than in an equal split.
const SIMPLE_DENOMINATOR: usize = 12;
/// A decimal with fewer places, such as 0.3, is never taken for a rounding.
const ROUNDED_PLACES: usize = 2;
/// Nor is one with fewer than this taken to be cut short, unless it is of thirds: 0.55 and 0.44 are
/// not ninths.
const TRUNCATED_PLACES: usize = 3;
/// A program that prints a double gives it at least so many significant digits, unless it is short.
const DOUBLE_DIGITS: usize = 15;
/// The share by which a few operations in doubles can move a number.
const DOUBLE_NOISE: f64 = 2.0 * f64::EPSILON;

/// One chance, with how finely it was typed.
#[derive(Clone, Debug)]
pub struct Chance {
    /// Exactly as typed.
    pub value: Number,
    /// Its decimal places, unless it is a fraction or is otherwise known to be exact.
    places: Option<usize>,
}

/// How chances that do not sum to 1 are made to.
pub struct Mended {
    /// They sum to 1.
    pub values: Vec<Number>,
    /// What was done, unless that is beneath notice.
    pub remark: Option<Mending>,
}

/// What was done to chances that did not sum to 1.
#[derive(Clone, Debug, PartialEq)]
pub enum Mending {
    /// They were taken for roundings of these fractions.
    ReadAs(Vec<Number>),
    /// They were divided by their sum.
    Rescaled,
}

impl fmt::Display for Mending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ReadAs(values) => {
                let listed: Vec<String> = values.iter().map(Number::to_string).collect();
                write!(f, "it was read as {}", listed.join(", "))
            }
            Self::Rescaled => f.write_str("it was rescaled to 1"),
        }
    }
}

impl Chance {
    /// Reads a decimal or a fraction.
    ///
    /// # Errors
    /// If it is neither.
    pub fn parse(text: &str) -> Result<Self> {
        Ok(Self::typed(parse_number(text)?, text))
    }

    /// Reads one from a model, where it has this `name`. One that was set by its path is exact.
    pub(crate) fn read(json: &Json, name: impl Fn() -> String) -> Result<Self> {
        let value = Domain::Probability.read(json, name)?;
        let chance = match &json.value {
            Value::Bare(text) | Value::Text(text) => Self::typed(value, text),
            _ => Self { value, places: None },
        };
        Ok(if json.span.is_some() { chance } else { chance.exact() })
    }

    fn typed(value: Number, text: &str) -> Self {
        let (significand, exponent) = text.trim().split_once(['e', 'E']).unwrap_or((text, "0"));
        let decimals = significand.trim().split_once('.').map_or(0, |(_, digits)| digits.len());
        let places = (decimals as i64 - exponent.parse().unwrap_or(0)).max(0) as usize;
        Self { value, places: (!text.contains('/')).then_some(places) }
    }

    /// The same number as one that nobody has rounded, unless it is plainly a double.
    fn exact(self) -> Self {
        let rest = Self { value: Number::ONE - &self.value, ..self.clone() };
        if self.is_double() && rest.is_double() { self } else { Self { places: None, ..self } }
    }

    /// A text that is read back as [`exact`](Self::exact) in any row.
    pub(crate) fn exact_text(text: &str) -> String {
        let Ok(chance) = Self::parse(text) else { return text.to_owned() };
        let is_rounding = |parts| chance.as_share_of(parts).is_some_and(|it| it != chance.value);
        let may_mislead = chance.is_double() || (1..=SIMPLE_DENOMINATOR).any(is_rounding);
        match chance.clone().exact().places {
            None if may_mislead => chance.value.to_string(),
            _ => text.to_owned(),
        }
    }

    /// One in the last place that was typed.
    fn unit(&self) -> f64 {
        self.places.map_or(0.0, |places| 10f64.powi(-(places as i32)))
    }

    fn is_double(&self) -> bool {
        let least = self.unit() * 10f64.powi(DOUBLE_DIGITS as i32 - 1);
        self.places.is_some() && to_f64(&self.value) >= least
    }

    /// The multiple of 1/`parts` that it is, or is a rounding of.
    fn as_share_of(&self, parts: usize) -> Option<Number> {
        let share = Number::from((&self.value * Number::from(parts)).round()) / Number::from(parts);
        let gap = &share - &self.value;
        if gap.is_zero() {
            return Some(share);
        }
        let places = self.places.filter(|&places| places >= ROUNDED_PLACES)?;
        let units = to_f64(&(gap * Number::from(10u8).pow(places as _)));
        let may_be_cut = places >= TRUNCATED_PLACES || parts == 3;
        let is_near = units.abs() <= 0.5 || (may_be_cut && units > 0.0 && units < 1.0);
        is_near.then_some(share)
    }
}

/// The sum of some chances.
pub fn sum(chances: &[Chance]) -> Number {
    total(chances.iter().map(|chance| &chance.value))
}

/// Makes chances sum to 1 if they miss it only by the noise of doubles.
pub(crate) fn without_noise(chances: &[Chance]) -> Option<Mended> {
    let doubles = chances.iter().filter(|chance| chance.is_double());
    let noise = doubles.map(|chance| chance.unit() / 2.0 + DOUBLE_NOISE * to_f64(&chance.value));
    let gap = sum(chances) - Number::ONE;
    let noise: f64 = noise.sum();
    (gap.is_zero() || (noise > 0.0 && to_f64(&gap).abs() <= noise))
        .then(|| Mended { values: rescaled(chances), remark: None })
}

/// The simple fractions that sum to 1, if the chances are their roundings.
pub(crate) fn as_simple_fractions(chances: &[Chance]) -> Option<Mended> {
    (1..=SIMPLE_DENOMINATOR).chain([chances.len().max(1)]).find_map(|parts| {
        let shares = chances.iter().map(|chance| chance.as_share_of(parts));
        let values: Vec<Number> = shares.collect::<Option<_>>()?;
        let is_whole = total(&values).is_one();
        is_whole.then(|| Mended { remark: Some(Mending::ReadAs(values.clone())), values })
    })
}

/// Makes chances sum to 1 that must do so, if their digits can explain the gap.
pub fn made_whole(chances: &[Chance]) -> Option<Mended> {
    if let Some(mended) = without_noise(chances).or_else(|| as_simple_fractions(chances)) {
        return Some(mended);
    }
    // JSON drops zeros at the end, so 0.5 beside 0.251 stands for 0.500.
    let places: Vec<usize> = chances.iter().map(|chance| chance.places).collect::<Option<_>>()?;
    let finest = places.into_iter().max().filter(|&places| places >= ROUNDED_PLACES)?;
    let units = (sum(chances) - Number::ONE) * Number::from(10u8).pow(finest as _);
    (2.0 * to_f64(&units).abs() < chances.len() as f64)
        .then(|| Mended { values: rescaled(chances), remark: Some(Mending::Rescaled) })
}

/// Such as "`whose` sums to 0.99".
pub fn misfit(whose: &str, sum: &Number) -> String {
    format!("{whose} sums to {}", crate::shorten(&format_number(sum)))
}

fn rescaled(chances: &[Chance]) -> Vec<Number> {
    let sum = sum(chances);
    chances.iter().map(|chance| &chance.value / &sum).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(text: &str) -> Vec<Chance> {
        text.split(' ').map(|text| Chance::parse(text).unwrap()).collect()
    }

    fn listed(mended: Option<Mended>) -> Option<String> {
        Some(mended?.values.iter().map(Number::to_string).collect::<Vec<_>>().join(" "))
    }

    #[test]
    fn roundings_of_simple_fractions_are_those_fractions() {
        for (typed, meant) in [
            ("0.33 0.33 0.33", "1/3 1/3 1/3"),
            ("0.66 0.33", "2/3 1/3"),
            ("0.5 0.166 0.166 1.66e-1", "1/2 1/6 1/6 1/6"),
            ("0.17 0.17 0.17 0.17 0.17 0.17", "1/6 1/6 1/6 1/6 1/6 1/6"),
            ("0.14 0.14 0.71", "1/7 1/7 5/7"),
            ("1/3 0.33 0.33", "1/3 1/3 1/3"),
        ] {
            assert_eq!(listed(as_simple_fractions(&row(typed))).as_deref(), Some(meant));
        }
        let split = as_simple_fractions(&row(&["0.071"; 14].join(" "))).unwrap();
        assert_eq!(split.values[0].to_string(), "1/14");
    }

    #[test]
    fn other_gaps_are_meant() {
        let exits = ["0.99", "0.995", "0.9999999999", "0.999999999999999", "0.5 0.49", "0.55 0.44"];
        for typed in exits.into_iter().chain(["0.3 0.3 0.3", "0.330 0.330 0.330", "0.98 0.01"]) {
            let chances = row(typed);
            assert!(without_noise(&chances).or(as_simple_fractions(&chances)).is_none(), "{typed}");
        }
    }

    #[test]
    fn the_noise_of_doubles_is_no_gap() {
        for typed in ["0.9999999999999999", "0.30000000000000004 0.7", "0.5 0.49999999999999994"] {
            assert!(without_noise(&row(typed)).unwrap().remark.is_none(), "{typed}");
        }
    }

    #[test]
    fn a_sum_is_rescaled_only_within_the_digits_typed() {
        assert_eq!(
            listed(made_whole(&row("0.5 0.251 0.25"))).unwrap(),
            "500/1001 251/1001 250/1001"
        );
        for typed in ["0.5 0.505", "0.9000 0.0940", "0.5 0.51", "0.4 0.4 0.3", "1/2 0.251 0.25"] {
            assert!(made_whole(&row(typed)).is_none(), "{typed}");
        }
    }

    #[test]
    fn an_exact_text_is_no_rounding() {
        let texts = ["0.33", "0.25", "0.9999999999999999", "0.3333333333333333", "x"];
        assert_eq!(
            texts.map(Chance::exact_text),
            ["33/100", "0.25", "9999999999999999/10000000000000000", "0.3333333333333333", "x"]
        );
    }
}
