//! Judging a network's records: first its rules, then its inputs, which tell what is off, and last
//! its measures.

mod draining;
mod extent;
mod gauging;
mod inputs;
mod measures;
mod percentile;
mod place;
mod replicas;
mod rules;
mod runs;
mod service;
mod stretch;
mod survey;
mod tally;

use knotq_analysis::Analysis;
use knotq_core::ErrorKind::{Inaccurate, Input, TooLarge};
use knotq_core::report::counted;
use knotq_core::{Error, ModelInternals, Result};
use knotq_formats::page::rounded;
use knotq_model::{Feature, Network, features};
use knotq_sim::ServiceTimes;

use self::draining::traps_arrivals;
use self::stretch::{NoMeasures, Plan};
use self::survey::Survey;
use super::evidence::Data;
use super::oracle::Oracle;
use super::verdict::Trial;
use crate::comparison::Comparison;

/// The features that the rules and the statistics allow for.
const TAKES: &[Feature] = features! {
    Classes SystemCapacity Resolution Blocking Loss Breakdowns Priorities ServiceByClass Saturation
    AdmissionLimit RenewalArrivals GeneralService Reneging ClassChanges
};
/// Fewer visits than this in a run give no statistics.
const FEWEST: u64 = 500;
/// No exponential time lasts this many of its means: the chance is 1e-13.
const MEANS_NEVER_REACHED: f64 = 30.0;

/// The records, and the model that they are held to.
struct Subject<'a> {
    data: &'a Data,
    oracle: Oracle<'a>,
    network: &'a Network,
    can_deadlock: bool,
    traps_arrivals: bool,
    /// A time that no service of the model outlasts.
    longest_service: f64,
}

impl Subject<'_> {
    fn resolves(&self) -> bool {
        !self.network.resolution_rate.is_zero()
    }

    fn ends_stuck(&self) -> bool {
        self.can_deadlock && !self.resolves()
    }
}

pub(super) fn compare(oracle: Oracle<'_>, data: &Data, warmup: Option<f64>) -> Result<Trial> {
    let refuse = |fault: String| Err(Error::input(fault).with_help("use --estimates or --times"));
    let Some(network) = oracle.model.as_network() else {
        let kind = oracle.model.kind();
        return refuse(format!("records can be tested against a network, not a {kind}"));
    };
    if let Some(feature) = network.feature_beyond(TAKES) {
        return refuse(format!("records cannot be tested against this network: {feature}"));
    }
    if data.is_stream() {
        return Err(
            data.blame(Error::input("records are read more than once, so they must be in a file"))
        );
    }
    let mut longest_service = 0.0f64;
    for (node, traffic) in network.all_traffic() {
        let times = ServiceTimes::new(&network.nodes[node], &traffic.service, 0)?;
        longest_service = longest_service.max(MEANS_NEVER_REACHED * times.episode());
    }
    let (can_deadlock, traps_arrivals) = (network.can_deadlock(), traps_arrivals(network));
    let subject = Subject { data, oracle, network, can_deadlock, traps_arrivals, longest_service };
    let mut survey = Survey::of(&subject)?;
    let visits = counted(survey.visits(), "visit");
    let mut heading = format!("{visits} and {}", counted(survey.rejections(), "rejection"));
    if survey.runs.len() > 1 {
        heading += &format!(" in {}", counted(survey.runs.len() as u64, "run"));
    }
    let mut trial = Trial {
        heading: vec![heading],
        comparisons: rules::check(&subject, &survey)?,
        doubt: runs::unlabelled(&survey, network).map(|error| data.blame(error)),
        ..Trial::default()
    };
    // The solver needs the memory.
    survey.rows = None;
    let breaks_a_rule = trial.comparisons.iter().any(Comparison::is_broken_rule);
    let plan = Plan::new(&subject, &survey, warmup)?;
    if let Some(error) = add_statistics(&mut trial, &subject, &plan)? {
        // One broken rule is a verdict, whatever else cannot be tested.
        if !breaks_a_rule {
            return Err(error);
        }
        trial.notes.push(format!("Not all could be tested: {}.", error.message()));
    }
    Ok(trial)
}

/// Tells why some are lacking, if the records are too few or the model is beyond solving.
fn add_statistics(trial: &mut Trial, subject: &Subject, plan: &Plan) -> Result<Option<Error>> {
    trial.notes.extend(plan.ending.clone());
    if plan.has_stalled && !subject.ends_stuck() && !subject.traps_arrivals {
        let remark = "The model has no deadlock that lasts.".to_owned();
        trial.comparisons.push(Comparison::rule("unresolved_deadlock", Some(remark)).of(0.0, 1.0));
    }

    // A name that is wrong is an error, even where no measure can be tested.
    knotq_core::run::measures(subject.oracle.model, &subject.oracle.solving.measures)?;
    let tally = tally::add_up(subject, plan)?;
    let visits = tally.nodes.iter().flatten().map(|totals| totals.services as u64).sum();
    if visits < FEWEST {
        let longest = plan.survey.runs.iter().map(|run| run.visits).max().unwrap_or(0);
        let visits = if longest < FEWEST { longest } else { visits };
        let whose = if plan.survey.runs.len() > 1 { " of one run" } else { "" };
        let fault = format!(
            "a verdict needs at least {FEWEST} visits{whose} after the warm-up, and there are {visits}"
        );
        let help = match &plan.ending {
            Some(ending) => format!("{ending} Try --times, on many runs"),
            None => "simulate for longer".into(),
        };
        return Ok(Some(subject.data.blame(Error::input(fault).with_help(help))));
    }
    trial.heading[0] += &match &plan.stretches[..] {
        [Some(only)] => {
            let [start, end] = [only.inputs.start, only.inputs.end].map(|time| rounded(time, 6));
            format!("; tested from time {start} to {end}")
        }
        _ => format!("; tested over a time of {}", rounded(plan.duration(), 6)),
    };
    trial.comparisons.extend(inputs::compare(subject, &tally, plan)?);

    if let Some(reason) = &plan.why_no_measures {
        trial.notes.push(reason.to_string());
        return Ok(None);
    }
    match measures::compare(subject, &tally, plan) {
        Ok(comparisons) => trial.comparisons.extend(comparisons),
        // Its unlimited queues cannot keep up, or may not.
        Err(error) if error.kind() == Input && subject.network.magnitude().is_none() => {
            trial.notes.push(NoMeasures::Unsolved(error).to_string());
        }
        Err(error) if !matches!(error.kind(), TooLarge | Inaccurate) => return Err(error),
        Err(error) if !subject.oracle.has_fitted_times() => return Ok(Some(error)),
        // The measures of a fit would only be shown.
        Err(error) => trial.notes.push(NoMeasures::Unsolved(error).to_string()),
    }
    Ok(None)
}
