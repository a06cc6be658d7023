//! A network as a kind of model to analyse.

use knotq_markov::Settings;
use knotq_model::{Network, Time};

use super::lines::Cuts;
use super::merged::Merged;
use super::product_form::ProductForm;
use super::{NetworkRules, endless, size, structure, unbounded_node, unlimited};
use crate::{
    Analysis, ChainCache, Ends, Listing, Outcome, Question, Result, SizeFactor, Structure,
};

impl Analysis for Network {
    fn solve(&self, question: Question<'_>, cache: &mut ChainCache) -> Result<Outcome> {
        super::solve(self, question, cache)
    }

    /// It ends at the first deadlock, unless deadlocks are resolved.
    fn listing(&self, ends: &Ends, settings: &Settings) -> Result<Listing<'_>> {
        let stops = self.resolution_rate.is_zero() && ends.are_usual();
        if let Some(node) = unbounded_node(self) {
            return Err(endless(node, "exported"));
        }
        let rules = NetworkRules::new(Merged::apart(self), stops, Cuts::default(), &[])?;
        Listing::from_rules(rules, ends, settings)
    }

    fn magnitude(&self) -> Option<f64> {
        unbounded_node(self).is_none().then(|| size::forecast(&Merged::of(self).network).magnitude)
    }

    fn deadlocks(&self, lists_types: bool) -> Structure {
        structure(self, lists_types)
    }

    fn structure(&self) -> Structure {
        Structure {
            magnitude: self.magnitude(),
            size_factors: self.size_factors(),
            has_product_form: ProductForm::of(self).is_ok(),
            ..structure(self, true)
        }
    }

    fn require_stability(&self, settings: &Settings) -> Result<()> {
        unlimited::require_stability(self, settings)
    }

    fn size_factors(&self) -> Vec<(SizeFactor, f64)> {
        size::factors(&Merged::of(self).network)
    }

    fn size_remedies(&self) -> Vec<&'static str> {
        let has_time = |test: fn(&Time) -> bool| self.times().any(|(_, time)| test(time));
        let has_phases = has_time(|time| !time.is_fitted() && !time.is_exponential());
        let mut levels = self.nodes.iter().flat_map(|node| &node.discipline.levels);
        let mut remedies = vec!["fewer places, servers or customers"];
        remedies.extend(has_time(Time::is_fitted).then_some("a lower max_phases"));
        remedies.extend(has_phases.then_some("fewer phases (a cv nearer 1)"));
        remedies.extend(levels.any(|level| level.len() > 1).then_some("a priority for each class"));
        remedies
    }

    fn states_to_solve(&self) -> Option<f64> {
        if ProductForm::of(self).is_ok() {
            return None;
        }
        self.magnitude().map(|magnitude| 10f64.powf(magnitude))
    }
}
