//! Comparing knotq's own simulator with the exact answer.

use knotq_core::parts::{Resources, Runs};
use knotq_core::report::effort;
use knotq_core::run::simulate::{findings, reason, walkable_property};
use knotq_core::{
    Error, Model, ModelInternals, Options, Parts, Result, Simulation, Solution, Value,
};
use knotq_model::{Passage, Query, to_f64};
use knotq_sim::statistics::{test_mean, test_metric, test_proportion, test_variance};
use knotq_sim::{Design, Doubt, Found, Goal, Sample, Simulator, Walker};

use super::oracle::{Oracle, is_exact};
use super::verdict::Trial;
use super::{mean_time, second_look};
use crate::comparison::Comparison;
use crate::untested::Untested;

/// A chain has mixed once a mean is within its standard error of its limit, or else within this share.
const MIXED: f64 = 1e-4;
/// The spread of times to total deadlock is the sample's own, so it takes so many runs to trust it.
const FEWEST_TOTAL_TIMES: usize = 100;

pub(super) fn compare(oracle: Oracle<'_>, runs: &Runs, resources: &Resources) -> Result<Trial> {
    // Only runs of a fit can be tested. Runs with the true times then show how good the fit is.
    let fit = oracle.has_fitted_times().then(|| oracle.model.with_times_fitted()).transpose()?;
    let tested = Oracle { model: fit.as_ref().unwrap_or(oracle.model), ..oracle };
    let (solution, approximation) = tested.references(&oracle.solving.measures)?;
    let obstacles =
        || solution.measures().map(|(it, value)| (it, obstacle(tested.model, it, value)));
    let wanted = obstacles().filter(|(_, it)| it.is_none()).map(|(name, _)| name);
    let solving = &oracle.solving.of_only(wanted);
    if solving.measures.is_empty() {
        let reason = obstacles().find_map(|(name, it)| Some(format!("{name}: {}", it?)));
        let error = Error::input("no simulation could test these measures");
        return Err(error.with_help(reason.unwrap_or_default()));
    }
    let design = Design { stopping: None, ..runs.design };
    let runs = &Runs { trace: false, design, ..runs.clone() };
    let resources = &Resources { threads: None, ..resources.clone() };
    let options = Parts { solving, runs, resources, significance: None }.to_options();
    let mut trial = test_runs(tested, &solution, &options)?;
    let truth = fit.is_some().then(|| knotq_core::simulate(oracle.model, &options)).transpose()?;
    for check in &mut trial.comparisons {
        check.approximation =
            approximation.as_ref().and_then(|it| it.measure(&check.measure)).cloned();
        if let Some(estimate) = truth.as_ref().and_then(|truth| truth.estimate(&check.measure)) {
            check.add_true_times(estimate);
        }
    }
    Ok(trial)
}

/// The tests of a simulation with these options against a solution.
fn test_runs(oracle: Oracle<'_>, solution: &Solution, options: &Options) -> Result<Trial> {
    let (model, simulation) = (oracle.model, knotq_core::simulate(oracle.model, options)?);
    let (times, findings) = (simulation.times_to_deadlock(), findings(&simulation));
    let [mean_name, variance_name, ..] = Passage::names(model.event());
    let mut comparisons = Vec::new();
    for (name, value) in solution.measures() {
        let found = findings.estimates.iter().find(|found| found.name == name);
        let doubt = findings.withheld.iter().find(|it| it.name == name).map(|it| it.doubt);
        let (obstacle, exact) = (obstacle(model, name, value), value.to_f64());
        let is_known = obstacle.is_some() || is_exact(model, solution, name);
        let lack = match doubt {
            None | Some(Doubt::CutOff { .. }) => Untested::TooRareForRuns,
            Some(doubt) => Untested::Withheld(reason(doubt, model)),
        };
        let p_value = match found {
            _ if let Some(obstacle) = obstacle => Err(obstacle),
            _ if !is_known => Err(Untested::NoExactValue),
            Some(found) if !has_settled(oracle, &simulation, found, exact)? => {
                Err(Untested::Unmixed)
            }
            Some(_) if name == mean_name => {
                let known = solution.measure(&variance_name).map(|it| Ok(it.to_f64()));
                let variance = known.unwrap_or_else(|| oracle.value(variance_name.clone()))?;
                Ok(mean_time::test(oracle, times, exact, variance)?)
            }
            Some(found) => test(model, found, times, exact).ok_or(lack),
            None if doubt.is_none() && matches!(model.query(name), Ok(Query::Property(_))) => {
                Err(Untested::NotSimulated)
            }
            None => Err(lack),
        };
        comparisons.push(Comparison {
            exact: is_known.then(|| value.clone()),
            remark: p_value.as_ref().err().map(Untested::to_string),
            ..Comparison::new(name, found.map(|found| found.estimate), p_value.ok())
        });
    }
    second_look::reconsider(&mut comparisons, oracle, &simulation, options)?;
    let notes = simulation.warnings().to_vec();
    if comparisons.iter().all(|comparison| comparison.p_value.is_none()) {
        let error = Error::input("the simulation saw too little to test any measure");
        let usual = "raise --replications or --horizon, or ask for other measures";
        return Err(error.with_help(notes.first().map_or(usual, String::as_str)));
    }
    Ok(Trial { heading: vec![effort(&simulation)], comparisons, notes, ..Trial::default() })
}

/// Whether a bare chain's long-run measure has come near its limit by the end of the warm-up. Its
/// rates alone do not tell how slowly it mixes.
fn has_settled(oracle: Oracle, runs: &Simulation, found: &Found, limit: f64) -> Result<bool> {
    let (model, name) = (oracle.model, &found.name);
    let warmup = match findings(runs).runs.first() {
        Some((Goal::Horizon(window), _)) if model.parameters_if_any().is_none() => window.start,
        _ => return Ok(true),
    };
    let early = if let Some(walkable) = walkable_property(model, name, oracle.settings)? {
        let Some(rates) = walkable.long_run_rates() else { return Ok(true) };
        walkable.mean_at(rates, warmup, oracle.settings)
    } else if matches!(model.query(name), Ok(Query::LongRun(_))) {
        oracle.value(format!("{name}@{warmup:e}")).ok()
    } else {
        return Ok(true);
    };
    let near = found.estimate.standard_error.max(MIXED * limit.abs());
    Ok(early.is_some_and(|early| (early - limit).abs() <= near))
}

/// Why no run could test a measure, if none could.
fn obstacle(model: &Model, name: &str, value: &Value) -> Option<Untested> {
    if value.to_wide().is_none() {
        return Some(Untested::Infinite);
    }
    // The ends of a range over several initial states are no measures of their own.
    let Ok(query) = model.query(name) else {
        return (model.kind() == "prism").then_some(Untested::NotSimulated);
    };
    let is_simulated = match model.parameters_if_any() {
        // No test is known for these.
        _ if matches!(query, Query::At(..) | Query::UpTo(..) | Query::TimeGiven(_)) => false,
        Some(_) => Simulator::estimates(&query),
        None => {
            Walker::estimates(&query)
                || matches!(query, Query::Property(_)) && value.truth().is_none()
        }
    };
    if !is_simulated {
        return Some(Untested::NotSimulated);
    }
    let description = model.parameters_if_any()?;
    let resolves = description.resolves_deadlocks();
    match (query, knotq_analysis::of(description).can_deadlock()) {
        (Query::LongRun(_) | Query::Distribution(..), can_deadlock) => {
            (can_deadlock && !resolves).then_some(Untested::EndsInDeadlock)
        }
        (_, can_deadlock) => (!can_deadlock).then_some(Untested::NoDeadlock),
    }
}

/// The p-value of any estimate but the mean time to the first deadlock.
fn test(model: &Model, found: &Found, times: &[f64], exact: f64) -> Option<f64> {
    let estimate = found.estimate;
    match (found.sample, model.query(&found.name).ok()?) {
        (Sample::Spells(_) | Sample::Counts { .. }, _) => found.test_percentile(exact),
        (Sample::Metric(runs, grain), _) => test_metric(estimate, runs, grain, exact),
        (Sample::Proportion(successes, runs), _) => test_proportion(successes, runs, exact),
        (Sample::TotalTimes(runs), _) => {
            let variance = (estimate.standard_error * exact / estimate.value).powi(2) * runs as f64;
            (runs >= FEWEST_TOTAL_TIMES).then(|| test_mean(estimate.value, runs, exact, variance))
        }
        (Sample::Times, Query::Passage(Passage::Quantile(chance))) => {
            // Where time is discrete, any share between these two is as it should be.
            let before = times.partition_point(|&time| time < exact);
            let by = times.partition_point(|&time| time <= exact);
            let (chance, count) = (to_f64(&chance), times.len());
            test_proportion(((chance * count as f64) as usize).clamp(before, by), count, chance)
        }
        (Sample::Times, _) => test_variance(estimate, times.len(), exact),
        (Sample::Other, _) => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether each measure passes, where the simulator serves a queue at this rate in place of 1.25.
    fn passes_with(service_rate: f64) -> Vec<Option<bool>> {
        let queue = r#"{"model": "network", "routing": [[0]],
            "nodes": [{"name": "A", "arrival_rate": 1, "service_rate": 1.25, "queue_capacity": 20}]}"#;
        let model = Model::from_json(queue).unwrap();
        let names = ["mean_customers", "A.waiting_time_p90", "A.waiting_time_tail@2"];
        let options = Options::new().measures(names).horizon(20_000.0);
        let Parts { solving, resources, .. } = Parts::of(&options);
        let solution = knotq_core::solve(&model, &options).unwrap();
        let model = &model.with("A.service_rate", service_rate).unwrap();
        let oracle = Oracle { model, solving, settings: &resources.settings, significance: 0.01 };
        let trial = test_runs(oracle, &solution, &options).unwrap();
        let validation = trial.judge(model, 0.01).unwrap();
        validation.checks().iter().map(|check| check.consistent).collect()
    }

    #[test]
    fn a_fault_of_two_percent_outlasts_the_second_look() {
        assert_eq!(passes_with(1.25), [Some(true); 3]);
        assert_eq!(passes_with(1.275), [Some(false); 3]);
    }
}
