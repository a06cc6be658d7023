//! How an estimate varies over sections of its runs. The sections of two models with one seed are paired,
//! and so tell the error of a difference.

use crate::diagnostics::{Job, Verdict};
use crate::{Found, Sample};

/// The runs are dealt into so many sections, or into one each if they are fewer.
pub const SECTIONS: usize = 16;
/// A section of no more runs than this may be too small for an estimate, such as a variance. So it is
/// told by the estimate from all the others instead, which is the jackknife.
const SMALL_SECTION: usize = 32;

impl Job<'_> {
    /// Gives each estimate its sections, if it has them all. That uses up the runs.
    pub(super) fn add_sections(&mut self, verdicts: &mut [Verdict]) {
        let count = SECTIONS.min(self.runs.len());
        let is_small = self.runs.len() <= SECTIONS * SMALL_SECTION;
        let mut sections = vec![Vec::new(); count];
        for (index, run) in std::mem::take(&mut self.runs).into_iter().enumerate() {
            sections[index % count].push(run);
        }
        let lengths: Vec<usize> = sections.iter().map(Vec::len).collect();
        let mut runs = Vec::from_iter(sections.into_iter().flatten());
        for length in lengths.into_iter().filter(|_| count > 1) {
            let (section, others) = runs.split_at(length);
            let (sign, part) = if is_small { (-1.0, others) } else { (1.0, section) };
            for (verdict, parts) in verdicts.iter_mut().zip(self.estimates(part)) {
                // Sections that agree on a whole number do not show how near it is to the next.
                let is_smooth = |it: &&mut Found| !matches!(it.sample, Sample::Counts { .. });
                for found in verdict.iter_mut().flatten().filter(is_smooth) {
                    let part = parts.iter().find(|part| part.name == found.name);
                    found.sections.extend(part.map(|part| sign * part.estimate.value));
                }
            }
            runs.rotate_left(length);
        }
        let estimates = verdicts.iter_mut().flatten().flatten();
        estimates.filter(|it| it.sections.len() < count).for_each(|it| it.sections.clear());
    }
}
