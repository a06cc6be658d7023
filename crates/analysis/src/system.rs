//! What the engine needs to know of any kind of model.

use knotq_markov::{Chain, Distribution, Enclosure, Rational, Scalar, Wide};
use knotq_model::{Ending, Measure, Metric, Quantity, Query, Set};

use crate::course::Course;
use crate::flags::{flagged, indicator};
use crate::operations::{Number, Operations, Origin};
use crate::outcome::Found;
use crate::{CurveTimes, Curves, Error, Result};

/// The error for a query, a set or a quantity of another kind of model.
pub(crate) const FOREIGN: Error = Error::Undefined("it is not a measure of this model");

/// Gives any metric of a model in one distribution.
pub(crate) type Metrics<'a> = Box<dyn Fn(Metric) -> Result<Enclosure> + 'a>;

/// A model's moves, labels and rewards, with its start and its target.
pub(crate) trait System {
    fn chain(&self) -> &Chain<Wide>;

    /// The same chain in fractions.
    fn exact_chain(&self) -> Result<Chain<Rational>>;

    fn course(&self) -> &Course;

    /// What the names of measures call the end of a passage.
    fn ending(&self) -> Ending {
        Ending::Absorption
    }

    fn state_names(&self) -> Vec<String>;

    /// The states of a set, in order.
    fn states(&self, set: &Set) -> Result<Vec<usize>>;

    /// What each state earns of a reward or a metric per unit of time, by staying and by its moves.
    fn earnings<T: Scalar>(&self, quantity: &Quantity) -> Result<Vec<T>>;

    /// The same for any quantity.
    fn rates<T: Scalar>(&self, quantity: &Quantity) -> Result<Vec<T>> {
        let Quantity::Chance(set) = quantity else { return self.earnings(quantity) };
        Ok(indicator(&flagged(self.chain().state_count(), self.states(set)?)))
    }

    /// Its metrics, which share one pass over a distribution.
    fn metrics<T: Scalar>(&self, _: &Distribution<T>) -> Metrics<'_> {
        Box::new(|_| Err(FOREIGN))
    }

    /// The values of a query in the model, given those in its chain. They differ if the chain was cut.
    fn uncut(&self, _: &Query, values: Vec<Enclosure>) -> Result<Vec<Enclosure>> {
        Ok(values)
    }

    /// Lowers to operations a query that only its own kind of model has.
    fn lower<T: Number>(&self, _: &Operations<T>, _: &Measure, _: Origin) -> Result<Vec<Found>> {
        Err(FOREIGN)
    }

    /// What is drawn of such queries, if any of them is to be drawn.
    fn curves<T: Number>(
        &self,
        _: &Operations<T>,
        _: &[Measure],
        _: CurveTimes,
    ) -> Result<Option<Curves>> {
        Ok(None)
    }

    /// What is drawn of a long run.
    fn marginals<T: Scalar>(&self, long_run: &Distribution<T>) -> Curves;
}
