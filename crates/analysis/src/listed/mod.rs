//! The system of a chain that is given by its moves, from a file or a matrix.

mod measures;
mod names;

use knotq_formats::chain::Labelled;
use knotq_markov::{Chain, Distribution, Rational, Scalar, Time, Wide};
use knotq_model::{Quantity, Set};

pub(crate) use self::measures::Subject;
use crate::course::{Course, Ends};
use crate::system::System;
use crate::{Curves, Outcome, Question, Result, Value, engine, refusal};

/// A chain that is no model's, with its start and its target.
#[derive(Debug)]
pub struct ListedChain {
    /// As it was read.
    pub file: Labelled,
    /// In floating point.
    pub chain: Chain<Wide>,
    /// By default, from the file's initial state or else the first, to the absorbing states.
    pub course: Course,
    /// Whether the user named the target, which may then be empty.
    is_target_named: bool,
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
            (None, Some((name, states))) if !states.is_empty() => {
                course.set_start(name, &look_up)?;
                if states.len() > 1 {
                    let count = states.len();
                    course
                        .warnings
                        .push(format!("the {count} initial states were given equal chances"));
                }
            }
            (None, _) => {}
        }
        course.set_stops(ends, &chain, &look_up)?;
        Ok(Self { file, chain, course, is_target_named: !ends.target.is_empty() })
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
        let (measures, remark) = self.measures_or_usual(question.measures, question.discount)?;
        let outcome = if question.exact {
            let chain = &self.file.chain::<Rational>()?;
            engine::answer(&Numbered { listed: self, chain }, &measures, question)
        } else {
            engine::answer(&Numbered { listed: self, chain: &self.chain }, &measures, question)
        };
        Ok(Outcome { remark, ..outcome? })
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
    pub fn reward_rates<S: Scalar>(&self, quantity: &Quantity) -> Result<Vec<S>> {
        match quantity {
            Quantity::Reward(index) => Ok(self.file.reward_rates(&self.file.rewards[*index])),
            Quantity::Chance(set) => {
                let mut rates = S::zeros(self.file.states);
                self.states(set)?.into_iter().for_each(|state| rates[state] = S::one());
                Ok(rates)
            }
            Quantity::Metric(_) => Err(refusal("it is not a measure of a chain", "leave it out")),
        }
    }

    fn states(&self, set: &Set) -> Result<Vec<usize>> {
        match set {
            Set::States(states) => Ok(states.clone()),
            Set::Named(name) => Ok(names::states_named(&self.file, name)?),
            Set::Knot(_) => Err(refusal("a chain has no types of deadlock", "name a label")),
        }
    }
}

/// A listed chain in one kind of number.
struct Numbered<'a, T> {
    listed: &'a ListedChain,
    chain: &'a Chain<T>,
}

impl<T: Scalar> System for Numbered<'_, T> {
    type Number = T;

    fn chain(&self) -> &Chain<T> {
        self.chain
    }

    fn course(&self) -> &Course {
        &self.listed.course
    }

    fn event(&self) -> &'static str {
        "absorption"
    }

    fn state_names(&self) -> Vec<String> {
        let file = &self.listed.file;
        (0..file.states).map(|state| file.names.of(state)).collect()
    }

    fn states(&self, set: &Set) -> Result<Vec<usize>> {
        self.listed.states(set)
    }

    fn reward_rates<S: Scalar>(&self, quantity: &Quantity) -> Result<Vec<S>> {
        self.listed.reward_rates(quantity)
    }

    fn curves(&self, long_run: &Distribution<T>) -> Curves {
        let chances = long_run.probabilities().iter().map(Value::of).collect();
        Curves::of_states(chances, self.listed.file.names.first)
    }
}
