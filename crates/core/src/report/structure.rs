//! How the result of `check` is laid out.

use knotq_analysis::ListedChain;
use knotq_analysis::program::Survey;
use knotq_formats::page::{Cell, Page, Table, rounded};
use knotq_markov::Class;
use knotq_plot::{Picture, Plot};
use knotq_prism::Source;
use serde_json::{Value as Json, json};

use crate::advice::size_factor;
use crate::report::{Presentation, counted, json_number, json_object, pictures, report};
use crate::run::check::Details;
use crate::warning::first_of;
use crate::{Model, Stability, Structure};

const UNCERTAIN: &str =
    "No deadlock is proved, and none is ruled out: `solve` or `simulate` tells more.";
/// A smaller chain than this, as a power of ten, needs no explaining. A larger gets so many causes.
const LARGE_MAGNITUDE: f64 = 4.0;
const SHOWN_FACTORS: usize = 6;
/// The most states that a class's row names.
const SHOWN_STATES: usize = 8;

impl Presentation for Structure {
    fn model(&self) -> &Model {
        &self.model
    }

    fn picture(&self, plot: &Plot) -> crate::Result<Picture> {
        Ok(pictures::of_model(&self.model)?.picture(plot))
    }

    fn plots_the_model(&self) -> bool {
        true
    }

    fn json(&self) -> Json {
        match &self.details {
            Details::Described(_) => self.described_json(),
            Details::Program(source, survey) => program_json(&self.model, source, survey),
            Details::Chain(listed, classes) => chain_json(&self.model, listed, classes),
            Details::Invalid(fault) => {
                json!({"model": self.model.kind(), "error": fault.to_string()})
            }
        }
    }

    fn page(&self) -> Page {
        let (mut title, mut verdict) = (self.model.title(), "valid");
        let (tables, notes) = match &self.details {
            Details::Described(_) => (vec![self.described_table()], self.described_notes()),
            Details::Program(source, survey) => {
                let note = |(name, fault)| format!("{name} cannot be answered: {fault}");
                (
                    vec![program_table(source, survey)],
                    faults(&self.model, survey).map(note).collect(),
                )
            }
            Details::Chain(listed, classes) => {
                title += &format!(", {}", counted(listed.file.states as u64, "state"));
                (vec![chain_table(listed, classes)], chain_notes(listed))
            }
            Details::Invalid(fault) => {
                verdict = "not valid";
                (Vec::new(), vec![fault.to_string()])
            }
        };
        Page { heading: vec![format!("{title}: {verdict}")], tables, notes, digits: 6 }
    }
}

report!(Structure);

/// A table of named values, without those that are empty.
fn facts(heading: &str, mut rows: Vec<(&str, String)>) -> Table {
    rows.retain(|(_, value)| !value.is_empty());
    let row = |(name, value): (&str, String)| vec![Cell::text(name), Cell::text(value)];
    Table::new([heading, "value"], rows.into_iter().map(row))
}

impl Stability {
    /// Its name in JSON, the answer to "keeps up", and the reason for that.
    fn words(&self) -> (&'static str, &'static str, Option<&str>) {
        match self {
            Self::Stable => ("stable", "yes", None),
            Self::Unstable(reason) => ("unstable", "no", Some(reason)),
            Self::Open(reason) => ("open", "perhaps", Some(reason)),
        }
    }
}

impl Structure {
    fn described_json(&self) -> Json {
        let states =
            self.found.rounded_states().map_or("inf".into(), |text| match text.parse::<f64>() {
                Ok(states) if states.is_finite() => Json::from(states),
                _ => text.replace('e', "e+").into(),
            });
        let factors = self.found.size_factors.iter();
        let factors = factors.map(|(what, factor)| (what.to_string(), json_number(factor.round())));
        let stability = self.stability().map(Stability::words);
        json!({
            "model": self.model.kind(),
            "can_deadlock": self.can_deadlock(),
            "certain": self.is_certain(),
            "deadlock_types": self.deadlock_types(),
            "lists_all_types": self.lists_all_types(),
            "max_safe_customers": self.max_safe_customers(),
            "limiting_cycle": self.limiting_cycle(),
            "loops": self.loops(),
            "unreached_nodes": self.unreached_nodes(),
            "stability": stability.map(|(name, ..)| name),
            "stability_reason": stability.and_then(|(.., reason)| reason),
            "estimated_states": states,
            "size_factors": Json::Object(factors.collect()),
        })
    }

    fn described_table(&self) -> Table {
        let found = &self.found;
        let verdict = match (found.can_deadlock, found.is_certain) {
            (false, _) => "no",
            (true, true) => "yes",
            (true, false) => "perhaps",
        };
        let mut rows = vec![("can deadlock", verdict.to_owned())];
        rows.extend(found.types.iter().map(|name| ("deadlock type", name.clone())));
        if let (Some(safe), cycle @ [first, ..]) = (found.max_safe_customers, self.limiting_cycle())
        {
            rows.push(("largest safe population", safe.to_string()));
            rows.push(("limited by the cycle", format!("{} → {first}", cycle.join(" → "))));
        }
        rows.extend(self.loops().iter().map(|nodes| ("loop off the transfer", nodes.join(" → "))));
        rows.extend(found.unreached.iter().map(|name| ("never reached", name.clone())));
        rows.extend(self.stability().map(|it| ("keeps up", it.words().1.to_owned())));
        let states = found.rounded_states().map(|states| format!("about {states}"));
        rows.push(("states", states.unwrap_or("infinitely many".into())));
        if found.magnitude >= Some(LARGE_MAGNITUDE) {
            let factors = found.size_factors.iter().take(SHOWN_FACTORS);
            rows.extend(factors.map(|factor| ("grows with", size_factor(factor))));
        }
        facts("property", rows)
    }

    fn described_notes(&self) -> Vec<String> {
        let found = &self.found;
        let unjudged = |feature| format!("The structure tells nothing of deadlock, as {feature}.");
        let mut notes = Vec::from_iter(found.unjudged.iter().map(unjudged));
        if !found.is_certain {
            notes.push(UNCERTAIN.to_owned());
        } else if !found.all_types {
            let count = found.types.len();
            notes.push(format!("The list of types is cut at {count}: there may be more."));
        }
        if let Some(reason) = self.stability().and_then(|it| it.words().2) {
            // A reason may start with the name of a node, whose case must stay.
            notes.push(format!("Note: {reason}."));
        } else if found.has_product_form {
            notes.push("Nobody can be blocked, so the long run needs no chain.".to_owned());
        }
        notes.extend(found.remark.map(str::to_owned));
        notes
    }
}

/// Each property of a program that cannot be answered, with the reason.
fn faults<'a>(model: &Model, survey: &'a Survey) -> impl Iterator<Item = (&'a str, String)> {
    let properties = survey.properties.iter();
    properties
        .filter_map(|(name, fault)| Some((&**name, model.explain(fault.clone()?).to_string())))
}

fn program_json(model: &Model, source: &Source, survey: &Survey) -> Json {
    let count = |index: usize| survey.counts.map(|counts| counts[index]);
    json!({
        "model": "prism",
        "time": model.kind_of_time(),
        "states": count(0),
        "moves": count(1),
        "initial_states": count(2),
        "deadlock_states": count(3),
        "variables": json_object(survey.variables.iter().map(|(name, kind)| (&**name, (&**kind).into()))),
        "labels": source.label_names().collect::<Json>(),
        "rewards": source.reward_names(),
        "properties": source.property_names().collect::<Json>(),
        "errors": json_object(faults(model, survey).map(|(name, fault)| (name, fault.into()))),
    })
}

fn program_table(source: &Source, survey: &Survey) -> Table {
    let size = match (survey.counts, survey.magnitude) {
        (Some([states, moves, initial, deadlocks]), _) => {
            let (states, moves) = (counted(states as u64, "state"), counted(moves as u64, "move"));
            format!("{states} and {moves}; {initial} initial, and {deadlocks} with no move")
        }
        (None, Some(magnitude)) => {
            format!("too many to count at once, and under 1e{}", rounded(magnitude.ceil(), 9))
        }
        (None, None) => "too many to count at once, and perhaps infinitely many".into(),
    };
    let variables = survey.variables.iter().map(|(name, kind)| format!("{name}: {kind}"));
    let mut rows = vec![
        ("states", size),
        ("commands", survey.commands.to_string()),
        ("variables", Vec::from_iter(variables).join(", ")),
        ("labels", Vec::from_iter(source.label_names()).join(", ")),
        ("rewards", source.reward_names().join(", ")),
    ];
    rows.extend(source.property_names().map(|name| ("property", name.to_owned())));
    facts("part", rows)
}

fn chain_json(
    model: &Model,
    ListedChain { file, chain, .. }: &ListedChain,
    classes: &[Class],
) -> Json {
    let names = |states: &[usize]| Vec::from_iter(states.iter().map(|&state| file.names.of(state)));
    let class = |class: &Class| json!({"states": names(&class.states), "closed": class.closed, "period": class.period});
    json!({
        "model": "chain",
        "states": file.states,
        "time": model.kind_of_time(),
        "classes": classes.iter().map(class).collect::<Json>(),
        "absorbing_states": names(&Vec::from_iter(chain.absorbing_states())),
        "labels": file.labels.iter().map(|(name, _)| &**name).collect::<Json>(),
        "rewards": file.rewards.iter().map(|reward| &*reward.name).collect::<Json>(),
        "layout": file.reading,
        "assumptions": model.warnings(),
    })
}

fn chain_table(listed: &ListedChain, classes: &[Class]) -> Table {
    let row = |Class { states, closed, period, .. }: &Class| {
        let kind = match (closed, states.len()) {
            (false, _) => "transient",
            (true, 1) => "absorbing",
            (true, _) => "closed",
        };
        let names = first_of(states.iter().map(|&state| listed.file.names.of(state)), SHOWN_STATES);
        let period = period.map_or(Cell::Empty, |period| Cell::Figure(period.to_string()));
        vec![Cell::text(kind), Cell::Figure(states.len().to_string()), period, Cell::text(names)]
    };
    Table::new(["class", "size", "period", "states"], classes.iter().map(row))
}

fn chain_notes(listed @ ListedChain { file, .. }: &ListedChain) -> Vec<String> {
    let line = |what, names: Vec<&str>| {
        (!names.is_empty()).then(|| format!("{what}: {}", names.join(", ")))
    };
    let labels = line("Labels", file.labels.iter().map(|(name, _)| &**name).collect());
    let rewards = line("Rewards", file.rewards.iter().map(|reward| &*reward.name).collect());
    let layout = file.reading.iter().map(|reading| format!("Read as {reading}."));
    let assumptions = listed.warnings().into_iter().map(|warning| format!("Note: {warning}."));
    labels.into_iter().chain(rewards).chain(layout).chain(assumptions).collect()
}
