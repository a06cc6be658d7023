//! The initial states, by halving the ranges of the variables and dropping each part that has none.

use knotq_markov::Settings;

use super::Failure;
use crate::rules::Guard;
use crate::{Rules, error_at};

/// Parts of the ranges that are looked at between two reports, which is some milliseconds' worth.
const REPORT: u64 = 1 << 16;
/// The search is given up after so many parts in a row hold no state, which takes several seconds.
const MOST_BARREN: u64 = 200_000_000;
/// What a state takes beside its fields, here and while the chain is explored.
const BYTES_PER_STATE: f64 = 150.0;

/// The fields of each, in the order of their values.
pub(super) fn states(rules: &Rules, settings: &Settings) -> Result<Vec<Vec<u32>>, Failure> {
    let (condition, span) = &rules.initial;
    let mut ranges = Guard::new(condition.clone(), &rules.variables).limits(&rules.variables);
    // Each part to come is the upper half of one field's range, with the later fields whole again.
    let (whole, mut pending, mut found) = (ranges.clone(), Vec::new(), Vec::new());
    let mut last_find = 0;
    for step in 1.. {
        if condition.range(&ranges)[1] > 0 {
            if let Some(field) = ranges.iter().position(|[least, most]| least < most) {
                let [least, most] = ranges[field];
                ranges[field][1] = least.midpoint(most);
                pending.push((field, [ranges[field][1] + 1, most]));
                continue;
            }
            let state: Vec<u32> = ranges.iter().map(|&[value, _]| value).collect();
            if rules.blame(condition.holds(&state), &state, span)? {
                found.push(state);
                last_find = step;
            }
        }
        let Some((field, range)) = pending.pop() else { break };
        ranges[field] = range;
        ranges[field + 1..].copy_from_slice(&whole[field + 1..]);
        if (found.len() as u64 + 1).is_multiple_of(REPORT) || step % REPORT < 2 {
            let bytes = found.len() as f64 * (BYTES_PER_STATE + 4.0 * whole.len() as f64);
            settings
                .require_memory(bytes, || format!("listing over {} initial states", found.len()))?;
            settings.report("finding initial states", found.len() as u64, None)?;
        }
        if step - last_find > MOST_BARREN {
            let fault = "the initial states are too hard to find from this condition";
            return Err(error_at(span, fault).help("bound each variable in it").into());
        }
    }
    if found.is_empty() {
        return Err(error_at(span, "no state meets this initial condition").into());
    }
    Ok(found)
}
