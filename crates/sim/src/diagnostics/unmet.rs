//! Something slow and rare, such as a breakdown, that the model has and the runs have hardly met.

use knotq_model::Query;

use super::Job;
use crate::statistics::Estimate;
use crate::{Found, Goal, Sample};

/// An effect of this share of a standard error leaves an interval as good as it was.
const NEGLIGIBLE: f64 = 0.5;
/// Long runs that have met something so often show its skew, and their intervals allow for that.
const FEWEST_MEETINGS: f64 = 30.0;

impl Job<'_> {
    /// Whether more runs are needed to meet something slow, however precise these look.
    pub(crate) fn is_blind(&self) -> bool {
        let share = self.unmet_share();
        self.measures.iter().zip(self.estimates(&self.runs)).any(|((_, measure), found)| {
            self.is_swayed(share, &found) || self.is_outweighed(&measure.query, &found)
        })
    }

    /// About the share of the long run that goes to what these runs have met too seldom.
    pub(super) fn unmet_share(&self) -> f64 {
        let time = self.goal.window().length() * self.runs.len() as f64;
        if !matches!(self.goal, Goal::Horizon(_)) || self.subject.pace().is_covered_by(time) {
            return 0.0;
        }
        self.subject.share_of_rarer_than(time / FEWEST_MEETINGS)
    }

    /// Whether such a `share` of the time could move a long-run measure out of its interval.
    pub(super) fn is_swayed(&self, share: f64, found: &[Found]) -> bool {
        let Some(Found { estimate, sample, .. }) = found.first() else { return false };
        if let Sample::Counts { margin, .. } = sample {
            return share > NEGLIGIBLE * margin;
        }
        let episodes =
            self.goal.window().length() * self.runs.len() as f64 / self.subject.pace().episode;
        // Its value if all the time went to episodes that add to it.
        let utmost = if let Sample::Metric(_, grain) = sample { grain * episodes } else { 0.0 };
        let error = estimate.standard_error;
        share > 0.0 && error > 0.0 && share * utmost.max(estimate.value.abs()) > NEGLIGIBLE * error
    }

    /// Whether a few more runs, each with one of the longest detours, would move a mean by more than its error.
    pub(super) fn is_outweighed(&self, query: &Query, found: &[Found]) -> bool {
        let Some((power, estimate)) = self.moment_of(query, found) else { return false };
        let (pace, time, count) = (self.subject.pace(), self.time(), self.runs.len() as f64);
        let each = f64::from(power) * (pace.detour * count / time).powi(power) / count;
        !pace.is_covered_by(time)
            && Estimate::UNSEEN_COUNT * each > estimate.standard_error / estimate.value.abs()
    }
}
