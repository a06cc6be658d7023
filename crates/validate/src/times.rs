//! Judging times to deadlock, by their mean and by their shape.

use knotq_core::report::counted;
use knotq_core::{Curves, Error, ModelInternals, Result, Solution, Value};
use knotq_formats::output::{Times, read_times};
use knotq_formats::page::rounded;
use knotq_markov::Wide;
use knotq_model::Passage;
use knotq_sim::statistics::{self, test_distance};

use super::evidence::Data;
use super::mean_time;
use super::oracle::{Oracle, check_unfitted};
use super::verdict::Trial;
use crate::comparison::Comparison;

/// Fewer times than this give no verdict.
const FEWEST: usize = 30;
/// The exact distribution is found at about this many of the times, at most.
const POINTS: usize = 1000;

pub(super) fn compare(oracle: Oracle<'_>, data: &Data, column: Option<&str>) -> Result<Trial> {
    let Times { values: mut times, column, warning } =
        data.read(|source| Ok(read_times(source, column)?))?;
    if times.len() < FEWEST {
        return Err(data.blame(Error::input(format!(
            "a verdict needs at least {FEWEST} times, and there are {}",
            times.len()
        ))));
    }
    times.sort_by(f64::total_cmp);
    let (event, count) = (oracle.model.event(), times.len());
    let [mean_name, variance_name, ..] = Passage::names(event);
    let stride = count.div_ceil(POINTS);
    let mut points: Vec<f64> = times.iter().copied().step_by(stride).collect();
    points.dedup();
    let mut names = vec![variance_name.clone(), mean_name.clone()];
    for &time in &points {
        names.extend([oracle.cdf_name(time), oracle.cdf_name(oracle.just_before(time))]);
    }
    let solution = oracle.rounded_values(names)?;
    check_unfitted(&solution)?;
    let sample = Sample { oracle, times, stride, points, solution };

    let mean_check = sample.mean_check(&mean_name, &variance_name)?;
    let (shape_check, note) = sample.shape_check();
    let mut notes = vec![note];
    notes.extend(column.map(|column| format!("The times are those in the column `{column}`.")));
    let mut warnings = Vec::from_iter(warning.map(|warning| warning.to_string()));
    if !oracle.solving.measures.is_empty() {
        warnings.push("--measure has no effect on times: their mean and shape are tested".into());
    }
    Ok(Trial {
        heading: vec![format!("{} to {event}", counted(count as u64, "time"))],
        comparisons: vec![mean_check, shape_check],
        notes,
        warnings,
        curves: oracle.solving.curves.then(|| sample.curves()),
        doubt: None,
    })
}

/// Sorted times beside their exact moments and distribution.
struct Sample<'a> {
    oracle: Oracle<'a>,
    times: Vec<f64>,
    /// One in so many of the times is a point.
    stride: usize,
    /// The times at which, and just before which, the `solution` has the distribution.
    points: Vec<f64>,
    solution: Solution,
}

impl Sample<'_> {
    fn exact(&self, name: &str) -> Value {
        self.solution.measure(name).cloned().unwrap_or(Value::INFINITE)
    }

    fn exact_cdf(&self, time: f64) -> Value {
        self.exact(&self.oracle.cdf_name(time))
    }

    /// The share of the times that are early, which must be the first ones.
    fn share(&self, is_early: impl Fn(f64) -> bool) -> f64 {
        self.times.partition_point(|&time| is_early(time)) as f64 / self.times.len() as f64
    }

    fn mean_check(&self, mean_name: &str, variance_name: &str) -> Result<Comparison> {
        let exact = self.exact(mean_name);
        let Some(true_mean) = exact.to_wide() else {
            let event = self.oracle.model.event();
            let error = Error::input(format!(
                "{event} is not certain in this model, so its time has no mean or shape to test"
            ));
            return Err(error.with_help("`knotq check` tells whether it can happen at all"));
        };
        let variance = self.exact(variance_name).to_f64();
        let p_value = mean_time::test(self.oracle, &self.times, exact.to_f64(), variance)?;
        let mean = statistics::mean(&self.times);
        let fault = format!(
            "The mean time is {}; the model says {}.",
            rounded(mean.value, 4),
            rounded(true_mean, 4)
        );
        Ok(Comparison {
            exact: Some(exact),
            remark: Some(fault),
            ..Comparison::new(mean_name, Some(mean), Some(p_value))
        })
    }

    /// The test of Kolmogorov and Smirnov, and a note on where it was made.
    fn shape_check(&self) -> (Comparison, String) {
        let (mut distance, mut widest) = (0.0, [0.0; 3]);
        for &point in &self.points {
            let sides = [
                (point, self.share(|time| time <= point)),
                (self.oracle.just_before(point), self.share(|time| time < point)),
            ];
            for (time, seen) in sides {
                let expected = self.exact_cdf(time).to_f64();
                if (seen - expected).abs() >= distance {
                    (distance, widest) = ((seen - expected).abs(), [time, seen, expected]);
                }
            }
        }
        let [time, seen, expected] = widest;
        let [when, percent, expected_percent] =
            [time, 100.0 * seen, 100.0 * expected].map(|number| rounded(number, 3));
        let fault = format!(
            "The shape is off: by time {when}, {percent}% of the runs have ended; the model says {expected_percent}%."
        );
        let note = format!(
            "The distribution is compared where it differs most, at time {when} (Kolmogorov–Smirnov)."
        );
        let name = format!("time_to_{}_distribution", self.oracle.model.event());
        let p_value = test_distance(distance, self.times.len());
        (Comparison::tested(&name, Some(p_value), fault).of(expected, seen), note)
    }

    fn curves(&self) -> Curves {
        let (mut exact, mut observed) = (Vec::new(), Vec::new());
        for &point in &self.points {
            exact.push((point.into(), self.exact_cdf(point)));
            observed.push((point.into(), Wide::from(self.share(|time| time <= point)).into()));
        }
        let series = vec![("exact".to_owned(), exact), ("observed".to_owned(), observed)];
        let mut curves = Curves::of_time(self.oracle.model.event(), series);
        let count = self.times.len();
        curves.shape = knotq_analysis::Shape::Observed { count, stride: self.stride };
        curves
    }
}
