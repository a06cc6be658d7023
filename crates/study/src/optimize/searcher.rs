//! Solving the points of a search, and keeping count of them.

use std::collections::BTreeMap;

use knotq_analysis::ChainCache;
use knotq_core::{Error, ErrorInternals, ErrorKind, Result, Runaway};
use knotq_model::limits;

use crate::evaluator::Costs;
use crate::points::PointSolver;
use crate::row::Row;
use crate::row::report::settings;
use crate::search::{Aim, Candidate};

/// Runs cannot tell apart values of a real parameter that are nearer than about this share of it, or
/// of its range.
const RESOLUTION: f64 = 0.005;

/// How many points were solved, and how many of those ended in each way.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Effort {
    pub tried: usize,
    /// They can end in a lasting deadlock.
    pub deadlocked: usize,
    /// They were no valid model, or left a measure or the objective undefined.
    pub invalid: usize,
    /// A queue grew for ever there, so they meet no requirement of the long run.
    pub unstable: usize,
    /// They were beyond the solver.
    pub unsolved: usize,
    /// Their values are those of an approximation, with no bound on the error.
    pub approximated: usize,
    /// The states of all their chains.
    pub states: f64,
    /// Whether the result is that of a local search.
    pub is_local: bool,
}

pub(super) struct Searcher<'a> {
    pub aim: &'a Aim,
    /// A point that cannot be solved might have been the best, so it fails any search but a local one.
    pub skips_unsolved: bool,
    pub solver: PointSolver<'a>,
    pub costs: Costs,
    /// In a race: the round of runs that a new point gets, and each point with its best row so far, by its [`key`].
    first_round: Option<u32>,
    pub raced: BTreeMap<Vec<u64>, (Vec<f64>, Row)>,
    pub effort: Effort,
    cache: ChainCache,
    first_failure: Option<Error>,
}

impl<'a> Searcher<'a> {
    pub fn new(aim: &'a Aim, solver: PointSolver<'a>) -> Self {
        Self {
            aim,
            skips_unsolved: false,
            costs: solver.evaluator.costs(),
            solver,
            first_round: None,
            raced: BTreeMap::new(),
            cache: ChainCache::default(),
            effort: Effort::default(),
            first_failure: None,
        }
    }

    /// Forgets its counts, to search again.
    pub fn start_again(&mut self) {
        (self.effort, self.first_failure) = (Effort::default(), None);
    }

    /// Forgets all rows, and keeps those to come, so that they can be given more runs.
    pub fn start_race(&mut self, first_round: u32) {
        (self.first_round, self.raced) = (Some(first_round), BTreeMap::new());
        self.start_again();
    }

    /// About how many states a point takes, where the model can tell that without building its chain.
    pub fn foreseen_states(&self, at: &[f64]) -> Option<f64> {
        self.solver.evaluator.states(&self.aim.space.model_at(at).ok()?)
    }

    pub fn try_one(&mut self, at: &[f64]) -> Result<Option<Candidate>> {
        if self.first_round.is_some() {
            return Ok(self.try_all(&[coarsened(self.aim, at)])?.pop().flatten());
        }
        let row = self.solver.one(self.aim.space.point(at), &mut self.cache)?;
        self.judge(at, row)
    }

    /// Solves some points in parallel. They count once they are [judged](Self::judge).
    pub fn solve(&mut self, points: &[Vec<f64>]) -> Result<Vec<Row>> {
        let Some(round) = self.first_round else {
            return self.solver.all(points.iter().map(|at| self.aim.space.point(at)));
        };
        let new = points.iter().map(Vec::as_slice).filter(|at| !self.raced.contains_key(&key(at)));
        self.race(&Vec::from_iter(new), round)?;
        Ok(points.iter().map(|at| self.raced[&key(at)].1.clone()).collect())
    }

    /// Gives some points the runs of a round, in place of any that they had. Tells the events of those.
    pub fn race(&mut self, points: &[&[f64]], round: u32) -> Result<u64> {
        let solver = self.solver.at_round(round);
        let rows = solver.all(points.iter().map(|at| self.aim.space.point(at)))?;
        let events = rows.iter().map(|row| row.events).sum();
        let entry = |(at, row): (&&[f64], Row)| (key(at), (at.to_vec(), Row { round, ..row }));
        self.raced.extend(points.iter().zip(rows).map(entry));
        Ok(events)
    }

    pub fn try_all(&mut self, points: &[Vec<f64>]) -> Result<Vec<Option<Candidate>>> {
        let rows = self.solve(points)?;
        points.iter().zip(rows).map(|(at, row)| self.judge(at, row)).collect()
    }

    /// A solved point with its score, if it is valid.
    pub fn judge(&mut self, at: &[f64], mut row: Row) -> Result<Option<Candidate>> {
        if self.effort.tried == limits::POINTS {
            let fault = format!("the search has tried its limit of {} points", limits::POINTS);
            return Err(Error::new(ErrorKind::TooLarge, fault));
        }
        self.effort.tried += 1;
        self.effort.deadlocked += usize::from(row.ends_in_deadlock);
        self.effort.states += row.states as f64;
        let is_scored = self.aim.measures().any(|name| row.measure(name).is_some());
        self.effort.approximated +=
            usize::from(is_scored && (row.is_approximate() || !row.fitted.is_empty()));
        let missing = self.aim.measures().find(|name| row.measure(name).is_none());
        // The failure of a measure that is only shown does not decide the search.
        let is_no_model =
            !row.has_values() && row.error().is_some_and(|error| error.kind() == ErrorKind::Input);
        if missing.is_none() && !(is_no_model && self.aim.space.model_at(at).is_err()) {
            if self.aim.objective.value(at, Some(&row)).is_some() {
                return Ok(self.aim.candidate(at, row));
            }
            row.error = Some(Error::input(
                "the objective has no value: it divides by 0, sets infinity against itself or 0, or has a power with no real value",
            ));
        }
        let name = missing.map_or("a measure", String::as_str);
        let unexplained =
            || Error::input(format!("the search needs {name}, and solving gave none"));
        let mut error = row.error.take().ok_or_else(unexplained)?;
        match error.runaway() {
            Some(Runaway::Certain) => self.effort.unstable += 1,
            // Ranges often cross the limit of stability, and the points at that limit should not fail them.
            Some(Runaway::Possible) => self.effort.unsolved += 1,
            None if error.kind() == ErrorKind::Input => self.effort.invalid += 1,
            None => {
                error = error.about(&settings(&row.parameters));
                if !self.skips_unsolved {
                    return Err(error);
                }
                self.effort.unsolved += 1;
            }
        }
        self.first_failure.get_or_insert(error);
        Ok(None)
    }

    /// Fails if every point did. One that is unstable has not failed, but is out of the question.
    pub fn finish(self) -> Result<Effort> {
        let Effort { invalid, unsolved, tried, .. } = self.effort;
        let failure = self.first_failure.filter(|_| invalid + unsolved == tried);
        // A race has searched several times.
        let tried = self.first_round.map_or(tried, |_| self.raced.len());
        failure.map_or(Ok(Effort { tried, ..self.effort }), Err)
    }
}

/// A point as a key of a map.
pub(super) fn key(at: &[f64]) -> Vec<u64> {
    at.iter().map(|value| value.to_bits()).collect()
}

/// A point with its reals rounded to what runs can tell apart, unless that breaks a budget.
fn coarsened(aim: &Aim, at: &[f64]) -> Vec<f64> {
    let mut coarse = at.to_vec();
    for real in aim.space.reals() {
        let range = &aim.space.ranges[real];
        let step = 10f64.powf((RESOLUTION * range.span().min(at[real].abs())).log10().floor());
        if step.is_normal() && at[real] > range.low && at[real] < range.high {
            coarse[real] = ((at[real] / step).round() * step).clamp(range.low, range.high);
        }
    }
    if aim.is_within_budget(&coarse) { coarse } else { at.to_vec() }
}
