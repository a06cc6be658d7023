//! Values and their errors, as JSON, as cells and in words.

use knotq_formats::page::{Cell, rounded};
use serde_json::Value as Json;

use crate::Value;

/// The error of a fit is only estimated, so it never vouches for more digits than these.
const FITTED_DIGITS: usize = 6;

/// A truth value, a number if a double holds it, or else a string such as `"1.3e+412"` or `"inf"`.
pub fn json_value(value: &Value) -> Json {
    if let Some(truth) = value.truth() {
        return truth.into();
    }
    match value.to_wide() {
        None => "inf".into(),
        Some(wide) => wide.to_f64().map_or_else(
            || wide.to_string().replace('e', "e+").replace("+-", "-").into(),
            Json::from,
        ),
    }
}

/// The values that are known exactly, each as `p/q`.
pub fn json_fractions<'a>(values: impl Iterator<Item = (&'a str, &'a Value)>) -> Json {
    let fraction = |value: &Value| match value.to_wide() {
        None => Some("inf".to_owned()),
        Some(_) => value.exact().map(ToString::to_string),
    };
    json_object(values.filter_map(|(name, value)| Some((name, fraction(value)?.into()))))
}

/// A number, or `"inf"`.
pub fn json_number(number: f64) -> Json {
    if number == f64::INFINITY { "inf".into() } else { number.into() }
}

/// An object with one entry for each name.
pub fn json_object<'a>(entries: impl IntoIterator<Item = (&'a str, Json)>) -> Json {
    Json::Object(entries.into_iter().map(|(name, value)| (name.to_owned(), value)).collect())
}

/// An object with the key `warnings`, if there are any.
pub fn with_warnings(mut json: Json, warnings: &[String]) -> Json {
    if !warnings.is_empty() {
        json["warnings"] = warnings.into();
    }
    json
}

/// A value in a table.
pub fn cell(value: &Value) -> Cell {
    match value.truth() {
        Some(truth) => Cell::Figure(truth.to_string()),
        None => value.to_wide().map_or(Cell::Infinite, Cell::Number),
    }
}

/// A relative error in words.
pub fn accuracy(relative_error: Option<f64>) -> String {
    match relative_error {
        Some(0.0) => "no rounding error".into(),
        // Rounded up, as it is a bound.
        Some(error) => format!("relative error below {:.1e}", error * 1.05),
        None => "an approximation of the model, with no error bound".into(),
    }
}

/// The digits that a relative error leaves right, up to `most`.
pub fn digits_within(relative_error: Option<f64>, most: usize) -> usize {
    (-relative_error.unwrap_or(1e-8).log10()).clamp(1.0, most as f64) as usize
}

/// A value as a cell. If it rests on a fit, a person sees only the digits that survive its error.
pub fn fitted_cell(value: &Value, fit_error: Option<f64>) -> Cell {
    let fit_error = fit_error.filter(|&error| error > 0.0);
    let (Cell::Number(number), Some(error)) = (cell(value), fit_error) else { return cell(value) };
    // The last digit is worth at least half of the error, whose estimate has a margin of two.
    let magnitude = number.abs().log10();
    let digits = magnitude.floor() - (magnitude + (error / 2.0).log10()).ceil() + 1.0;
    Cell::Brief(number, (digits as usize).clamp(usize::from(error < 1.0), FITTED_DIGITS))
}

/// The note under a result that rests on these fitted times, if there are any.
pub fn fit_note(fitted: &[String]) -> Option<String> {
    let paths = fitted.join(", ");
    (!fitted.is_empty())
        .then(|| format!("Fitted by phases: {paths}. --method simulation takes the true times."))
}

/// The error of a fit in words.
pub fn fit_accuracy(fit_error: f64) -> String {
    format!("times are fitted, with an estimated relative error of up to {}", rounded(fit_error, 1))
}
