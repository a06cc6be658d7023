//! What the engine needs to know of any kind of model.

use knotq_markov::{Chain, Distribution, Scalar, Settings};
use knotq_model::{Entrants, Measure, Metric, Quantity, Set};

use crate::bounded::{Bounded, NoValue, Reading};
use crate::course::Course;
use crate::waits::Waits;
use crate::{CurveTimes, Curves, Outcome, Result, Value, refusal};

/// A chain with its start and its target, and the meaning of its states.
pub(crate) trait System: Sync {
    /// The kind of number that it is solved in.
    type Number: Scalar;

    fn chain(&self) -> &Chain<Self::Number>;

    fn course(&self) -> &Course;

    /// What ends a passage, as the names of measures call it.
    fn event(&self) -> &'static str;

    fn state_names(&self) -> Vec<String>;

    /// About the letters in one of those.
    fn name_length(&self) -> usize {
        // A field is a short name, a sign, a digit or two and a space.
        10 * self.chain().state(0).len().max(1)
    }

    /// The states of a set, in order.
    fn states(&self, set: &Set) -> Result<Vec<usize>>;

    /// What each state earns per unit of time, by staying and by its moves.
    fn reward_rates<S: Scalar>(&self, quantity: &Quantity) -> Result<Vec<S>>
    where
        Self: Sized;

    /// What is drawn of a long run.
    fn curves(&self, long_run: &Distribution<Self::Number>) -> Curves;

    /// The means of the counters that its metrics follow from.
    fn counter_means<S: Scalar>(&self, _: &Distribution<S>) -> Vec<Bounded<S>>
    where
        Self: Sized,
    {
        Vec::new()
    }

    fn metric<S: Scalar>(&self, _: Metric, _means: &[Bounded<S>]) -> Reading<S>
    where
        Self: Sized,
    {
        Err(NoValue::Undefined("it is not a measure of this model"))
    }

    /// The waits at a node in a long run.
    fn waits(
        &self,
        _: Entrants,
        _: &Distribution<Self::Number>,
        _: &Settings,
    ) -> Result<Waits<Self::Number>> {
        Err(Waits::<Self::Number>::undefined())
    }

    /// Adds the value of one of its properties to an outcome.
    fn push_property(&self, _: &mut Outcome, _name: &str, _index: usize) -> Result<()> {
        Err(no_properties())
    }

    /// That value in each state.
    fn property_by_state(&self, _: &mut Outcome, _index: usize) -> Result<Vec<Value>> {
        Err(no_properties())
    }

    /// How those of the measures that are properties grow with time, if any does.
    fn property_curves(&self, _: &[Measure], _: CurveTimes) -> Result<Option<Curves>> {
        Ok(None)
    }

    /// Whether a deadlocked state is one in which nobody will move again.
    fn stands_still(&self, _state: usize) -> bool {
        false
    }

    /// The types of deadlock that some deadlocked states have, each by its name, with its places
    /// among those states.
    fn deadlock_types(&self, _states: &[usize]) -> Vec<(String, Vec<usize>)> {
        Vec::new()
    }
}

fn no_properties() -> crate::Error {
    refusal("only a model in the PRISM language has properties", "leave it out")
}
