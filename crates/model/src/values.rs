//! Lists and ranges of values: `a,b,c`, `start:stop` and `start:stop:step`.

use crate::error::shorten;
use crate::{Error, Number, Result, format_number, limits, parse_number, to_f64};

/// The values that a text stands for, each as the text of a number. A range is stepped exactly,
/// and includes its stop if it lands on it. The word `unlimited` may stand for a queue capacity.
///
/// # Errors
/// If it is malformed or has more values than [`limits::POINTS`].
pub fn parse_values(text: &str) -> Result<Vec<String>> {
    let mut values = Vec::new();
    for item in text.split(',') {
        match item.trim() {
            word if crate::fields::means_unlimited(word) => values.push("inf".to_owned()),
            word if word.parse::<bool>().is_ok() => values.push(word.to_owned()),
            _ if item.contains(':') => extend(&mut values, item)?,
            _ => values.push(format_number(&parse_number(item)?)),
        }
    }
    Ok(values)
}

/// How many values a text stands for, without listing them. A part that is malformed counts as one.
pub fn count_values(text: &str) -> f64 {
    text.split(',').map(|item| steps(item).map_or(1.0, |(.., count)| count)).sum()
}

/// The start, the step and the number of values of a range.
fn steps(item: &str) -> Result<(Number, Number, f64)> {
    let malformed = |fault: String| Error::new(fault).help("write start:stop:step");
    let range = match item.split(':').collect::<Vec<_>>()[..] {
        [start, stop] => [start, stop, "1"],
        [start, stop, step] => [start, stop, step],
        _ => return Err(malformed(format!("`{}` is not a range", shorten(item)))),
    };
    let [start, stop, step] = range.map(parse_number);
    let (start, stop, step) = (start?, stop?, step?);
    if step.is_zero() {
        return Err(malformed(format!("the step of `{}` is zero", shorten(item))));
    }
    let spans = (&stop - &start) / &step;
    // PRISM and MATLAB put the step in the middle, and 1:2:10 would be the one point 1.
    let is_swapped = item.split(':').count() == 3
        && !stop.is_zero()
        && stop != step
        && (&step - &start) / &stop >= Number::ONE;
    let fault = match &spans {
        spans if *spans < Number::ZERO => "leads away from its stop",
        spans if *spans < Number::ONE && (!spans.is_zero() || is_swapped) => {
            "passes its stop at once"
        }
        _ => return Ok((start, step, to_f64(&spans.floor().into()) + 1.0)),
    };
    let [start, stop, step] = range.map(str::trim);
    let help = if is_swapped {
        format!("the step comes last: for steps of {stop} to {step}, write {start}:{step}:{stop}")
    } else {
        "write start:stop:step, as in 0:1:0.1, or 10:1:-1 to count down".to_owned()
    };
    Err(Error::new(format!("the step of `{}` {fault}", shorten(item))).help(help))
}

fn extend(values: &mut Vec<String>, item: &str) -> Result<()> {
    let (start, step, count) = steps(item)?;
    if values.len() as f64 + count > limits::POINTS as f64 {
        let error = Error::new(format!(
            "`{}` has {count:.3e} points, and the limit is {}",
            shorten(item),
            limits::POINTS
        ));
        return Err(error.help("take a larger step"));
    }
    values.extend(
        (0..count as u64).map(|index| format_number(&(&start + &step * Number::from(index)))),
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_step_in_decimal() {
        assert_eq!(parse_values("0.1:0.3:0.1").unwrap(), ["0.1", "0.2", "0.3"]);
        assert_eq!(
            parse_values("1/4, 2:4, 9:8:-0.6,unlimited").unwrap(),
            ["0.25", "2", "3", "4", "9", "8.4", "inf"]
        );
        assert_eq!(count_values("1/4, 2:4, 9:8:-0.6,unlimited"), 7.0);
    }

    #[test]
    fn a_step_in_the_middle_is_refused_with_the_right_order() {
        for (text, right) in
            [("1:2:10", "1:10:2"), ("1:1:10", "1:10:1"), ("5:1:9", "5:9:1"), ("0:0.1:1", "0:1:0.1")]
        {
            assert!(parse_values(text).unwrap_err().help.unwrap().contains(right), "{text}");
        }
        assert!(parse_values("0.1:0.9").is_err());
        assert_eq!(parse_values("5:5,0.5:0.5,3:3:1,0:2:2").unwrap(), ["5", "0.5", "3", "0", "2"]);
    }

    #[test]
    fn malformed_ranges_are_refused() {
        for text in ["", "1,,2", "1:2:0", "2:1", "1:2:3:4", "a:b", "0:1e9", "0:1:1e-900"] {
            assert!(parse_values(text).is_err(), "{text}");
        }
    }
}
