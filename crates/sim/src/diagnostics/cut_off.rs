//! Runs that used up their events. Those that finished are the short ones, so they give only bounds.

use knotq_model::{Measure, Passage, Query, to_f64};

use super::{Doubt, Job, Withheld};
use crate::statistics::{self, Estimate};
use crate::{End, Found, Run};

impl Job<'_> {
    pub(super) fn bound(&self, Measure { name, query, .. }: &Measure) -> Withheld {
        let (runs, events) = (&self.runs, self.goal.budget());
        let [mut low, mut high] = Withheld::UNBOUNDED;
        // A run that was cut off would have taken longer still.
        let times = Run::sorted_times(runs);
        match query {
            Query::Passage(Passage::Mean) | Query::TotalDeadlock => {
                low = Estimate::least_quantile(&times, 0.5) / 2.0;
                low = statistics::mean(&times).interval[0].max(low);
            }
            Query::Passage(Passage::Quantile(chance)) => {
                low = Estimate::least_quantile(&times, to_f64(chance));
            }
            Query::Passage(Passage::Cdf(time)) => {
                let is_early = |run: &Run| run.end != End::Drained && run.time <= to_f64(time);
                let has_arrived = |run: &Run| is_early(run) && run.end == End::Reached;
                low = Found::share(runs, has_arrived).estimate.interval[0];
                high = Found::share(runs, is_early).estimate.interval[1];
            }
            Query::Reach(_) => high = 1.0,
            _ => {}
        }
        let doubt = Doubt::CutOff { runs: self.ended(End::CutOff), of: runs.len() as u64, events };
        Withheld { name: name.clone(), doubt, bounds: [low, high] }
    }
}
