//! A program's measures in the form in which walks on its chain can estimate them.

use std::borrow::Cow;

use knotq_markov::{Chain, Rational, Settings, Time, Wide};
use knotq_model::{Measure, PathMeasure, Quantity, Query, Set, to_f64};
use knotq_prism::{Earning, Operation, Path, Program, Property, Source, Term};

use super::chain::ProgramGraph;
use super::checker::{Checker, placed};
use super::endless::Endless;
use super::measures::or_properties;
use super::system::ProgramSystem;
use crate::flags::{but_not, indicator, opposite};
use crate::operations::{Operations, Origin, Values};
use crate::system::System;
use crate::{Course, Ends, Question, Result};

/// A chain, and what is to be estimated on it.
pub struct Walkable {
    /// The chain.
    pub chain: Chain<Wide>,
    /// Its start and its target.
    pub course: Course,
    /// Each measure by its name.
    pub measures: Vec<(String, Walked)>,
}

/// How one measure is estimated.
pub enum Walked {
    /// As that of any chain, with what it earns in each state, if it sums anything.
    Query(Query, Vec<Wide>),
    /// By paths of its own.
    Path(PathMeasure),
    /// It is a property that is not the value of one operator in one state.
    Not,
}

impl Walkable {
    /// For the measures that were `asked`, or else the usual ones. The sets within properties are
    /// found exactly. A chain with no end is cut where solving would cut it.
    ///
    /// # Errors
    /// If the model or a measure is invalid, or the chain is too large.
    pub fn of(
        source: &Source,
        ends: &Ends,
        asked: &[Measure],
        settings: &Settings,
    ) -> Result<Self> {
        let program = Program::new(source)?;
        let asked = &or_properties(asked, source, ends);
        let explored =
            ProgramGraph::new(&program, Term::FALSE, None, settings).or_else(|error| {
                Endless::of(&program, Question::plain(asked, ends, settings), settings, error)?
                    .graph()
            })?;
        let system = ProgramSystem::new(&program, &explored, ends, settings)?;
        let checker = Checker { chain: &system.chain, operations: &system.chain.operations() };
        let mut measures = Vec::new();
        for Measure { name, query, .. } in system.measures_or_usual(asked)? {
            let walked = match &query {
                Query::Property(index) => match program.property(*index)? {
                    Property { term: Term::Operation(operation), span, .. }
                        if system.course.start.single().is_some() =>
                    {
                        checker.walked(&operation).map_err(|error| placed(error, &span))?
                    }
                    _ => Walked::Not,
                },
                Query::Reach(set) => {
                    Walked::Query(Query::Reach(Set::States(system.states(set)?)), Vec::new())
                }
                Query::TimeGiven(set) => {
                    Walked::Query(Query::TimeGiven(Set::States(system.states(set)?)), Vec::new())
                }
                Query::LongRun(quantity)
                | Query::RewardToTarget(quantity)
                | Query::At(quantity, _)
                | Query::UpTo(quantity, _) => Walked::Query(query.clone(), system.rates(quantity)?),
                _ => Walked::Query(query, Vec::new()),
            };
            measures.push((name, walked));
        }
        Ok(Self { chain: system.chain().clone(), course: system.course.clone(), measures })
    }

    /// What each state earns under its first measure, if that is of the long run.
    pub fn long_run_rates(&self) -> Option<&[Wide]> {
        match self.measures.first()? {
            (_, Walked::Query(Query::LongRun(_), rates)) => Some(rates),
            _ => None,
        }
    }

    /// The mean of some values at a time, or at the last step by then, if that can be found.
    pub fn mean_at(&self, values: &[Wide], time: f64, settings: &Settings) -> Option<f64> {
        let time = if self.chain.time() == Time::Discrete { time.floor() } else { time };
        let time = Rational::try_from(time).ok()?;
        let operations =
            Operations::new(Cow::Borrowed(&self.chain), self.course.start.clone(), settings);
        let (moving, values) = (vec![true; values.len()], Values::of_rates(values.to_vec()));
        Some(operations.mean_at(&moving, &values, &time, Origin::Start).ok()?.pop()?.to_f64())
    }
}

fn doubles(values: &[Wide]) -> Vec<f64> {
    values.iter().map(|value| value.saturating_f64()).collect()
}

impl Checker<'_, Wide> {
    fn walked(&self, operation: &Operation) -> Result<Walked> {
        let long_run = |rates: Vec<Wide>| Walked::Query(Query::LongRun(Quantity::Reward(0)), rates);
        let (structure, earning) = match operation {
            Operation::Chance(path) => return self.walked_path(path),
            Operation::LongRun(set) => return Ok(long_run(indicator(&self.flags(set)?))),
            Operation::Reward(structure, earning) => (*structure, earning),
            Operation::IsInitial | Operation::IsDeadlocked | Operation::Filter(..) => {
                return Ok(Walked::Not);
            }
        };
        let rates: Vec<Wide> =
            self.chain.reward_rates(structure, !matches!(earning, Earning::At(_)))?;
        let count = rates.len();
        let endless = PathMeasure {
            lead: None,
            moving: vec![true; count],
            until: f64::INFINITY,
            endings: vec![0.0; count],
            rates: doubles(&rates),
        };
        let target = match earning {
            Earning::LongRun => return Ok(long_run(rates)),
            Earning::UpTo(time) => {
                return Ok(Walked::Path(PathMeasure { until: to_f64(time), ..endless }));
            }
            Earning::At(time) => {
                return Ok(Walked::Path(PathMeasure {
                    until: to_f64(time),
                    endings: doubles(&rates),
                    rates: vec![0.0; count],
                    ..endless
                }));
            }
            Earning::Until(target) => self.flags(target)?,
            Earning::Total => self.beyond_all_earning(&rates),
        };
        let is_hopeful = self.operations.can_reach(&target, &opposite(&target));
        let endings = is_hopeful
            .iter()
            .map(|&is_hopeful| if is_hopeful { 0.0 } else { f64::INFINITY })
            .collect();
        Ok(Walked::Path(PathMeasure { moving: but_not(&is_hopeful, &target), endings, ..endless }))
    }

    fn walked_path(&self, path: &Path) -> Result<Walked> {
        let (left, right, [from, until]) = match path {
            Path::Next(_) if !self.is_discrete() => return Ok(Walked::Not),
            Path::Next(goal) => (&Term::TRUE, goal, [1.0; 2]),
            Path::Until(left, right, interval) | Path::NotUntil(left, right, interval) => (
                left,
                right,
                [to_f64(&interval.lower), interval.upper.as_ref().map_or(f64::INFINITY, to_f64)],
            ),
        };
        let (left, right) =
            (self.flags(left)?, self.flags(if until < from { &Term::FALSE } else { right })?);
        let outcome =
            |is_reached: bool| f64::from(is_reached != matches!(path, Path::NotUntil(..)));
        Ok(Walked::Path(PathMeasure {
            moving: but_not(&self.operations.can_reach(&right, &left), &right),
            until,
            endings: right.iter().map(|&is_reached| outcome(is_reached)).collect(),
            rates: vec![0.0; right.len()],
            lead: Some((from, left, outcome(false))),
        }))
    }
}
