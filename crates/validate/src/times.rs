//! Judging times to deadlock, by their mean and by their shape.

use knotq_core::report::counted;
use knotq_core::{Curves, Error, ModelInternals, Result, Value};
use knotq_formats::output::{Times, read_times};
use knotq_formats::page::rounded;
use knotq_markov::Wide;
use knotq_model::Passage;
use knotq_sim::statistics::{self, test_distance};

use super::evidence::Data;
use super::mean_time;
use super::oracle::{Oracle, check_unfitted};
use super::verdict::Trial;
use crate::comparison::{Comparison, widest_gap};

/// Fewer times than this give no verdict.
const FEWEST: usize = 30;
/// The exact distribution is found at about this many of the times, at most.
const POINTS: usize = 1000;

pub(super) fn compare(oracle: Oracle<'_>, data: &Data, column: Option<&str>) -> Result<Trial> {
    let Times { values: mut times, column, warning } =
        data.read(|source| Ok(read_times(source, column)?))?;
    let (event, count) = (oracle.model.event(), times.len());
    if count < FEWEST {
        let fault = format!("a verdict needs at least {FEWEST} times, and there are {count}");
        return Err(data.blame(Error::input(fault)));
    }
    times.sort_by(f64::total_cmp);
    let stride = count.div_ceil(POINTS);
    let mut points: Vec<f64> = times.iter().copied().step_by(stride).collect();
    points.dedup();
    // Each point and the moment before it, with the share of the times that have ended by then.
    let share = |by: f64| times.partition_point(|&time| time <= by) as f64 / count as f64;
    let sides = |&at: &f64| [(at, share(at)), (oracle.just_before(at), share(at.next_down()))];
    let steps = Vec::from_iter(points.iter().flat_map(sides));
    let [mean_name, variance_name, ..] = Passage::names(event);
    let mut names = vec![variance_name.clone(), mean_name.clone()];
    names.extend(steps.iter().map(|&(time, _)| oracle.cdf_name(time)));
    let solution = oracle.rounded_values(&names)?;
    check_unfitted(&solution)?;
    let exact = |name: &str| solution.measure(name).cloned().unwrap_or(Value::INFINITE);
    let cdf = |time: f64| exact(&oracle.cdf_name(time));

    let (mean, variance) = (exact(&mean_name), exact(&variance_name).to_f64());
    let Some(stated) = mean.to_wide().map(|mean| rounded(mean, 4)) else {
        let fault = "is not certain in this model, so its time has no mean or shape to test";
        let error = Error::input(format!("{event} {fault}"));
        return Err(error.with_help("`knotq check` tells whether it can happen at all"));
    };
    let p_value = mean_time::test(oracle, &times, mean.to_f64(), variance)?;
    let seen = statistics::mean(&times);
    let fault = format!("The mean time is {}; the model says {stated}.", rounded(seen.value, 4));
    let of_mean = Comparison::new(&mean_name, Some(seen), Some(p_value));
    let of_mean = Comparison { exact: Some(mean), remark: Some(fault), ..of_mean };

    let shares = steps.iter().map(|&(time, seen)| [time, seen, cdf(time).to_f64()]);
    let ([seen, expected], [when, percent, stated]) = widest_gap(shares);
    let fault = format!(
        "The shape is off: by time {when}, {percent}% of the runs have ended; the model says {stated}%."
    );
    let p_value = Some(test_distance((seen - expected).abs(), count));
    let of_shape = Comparison::tested(&format!("time_to_{event}_distribution"), p_value, fault);

    let mut notes = vec![format!(
        "The distribution is compared where it differs most, at time {when} (Kolmogorov–Smirnov)."
    )];
    notes.extend(column.map(|column| format!("The times are those in the column `{column}`.")));
    let mut warnings = Vec::from_iter(warning.map(|warning| warning.to_string()));
    if !oracle.solving.measures.is_empty() {
        warnings.push("--measure has no effect on times: their mean and shape are tested".into());
    }
    let curves = oracle.solving.curves.then(|| {
        let exact = points.iter().map(|&at| (at.into(), cdf(at))).collect();
        let observed = points.iter().map(|&at| (at.into(), Wide::from(share(at)).into())).collect();
        let series = vec![("exact".to_owned(), exact), ("observed".to_owned(), observed)];
        let mut curves = Curves::of_time(event, series);
        curves.shape = knotq_analysis::Shape::Observed { count, stride };
        curves
    });
    let heading = vec![format!("{} to {event}", counted(count as u64, "time"))];
    let comparisons = vec![of_mean, of_shape.of(expected, seen)];
    Ok(Trial { heading, comparisons, notes, warnings, curves, doubt: None })
}
