//! Simulating a chain that is given by its moves, or by a program.

use knotq_analysis::Course;
use knotq_analysis::program::{Walkable, Walked};
use knotq_markov::{Chain, Settings, Wide};
use knotq_model::{Measure, PathMeasure, Query};
use knotq_sim::{Findings, Hooks, Walker};

use super::Simulation;
use super::runs::Runner;
use crate::{Alternative, Error, Model, ModelInternals, Result, Warning};

impl Runner<'_> {
    pub fn walk_chain(&self, listed: &knotq_analysis::ListedChain) -> Result<Findings> {
        let (measures, _) = listed.measures_or_usual(self.measures, None)?;
        let mut earnings = Vec::new();
        for Measure { query, .. } in &measures {
            let rates = Walker::summed_by(query).map(|quantity| listed.reward_rates(quantity));
            earnings.push(rates.transpose()?.unwrap_or_default());
        }
        self.walk(&listed.chain, &listed.course, &measures, earnings, &[])
    }

    pub fn walk_program(&self, source: &knotq_prism::Source) -> Result<Simulation> {
        let built =
            Walkable::of(source, self.model.ends(), self.measures, &self.resources.settings);
        let Walkable { chain, course, measures: all } =
            built.map_err(|error| self.model.explain(error))?;
        let names = Vec::from_iter(all.iter().map(|(name, _)| name.clone()));
        let (mut measures, mut earnings, mut paths, mut left_out) =
            (vec![], vec![], vec![], vec![]);
        for (name, walked) in all {
            match walked {
                Walked::Query(query, rates) => {
                    measures.push(Measure::new(name, query));
                    earnings.push(rates);
                }
                Walked::Path(path) => paths.push((name, path)),
                Walked::Not => left_out.push(name),
            }
        }
        let omission = Warning::NotSimulated(left_out.clone()).to_string();
        if left_out.len() == names.len() {
            return Err(Error::input(omission).with_help(Alternative::Exact.to_string()));
        }
        let mut findings = self.walk(&chain, &course, &measures, earnings, &paths)?;
        findings.estimates.sort_by_key(|found| names.iter().position(|name| *name == found.name));
        let mut simulation = Simulation::new(self.model, self.runs.seed, findings);
        simulation.warnings.extend((!left_out.is_empty()).then_some(omission));
        Ok(simulation)
    }

    /// The `earnings` are what each state earns under each of the `measures`. Each of the `paths` has its own runs.
    fn walk(
        &self,
        chain: &Chain<Wide>,
        Course { start, target, avoid, .. }: &Course,
        measures: &[Measure],
        earnings: Vec<Vec<Wide>>,
        paths: &[(String, PathMeasure)],
    ) -> Result<Findings> {
        knotq_sim::refuse_unless(measures, Walker::estimates)
            .map_err(|error| Error::from(error).with_help(Alternative::Exact.to_string()))?;
        let doubles = |rates: Vec<Wide>| rates.into_iter().map(Wide::saturating_f64).collect();
        let earnings = earnings.into_iter().map(doubles).collect();
        let chain = chain.map_rates(|rate| rate.saturating_f64());
        let keep_going = || self.report().is_ok();
        let hooks = Hooks { keep_going: &keep_going, ..Hooks::default() };
        let mut walker =
            Walker::new(chain, start, [target, avoid], earnings, self.runs.seed, hooks)?;
        let mut findings = Findings::default();
        self.conduct(measures, &walker, &mut findings, |goal, index| walker.run(goal, index))?;
        for (number, (name, path)) in paths.iter().enumerate() {
            let measure = [Measure::new(name, Query::Property(number))];
            walker.follow(path);
            self.conduct(&measure, &walker, &mut findings, |goal, index| walker.run(goal, index))?;
        }
        Ok(findings)
    }
}

/// A program's chain with one of its properties, as runs see them. `None` for any other measure.
///
/// # Errors
/// If the chain cannot be built.
pub fn walkable_property(
    model: &Model,
    name: &str,
    settings: &Settings,
) -> Result<Option<Walkable>> {
    let (Some(source), Ok(query @ Query::Property(_))) = (model.program(), model.query(name))
    else {
        return Ok(None);
    };
    let walkable = Walkable::of(source, model.ends(), &[Measure::new(name, query)], settings);
    Ok(Some(walkable.map_err(|error| model.explain(error))?))
}

#[cfg(test)]
mod tests {
    use crate::{ChainOptions, ErrorKind, Model, Options, simulate};

    #[test]
    fn the_results_of_walks_count_against_the_memory_limit() {
        let entries = [(0, 0, 0.5), (0, 1, 0.5), (1, 1, 1.0)];
        let coin = Model::from_matrix(2, entries, &ChainOptions::new()).unwrap();
        let options = Options::new().replications(3_000_000).max_memory(50_000_000);
        let error = simulate(&coin, &options).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::TooLarge);
        assert!(error.message().contains("3000000 runs"), "{error}");
    }
}
