//! The split runs for one type of deadlock: first those that measure its ladder, and then those that count.

use rayon::prelude::*;

use super::ladder::{Census, DEPTHS, Ladder};
use super::slide::Courses;
use super::tally::{Hits, Tally};
use super::tree::{Plan, Span};
use crate::run::guarded;
use crate::{Pace, Result, Window};

/// The runs of the first trial of a ladder, and the fewest that count.
const TRIAL_RUNS: u64 = 4;
const FIRST_RUNS: u64 = 16;
/// A ladder goes beyond what has been measured by so many rungs at first, and at most.
const FIRST_REACH: f64 = 16.0;
const LONGEST_REACH: f64 = 64.0;
/// The reach doubles after a trial that climbs this share of it. One that climbs less than half needs more runs.
const GOOD_GAIN: f64 = 0.75;
/// A trial run has gone wild if it takes so many times the events of the longest before it.
const WILD: u64 = 16;
/// A trial is still of use if one run in so many has.
const FEW: usize = 8;
/// Runs that start the network many times take about so many events.
const RUN_EVENTS: u64 = 100_000;
/// The runs grow by no more than this factor at once.
const MOST_GROWTH: f64 = 2.0;
/// A window holds at least so many slides, which shows that its warm-up is long enough too.
const SLIDES: f64 = 16.0;
/// Runs stop when their error looks small, and that of a skewed sum looks small when the sum is. Against
/// exact values it comes out too small by about this factor.
const UNDERSTATEMENT: f64 = 1.1;
/// Without support, a value may well be too small by this factor.
const DOUBT: f64 = 3.0;

/// A rate or a chance that a series gives.
#[derive(Clone, Copy, Default)]
pub(super) struct Part {
    pub value: f64,
    /// Its standard error; without support, a generous guess.
    pub error: f64,
    pub is_supported: bool,
}

/// The measuring of a ladder.
struct Trials {
    runs: u64,
    reach: f64,
    /// The last census that was whole, with its frontier.
    known: Option<(Census, usize)>,
    most_events: u64,
}

pub(super) struct Series<'a> {
    pub plan: Plan<'a>,
    /// The place of its type among all.
    pub number: usize,
    pace: Pace,
    /// Until the ladder reaches the deadlock.
    trials: Option<Trials>,
    /// The rate or the chance of coming as near as the trials have measured, at most. A deadlock
    /// must come that way.
    ceiling: f64,
    /// How long the trunks have lived: those of the last trial, and then those that count.
    lifetime: f64,
    /// The runs that count, with their census and their courses.
    tallies: Vec<Tally>,
    census: Census,
    pub courses: Courses,
    made: u64,
    pub events: u64,
    events_per_run: u64,
}

impl<'a> Series<'a> {
    pub fn new(plan: Plan<'a>, number: usize, pace: Pace) -> Self {
        let trials =
            Trials { runs: TRIAL_RUNS, reach: FIRST_REACH, known: None, most_events: u64::MAX };
        Self {
            plan,
            number,
            pace,
            trials: Some(trials),
            ceiling: f64::MAX,
            lifetime: 0.0,
            tallies: Vec::new(),
            census: Census::blank(),
            courses: Courses::default(),
            made: 0,
            events: 0,
            events_per_run: 0,
        }
    }

    /// A run that was cut short would have had the heaviest trees, so no later run mends that.
    fn is_spoilt(&self) -> bool {
        self.tallies.iter().any(|tally| tally.is_cut_short)
    }

    /// The runs that count.
    pub fn runs(&self) -> u64 {
        self.tallies.len() as u64
    }

    /// Makes more runs, towards so many times the work so far. Tells whether any fit in the events `left`.
    pub fn advance(&mut self, growth: f64, left: u64) -> Result<bool> {
        let fitting = left / self.events_per_run.max(1);
        if let Some(trials) = self.trials.take_if(|trials| trials.runs <= fitting) {
            self.try_ladder(trials, left)?;
            return Ok(true);
        }
        let more = (self.runs() as f64 * (growth.min(MOST_GROWTH) - 1.0)) as u64;
        let count = more.max(FIRST_RUNS).next_multiple_of(2).min(fitting);
        if self.trials.is_some() || self.is_spoilt() || count < TRIAL_RUNS {
            return Ok(false);
        }
        for mut tally in self.make(count, left / 2)? {
            self.courses.add(&tally.courses);
            self.lifetime += tally.lifetime;
            self.census.add(&std::mem::take(&mut tally.census));
            self.tallies.push(tally);
        }
        // Each run is right on average whatever its ladder, so later ones can have a better one.
        if self.census.frontier() == Some(0) {
            self.plan.ladder = Ladder::new(&self.census, 0, 0.0);
        }
        Ok(true)
    }

    fn make(&mut self, count: u64, most_events: u64) -> Result<Vec<Tally>> {
        // The high bits keep these runs apart from plain ones, and from those of other types.
        let first = 1 << 61 | (self.number as u64) << 52 | self.made;
        let run = |number| guarded(|| self.plan.run(number, most_events));
        let tallies: Vec<Tally> =
            (first..first + count).into_par_iter().map(run).collect::<Result<_>>()?;
        let events: u64 = tallies.iter().map(|tally| tally.events).sum();
        (self.made, self.events) = (self.made + count, self.events + events);
        self.events_per_run = events / count;
        Ok(tallies)
    }

    /// Runs on the ladder as it is, and makes a better one.
    fn try_ladder(&mut self, mut trials: Trials, left: u64) -> Result<()> {
        let tallies = self.make(trials.runs, trials.most_events.min(left / trials.runs))?;
        if tallies.iter().filter(|tally| tally.is_cut_short).count() > tallies.len() / FEW {
            trials.reach = (trials.reach / 2.0).max(1.0);
            trials.most_events = trials.most_events.saturating_mul(2);
            // Where even plain runs end too soon, no ladder helps.
            if trials.known.is_none() {
                trials.runs = u64::MAX;
            }
        } else if self.learn(&mut trials, &tallies) {
            return Ok(());
        }
        if let Some((census, frontier)) = &trials.known {
            self.plan.ladder = Ladder::new(census, *frontier, trials.reach);
        }
        self.trials = Some(trials);
        Ok(())
    }

    /// Takes in some trial runs, and tells whether the ladder is now complete.
    fn learn(&mut self, trials: &mut Trials, tallies: &[Tally]) -> bool {
        let (mut census, mut courses) = (Census::blank(), Courses::default());
        for tally in tallies {
            census.add(&tally.census);
            courses.add(&tally.courses);
        }
        let whole = tallies.iter().filter(|tally| !tally.is_cut_short);
        let longest = whole.map(|tally| tally.events).max().unwrap_or(0);
        let was_short = self.fit_starts();
        trials.most_events = WILD * longest.max(RUN_EVENTS);
        let Some(frontier) = census.frontier() else {
            trials.runs *= 2;
            return false;
        };
        let exposure = |tally: &Tally| match self.plan.span {
            Span::Until(_) => tally.starts,
            Span::Steady(_) => tally.exposure,
        };
        self.ceiling = census.weight_within(frontier) / tallies.iter().map(exposure).sum::<f64>();
        self.lifetime = tallies.iter().map(|tally| tally.lifetime).sum();
        if frontier == 0 {
            self.lifetime = 0.0;
            self.plan.ladder = Ladder::new(&census, frontier, 0.0);
            self.fit_window(courses.mean_duration());
            return true;
        }
        let before = trials.known.as_ref().map_or(DEPTHS - 1, |(_, frontier)| *frontier);
        let gain =
            f64::from(self.plan.ladder.rung(frontier)) - f64::from(self.plan.ladder.rung(before));
        if gain > GOOD_GAIN * trials.reach {
            trials.reach = (2.0 * trials.reach).min(LONGEST_REACH);
        } else if gain < trials.reach / 2.0 && trials.known.is_some() && !was_short {
            trials.runs *= 2;
        }
        if frontier <= before {
            trials.known = Some((census, frontier));
        }
        false
    }

    /// Makes short runs start the network more often, and tells whether they were short.
    fn fit_starts(&mut self) -> bool {
        let factor = RUN_EVENTS / self.events_per_run.max(1);
        let is_short = factor > 1 && matches!(self.plan.span, Span::Until(_));
        if is_short {
            (self.plan.starts, self.events_per_run) = (self.plan.starts * factor, RUN_EVENTS);
        }
        is_short
    }

    fn fit_window(&mut self, slide: f64) {
        if let Span::Steady(Window { start, end }) = &mut self.plan.span {
            let factor = (SLIDES * slide / *end).max(1.0);
            (*start, *end) = (*start * factor, *end * factor);
            self.events_per_run = (self.events_per_run as f64 * factor) as u64;
        }
    }

    /// Its rate or, up to a time, its chance.
    pub fn main_part(&self) -> Part {
        let (part, stretch) = match self.plan.span {
            Span::Until(time) => (self.part(|tally| (tally.early, tally.starts)), time),
            Span::Steady(_) => (self.part(|tally| (tally.steady, tally.exposure)), 1.0),
        };
        if !self.is_blind() {
            return part;
        }
        // For all that the runs can tell, each of those ends in this deadlock.
        let unseen = (stretch / self.pace.rarest).min(f64::MAX);
        Part { error: part.error.max(unseen), is_supported: false, ..part }
    }

    /// Whether its runs have met the model's rarest slow activity too seldom. No guide sees one coming, so
    /// splitting does not help with it.
    pub fn is_blind(&self) -> bool {
        !self.pace.is_covered_by(self.lifetime)
    }

    /// The chance that its deadlock begins before the window.
    pub fn early_part(&self) -> Part {
        let (main, mut early) = (self.main_part(), self.part(|tally| (tally.early, tally.starts)));
        let Span::Steady(window) = self.plan.span else { return early };
        match self.tallies.last().map(|tally| tally.first_rung) {
            Some(first @ 1..) if !early.is_supported => {
                let climb = f64::from(first) - f64::from(self.plan.ladder.rung(0));
                early.error = DOUBT * early.value.max(climb.exp2());
            }
            Some(1..) => {}
            // From the usual states, it is a short stretch of the same rate.
            Some(0) | None => {
                early.error =
                    (main.error * window.start * DOUBT).min(f64::MAX).max(early.value / DOUBT);
                early.is_supported = main.is_supported;
            }
        }
        early
    }

    fn part(&self, of: impl Fn(&Tally) -> (Hits, f64)) -> Part {
        let (mut hits, mut exposure) = (Hits::default(), 0.0);
        for (more, stretch) in self.tallies.iter().map(&of) {
            hits.add(more);
            exposure += stretch;
        }
        if hits.sum == 0.0 || exposure == 0.0 {
            return Part { value: 0.0, error: self.ceiling, is_supported: false };
        }
        let value = hits.sum / exposure;
        let mut between_runs = 0.0f64;
        for (hits, stretch) in self.tallies.iter().map(&of) {
            between_runs = between_runs.hypot(hits.sum - value * stretch);
        }
        // Trees that follow each other may be alike, and few runs may hide their spread.
        let error = UNDERSTATEMENT * between_runs.max(hits.norm) / exposure;
        let is_supported = hits.support_an_interval() && !self.is_spoilt();
        Part { value, error: if is_supported { error } else { DOUBT * value }, is_supported }
    }
}
