//! The system of a chain that is given by its moves, from a file or a matrix.

mod measures;
mod names;

use knotq_formats::chain::Labelled;
use knotq_markov::{Chain, Distribution, Rational, Scalar, Time, Wide};
use knotq_model::{Quantity, Set};

pub(crate) use self::measures::{Subject, around_star, reward_named};
use crate::course::{Course, Ends};
use crate::curves::numbered;
use crate::system::{FOREIGN, System};
use crate::{Curves, Outcome, Question, Result, Value, engine};

/// A chain that is no model's, with its start and its target.
#[derive(Debug)]
pub struct ListedChain {
    /// As it was read.
    pub file: Labelled,
    /// In floating point.
    pub chain: Chain<Wide>,
    /// By default, from the file's initial state or else the first, to the absorbing states.
    pub course: Course,
}

impl ListedChain {
    /// Looks up its ends.
    ///
    /// # Errors
    /// If one of their names is unknown, or the chain is too large.
    pub fn new(file: Labelled, ends: &Ends) -> Result<Self> {
        let chain = file.chain()?;
        let mut course = Course::to(chain.absorbing_states().collect());
        let look_up = |name: &str| names::states_named(&file, name);
        match (&ends.start, file.labels.iter().find(|(name, _)| name == "init")) {
            (Some(start), _) => course.set_start(start, &look_up)?,
            (None, Some((_, states))) => course.set_initial(states.iter().copied()),
            (None, None) => {}
        }
        course.set_stops(ends, &chain, &look_up)?;
        Ok(Self { file, chain, course })
    }

    /// What was assumed in reading it and in looking up its ends.
    pub fn warnings(&self) -> Vec<String> {
        let of_file = self.file.warnings.iter().map(ToString::to_string);
        of_file.chain(self.course.warnings.iter().map(ToString::to_string)).collect()
    }

    /// Finds the measures that were asked for, or else the usual ones.
    ///
    /// # Errors
    /// As [`solve`](crate::solve).
    pub fn solve(&self, question: Question<'_>) -> Result<Outcome> {
        let (measures, remarks) = self.measures_or_usual(question.measures, question.discount)?;
        Ok(Outcome { remarks, ..engine::answer(self, &measures, question)? })
    }

    /// Whether it moves in steps.
    pub fn is_discrete(&self) -> bool {
        self.file.time == Time::Discrete
    }

    /// A few words on what it is.
    pub fn title(&self) -> String {
        let time = if self.is_discrete() { "Discrete" } else { "Continuous" };
        match self.course.start.single() {
            Some(state) => format!("{time}-time chain from state {}", self.file.names.of(state)),
            None => {
                format!("{time}-time chain from one of {} states", self.course.start.states().len())
            }
        }
    }

    /// What each state earns per unit of time, by staying and by its moves.
    ///
    /// # Errors
    /// If the quantity is of another kind of model.
    pub fn reward_rates(&self, quantity: &Quantity) -> Result<Vec<Wide>> {
        self.rates(quantity)
    }
}

impl System for ListedChain {
    fn chain(&self) -> &Chain<Wide> {
        &self.chain
    }

    fn exact_chain(&self) -> Result<Chain<Rational>> {
        Ok(self.file.chain()?)
    }

    fn course(&self) -> &Course {
        &self.course
    }

    fn state_names(&self) -> Vec<String> {
        (0..self.file.states).map(|state| self.file.names.of(state)).collect()
    }

    fn states(&self, set: &Set) -> Result<Vec<usize>> {
        match set {
            Set::States(states) => Ok(states.clone()),
            Set::Named(name) => Ok(names::states_named(&self.file, name)?),
            Set::Knot(_) => Err(FOREIGN),
        }
    }

    fn earnings<T: Scalar>(&self, quantity: &Quantity) -> Result<Vec<T>> {
        let Quantity::Reward(index) = quantity else { return Err(FOREIGN) };
        Ok(self.file.reward_rates(&self.file.rewards[*index]))
    }

    /// The chance of each state.
    fn marginals<T: Scalar>(&self, long_run: &Distribution<T>) -> Curves {
        let points =
            numbered(self.file.names.first, long_run.probabilities().iter().map(Value::of));
        Curves::of_counts("state", vec![("exact".into(), points)])
    }
}
