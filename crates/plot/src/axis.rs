//! An axis for numbers of any magnitude, with round ticks.

use std::ops::Range;

use knotq_markov::Wide;

use crate::Scale;

/// Values this many decades apart get a logarithmic axis, and the second if that would leave some out.
const DECADES: f64 = 2.5;
const DECADES_WITH_ZEROS: f64 = 7.5;

const MOST_TICKS: usize = 12;
/// Beyond this many decades from 1, values have no place on a linear axis.
const LINEAR_DECADES: f64 = 300.0;

/// Positions along it are the values themselves, or their logarithms.
#[derive(Clone)]
pub(crate) struct Axis {
    span: Range<f64>,
    is_log: bool,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// An axis that holds `values` with a margin, but for the ends that a `range` fixes.
    pub fn new(values: &[Wide], scale: Scale, range: [Option<f64>; 2]) -> Self {
        let [low, high] = range.map(|end| end.map(Wide::from));
        let is_within = |value: &Wide| {
            low.is_none_or(|low| *value >= low) && high.is_none_or(|high| *value <= high)
        };
        let values: Vec<Wide> =
            values.iter().copied().filter(is_within).chain(low).chain(high).collect();
        let logs = || values.iter().map(|value| value.log10()).filter(|log| log.is_finite());
        let (least, most) = extremes(logs());
        let decades = if logs().count() == values.len() { DECADES } else { DECADES_WITH_ZEROS };
        let wants_log = match scale {
            Scale::Auto => most - least >= decades && range[0].is_none_or(|low| low > 0.0),
            scale => scale == Scale::Log,
        };
        let is_log = least <= most && (wants_log || most.abs() > LINEAR_DECADES);
        let position = |value: Wide| position(value, is_log);
        let (least, most) = extremes(values.iter().copied().filter_map(position));
        let (least, most) = if least <= most { (least, most) } else { (0.0, 1.0) };
        // Differences that are only rounding would fill the plot.
        let margin = match most {
            _ if most - least > 1e-9 * most.abs() => 0.04 * (most - least),
            0.0 => 1.0,
            _ => 0.1 * most.abs(),
        };
        let start = low.and_then(position).unwrap_or(least - margin);
        let end = high.and_then(position).unwrap_or(most + margin);
        // The user's one end may lie beyond the other, which the panel has fixed.
        let span = start..if start < end { end } else { start + start.abs().max(1.0) };
        Self { ticks: if is_log { log_ticks(&span) } else { linear_ticks(&span) }, span, is_log }
    }

    /// Drops the ticks between whole numbers, if the values are such.
    pub fn for_whole_numbers(mut self, are_whole: bool) -> Self {
        let stay = !are_whole || self.is_log;
        self.ticks.retain(|(position, _)| stay || (position - position.round()).abs() < 1e-9);
        self
    }

    /// An axis with one slot for each label. Of many, only some are shown.
    pub fn of_labels(labels: Vec<String>, most: usize) -> Self {
        let (span, stride) = (-0.5..labels.len() as f64 - 0.5, labels.len().div_ceil(most).max(1));
        let ticks = (0u32..).map(f64::from).zip(labels).step_by(stride).collect();
        Self { span, is_log: false, ticks }
    }

    /// How far along a position is, from 0 to 1.
    pub fn share(&self, position: f64) -> f64 {
        (position - self.span.start) / (self.span.end - self.span.start)
    }

    /// How far along a value is, unless it has no position.
    pub fn place(&self, value: Wide) -> Option<f64> {
        Some(self.share(position(value, self.is_log)?))
    }

    /// The same, with such a value before the start, as 0 is on a logarithmic axis.
    pub fn share_of(&self, value: Wide) -> f64 {
        self.place(value).unwrap_or(f64::NEG_INFINITY)
    }

    /// How far along each tick is, with its label.
    pub fn ticks(&self) -> impl ExactSizeIterator<Item = (f64, &str)> {
        self.ticks.iter().map(|(position, label)| (self.share(*position), &**label))
    }
}

fn position(value: Wide, is_log: bool) -> Option<f64> {
    if is_log {
        return Some(value.log10()).filter(|position| position.is_finite());
    }
    Some(value.saturating_f64()).filter(|position| position.abs().log10() <= LINEAR_DECADES)
}

fn extremes(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
        (low.min(value), high.max(value))
    })
}

/// Multiples of 1, 2 or 5 times a power of ten, about six of them.
fn round_values(span: &Range<f64>, least_step: f64) -> Vec<f64> {
    let rough = ((span.end - span.start) / 7.0).max(least_step);
    let power = 10f64.powf(rough.log10().floor());
    let factor = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= rough);
    let step = factor.unwrap_or(10.0) * power;
    // An end that the user has fixed is a tick, however the division rounds.
    let multiples =
        (span.start / step - 1e-9).ceil() as i64..=(span.end / step + 1e-9).floor() as i64;
    multiples.take(MOST_TICKS).map(|multiple| multiple as f64 * step).collect()
}

fn linear_ticks(span: &Range<f64>) -> Vec<(f64, String)> {
    let values = round_values(span, 0.0);
    // One notation serves the whole axis: that of its largest value.
    let largest = values.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    let write = if is_plain(largest) { plain } else { scientific };
    values.into_iter().map(|value| (value, write(value))).collect()
}

fn log_ticks(span: &Range<f64>) -> Vec<(f64, String)> {
    let decades = round_values(span, 1.0);
    if span.end - span.start >= 2.0 {
        return decades.into_iter().map(|decade| (decade, power_of_ten(decade as i64))).collect();
    }
    let decade = span.start.floor();
    let within = 10f64.powf(span.start - decade)..10f64.powf(span.end - decade);
    let values = if within.end > 5.0 * within.start {
        vec![1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0]
    } else {
        round_values(&within, 0.0)
    };
    let tick = |value: f64| {
        let words = if decade.abs() < LINEAR_DECADES {
            label(value * 10f64.powf(decade))
        } else {
            format!("{}×{}", label(value), power_of_ten(decade as i64))
        };
        (decade + value.log10(), words)
    };
    values.into_iter().filter(|value| within.contains(value)).map(tick).collect()
}

/// A number without the noise of its last digits.
pub fn label(value: f64) -> String {
    if is_plain(value) { plain(value) } else { scientific(value) }
}

fn is_plain(value: f64) -> bool {
    (0.999_999e-3..0.999_999e6).contains(&value.abs())
}

fn plain(value: f64) -> String {
    format!("{value:.10e}").parse().unwrap_or(value).to_string()
}

fn scientific(value: f64) -> String {
    let text = format!("{value:.10e}");
    match text.split_once('e') {
        Some((digits, exponent)) if value != 0.0 => {
            let digits = digits.trim_end_matches('0').trim_end_matches('.');
            format!("{digits}×{}", power_of_ten(exponent.parse().unwrap_or(0)))
        }
        _ => plain(value),
    }
}

fn power_of_ten(exponent: i64) -> String {
    let raised = |sign: char| {
        sign.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻')
    };
    format!("10{}", exponent.to_string().chars().map(raised).collect::<String>())
}
