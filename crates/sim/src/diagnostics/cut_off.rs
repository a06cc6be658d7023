//! Runs that used up their events. Those that finished are the short ones, so they give only bounds.

use knotq_model::{Passage, Query, to_f64};

use super::{Doubt, Withheld};
use crate::statistics::{self, Estimate};
use crate::{End, Found, Goal, Run};

pub(crate) fn count(runs: &[Run]) -> u64 {
    runs.iter().filter(|run| run.end == End::CutOff).count() as u64
}

pub(super) fn doubt(goal: Goal, runs: &[Run]) -> Option<Doubt> {
    let (cut_off, of) = (count(runs), runs.len() as u64);
    (cut_off > 0).then_some(Doubt::CutOff { runs: cut_off, of, events: goal.budget() })
}

pub(super) fn bounds(query: &Query, runs: &[Run]) -> [f64; 2] {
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
    [low, high]
}
