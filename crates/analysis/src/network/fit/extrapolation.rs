//! Richardson's extrapolation from Erlang times to a steadier one.
//!
//! With k phases a time has the spread c = 1/k. Most measures are then a power series in c. Where two
//! fixed times race, or a wait is asked for at a multiple of one, the series is in √c. Both are tried,
//! and since neither can be ruled out from a few values, their gap counts as error.

/// The numbers of phases, as shares of the most. Wider steps reach further from the fixed time, and
/// narrower ones magnify noise.
const SHARES: [f64; 6] = [1.0, 0.8, 0.6, 0.5, 0.4, 0.3];
/// The most that extrapolating from those magnifies the solver's error: the sum of the weights.
pub(super) const AMPLIFICATION: f64 = 2e4;
/// The error is taken to be this many times the gap between the two series, or this many times a
/// last correction. They were set against simulations of lines, loops and single queues.
const PER_GAP: f64 = 2.0;
const PER_CORRECTION: f64 = 3.0;

/// The numbers of phases to solve with, from the most down.
pub(super) fn phase_counts(max_phases: u32) -> Vec<u32> {
    let mut counts =
        SHARES.map(|share| (share * f64::from(max_phases)).round().max(1.0) as u32).to_vec();
    counts.dedup();
    counts
}

/// The value at the `target` spread, and how far off it may be, from three or more at other `spreads`.
pub(super) fn extrapolated(spreads: &[f64], values: &[f64], target: f64) -> (f64, f64) {
    if !values.iter().all(|value| value.is_finite()) {
        return (0.0, f64::INFINITY);
    }
    let roots: Vec<f64> = spreads.iter().map(|spread| spread.sqrt()).collect();
    let (plain, rooted) =
        (neville(spreads, values, target), neville(&roots, values, target.sqrt()));
    let (value, correction) = if plain.1 <= rooted.1 { plain } else { rooted };
    (value, f64::max(PER_GAP * (plain.0 - rooted.0).abs(), PER_CORRECTION * correction))
}

/// The value at `target` of the polynomial through some points, and the larger of the changes that
/// the last two points made to it.
fn neville(places: &[f64], values: &[f64], target: f64) -> (f64, f64) {
    let (mut column, mut corrections) = (values.to_vec(), [0.0f64; 2]);
    for degree in 1..places.len() {
        let before = column[0];
        for first in 0..places.len() - degree {
            let share = (target - places[first]) / (places[first + degree] - places[first]);
            column[first] += share * (column[first + 1] - column[first]);
        }
        corrections = [corrections[1], (column[0] - before).abs()];
    }
    (column[0], corrections[0].max(corrections[1]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at_zero(function: impl Fn(f64) -> f64) -> (f64, f64) {
        let spreads: Vec<f64> = phase_counts(10).iter().map(|&k| 1.0 / f64::from(k)).collect();
        let values: Vec<f64> = spreads.iter().map(|&spread| function(spread)).collect();
        extrapolated(&spreads, &values, 0.0)
    }

    #[test]
    fn either_kind_of_series_is_taken_to_its_limit() {
        for (value, doubt) in
            [at_zero(|c| 1.0 / (1.0 + c)), at_zero(|c| 1.0 / (1.0 + c.sqrt() / 2.0))]
        {
            assert!((value - 1.0).abs() < 1e-3 && (value - 1.0).abs() <= doubt, "{value} {doubt}");
        }
    }

    #[test]
    fn a_logarithm_that_falls_without_end_is_in_great_doubt() {
        assert!(at_zero(f64::ln).1 > 1.0);
        assert!(at_zero(|c| -0.1 / c).1 > 1.0);
    }

    #[test]
    fn noise_is_magnified_no_more_than_is_stated() {
        let roots: Vec<f64> = phase_counts(10).iter().map(|&k| f64::from(k).powf(-0.5)).collect();
        assert!(neville(&roots, &[1.0, -1.0, 1.0, -1.0, 1.0, -1.0], 0.0).0.abs() < AMPLIFICATION);
    }
}
