//! What to believe of some runs. They can agree with each other and all be wrong.
//!
//! Each file is one way in which that happens. It raises a [`Doubt`], which withholds the estimate.
//! The test of coverage has models for each.

mod cut_off;
mod escape;
mod overload;
mod second_mode;
mod unmet;
pub(crate) mod unsettled;

use knotq_model::{Measure, Passage, Query};

use crate::statistics::Estimate;
use crate::{End, Found, Goal, Result, Run, Sample, Subject};

/// Why the runs give no estimate of a measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// Runs used up their events, and the others are the short ones.
    CutOff {
        /// The runs that did.
        runs: u64,
        /// All that were made.
        of: u64,
        /// The events that each had.
        events: u64,
    },
    /// It is a ratio whose denominator was 0 in every run.
    Undefined,
    /// A variance or a percentile of a time needs more runs.
    TooFewRuns,
    /// A percentile of a wait, a stay or a count needs more customers.
    TooFewCustomers,
    /// Long runs are short beside the slowest activity.
    TooShort,
    /// They have not forgotten their start.
    Unsettled,
    /// They look steady, in states that the model leaves for good.
    Transient,
    /// Some of them fell into a lasting deadlock, but not all within the warm-up.
    Stuck,
    /// The unlimited queue of this node kept growing.
    Endless(usize),
    /// The model is known not to keep up with its arrivals.
    Overloaded,
    /// A run from another start settles elsewhere.
    SecondMode,
    /// Something slow was met too seldom.
    SlowAndRare,
    /// The start is much nearer to deadlock than the usual states are.
    HastyStart,
    /// So many customers may leave that the rest could not deadlock, which no run saw.
    MayDrain,
    /// A percentile falls before deadlocks come at a steady rate.
    TooEarly,
    /// The events were spent before any run was split.
    Unsplit,
    /// Too few split runs reached the deadlock.
    Unsupported,
}

/// A measure that has no estimate.
#[derive(Clone, Debug)]
pub struct Withheld {
    /// The measure.
    pub name: String,
    /// Why not.
    pub doubt: Doubt,
    /// What it lies between, as far as the runs show. Each end holds with a confidence of 95%.
    pub bounds: [f64; 2],
}

impl Withheld {
    /// The bounds that say nothing.
    pub const UNBOUNDED: [f64; 2] = [0.0, f64::INFINITY];
}

/// What some runs say of one measure, which may stand for several, or why they say nothing.
pub(crate) type Verdict = std::result::Result<Vec<Found>, Withheld>;

/// The runs of one kind, and the measures that they serve.
pub(crate) struct Job<'a> {
    pub subject: &'a dyn Subject,
    pub goal: Goal,
    /// Each with its place among all.
    pub measures: Vec<(usize, &'a Measure)>,
    pub runs: Vec<Run>,
    /// The levels that drifted at the last look, perhaps in shorter runs.
    pub drifting: Vec<usize>,
}

impl Job<'_> {
    /// How many of its runs came to an `end`.
    pub fn ended(&self, end: End) -> u64 {
        self.runs.iter().filter(|run| run.end == end).count() as u64
    }

    pub fn events(&self) -> u64 {
        self.runs.iter().map(|run| run.events).sum()
    }

    fn time(&self) -> f64 {
        self.runs.iter().map(|run| run.time).sum()
    }

    /// For each measure, what some runs say of it, under its name unless it stands for several.
    pub fn estimates(&self, runs: &[Run]) -> Vec<Vec<Found>> {
        let (mut all, stretch) = (Vec::new(), unsettled::stretch(self.goal, runs));
        for &(place, Measure { name, query, .. }) in &self.measures {
            let mut found = self.subject.estimate(self.goal, runs, place, query);
            for one in &mut found {
                if one.name.is_empty() {
                    one.name.clone_from(name);
                }
                one.estimate = one.estimate.with_some_error();
                // A percentile of a count has allowed for that in its tails, to keep whole numbers.
                if stretch > 1.0 && !matches!(one.sample, Sample::Counts { .. }) {
                    one.estimate = one.estimate.stretched(stretch).within(one.range);
                }
            }
            all.push(found);
        }
        all
    }

    /// A verdict for each measure. Runs that end in a lasting deadlock may be wanted as they are, for their
    /// averages up to the horizon.
    pub fn judge(&mut self, accepts_deadlock: bool) -> Result<Vec<Verdict>> {
        if self.ended(End::CutOff) > 0 {
            return Ok(self.measures.iter().map(|(_, measure)| Err(self.bound(measure))).collect());
        }
        let ((unsettled, endless), overload) = (self.motion(accepts_deadlock), self.overload());
        let (mut verdicts, estimates) = (Vec::new(), self.estimates(&self.runs));
        let is_any_moment = (self.measures.iter().zip(&estimates))
            .any(|((_, Measure { query, .. }), found)| self.moment_of(query, found).is_some());
        let escape = if is_any_moment { self.doubt_of_escape()? } else { None };
        let far = if unsettled.is_none() { self.estimates_from_afar()? } else { Vec::new() };
        let unmet = self.unmet_share();
        for (index, found) in estimates.into_iter().enumerate() {
            let Measure { name, query, .. } = self.measures[index].1;
            let endless = self.subject.endless_node(&endless, query);
            let mut bounds = Withheld::UNBOUNDED;
            let doubt = if overload.as_ref().is_some_and(|it| it.spoils(self.subject, query)) {
                Some(Doubt::Overloaded)
            } else if let Some(doubt) = endless.map(Doubt::Endless).or(unsettled) {
                Some(doubt)
            } else if found.is_empty() {
                Some(lack_of(query))
            } else if let Some((_, estimate)) = self.moment_of(query, &found) {
                // Missing runs would raise a time, but a reward can be negative.
                if !matches!(query, Query::RewardToTarget(_) | Query::Property(_)) {
                    bounds[0] = estimate.interval[0];
                }
                // A run that drains has no part in the time to a given deadlock.
                let is_given = matches!(query, Query::TimeGiven(_));
                let escape = escape.filter(|&doubt| !(is_given && doubt == Doubt::MayDrain));
                self.is_outweighed(query, &found).then_some(Doubt::SlowAndRare).or(escape)
            } else if self.is_swayed(unmet, &found) {
                Some(Doubt::SlowAndRare)
            } else {
                let far = far.get(index).and_then(|far| far.first());
                far.filter(|far| second_mode::differs(far, &found[0])).map(|_| Doubt::SecondMode)
            };
            let withheld = doubt.map(|doubt| Withheld { name: name.clone(), doubt, bounds });
            verdicts.push(withheld.map_or(Ok(found), Err));
        }
        Ok(verdicts)
    }

    /// The power of a run's length whose mean a measure is, with its estimate, if that is finite.
    ///
    /// A share of the runs or a percentile is right whatever a few missing runs would do. Such a mean is
    /// not: one run in a million that lasts a billion times as long decides it.
    fn moment_of(&self, query: &Query, found: &[Found]) -> Option<(i32, Estimate)> {
        let power = match query {
            Query::Passage(Passage::Variance) => 2,
            Query::Passage(Passage::Mean)
            | Query::TimeGiven(_)
            | Query::TotalDeadlock
            | Query::RewardToTarget(_) => 1,
            Query::Property(_) if self.subject.sums_until_the_end() => 1,
            _ => return None,
        };
        let estimate = found.first()?.estimate;
        estimate.value.is_normal().then_some((power, estimate))
    }
}

/// Why there was nothing to estimate a measure from.
fn lack_of(query: &Query) -> Doubt {
    match query {
        Query::Passage(_) | Query::TimeGiven(_) => Doubt::TooFewRuns,
        Query::Distribution(..) => Doubt::TooFewCustomers,
        _ => Doubt::Undefined,
    }
}
