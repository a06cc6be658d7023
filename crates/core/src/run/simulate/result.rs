//! What a simulation gives.

use knotq_sim::{Design, Doubt, Findings, Slide, Story, Withheld};

use super::doubts;
use crate::run::failures::by_reason;
use crate::{Error, ErrorKind, Estimate, Model};

/// Estimates of a model's measures, with their uncertainty.
#[derive(Clone, Debug)]
pub struct Simulation {
    pub(crate) model: Model,
    pub(crate) seed: u64,
    pub(crate) findings: Findings,
    pub(crate) warnings: Vec<String>,
    pub(crate) story: Option<Story>,
    pub(crate) slide: Option<Slide>,
    /// Why the model has no long run, if it surely has none.
    pub(super) overload: Option<knotq_model::Error>,
    /// Whether its measures were asked for by name.
    pub(super) is_named: bool,
}

impl Simulation {
    pub(super) fn new(model: &Model, seed: u64, findings: Findings) -> Self {
        let (model, warnings) = (model.clone(), findings.warnings.iter().map(ToString::to_string));
        Self {
            model,
            seed,
            warnings: warnings.collect(),
            findings,
            story: None,
            slide: None,
            overload: None,
            is_named: false,
        }
    }

    /// Adds warnings for the measures that were withheld for some doubts.
    pub(crate) fn warning_of(mut self, design: &Design, is_told: fn(Doubt) -> bool) -> Self {
        let withheld = self.findings.withheld.iter().filter(|withheld| is_told(withheld.doubt));
        for (doubt, names) in by_reason(withheld.map(|it| (&*it.name, it.doubt))) {
            self.warnings.push(self.warning(doubt, &names, design));
        }
        self
    }

    /// What the exact analysis says, if that is the reason for a doubt.
    fn overload_behind(&self, doubt: Doubt) -> Option<Error> {
        self.overload
            .clone()
            .filter(|_| doubt == Doubt::Overloaded)
            .map(|it| knotq_analysis::Error::Unstable(it).into())
    }

    fn warning(&self, doubt: Doubt, names: &[&str], design: &Design) -> String {
        let Some(error) = self.overload_behind(doubt) else {
            return doubts::warning(doubt, names, &self.model, design);
        };
        format!("No estimate of {}: {}.", doubts::listed(names), error.message())
    }

    /// The error of each measure that was withheld.
    pub(crate) fn errors(&self, design: &Design) -> Vec<(String, Error)> {
        let error = |it: &Withheld| {
            self.overload_behind(it.doubt)
                .unwrap_or_else(|| doubts::failure(it, &self.model, design))
        };
        self.findings.withheld.iter().map(|it| (it.name.clone(), error(it))).collect()
    }

    /// An error if a measure that was asked for by name has no estimate, or if none of the usual ones has.
    /// The [`warnings`](Self::warnings) say why. Runs that were [cut off](Self::cut_off) are no error.
    pub fn failure(&self) -> Option<Error> {
        let withheld = self.findings.withheld.iter();
        let failed = withheld.filter(|withheld| !matches!(withheld.doubt, Doubt::CutOff { .. }));
        let names: Vec<&str> = failed.map(|withheld| &*withheld.name).collect();
        let is_missed = !names.is_empty() && (self.is_named || self.findings.estimates.is_empty());
        let message = format!("the runs support no estimate of {}", doubts::listed(&names));
        is_missed.then(|| Error::new(ErrorKind::Inaccurate, message))
    }

    /// The estimate of a measure. There is none if the runs cannot support one.
    pub fn estimate(&self, name: &str) -> Option<Estimate> {
        self.estimates().find(|&(other, _)| other == name).map(|(_, estimate)| estimate)
    }

    /// Every estimate with its name, in order.
    pub fn estimates(&self) -> impl Iterator<Item = (&str, Estimate)> {
        self.findings.estimates.iter().map(|found| (found.name.as_str(), found.estimate))
    }

    /// What a measure lies between, if the runs support that and no estimate.
    pub fn bounds(&self, name: &str) -> Option<[f64; 2]> {
        self.bounded().find(|withheld| withheld.name == name).map(|withheld| withheld.bounds)
    }

    pub(crate) fn bounded(&self) -> impl Iterator<Item = &Withheld> {
        let says_something =
            |withheld: &&Withheld| ![Withheld::UNBOUNDED, [0.0, 1.0]].contains(&withheld.bounds);
        self.findings.withheld.iter().filter(says_something)
    }

    /// The number of long runs or, if there were none, of runs to deadlock.
    pub fn replications(&self) -> u64 {
        self.findings.runs.first().map_or(self.findings.split_runs, |&(_, count)| count)
    }

    /// The events in all runs.
    pub fn events(&self) -> u64 {
        self.findings.events
    }

    /// The runs to deadlock that used up their events first.
    pub fn cut_off(&self) -> u64 {
        self.findings.cut_off
    }

    /// The time of each run to the first deadlock, in ascending order. It is infinite for a run that
    /// ended without one, as it does at the last time asked about if only chances by a time are.
    pub fn times_to_deadlock(&self) -> &[f64] {
        &self.findings.times
    }

    /// What must be known to read the estimates, such as that runs were cut off.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The state digraph at the end of the first run, as Graphviz DOT with the knot marked, if
    /// [`Options::trace`](crate::Options::trace) asked for it.
    pub fn digraph(&self) -> Option<String> {
        self.story.as_ref().map(Story::digraph)
    }
}

/// All that the runs of a simulation found, for knotq's own crates.
pub fn findings(simulation: &Simulation) -> &Findings {
    &simulation.findings
}
