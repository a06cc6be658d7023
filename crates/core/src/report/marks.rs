//! Where the thresholds and percentiles that were asked about lie in the plot of a solution.

use knotq_formats::page::rounded;
use knotq_markov::Wide;
use knotq_model::{Measure, Number, Passage, Query, Statistic, Variate, format_number};
use knotq_plot::Mark;

use crate::Solution;
use crate::report::digits_within;

/// The digits of a number beside a mark, unless a fit leaves fewer.
const DIGITS: usize = 3;

/// The marks on the curve of a `variate`, or for `None` on that of the passage.
pub(super) fn of(solution: &Solution, variate: Option<Variate>) -> Vec<Mark> {
    let mark = |Measure { name, query, .. }: &Measure| {
        let statistic = match (query, variate) {
            (Query::Distribution(own, statistic), Some(drawn)) if *own == drawn => {
                statistic.clone()
            }
            (Query::Passage(Passage::Cdf(time)), None) => Statistic::Within(time.clone()),
            (Query::Passage(Passage::Quantile(level)), None) => Statistic::Quantile(level.clone()),
            _ => return None,
        };
        let value = solution.measure(name)?.to_wide()?;
        let digits = digits_within(solution.fit_error_of(name), DIGITS);
        Some(placed(&statistic, value, digits, variate))
    };
    solution.marked.iter().filter_map(mark).collect()
}

fn placed(statistic: &Statistic, value: Wide, digits: usize, variate: Option<Variate>) -> Mark {
    let is_count = variate.is_some_and(Variate::is_count);
    let chance = |side: &str, threshold: &Number| {
        let words = format!("{side} {}: {}", format_number(threshold), rounded(value, digits));
        (Wide::from(threshold), value, words)
    };
    let (at, height, words) = match statistic {
        Statistic::Tail(threshold) => chance("over", threshold),
        Statistic::Within(threshold) => chance("within", threshold),
        Statistic::Quantile(level) => {
            // The curve of a passage is its distribution function, and that of a wait or a stay is its tail.
            let height = if variate.is_some() { Number::ONE - level } else { level.clone() };
            let shown =
                if is_count { value.saturating_f64().to_string() } else { rounded(value, digits) };
            let percent = format_number(&(level * Number::from(100u8)));
            (value, Wide::from(&height), format!("p{percent}: {shown}"))
        }
    };
    // Among bars, the line parts the counts up to its own from the greater ones.
    let (at, height) = if is_count { (at + Wide::from(0.5), None) } else { (at, Some(height)) };
    Mark { at, height, words }
}
