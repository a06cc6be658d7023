//! Solving the points of a search, and keeping count of them.

use knotq_analysis::ChainCache;
use knotq_core::{Error, ErrorKind, Result};
use knotq_model::limits;

use super::tried::{Tried, coarsened};
use crate::Row;
use crate::points::PointSolver;
use crate::search::{Aim, Candidate};

/// How many points were solved, and how many of those ended in each way.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Effort {
    pub tried: usize,
    /// They can end in a lasting deadlock.
    pub deadlocked: usize,
    /// They were no valid model, or left a measure or the objective undefined.
    pub invalid: usize,
    /// They were beyond the solver.
    pub unsolved: usize,
    /// Their values are those of an approximation, with no bound on the error.
    pub approximated: usize,
    /// The states of all their chains.
    pub states: f64,
}

pub(super) struct Searcher<'a> {
    pub aim: &'a Aim,
    /// A point that cannot be solved might have been the best, so it fails any search but a local one.
    pub skips_unsolved: bool,
    pub solver: PointSolver<'a>,
    /// Empty unless the points are simulated.
    pub tried: Tried,
    pub effort: Effort,
    cache: ChainCache,
    first_failure: Option<Error>,
}

impl<'a> Searcher<'a> {
    pub fn new(aim: &'a Aim, solver: PointSolver<'a>) -> Self {
        Self {
            aim,
            skips_unsolved: false,
            solver,
            tried: Tried::default(),
            cache: ChainCache::default(),
            effort: Effort::default(),
            first_failure: None,
        }
    }

    /// Forgets its counts, to search again.
    pub fn start_again(&mut self) {
        (self.effort, self.first_failure) = (Effort::default(), None);
    }

    pub fn try_one(&mut self, at: &[f64]) -> Result<Option<Candidate>> {
        if self.aim.is_simulated {
            return Ok(self.try_all(&[coarsened(self.aim, at)])?.pop().flatten());
        }
        let row = self.solver.one(self.aim.space.point(at), &mut self.cache)?;
        self.judge(at, row)
    }

    /// Solves some points in parallel. They count once they are [judged](Self::judge).
    pub fn solve(&mut self, points: &[Vec<f64>]) -> Result<Vec<Row>> {
        if !self.aim.is_simulated {
            return self.solver.all(points.len(), |index| self.aim.space.point(&points[index]));
        }
        let new: Vec<&[f64]> =
            points.iter().map(Vec::as_slice).filter(|at| self.tried.get(at).is_none()).collect();
        self.simulate(&new, self.tried.first_round)?;
        Ok(points.iter().filter_map(|at| self.tried.get(at).cloned()).collect())
    }

    /// Gives some points the runs of a round, in place of any that they had.
    pub fn simulate(&mut self, points: &[&[f64]], round: u32) -> Result<()> {
        let point = |index: usize| self.aim.space.point(points[index]);
        for (at, row) in points.iter().zip(self.solver.at_round(round).all(points.len(), point)?) {
            self.tried.keep(at, Row { round, ..row });
        }
        Ok(())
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
        self.effort.approximated += usize::from(is_scored && row.relative_error().is_none());
        let missing = self.aim.measures().find(|name| row.measure(name).is_none());
        // The failure of a measure that is only shown does not decide the search.
        let is_no_model = row.measures.is_empty()
            && row.error().is_some_and(|error| error.kind() == ErrorKind::Input);
        if missing.is_none() && !(is_no_model && self.aim.space.model_at(at).is_err()) {
            if self.aim.objective.value(&self.aim.space, at, Some(&row)).is_some() {
                return Ok(self.aim.candidate(at, row));
            }
            row.error = Some(Error::input(
                "the objective has no value: it divides by 0, sets infinity against itself or 0, or has a power with no real value",
            ));
        }
        let Some(mut error) = row.error.take() else {
            let name = missing.map_or("a measure", String::as_str);
            return Err(Error::input(format!("the search needs {name}, and solving gave none")));
        };
        if error.kind() == ErrorKind::Input {
            self.effort.invalid += 1;
        } else {
            let settings: Vec<String> =
                row.parameters.iter().map(|(path, value)| format!("{path}={value}")).collect();
            error = error.about(&settings.join(", "));
            if !self.skips_unsolved {
                return Err(error);
            }
            self.effort.unsolved += 1;
        }
        self.first_failure.get_or_insert(error);
        Ok(None)
    }

    /// Fails if every point did.
    pub fn finish(self) -> Result<Effort> {
        match self.first_failure {
            Some(error) if self.effort.invalid + self.effort.unsolved == self.effort.tried => {
                Err(error)
            }
            _ if self.aim.is_simulated => {
                Ok(Effort { tried: self.tried.all().len(), ..self.effort })
            }
            _ => Ok(self.effort),
        }
    }
}
