//! The outcome of a search, and how it is shown.

use std::cmp::Ordering;

use knotq_core::report::{
    Presentation, accuracy, counted, digits_within, fit_accuracy, fitted_cell, json_object,
    json_value, report, with_warnings,
};
use knotq_formats::page::{Cell, Page, Table, rounded};
use knotq_markov::Enclosure;
use serde_json::{Value as Json, json};

use super::race::{Confidence, Outcome};
use super::searcher::Effort;
use crate::row::report::{note_on_fits, parameter_cell};
use crate::row::{Row, Source};
use crate::search::{Aim, Candidate, Range};
use crate::warning::Warning;

/// The outcome of a search.
#[derive(Clone, Debug)]
pub struct Optimum {
    aim: Aim,
    source: Source,
    best: Option<Candidate>,
    effort: Effort,
    confidence: Option<Confidence>,
    edges: Vec<String>,
    warnings: Vec<String>,
}

impl Optimum {
    pub(super) fn new((best, confidence): Outcome, effort: Effort, aim: Aim) -> Self {
        let source = if confidence.is_some() { Source::Runs } else { Source::Solver };
        let is_on_edge = |range: &&Range| {
            let value = best.as_ref().and_then(|best| best.row.parameter(&range.path));
            // Nothing lies beyond 0.
            let is_end = |value: f64| value != 0.0 && [range.low, range.high].contains(&value);
            range.span() > 0.0 && value.is_some_and(is_end)
        };
        let edges = aim.space.ranges.iter().filter(is_on_edge).map(|it| it.path.clone()).collect();
        let deadlocks = Warning::Deadlocks(effort.deadlocked, effort.tried);
        let mut warnings = Vec::from_iter((effort.deadlocked > 0).then(|| deadlocks.to_string()));
        if let Some(best) = &best {
            warnings.extend_from_slice(&best.row.warnings);
            if let Some(row) = within_fit(&aim, best) {
                let close = aim.requirements_on_measures().filter(|it| it.is_close(&best.at, &row));
                warnings.extend(close.map(|it| Warning::WithinFit(&it.text).to_string()));
            }
        } else {
            warnings.push(Warning::NothingAdmitted.to_string());
        }
        Self { aim, source, best, effort, confidence, edges, warnings }
    }

    /// The best point, unless none meets the requirements.
    pub fn best(&self) -> Option<&Row> {
        self.best.as_ref().map(|best| &best.row)
    }

    /// The value that was made least or greatest, at the best point.
    pub fn objective(&self) -> Option<f64> {
        self.best.as_ref().map(|best| best.score.to_f64())
    }

    /// Whether every point that could be better was tried. That is never so for a real parameter, and a
    /// simulation or an approximation proves nothing.
    pub fn is_proven_best(&self) -> bool {
        let is_listed = self.aim.space.ranges.iter().all(|it| it.is_count || it.span() == 0.0);
        let Effort { is_local, approximated, unsolved, .. } = self.effort;
        is_listed && !is_local && approximated + unsolved == 0 && self.confidence.is_none()
    }

    /// For a search by simulation, the chance that no other point that it tried meets the requirements
    /// and is better. Where that rests on estimates, it must be better by a margin, which the report gives.
    pub fn confidence(&self) -> Option<f64> {
        self.confidence.as_ref().map(|confidence| confidence.choice)
    }

    /// For such a search, each requirement on measures, with the chance that the best point meets it.
    pub fn requirement_confidences(&self) -> &[(String, f64)] {
        self.confidence.as_ref().map_or(&[], |confidence| &confidence.requirements)
    }

    /// Why the values, though right, may not be what was meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The parameters whose best value is an end of their range, beyond which a better one may lie.
    pub fn on_edge(&self) -> &[String] {
        &self.edges
    }

    /// The objective's value, unless a row of the table shows it already.
    fn computed_objective(&self) -> Option<&Enclosure> {
        let is_computed = self.aim.objective_text.is_some() && !self.aim.objective.is_a_name();
        self.best.as_ref().filter(|_| is_computed).map(|best| &best.score)
    }

    fn fit_error_of_objective(&self) -> Option<f64> {
        let (aim, best) = (&self.aim, self.best.as_ref()?);
        let row = within_fit(aim, best).filter(|_| aim.objective.has_measures())?;
        let objective = aim.objective.value(&best.at, Some(&row));
        Some(objective.map_or(1.0, |it| it.relative_error().min(1.0)))
    }

    fn heading(&self) -> String {
        let goal = match &self.aim.objective_text {
            Some(text) if self.aim.direction == Ordering::Less => format!("Least {text}"),
            Some(text) => format!("Greatest {text}"),
            None => "Smallest total".into(),
        };
        let all = Vec::from_iter(self.aim.requirements.iter().map(|it| &*it.text)).join(" and ");
        let with = if all.is_empty() { "" } else { " with " };
        let how = if self.source == Source::Runs { "simulated" } else { "tried" };
        format!("{goal}{with}{all}; {} {how}", counted(self.effort.tried as u64, "point"))
    }

    fn table(&self) -> Table {
        let mut table = Table::new(["name", "value"], []);
        let Some(best) = self.best() else { return table };
        for (path, value) in &best.parameters {
            let is_real = value.contains('.');
            let shown = if is_real { best.parameter(path).into() } else { parameter_cell(value) };
            table.rows.push(vec![Cell::text(path), shown]);
        }
        if let Some(score) = self.computed_objective() {
            let shown = match score.middle() {
                Some(value) => fitted_cell(&value.into(), self.fit_error_of_objective()),
                None => Cell::Figure(score.to_f64().to_string()),
            };
            table.rows.push(vec![Cell::text("objective"), shown]);
        }
        let facets = self.source.facets();
        table.columns.extend(facets.iter().map(|(suffix, _)| suffix.trim().to_owned()));
        table.rows.iter_mut().for_each(|row| row.resize(table.columns.len(), Cell::Empty));
        for (name, _) in best.values() {
            let beside = facets.iter().map(|(_, cell)| cell(best, name));
            table
                .rows
                .push([Cell::text(name), best.cell(name)].into_iter().chain(beside).collect());
        }
        let fit_error = best.fit_error().map(|error| Cell::brief(error, 1));
        table.rows.extend(fit_error.map(|error| vec![Cell::text("fit_error"), error]));
        table
    }

    fn notes(&self) -> Vec<String> {
        let Effort { invalid, unstable, unsolved, approximated, is_local, .. } = self.effort;
        let points = |count: usize| (count > 0).then(|| counted(count as u64, "point"));
        let edges = self.edges.iter().map(|path| format!("{path} is at the edge of its range."));
        let mut notes = Vec::from_iter(edges);
        notes.extend(points(invalid).map(|points| format!("Left out as invalid: {points}.")));
        notes.extend(points(unstable).map(|it| format!("Left out as unstable: {it}.")));
        notes.extend(points(unsolved).map(|it| format!("Left out as beyond the solver: {it}.")));
        if self.best.is_none() {
            notes.push("No point that was tried meets the requirements.".into());
            if self.aim.space.ranges.iter().any(|range| range.path.contains('*')) {
                notes.push("A path with * gives every node one value. For a value each, search each node's path.".into());
            }
        }
        let local = is_local.then(|| "search was local, from the model's own values".to_owned());
        let rough = points(approximated).map(|it| format!("values at {it} are approximate"));
        let doubts = local.into_iter().chain(rough).reduce(|a, b| format!("{a}, and the {b}"));
        notes.extend(doubts.map(|doubts| format!("The {doubts}: the result is not proven best.")));
        if let Some(Confidence { choice, margin, .. }) = self.confidence {
            let by = format!(" by over {}%", rounded(100.0 * margin, 2));
            let by = if margin > 0.0 { &by } else { "" };
            let claim = match self.best {
                Some(_) => format!("no other point that was tried is a better choice{by}"),
                None => "none does".into(),
            };
            notes.push(format!("Confidence that {claim}: {}.", percentage(choice)));
        }
        for (text, chance) in self.requirement_confidences() {
            notes.push(format!("Confidence that {text}: {}.", percentage(*chance)));
        }
        notes.extend(note_on_fits(self.best()));
        notes
    }
}

/// If a point rests on fitted times, its row with the error of the fit in the place of the solver's.
fn within_fit(aim: &Aim, point: &Candidate) -> Option<Row> {
    let error = aim.measures().filter_map(|name| point.row.fit_error_of(name)).reduce(f64::max)?;
    Some(Row { solver_error: Some(error), ..point.row.clone() })
}

/// A chance that is itself estimated, so never a certainty.
fn percentage(chance: f64) -> String {
    if chance > 0.99 { "over 99%".into() } else { format!("{:.0}%", 100.0 * chance) }
}

impl Presentation for Optimum {
    fn model(&self) -> &knotq_core::Model {
        &self.aim.space.model
    }

    fn json(&self) -> Json {
        let nothing = json!({"parameters": null, "measures": null, "relative_error": null});
        let mut json = self.best().map_or(nothing, Row::json);
        let score = |Candidate { score, .. }: &Candidate| {
            score.middle().map_or(score.to_f64().to_string().into(), |it| json_value(&it.into()))
        };
        json["objective"] = self.best.as_ref().map_or(Json::Null, score);
        json["proven_best"] = self.is_proven_best().into();
        json["on_edge"] = self.edges.clone().into();
        json["points_tried"] = self.effort.tried.into();
        if let Some(Confidence { choice, margin, requirements }) = &self.confidence {
            let each = json_object(requirements.iter().map(|(text, it)| (&**text, (*it).into())));
            json["confidence"] = json!({"choice": choice, "margin": margin, "requirements": each});
        }
        with_warnings(self.source.mark(json), &self.warnings)
    }

    fn page(&self) -> Page {
        let of_objective = self.computed_objective().map_or(0.0, |it| it.relative_error().min(1.0));
        let error =
            self.best().and_then(|best| best.solver_error).map(|error| error.max(of_objective));
        let mut heading = vec![self.aim.space.model.title(), self.heading()];
        if let Some(best) = self.best().filter(|_| self.source != Source::Runs) {
            let trust = best.fit_error().map_or_else(|| accuracy(error), fit_accuracy);
            heading.push(format!("At the best point: {trust}"));
        }
        let digits = digits_within(error, self.source.digits(7));
        Page { heading, tables: vec![self.table()], notes: self.notes(), digits }
    }
}

report!(Optimum);
