//! What an optimisation looks for.

mod aim;
mod expression;
mod linear;
mod names;
mod requirement;
mod space;

use std::cmp::Ordering;
use std::fmt::Display;
use std::sync::Arc;

use knotq_core::{Error, Model, Result};

pub(crate) use self::aim::{Aim, Candidate};
use self::expression::Operand;
pub(crate) use self::expression::seeming_order;
pub(crate) use self::linear::Linear;
use self::names::Names;
pub(crate) use self::requirement::Requirement;
pub(crate) use self::space::Range;
use self::space::Space;

/// What [`optimize`](crate::optimize) looks for, and where.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Search {
    ranges: Vec<(String, String, String)>,
    objective: Option<(String, Ordering)>,
    requirements: Vec<String>,
}

impl Search {
    /// A search with no parameters yet. With no objective, it looks for the smallest total of the
    /// parameters that meets the requirements.
    pub fn new() -> Self {
        Self::default()
    }

    /// Searches a parameter from `low` to `high`, both included.
    pub fn over(mut self, path: impl Into<String>, low: impl Display, high: impl Display) -> Self {
        self.ranges.push((path.into(), low.to_string(), high.to_string()));
        self
    }

    /// Looks for the least value of a measure, or of arithmetic on measures and parameters such as
    /// `300*A.servers + 20*sum(*.queue_capacity)`. Operators need spaces only where a name could hold them.
    pub fn minimize(self, measure: impl Into<String>) -> Self {
        Self { objective: Some((measure.into(), Ordering::Less)), ..self }
    }

    /// Looks for the greatest value of a measure, or of such arithmetic.
    pub fn maximize(self, measure: impl Into<String>) -> Self {
        Self { objective: Some((measure.into(), Ordering::Greater)), ..self }
    }

    /// Admits only points that meet a requirement such as `loss_probability<=0.01` or
    /// `mean_time_to_deadlock>=inf`. One such as `*.utilization<=0.9` must hold at every node.
    /// Each side may be arithmetic. A point that breaks a requirement on parameters alone is never solved.
    pub fn require(mut self, requirement: impl Into<String>) -> Self {
        self.requirements.push(requirement.into());
        self
    }

    pub(super) fn resolve(&self, model: &Model) -> Result<Aim> {
        if self.ranges.is_empty() || (self.objective.is_none() && self.requirements.is_empty()) {
            let error = Error::input("a search needs a range, and something to look for");
            return Err(error.with_help("give --over, and --minimize, --maximize or --require"));
        }
        let space = Arc::new(Space::new(model, &self.ranges)?);
        let names = Names::new(&space);
        let requirements = self.requirements.iter().map(|text| names.requirement(text));
        let requirements: Vec<Requirement> = requirements.collect::<Result<_>>()?;
        let total = Operand::Sum((0..self.ranges.len()).map(Operand::Coordinate).collect());
        let (objective, direction) = match &self.objective {
            Some((text, direction)) => (names.objective(text)?, *direction),
            None => (names.alone(total), Ordering::Less),
        };
        let objective_text = self.objective.as_ref().map(|(text, _)| text.trim().to_owned());
        Ok(Aim { space, objective, objective_text, direction, requirements })
    }
}
