//! What every kind of model tells of itself and of its measures.

use crate::measure::FIRST_DEADLOCK;
use crate::{Ending, Layout, Lettering, Measure, Metric, Query, Result};

/// What a kind of model tells without being solved. Whatever it leaves to a default, it does not have.
pub trait Kind {
    /// A few words on what it is, such as "Ring of 8 nodes".
    fn title(&self) -> String;

    /// Every long-run measure that has a name, in the order that results list them.
    fn all_long_run_measures(&self) -> Vec<Measure>;

    /// Those that are given unasked.
    fn long_run_measures(&self) -> Vec<Measure> {
        self.all_long_run_measures()
    }

    /// The measures of the first deadlock that are given unasked.
    fn deadlock_measures(&self) -> Vec<Measure> {
        let mut measures = Measure::mean_and_variance(Ending::Deadlock).to_vec();
        if self.has_deadlock_types() {
            measures.push(
                Measure::new(FIRST_DEADLOCK, Query::EachDeadlockType).until(Ending::Deadlock),
            );
        }
        measures
    }

    /// All that is given unasked. A long run that ends in a lasting deadlock is left out.
    fn usual_measures(&self, can_deadlock: bool) -> Vec<Measure> {
        let mut usual = if can_deadlock { self.deadlock_measures() } else { Vec::new() };
        if !can_deadlock || self.resolves_deadlocks() {
            usual.extend(self.long_run_measures());
        }
        usual
    }

    /// Whether those are the same for all values of its parameters.
    fn has_fixed_measures(&self) -> bool {
        false
    }

    /// The metric that has this name, if one does.
    ///
    /// # Errors
    /// If the name is that of a metric, but its owner has none.
    fn metric_named(&self, name: &str) -> Result<Option<Metric>> {
        let named = self.all_long_run_measures().into_iter().find(|measure| measure.name == name);
        Ok(named.and_then(|measure| measure.query.long_run_metric()))
    }

    /// Reads a name of a form that only this kind has, if it is of such a form.
    ///
    /// # Errors
    /// If a part of it is invalid.
    fn special_measure(&self, _name: &str) -> Result<Option<Measure>> {
        Ok(None)
    }

    /// For advice, a name of each form that its lists of measures do not show.
    fn special_names(&self) -> Vec<String> {
        Vec::new()
    }

    /// The names that one with a star stands for. Any other stands for itself.
    fn expanded(&self, name: &str) -> Vec<String> {
        vec![name.to_owned()]
    }

    /// Whether its time goes in steps.
    fn has_steps(&self) -> bool {
        false
    }

    /// Whether each deadlock ends after a while.
    fn resolves_deadlocks(&self) -> bool {
        false
    }

    /// Whether measures tell its deadlocks apart, by the nodes that each involves.
    fn has_deadlock_types(&self) -> bool {
        false
    }

    /// The names of the places at which somebody can be blocked.
    fn node_names(&self) -> Vec<&str> {
        Vec::new()
    }

    /// The name of a type of deadlock: its nodes, joined by `+`.
    fn deadlock_name(&self, nodes: &[usize]) -> String {
        let names = self.node_names();
        nodes.iter().map(|&node| names[node]).collect::<Vec<_>>().join("+")
    }

    /// The paths of the times that a chain holds only a fit of.
    fn fitted_times(&self) -> Vec<String> {
        Vec::new()
    }

    /// What its diagram shows, if it has one.
    ///
    /// # Errors
    /// If it is too large to draw.
    fn layout(&self, _: Lettering<'_>) -> Result<Option<Layout>> {
        Ok(None)
    }
}
