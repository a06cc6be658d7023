//! A search that has been checked, and how it ranks points.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::sync::Arc;

use knotq_core::{Error, Result};
use knotq_markov::Enclosure;

use super::expression::{Expression, seeming_order};
use super::linear::Linear;
use super::requirement::Requirement;
use super::space::Space;
use crate::Row;

/// What a requirement lacks counts as this much where it is infinite, or has no value.
const HOPELESS: f64 = 1e100;

#[derive(Clone, Debug)]
pub(crate) struct Aim {
    pub space: Arc<Space>,
    pub objective: Expression,
    /// As it was typed; `None` for the total of the coordinates.
    pub objective_text: Option<String>,
    /// How a better score compares with a worse.
    pub direction: Ordering,
    pub requirements: Vec<Requirement>,
}

/// A valid point that has been solved.
#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    pub at: Vec<f64>,
    pub row: Row,
    pub score: Enclosure,
    /// How far it is from meeting the requirements; 0 if it does.
    shortfall: f64,
}

impl Candidate {
    pub fn is_admitted(&self) -> bool {
        self.shortfall == 0.0
    }
}

impl Aim {
    /// The measures that the search needs.
    pub fn measures(&self) -> impl Iterator<Item = &String> {
        let sides = self.requirements.iter().flat_map(Requirement::sides);
        self.objective.measures().chain(sides.flat_map(Expression::measures))
    }

    pub fn budgets(&self) -> impl Iterator<Item = &Requirement> {
        self.requirements.iter().filter(|requirement| requirement.is_budget)
    }

    pub fn requirements_on_measures(&self) -> impl Iterator<Item = &Requirement> {
        self.requirements.iter().filter(|requirement| !requirement.is_budget)
    }

    /// Real parameters meet an equation only by moves that are made to keep it, and a move keeps one.
    pub fn check_equations(&self, are_measures_noisy: bool) -> Result<()> {
        const BOUND_IT: &str = "bound a measure with <= or >=";
        let refuse = |fault: String, help: &str| Err(Error::input(fault).with_help(help));
        let equations = || self.requirements.iter().filter(|requirement| requirement.is_equation());
        let on_measures = equations().find(|equation| !equation.is_budget).map(|it| &it.text);
        if are_measures_noisy && let Some(text) = on_measures {
            return refuse(format!("no runs could show that `{text}` holds exactly"), BOUND_IT);
        }
        for real in self.space.reals() {
            let path = &self.space.ranges[real].path;
            if let Some(text) = on_measures {
                return refuse(
                    format!("no search over {path} would meet `{text}` exactly"),
                    BOUND_IT,
                );
            }
            if equations().filter(|equation| equation.mentions(real)).count() > 1 {
                let fault =
                    format!("{path} is in several equations, and a search can keep only one");
                return refuse(
                    fault,
                    "solve one equation for a parameter, and search over the others",
                );
            }
        }
        Ok(())
    }

    pub fn is_within_budget(&self, at: &[f64]) -> bool {
        self.budgets().all(|budget| budget.holds(at, None))
    }

    /// What is to be made least, if that is a price for each unit of whole numbers.
    pub fn cost_of_counts(&self) -> Option<Linear> {
        let form = self.objective.linear().filter(|_| self.space.reals().is_empty())?;
        Some(if self.direction == Ordering::Less { form } else { form.negated() })
    }

    /// Whether the coordinates alone show that a point scores worse than an admitted one.
    pub fn is_outdone(&self, at: &[f64], known: &Candidate) -> bool {
        let is_worse = |score: Enclosure| known.score.compare(&score) == Some(self.direction);
        known.is_admitted() && self.objective.value(at, None).is_some_and(is_worse)
    }

    /// The point with its score, if it has one and needed no correction.
    pub fn candidate(&self, at: &[f64], row: Row) -> Option<Candidate> {
        let score = self.objective.value(at, Some(&row)).filter(|_| row.correction.is_none())?;
        let broken = self.requirements.iter().filter(|it| !it.holds(at, Some(&row)));
        let lacks = broken.map(|it| it.spare(at, Some(&row)).map_or(HOPELESS, |spare| -spare));
        let shortfall = lacks.map(|lack| lack.clamp(f64::MIN_POSITIVE, HOPELESS)).sum();
        Some(Candidate { at: at.to_vec(), row, score, shortfall })
    }

    /// Whether one point is better than another. Of equals, that is the one with more to spare on
    /// the first requirement, and then the one with the smaller total.
    fn prefers(&self, new: &Candidate, known: &Candidate) -> bool {
        if new.shortfall != known.shortfall {
            return new.shortfall < known.shortfall;
        }
        // Prices that differ only by the order of their sums are the same.
        let side = if !self.objective.has_measures() && self.space.reals().is_empty() {
            new.score.compare(&known.score).unwrap_or(Ordering::Equal)
        } else {
            seeming_order(&new.score, &known.score)
        };
        if side.is_ne() {
            return side == self.direction;
        }
        let spare = |it: &Candidate| self.requirements.first()?.spare(&it.at, Some(&it.row));
        let rank = |it: &Candidate| (spare(it), -self.space.total_count(&it.at));
        rank(new) > rank(known)
    }

    /// The best of some points, or the one nearest to being admitted. Of equals, it is the first.
    pub fn best<C: Borrow<Candidate>>(&self, points: impl IntoIterator<Item = C>) -> Option<C> {
        let is_better = |new: &C, known: &C| self.prefers(new.borrow(), known.borrow());
        points.into_iter().reduce(|known, new| if is_better(&new, &known) { new } else { known })
    }

    /// Keeps the best of the best so far and those new points that are admitted.
    pub fn keep_better(
        &self,
        best: &mut Option<Candidate>,
        new: impl IntoIterator<Item = Candidate>,
    ) {
        *best = self.best(best.take().into_iter().chain(new).filter(Candidate::is_admitted));
    }
}
