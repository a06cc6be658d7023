//! Checking the long run of a chain that is known only by its step.

use rayon::prelude::*;

use super::{Balance, Certified, Proposal, refusal};
use crate::numbers::ROUNDOFF;
use crate::tasks::ROWS_PER_TASK;
use crate::{Result, Total, Wide};

/// The step works in doubles. Beside entries in this range, whatever underflows in it is far less
/// than a rounding.
const SAFE: std::ops::Range<f64> = 1e-250..1e250;

/// The long run from `start`, if `values` and `witness` prove it. `step` multiplies by the
/// transition matrix, and gets each entry right to a relative `step_error`.
///
/// They prove a stationary vector on a closed class, which is the start's long run only if the
/// start is in that class.
pub(crate) fn check_long_run(
    step: &mut impl FnMut(&[f64], &mut [f64]),
    step_error: f64,
    [values, witness]: [&[f64]; 2],
    reference: usize,
    start: usize,
) -> Result<Certified> {
    let proposal = Proposal {
        values: &|state| Wide::from(values[state]).into(),
        witness: &|state| Wide::from(witness[state]).into(),
        reference,
    };
    let is_safe = |&entry: &f64| entry == 0.0 || SAFE.contains(&entry);
    let holds_start = values.get(start).is_some_and(|&value| value > 0.0);
    if !holds_start
        || !proposal.is_well_formed(values.len())
        || !values.iter().chain(witness).all(is_safe)
    {
        return Err(refusal());
    }
    let mut stepped = |vector: &[f64]| {
        let mut next = vec![0.0; vector.len()];
        step(vector, &mut next);
        next
    };
    // A flow into a state that is said to be empty must not hide by underflowing.
    let support: Vec<f64> = values.iter().map(|&value| f64::from(value > 0.0)).collect();
    if stepped(&support).iter().zip(values).any(|(&flow, &value)| value == 0.0 && flow != 0.0) {
        return Err(refusal());
    }
    drop(support);
    let (next_values, next_witness) = (stepped(values), stepped(witness));
    let balance = |out: f64, into: f64| Balance {
        net: Wide::from(out - into),
        gross: Wide::from(out.max(into)),
        rounding: step_error + ROUNDOFF,
    };
    let balances = (0..values.len()).into_par_iter().with_min_len(ROWS_PER_TASK).map(|state| {
        [balance(values[state], next_values[state]), balance(witness[state], next_witness[state])]
    });
    let [error] = proposal.errors(balances, [0.0]);
    // The total and each quotient are rounded, above and below the line of a ratio.
    Certified::new(error + 4.0 * ROUNDOFF, || {
        let total = Total::of(values.iter().map(|&value| Wide::from(value)));
        values.iter().map(|&value| Wide::from(value) / total).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Goes round three states, and stays in the first half of the time.
    fn check(values: [f64; 3]) -> Result<Certified> {
        let mut step = |old: &[f64], new: &mut [f64]| {
            new.copy_from_slice(&[old[0] / 2.0 + old[2], old[0] / 2.0, old[1]]);
        };
        check_long_run(&mut step, ROUNDOFF, [&values, &[0.0, 1.0, 2.0]], 0, 0)
    }

    #[test]
    fn only_the_right_vector_is_accepted() {
        let right = [2.0, 1.0, 1.0];
        assert_eq!(check(right).unwrap().into_solved().values, [0.5, 0.25, 0.25].map(Wide::from));
        for state in 0..3 {
            for factor in [1.0 + 1e-5, 0.0, -1.0, f64::INFINITY, f64::NAN] {
                let mut spoiled = right;
                spoiled[state] *= factor;
                assert!(check(spoiled).is_err(), "state {state} times {factor}");
            }
        }
        assert!(check([1.0, 0.0, 0.0]).is_err());
    }

    #[test]
    fn the_long_run_of_a_class_that_the_start_is_not_in_is_rejected() {
        let mut stay = |old: &[f64], new: &mut [f64]| new.copy_from_slice(old);
        let mut from = |start| check_long_run(&mut stay, 0.0, [&[1.0, 0.0], &[0.0; 2]], 0, start);
        assert!(from(0).is_ok());
        assert!(from(1).is_err());
    }
}
