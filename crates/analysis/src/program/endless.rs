//! Solving a program whose chain has no end. Each measure has a cut of its own, which is moved out until
//! it cannot matter.

use std::borrow::Cow;
use std::slice;

use knotq_formats::text::items;
use knotq_markov::Error::{Inaccurate, OutOfMemory, TooLarge};
use knotq_markov::{Chain, Settings, Time, Total, Wide};
use knotq_model::{Measure, Query, to_f64};
use knotq_prism::{Operation, Program, Term};

use super::chain::ProgramGraph;
use super::checker::Checker;
use super::curves::drawings;
use super::cut::Cut;
use super::escape::{Blur, Escape};
use super::horizon::{Horizon, Obstacle, require_local, stop_for};
use super::system::ProgramSystem;
use crate::operations::Operations;
use crate::warning::places;
use crate::{
    Curves, Error, Outcome, Question, Remark, Result, Warning, inaccurate, too_large,
    unless_interrupted,
};

/// The share of a value that a cut may leave open. Stepping through time has about that error itself.
const NEGLIGIBLE: f64 = 1e-13;
/// The most work for one cut, in moves times steps: a minute or two while moving the cut helps, and about a
/// second once it does not.
const MOST_WORK: f64 = 2e10;
const MOST_IDLE_WORK: f64 = 3e8;
/// A move of the cut has helped if it leaves no more than this share of what stood in the way.
const PROGRESS: f64 = 0.9;
/// A smaller chance of staying within the cut is lost in the error of the chance of passing it.
const HARDLY_ANY: f64 = 1e-9;
/// A value that is still 0 when the chance of passing is below this is most likely 0 for good.
const FAINT: f64 = 1e-100;
/// The search for it ends at 10 to this power, as the digits of a smaller chance take ever more steps.
const LEAST_DECADE: f64 = -1000.0;
/// Exploring a move costs about as much as so many steps along it, and solving for it as so many.
const STEPS_TO_EXPLORE: f64 = 1e3;
const STEPS_TO_SOLVE: f64 = 1e4;

/// A question about a program whose whole chain is out of reach.
pub(super) struct Endless<'a> {
    program: &'a Program,
    question: Question<'a>,
    settings: &'a Settings,
    /// Why it is.
    cause: String,
}

/// What one cut gave of one measure.
struct Round<'a> {
    cut: Cut<'a>,
    outcome: Outcome,
    blur: Option<Blur>,
    /// Whether the value that is blurred is only a part of what was asked.
    is_of_part: bool,
    /// Whether no chance of passing is small enough, as a reward has no ceiling.
    lacks_ceiling: bool,
}

impl<'a> Endless<'a> {
    /// Passes on the `error` of exploring, unless a cut may get round it.
    pub fn of(
        program: &'a Program,
        question: Question<'a>,
        settings: &'a Settings,
        error: Error,
    ) -> Result<Self> {
        let can_be_cut = program.rules.variables.iter().any(|variable| !variable.is_bounded);
        let endless = match error {
            Error::Chain(TooLarge(cause)) if can_be_cut => {
                Self { program, question, settings, cause }
            }
            error => return Err(error),
        };
        endless.require_fit().map_err(|obstacle| endless.refusal(obstacle))?;
        Ok(endless)
    }

    /// Finds each measure. Whatever fails does so alone.
    pub fn solve(&self) -> Result<Outcome> {
        let (mut parts, mut found, mut cuts) = (Vec::new(), Vec::new(), Vec::new());
        for measure in self.question.measures {
            let part = match self.horizon(measure) {
                Ok(horizon) => {
                    self.settle(measure, &horizon).map(|Round { cut, outcome, .. }| {
                        if outcome.failures.is_empty() {
                            found.push(measure.clone());
                            cuts.push(cut);
                        }
                        outcome
                    })
                }
                Err(obstacle) => self.without_cut(measure, obstacle),
            };
            parts.push((slice::from_ref(measure), unless_interrupted(part)?));
        }
        // The parts are in order already.
        let mut outcome = Outcome::joined(&[], parts)?;
        if self.question.measures.iter().any(|it| matches!(it.query, Query::UpTo(..))) {
            outcome.warnings.retain(|warning| *warning != Warning::UnusedDiscount);
        }
        let cut = cuts.into_iter().reduce(Cut::union);
        if self.question.curves {
            outcome.curves = outcome.attempt("curves", self.curves(&found, cut.as_ref()))?;
        }
        let places = cut.map(|cut| cut.places()).filter(|places| !places.is_empty());
        outcome.remarks.extend(places.map(Remark::Cut));
        Ok(outcome)
    }

    /// One chain that is wide enough for all the measures.
    pub fn graph(&self) -> Result<ProgramGraph> {
        let mut cut = Cut::first(self.program, self.settings)?;
        for measure in self.question.measures {
            let horizon = self.horizon(measure);
            let mut round = self.settle(measure, &horizon.map_err(|it| self.refusal(it))?)?;
            if let Some((_, error)) = round.outcome.failures.pop() {
                return Err(error);
            }
            cut = cut.union(round.cut);
        }
        self.explore(&cut, self.question.measures)
    }

    /// Refuses a question of which no measure can be found on a cut chain.
    fn require_fit(&self) -> std::result::Result<(), Obstacle> {
        let Question { measures, ends, by_state, .. } = self.question;
        if measures.is_empty() {
            return Err(Obstacle::NothingAsked);
        } else if by_state {
            return Err(Obstacle::EachState);
        } else if ends.start.is_some() {
            return Err(Obstacle::Start);
        }
        let set = |name: &str| self.program.set_named(name).ok();
        let lists = ends.target.iter().chain(&ends.avoid);
        let mut names = lists.flat_map(|list| items(list, |name| set(name).is_some()));
        names.try_for_each(|name| match set(name) {
            Some(set) => require_local(&set.term),
            None if name.trim() == "recurrent" => Err(Obstacle::LongRun),
            None => Ok(()),
        })
    }

    /// That of a measure, and of its curve if that is drawn.
    fn horizon(&self, measure: &Measure) -> std::result::Result<Horizon, Obstacle> {
        let own = Horizon::of(self.program, measure, self.question.ends)?;
        if !self.is_drawn(measure) {
            return Ok(own);
        }
        let until = self.question.curve_times.until.and_then(|it| it.ceil().try_into().ok());
        let drawn = own.max(until.map_or(Horizon::NOW, Horizon::Time));
        // A curve with no end goes on until nearly all paths are settled.
        Ok(if drawn == Horizon::NOW { Horizon::Settled } else { drawn })
    }

    fn is_drawn(&self, measure: &Measure) -> bool {
        self.question.curves && !drawings(self.program, slice::from_ref(measure)).is_empty()
    }

    fn refusal(&self, obstacle: Obstacle) -> Error {
        too_large(format!("{}, as a cut cannot give {obstacle}", self.cause))
    }

    fn stop_for(&self, measures: &[Measure]) -> Term {
        stop_for(self.program, measures, &self.question)
    }

    fn explore(&self, cut: &Cut, measures: &[Measure]) -> Result<ProgramGraph> {
        ProgramGraph::explore(self.program, cut.stop(&self.stop_for(measures)), self.settings)
    }

    fn system<'g>(&'g self, graph: &'g ProgramGraph) -> Result<ProgramSystem<'g>> {
        ProgramSystem::new(self.program, graph, self.question.ends, self.settings)
    }

    fn just<'m>(&'m self, measure: &'m Measure) -> Question<'m> {
        Question { measures: slice::from_ref(measure), curves: false, ..self.question }
    }

    /// Without the other measures, the states that settle one may leave a finite chain.
    fn without_cut(&self, measure: &Measure, obstacle: Obstacle) -> Result<Outcome> {
        let stop = self.stop_for(slice::from_ref(measure));
        if stop == self.stop_for(self.question.measures) {
            return Err(self.refusal(obstacle));
        }
        match ProgramGraph::new(self.program, stop, None, self.settings) {
            Err(Error::Chain(TooLarge(_))) => Err(self.refusal(obstacle)),
            graph => self.system(&graph?)?.answer(self.just(measure)),
        }
    }

    /// Moves a cut out until it cannot matter to a measure, or can go no further.
    fn settle(&self, measure: &Measure, horizon: &Horizon) -> Result<Round<'a>> {
        let can_be_out_of_reach =
            self.program.rules.time == Time::Discrete && *horizon != Horizon::Settled;
        let first = Cut::first(self.program, self.settings)?;
        let mut round = self.round(first, measure, horizon, f64::INFINITY)?;
        let mut most_work = MOST_WORK;
        loop {
            let doubt = round.doubt();
            // A fraction needs a cut that no path passes, and so does a reward with no ceiling.
            let must_hold_all = can_be_out_of_reach && (self.question.exact || round.lacks_ceiling);
            let is_open = if must_hold_all { round.chance() > 0.0 } else { doubt > NEGLIGIBLE };
            if !is_open {
                return Ok(round);
            }
            if doubt.is_infinite() && round.cut.chance().log10() < LEAST_DECADE {
                let subject = if round.is_of_part { "a part of it" } else { "it" };
                let level = u8::from(round.blur.is_some_and(|blur| blur.is_opposite));
                return Ok(round.given_up(&format!("{subject} may well be {level}")));
            }
            let cut = round.cut.moved(if must_hold_all { 0.0 } else { NEGLIGIBLE / doubt });
            let next = match unless_interrupted(self.round(cut, measure, horizon, most_work))? {
                Err(Error::Chain(limit)) => {
                    return Ok(round.given_up(&format!("a wider cut is out of reach: {limit}")));
                }
                next => next?,
            };
            most_work = if next.gains_on(&round) { MOST_WORK } else { MOST_IDLE_WORK };
            round = next;
        }
    }

    fn round(
        &self,
        mut cut: Cut<'a>,
        measure: &Measure,
        horizon: &Horizon,
        most_work: f64,
    ) -> Result<Round<'a>> {
        let question = self.just(measure);
        let graph = self.explore(&cut, question.measures)?;
        let mut system = self.system(&graph)?;
        if work(&system.chain.rounded, horizon) > most_work {
            return Err(too_large("it would take too long"));
        }
        cut.find_exits(&system, &self.stop_for(question.measures), horizon, self.settings)?;
        system.chain.escape = Escape::new(cut.chance());
        let exact = question.exact && system.chain.escape.is_none();
        let outcome = system.answer(Question { exact, ..question })?;
        if let Some((_, limit @ Error::Chain(OutOfMemory { .. } | TooLarge(_)))) =
            outcome.failures.first()
        {
            return Err(limit.clone());
        }
        let escape = system.chain.escape;
        let lacks_ceiling = escape.as_ref().is_some_and(|escape| escape.lacks_ceiling.get());
        let blur = escape.and_then(|escape| escape.worst.get()).filter(|_| !lacks_ceiling);
        // A truth value that has been found needs no more digits, but its curve does.
        let is_decided = outcome.measures.iter().any(|(_, value)| value.truth().is_some());
        let blur = blur.filter(|_| !is_decided || self.is_drawn(measure));
        Ok(Round { cut, outcome, blur, is_of_part: self.is_compound(measure), lacks_ceiling })
    }

    /// Whether a measure is more than one `P` or `R`, with or without a bound.
    fn is_compound(&self, measure: &Measure) -> bool {
        let Query::Property(index) = measure.query else { return false };
        let Ok(property) = self.program.property(index) else { return false };
        let subject = match &property.term {
            Term::Compare(_, _, sides) if sides[1].constant().is_some() => &sides[0],
            term => term,
        };
        !matches!(subject, Term::Operation(it) if !matches!(**it, Operation::Filter(..)))
    }

    /// The paths of the measures that were `found` within a cut.
    fn curves(&self, found: &[Measure], cut: Option<&Cut>) -> Result<Curves> {
        let of_long_run = || self.refusal(Obstacle::LongRun);
        let graph = self.explore(cut.ok_or_else(of_long_run)?, found)?;
        let ProgramSystem { chain, course } = &self.system(&graph)?;
        let rounded = Cow::Borrowed(&chain.rounded);
        let operations = &Operations::new(rounded, course.start.clone(), self.settings);
        let curves = Checker { chain, operations }.curves(found, self.question.curve_times)?;
        curves.ok_or_else(of_long_run)
    }
}

impl Round<'_> {
    fn chance(&self) -> f64 {
        self.cut.chance().saturating_f64()
    }

    /// Whether it is nearer to an answer. It is not if the paths that pass explode, or run off for ever.
    fn gains_on(&self, earlier: &Self) -> bool {
        let [stays, stayed] = [self, earlier].map(|round| 1.0 - round.chance());
        let is_nearing_bulk = stays < HARDLY_ANY || stayed < PROGRESS * stays;
        let is_seeking = self.doubt().is_infinite()
            && (FAINT..PROGRESS * earlier.chance()).contains(&self.chance());
        is_nearing_bulk || is_seeking || self.doubt() < PROGRESS * earlier.doubt()
    }

    /// The share of a value that a wider cut might remove.
    fn doubt(&self) -> f64 {
        match (self.blur, self.outcome.failures.first()) {
            (Some(blur), _) => blur.share,
            (None, _) if self.lacks_ceiling => 0.0,
            // What is too small to be found within this cut may be larger within the next.
            (None, Some((_, Error::Chain(Inaccurate(_)))))
                if self.cut.chance() > Wide::default() =>
            {
                f64::INFINITY
            }
            (None, _) => 0.0,
        }
    }

    /// The last round, as the cut goes no further for a `reason`. If it has no value, it says what is known.
    fn given_up(mut self, reason: &str) -> Self {
        let chance = self.chance().clamp(f64::MIN_POSITIVE, 1.0);
        if let (Some(blur), Some((_, error))) = (self.blur, self.outcome.failures.first_mut()) {
            let known = match blur.bounds() {
                _ if self.is_of_part => "the value is not known".into(),
                Some([least, most]) => format!("the probability lies between {least} and {most}"),
                None => "the reward is not known".into(),
            };
            *error = inaccurate(format!(
                "{known}, as paths pass the cut at {} with a chance of up to {chance:.1e}, \
                 and {reason}",
                places(&self.cut.places()),
            ));
        }
        self
    }
}

/// About how many steps along a move it takes to explore a chain and follow it to a horizon.
fn work(chain: &Chain<Wide>, horizon: &Horizon) -> f64 {
    let states = || 0..chain.state_count();
    let moves = states().map(|state| chain.moves(state).count()).sum::<usize>() as f64;
    let Horizon::Time(time) = horizon else { return moves * STEPS_TO_SOLVE };
    let pace = |state| Total::of(chain.moves(state).map(|(_, &rate)| rate)).saturating_f64();
    let steps = states().map(pace).fold(0.0, f64::max) * to_f64(time);
    // A small chain reaches a far time by squaring its matrix.
    let by_squaring = (chain.state_count() as f64).powi(3) * steps.max(2.0).log2();
    moves * STEPS_TO_EXPLORE + by_squaring.min(moves * steps)
}
