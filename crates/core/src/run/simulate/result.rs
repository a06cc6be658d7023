//! What a simulation gives.

use knotq_formats::page::{Cell, Page, Table, rounded};
use knotq_sim::{Design, Doubt, Findings, Goal, Slide, Story, Withheld};
use serde_json::{Value as Json, json};

use super::{doubts, trace};
use crate::report::{Presentation, counted, json_number, json_object, report};
use crate::wording::Wording;
use crate::{Error, ErrorKind, Estimate, Model};

/// Estimates of a model's measures, with their uncertainty.
#[derive(Clone, Debug)]
pub struct Simulation {
    pub(super) model: Model,
    pub(super) seed: u64,
    #[doc(hidden)]
    pub findings: Findings,
    pub(super) story: Option<Story>,
    pub(super) slide: Option<Slide>,
    /// Whether its measures were asked for by name.
    pub(super) is_named: bool,
}

impl Simulation {
    pub(super) fn new(model: &Model, seed: u64, findings: Findings) -> Self {
        Self { model: model.clone(), seed, findings, story: None, slide: None, is_named: false }
    }

    /// Adds warnings for the measures that were withheld for some doubts.
    pub(super) fn warn_of(&mut self, design: &Design, is_told: impl Fn(Doubt) -> bool) {
        let withheld = self.findings.withheld.iter().filter(|withheld| is_told(withheld.doubt));
        let warnings = doubts::warnings(withheld, &self.model, design);
        self.findings.warnings.extend(warnings);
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

    fn bounded(&self) -> impl Iterator<Item = &Withheld> {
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
        &self.findings.warnings
    }

    /// The state digraph at the end of the first run, as Graphviz DOT with the knot marked, if
    /// [`Options::trace`](crate::Options::trace) asked for it.
    pub fn digraph(&self) -> Option<String> {
        self.story.as_ref().map(|story| story.digraph.to_string())
    }

    /// A line on the runs that were made.
    #[doc(hidden)]
    pub fn effort(&self) -> String {
        let passage = match self.model.kind() {
            "chain" => "absorption",
            "prism" => "an outcome",
            _ => "the first deadlock",
        };
        let mut kinds = Vec::new();
        for &(goal, count) in &self.findings.runs {
            let end = match goal {
                Goal::Horizon(window) => {
                    format!("time {} with a warm-up of {}", window.end, window.start)
                }
                Goal::Transient(window) => format!("time {}", rounded(window.end, 3)),
                Goal::FirstDeadlock(_) => passage.to_owned(),
                Goal::DeadlockBy(time, _) => format!("{passage} or time {time}"),
                Goal::TotalDeadlock(_) => "total deadlock".to_owned(),
            };
            kinds.push(format!("{} to {end}", counted(count, "run")));
        }
        // Each property of a program has runs of its own.
        kinds.dedup();
        if kinds.is_empty() && self.events() == 0 {
            return "No run was needed: the model's layout settles this".into();
        }
        if self.findings.split_runs > 0 || kinds.is_empty() {
            kinds.push(counted(self.findings.split_runs, "split run"));
        }
        let events = counted(self.events(), "event");
        format!("Simulated {}; {events}, seed {}", kinds.join(", and "), self.seed)
    }
}

/// The values, standard errors and intervals of some estimates.
pub fn json_estimates<'a>(estimates: impl Iterator<Item = (&'a str, Estimate)>) -> Json {
    let estimates: Vec<_> = estimates.collect();
    let column = |of: fn(Estimate) -> Json| {
        json_object(estimates.iter().map(|&(name, estimate)| (name, of(estimate))))
    };
    json!({
        "measures": column(|estimate| json_number(estimate.value)),
        "standard_errors": column(|estimate| json_number(estimate.standard_error)),
        "intervals": column(|estimate| estimate.interval.map(json_number).into()),
    })
}

impl Presentation for Simulation {
    fn model(&self) -> &Model {
        &self.model
    }

    fn json(&self) -> Json {
        let window = self.findings.runs.iter().find_map(|(goal, _)| {
            if let Goal::Horizon(window) = goal { Some(window) } else { None }
        });
        let to_deadlock = self.findings.runs.iter().find(|(goal, _)| goal.metered().is_none());
        let mut json = json_estimates(self.estimates());
        json["model"] = self.model.kind().into();
        json["replications"] = self.replications().into();
        json["deadlock_replications"] =
            to_deadlock.map_or(self.findings.split_runs, |&(_, count)| count).into();
        json["events"] = self.events().into();
        json["seed"] = self.seed.into();
        json["horizon"] = window.map(|window| window.end).into();
        json["warmup"] = window.map(|window| window.start).into();
        json["cut_off"] = self.cut_off().into();
        json["warnings"] = self.warnings().into();
        if self.bounded().next().is_some() {
            let bounds = self.bounded().map(|one| (&*one.name, one.bounds.map(json_number).into()));
            json["bounds"] = json_object(bounds);
        }
        if let Some(story) = &self.story {
            json["trace"] = trace::story_json(story);
        } else if let Some(slide) = &self.slide {
            json["trace"] = trace::slide_json(slide);
        }
        json
    }

    fn flat_table(&self) -> Table {
        let row = |(name, Estimate { value, standard_error, interval: [low, high], .. }): (
            &str,
            Estimate,
        )| {
            [Cell::text(name)]
                .into_iter()
                .chain([value, standard_error, low, high].map(Cell::from))
                .collect()
        };
        Table::new(
            ["measure", "estimate", "standard_error", "low_95", "high_95"],
            self.estimates().map(row),
        )
    }

    fn page(&self) -> Page {
        let mut tables = vec![self.flat_table()];
        for (row, (_, estimate)) in tables[0].rows.iter_mut().zip(self.estimates()) {
            row[2] = Cell::brief(estimate.standard_error, 2);
        }
        let bound = |Withheld { name, bounds, .. }: &Withheld| {
            vec![Cell::text(name), Cell::brief(bounds[0], 2), Cell::brief(bounds[1], 2)]
        };
        tables
            .push(Table::new(["not estimated", "at least", "at most"], self.bounded().map(bound)));
        let wording = Wording::of(&self.model);
        tables.extend(self.story.iter().flat_map(|story| trace::story_tables(story, wording)));
        tables.extend(self.slide.as_ref().map(trace::slide_table));
        let mut notes = Vec::from_iter(
            self.slide.as_ref().map(|slide| trace::slide_note(slide, self.model.time_unit())),
        );
        if self.estimates().any(|(_, estimate)| estimate.value == 0.0 && estimate.interval[1] > 0.0)
        {
            notes.push("An estimate of 0 was never seen, and its interval is a bound.".into());
        }
        notes.extend_from_slice(self.warnings());
        Page { heading: vec![self.model.title(), self.effort()], tables, notes, digits: 5 }
    }
}

report!(Simulation);
