//! How a simulation is laid out.

use knotq_formats::page::{Cell, Page, Table, rounded};
use knotq_sim::{Goal, Withheld};
use serde_json::{Value as Json, json};

use super::trace;
use crate::report::{Presentation, counted, json_number, json_object, report};
use crate::{Estimate, Model, Simulation};

/// A line on the runs that were made.
pub fn effort(simulation: &Simulation) -> String {
    let passage = match simulation.model.kind() {
        "chain" => "absorption",
        "prism" => "an outcome",
        _ => "the first deadlock",
    };
    let mut kinds = Vec::new();
    for &(goal, count) in &simulation.findings.runs {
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
    if kinds.is_empty() && simulation.events() == 0 {
        return "No run was needed: the model's layout settles this".into();
    }
    if simulation.findings.split_runs > 0 || kinds.is_empty() {
        kinds.push(counted(simulation.findings.split_runs, "split run"));
    }
    let events = counted(simulation.events(), "event");
    format!("Simulated {}; {events}, seed {}", kinds.join(", and "), simulation.seed)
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
        let row = |(name, estimate): (&str, Estimate)| {
            let Estimate { value, standard_error, interval: [low, high], .. } = estimate;
            vec![Cell::text(name), value.into(), standard_error.into(), low.into(), high.into()]
        };
        let columns = ["measure", "estimate", "standard_error", "low_95", "high_95"];
        Table::new(columns, self.estimates().map(row))
    }

    fn page(&self) -> Page {
        let mut tables = vec![self.flat_table()];
        for (row, (_, estimate)) in tables[0].rows.iter_mut().zip(self.estimates()) {
            row[2] = Cell::brief(estimate.standard_error, 2);
        }
        let bound = |Withheld { name, bounds, .. }: &Withheld| {
            vec![Cell::text(name), Cell::brief(bounds[0], 2), Cell::brief(bounds[1], 2)]
        };
        let bounds =
            Table::new(["not estimated", "at least", "at most"], self.bounded().map(bound));
        tables.push(bounds);
        tables.extend(self.story.iter().flat_map(|story| trace::story_tables(story, &self.model)));
        tables.extend(self.slide.as_ref().map(trace::slide_table));
        let mut notes =
            Vec::from_iter(self.slide.iter().map(|it| trace::slide_note(it, &self.model)));
        if self.estimates().any(|(_, it)| it.value == 0.0 && it.interval[1] > 0.0) {
            notes.push("An estimate of 0 was never seen, and its interval is a bound.".into());
        }
        notes.extend_from_slice(self.warnings());
        Page { heading: vec![self.model.title(), effort(self)], tables, notes, digits: 5 }
    }
}

report!(Simulation);
