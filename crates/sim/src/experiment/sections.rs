//! How an estimate varies over sections of its runs. The sections of two models with one seed are paired,
//! and so tell the error of a difference.

use crate::diagnostics::Job;
use crate::{Found, Goal, Run, Subject};

/// The runs are dealt into so many sections, or into one each if they are fewer.
pub const SECTIONS: usize = 16;
/// A section of no more runs than this may be too small for an estimate, such as a variance. So it is
/// told by the estimate from all the others instead, which is the jackknife.
const SMALL_SECTION: usize = 32;

/// Gives each estimate of each of a job's measures its sections, if it has them all.
pub(super) fn add(
    job: &Job<impl Subject>,
    goal: Goal,
    runs: Vec<Run>,
    mut estimates: Vec<&mut [Found]>,
) {
    let count = SECTIONS.min(runs.len());
    let is_small = runs.len() <= SECTIONS * SMALL_SECTION;
    let mut sections = vec![Vec::new(); count];
    for (index, run) in runs.into_iter().enumerate() {
        sections[index % count].push(run);
    }
    let lengths: Vec<usize> = sections.iter().map(Vec::len).collect();
    let mut runs: Vec<Run> = sections.into_iter().flatten().collect();
    for length in lengths.into_iter().filter(|_| count > 1) {
        let (section, others) = runs.split_at(length);
        let (sign, part) = if is_small { (-1.0, others) } else { (1.0, section) };
        for (whole, parts) in estimates.iter_mut().zip(job.estimates(goal, part)) {
            for found in whole.iter_mut() {
                let part = parts.iter().find(|part| part.name == found.name);
                found.sections.extend(part.map(|part| sign * part.estimate.value));
            }
        }
        runs.rotate_left(length);
    }
    for found in estimates.into_iter().flatten().filter(|found| found.sections.len() < count) {
        found.sections.clear();
    }
}
