//! Testing service times of any distribution by their mean and their shape.
//!
//! Records cannot tell a repair from service, so a time with breakdowns has no formula at hand. All
//! are therefore held to seeded draws of the simulator's own times.

use knotq_core::Result;
use knotq_formats::page::rounded;
use knotq_model::to_f64;
use knotq_sim::ServiceTimes;
use knotq_sim::statistics::{test_distance, test_mean};

use super::place::Place;
use super::rules::slack;
use super::tally::NodeInputs;
use crate::comparison::Comparison;

/// Fixed, so that a file always gets the same verdict, and unlike any that its runs would have.
const SEED: u64 = 0x7365_7276_6963_6573;
/// Each test takes at most about this many random numbers: a fraction of a second.
const MOST_DRAWS: f64 = 4e7;
/// With so many draws for each time seen, the draws add little to the noise of a distance.
const DRAWS_PER_TIME: usize = 10;
/// So many means of draws resolve the p-values that matter.
const MOST_RESAMPLES: usize = 20_000;

pub(super) fn compare(
    place: Place<'_>,
    totals: &NodeInputs,
    significance: f64,
) -> Result<[Comparison; 2]> {
    let draws_per_service =
        1.0 + 2.0 * to_f64(&(&place.traffic.service.mean * &place.node.service.failure_rate));
    let mut test = ServiceTest {
        place,
        totals,
        times: ServiceTimes::new(place.node, &place.traffic.service, SEED)?,
        affordable: (MOST_DRAWS / draws_per_service) as usize,
        slack: slack(totals.sample.iter().flatten().copied()),
    };
    Ok([test.mean(significance), test.shape()])
}

struct ServiceTest<'a> {
    place: Place<'a>,
    totals: &'a NodeInputs,
    times: ServiceTimes,
    /// The services that one test may draw.
    affordable: usize,
    /// How far rounding may have moved a recorded time.
    slack: f64,
}

impl ServiceTest<'_> {
    fn mean(&mut self, significance: f64) -> Comparison {
        let (name, count) = (self.place.name(), self.totals.services);
        let (exact, variance) = self.times.moments();
        let seen = self.totals.service_time / count as f64;
        let nearest = exact.clamp(seen - self.slack, seen + self.slack);
        let mut p_value = test_mean(nearest, count, exact, variance);
        if p_value < significance {
            // A long tail skews the mean more than its variance tells.
            p_value = p_value.max(2.0 * self.share_beyond(nearest, exact)).min(1.0);
        }
        let (key, what) = match self.place.node.repairs() {
            Some(_) => ("service_time_with_repairs", "Service with its repairs"),
            None => ("service_time", "Service"),
        };
        let fault = format!(
            "{what} at {name} takes {} on average; the model says {}.",
            rounded(seen, 4),
            rounded(exact, 4)
        );
        let tested = Comparison::tested(&self.place.path(key), Some(p_value), fault);
        tested.of(exact, seen).with_error((variance / count as f64).sqrt())
    }

    /// The share of samples like the records whose mean lies as far out as the one `seen`.
    fn share_beyond(&mut self, seen: f64, exact: f64) -> f64 {
        let count = self.totals.services;
        let resamples = (self.affordable / count).min(MOST_RESAMPLES);
        let mut beyond = 0;
        for _ in 0..resamples {
            let mean = (0..count).map(|_| self.times.draw()).sum::<f64>() / count as f64;
            beyond += u32::from(if seen > exact { mean >= seen } else { mean <= seen });
        }
        f64::from(beyond) / resamples.max(1) as f64
    }

    /// The two-sample test of Kolmogorov and Smirnov, with any doubt about a time in the records' favour.
    fn shape(&mut self) -> Comparison {
        let mut seen: Vec<f64> =
            self.totals.sample.iter().map(|[start, end]| end - start).collect();
        let count = (DRAWS_PER_TIME * seen.len()).min(self.affordable);
        let mut drawn: Vec<f64> = (0..count).map(|_| self.times.draw()).collect();
        seen.sort_by(f64::total_cmp);
        drawn.sort_by(f64::total_cmp);

        let share = |times: &[f64], by: f64| {
            times.partition_point(|&time| time <= by) as f64 / times.len() as f64
        };
        let (mut distance, mut widest) = (0.0, (seen[0], 0.0, 0.0));
        for time in seen.iter().flat_map(|&time| [time.next_down(), time]) {
            let observed = share(&seen, time);
            let expected =
                observed.clamp(share(&drawn, time - self.slack), share(&drawn, time + self.slack));
            if (observed - expected).abs() >= distance {
                (distance, widest) = ((observed - expected).abs(), (time, observed, expected));
            }
        }
        let (time, observed, expected) = widest;
        let effective = seen.len() * drawn.len() / (seen.len() + drawn.len());
        let [time, percent, expected_percent] =
            [time, 100.0 * observed, 100.0 * expected].map(|number| rounded(number, 3));
        let name = self.place.name();
        let fault = format!(
            "Service times at {name} have another shape: {percent}% end within {time}; the model says {expected_percent}%."
        );
        let p_value = Some(test_distance(distance, effective));
        Comparison::tested(&self.place.path("service_distribution"), p_value, fault)
            .of(expected, observed)
    }
}
