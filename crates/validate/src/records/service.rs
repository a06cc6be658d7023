//! Testing service times by their mean and their shape.
//!
//! Records cannot tell a repair from service, so a time with breakdowns has no formula at hand. All
//! but exponential times are therefore held to seeded draws of the simulator's own times.

use knotq_core::Result;
use knotq_formats::page::rounded;
use knotq_model::to_f64;
use knotq_sim::ServiceTimes;
use knotq_sim::statistics::{test_distance, test_mean, test_variation};

use super::place::Place;
use super::rules::slack;
use super::tally::Totals;
use crate::comparison::{Comparison, widest_gap};

/// Fixed, so that a file always gets the same verdict, and unlike any that its runs would have.
const SEED: u64 = 0x7365_7276_6963_6573;
/// Each test takes at most about this many random numbers: a fraction of a second.
const MOST_DRAWS: f64 = 4e7;
/// With so many draws for each time seen, the draws add little to the noise of a distance.
const DRAWS_PER_TIME: usize = 10;
/// So many means of draws resolve the p-values that matter.
const MOST_RESAMPLES: usize = 20_000;

pub(super) fn compare(place: Place<'_>, totals: &Totals, level: f64) -> Result<[Comparison; 2]> {
    let (service, name, count) = (&place.traffic.service, place.name(), totals.services);
    if service.is_exponential() && place.node.repairs().is_none() {
        return Ok(exponential(place, totals));
    }
    let mut times = ServiceTimes::new(place.node, service, SEED)?;
    let draws_per_service = 1.0 + 2.0 * to_f64(&(&service.mean * &place.node.service.failure_rate));
    let affordable = (MOST_DRAWS / draws_per_service) as usize;
    let slack = slack(totals.sample.iter().flatten().copied());

    let ((exact, variance), seen) = (times.moments(), totals.service_time / count as f64);
    let nearest = exact.clamp(seen - slack, seen + slack);
    let mut p_value = test_mean(nearest, count, exact, variance);
    // A long tail skews the mean more than its variance tells, so a significant gap is also held to draws.
    if p_value < level {
        let resamples = (affordable / count).min(MOST_RESAMPLES);
        let means =
            (0..resamples).map(|_| (0..count).map(|_| times.draw()).sum::<f64>() / count as f64);
        let beyond =
            means.filter(|&it| if nearest > exact { it >= nearest } else { it <= nearest });
        p_value = p_value.max(2.0 * beyond.count() as f64 / resamples.max(1) as f64).min(1.0);
    }
    let (key, what) = match place.node.repairs() {
        Some(_) => ("service_time_with_repairs", "Service with its repairs"),
        None => ("service_time", "Service"),
    };
    let [taken, stated] = [seen, exact].map(|mean| rounded(mean, 4));
    let fault = format!("{what} at {name} takes {taken} on average; the model says {stated}.");
    let mut mean = Comparison::tested(&place.path(key), Some(p_value), fault).of(exact, seen);
    mean.standard_error = Some((variance / count as f64).sqrt());
    let drawn = (0..affordable.min(DRAWS_PER_TIME * totals.sample.len())).map(|_| times.draw());
    Ok([mean, shape(place, totals, drawn.collect(), slack)])
}

/// The rate, and the coefficient of variation.
fn exponential(place: Place<'_>, totals: &Totals) -> [Comparison; 2] {
    let (name, count, root) = (place.name(), totals.services, (totals.services as f64).sqrt());
    let (rate, mean) = (to_f64(&place.traffic.service.rate()), totals.service_time / count as f64);
    let p_value = Some(test_mean(mean, count, rate.recip(), rate.powi(-2)));
    let (lead, seen) = (format!("Service at {name} runs at"), [mean.recip(), mean.recip() / root]);
    let of_rate = Comparison::observed(&place.path("service_rate"), &lead, rate, seen, p_value);

    let squared = count as f64 * totals.service_squares / totals.service_time.powi(2) - 1.0;
    let (path, seen) = (place.path("service_variation"), [squared.max(0.0).sqrt(), root.recip()]);
    let lead =
        format!("Service times at {name} are not exponential: their coefficient of variation is");
    [of_rate, Comparison::observed(&path, &lead, 1.0, seen, test_variation(seen[0], count))]
}

/// The two-sample test of Kolmogorov and Smirnov. Rounding may have moved a recorded time by the `slack`,
/// and that doubt goes in the records' favour.
fn shape(place: Place<'_>, totals: &Totals, mut drawn: Vec<f64>, slack: f64) -> Comparison {
    let (name, path) = (place.name(), place.path("service_distribution"));
    let mut times = Vec::from_iter(totals.sample.iter().map(|[start, end]| end - start));
    times.sort_by(f64::total_cmp);
    drawn.sort_by(f64::total_cmp);
    let share =
        |all: &[f64], by: f64| all.partition_point(|&it| it <= by) as f64 / all.len() as f64;
    let shares = times.iter().flat_map(|&time| [time.next_down(), time]).map(|time| {
        let seen = share(&times, time);
        [time, seen, seen.clamp(share(&drawn, time - slack), share(&drawn, time + slack))]
    });
    let ([seen, expected], [time, percent, stated]) = widest_gap(shares);
    let fault = format!(
        "Service times at {name} have another shape: {percent}% end within {time}; the model says {stated}%."
    );
    let effective = times.len() * drawn.len() / (times.len() + drawn.len());
    let p_value = test_distance((seen - expected).abs(), effective);
    Comparison::tested(&path, Some(p_value), fault).of(expected, seen)
}
