//! Simulating a chain that is given by its moves, or by a program.

use knotq_analysis::program::{Walkable, Walked};
use knotq_analysis::{Course, Ends, ListedChain};
use knotq_markov::{Chain, Settings, Wide};
use knotq_model::{Measure, PathMeasure, Query};
use knotq_prism::Source;
use knotq_sim::{Findings, Hooks, Walker};

use super::runs::Tracker;
use crate::load::content::located;
use crate::parts::Runs;
use crate::{Alternative, Engine, Error, Model, ModelInternals, Result, Warning};

/// What is to be estimated on a chain.
#[derive(Default)]
struct Plan {
    measures: Vec<Measure>,
    /// What each state earns under each of those.
    earnings: Vec<Vec<Wide>>,
    paths: Vec<(String, PathMeasure)>,
}

pub(super) fn of_chain(
    listed: &ListedChain,
    asked: &[Measure],
    runs: &Runs,
    settings: &Settings,
) -> Result<Findings> {
    check_options(runs)?;
    let mut plan = Plan { measures: listed.measures_or_usual(asked, None)?.0, ..Plan::default() };
    for Measure { query, .. } in &plan.measures {
        plan.earnings.push(match Walker::summed_by(query) {
            Some(quantity) => listed.reward_rates(quantity)?,
            None => Vec::new(),
        });
    }
    plan.walk(&listed.chain, &listed.course, runs, settings)
}

pub(super) fn of_program(
    source: &Source,
    ends: &Ends,
    asked: &[Measure],
    runs: &Runs,
    settings: &Settings,
) -> Result<Findings> {
    check_options(runs)?;
    let Walkable { chain, course, measures } =
        Walkable::of(source, ends, asked, settings).map_err(|error| located(error, source))?;
    let names: Vec<String> = measures.iter().map(|(name, _)| name.clone()).collect();
    let (mut plan, mut left_out) = (Plan::default(), Vec::new());
    for (name, walked) in measures {
        match walked {
            Walked::Query(query, rates) => {
                plan.measures.push(Measure::new(name, query));
                plan.earnings.push(rates);
            }
            Walked::Path(path) => plan.paths.push((name, path)),
            Walked::Not => left_out.push(name),
        }
    }
    let omission = Warning::NotSimulated(left_out.clone()).to_string();
    if left_out.len() == names.len() {
        return Err(Error::input(omission).with_help(Alternative::Exact.to_string()));
    }
    let mut findings = plan.walk(&chain, &course, runs, settings)?;
    findings.estimates.sort_by_key(|found| names.iter().position(|name| *name == found.name));
    findings.warnings.extend((!left_out.is_empty()).then_some(omission));
    Ok(findings)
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
    Ok(Some(walkable.map_err(|error| located(error, source))?))
}

fn check_options(runs: &Runs) -> Result<()> {
    if runs.trace {
        return Err(Error::input("a chain has no servers that block, so nothing to trace"));
    }
    if runs.engine != Engine::Sequential {
        return Err(Error::input(
            "the parallel engine does not apply: a bare chain is not a closed network",
        ));
    }
    Ok(())
}

impl Plan {
    fn walk(
        self,
        chain: &Chain<Wide>,
        course: &Course,
        runs: &Runs,
        settings: &Settings,
    ) -> Result<Findings> {
        knotq_sim::refuse_unless(&self.measures, Walker::estimates)
            .map_err(|error| Error::from(error).with_help(Alternative::Exact.to_string()))?;
        let earnings = self
            .earnings
            .into_iter()
            .map(|rates| rates.into_iter().map(Wide::saturating_f64).collect());
        let chain = chain.map_rates(|rate| rate.saturating_f64());
        let tracker = Tracker::new(runs.engine, settings);
        let keep_going = || tracker.report().is_ok();
        let walker = Walker::new(
            chain,
            &course.start,
            [&course.target, &course.avoid],
            earnings.collect(),
            runs.seed,
            Hooks { keep_going: &keep_going, ..Hooks::default() },
        )?;
        let (design, mut findings) = (&runs.design, Findings::default());
        design.conduct::<Error>(
            &self.measures,
            &walker,
            &mut findings,
            &mut |goal, range, total| {
                tracker.start(&range, total, self.measures.len())?;
                tracker.replicate(range, |index| walker.run(goal, index))
            },
        )?;
        for (number, (name, path)) in self.paths.iter().enumerate() {
            let (measure, paths) =
                ([Measure::new(name, Query::Property(number))], walker.of_paths(path));
            design.conduct::<Error>(
                &measure,
                &paths,
                &mut findings,
                &mut |goal, range, total| {
                    tracker.start(&range, total, 1)?;
                    tracker.replicate(range, |index| walker.follow(path, goal, index))
                },
            )?;
        }
        Ok(findings)
    }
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
