//! What `check` says of a model in the PRISM language.

use knotq_analysis::program::Survey;
use knotq_formats::page::{Cell, Page, Table, rounded};
use knotq_markov::Time;
use knotq_prism::Source;
use serde_json::{Value as Json, json};

use crate::load::content::located;
use crate::report::{counted, json_object};

fn faults<'a>(
    survey: &'a Survey,
    source: &'a Source,
) -> impl Iterator<Item = (&'a str, Option<String>)> {
    let explained = |error: &knotq_model::Error| located(error.clone().into(), source).to_string();
    survey.properties.iter().map(move |(name, fault)| (&**name, fault.as_ref().map(explained)))
}

pub(super) fn json(survey: &Survey, source: &Source) -> Json {
    let [states, moves, initial, deadlocks] =
        [0, 1, 2, 3].map(|index| survey.counts.map(|counts| counts[index]));
    json!({
        "model": "prism",
        "time": if source.time() == Time::Discrete { "discrete" } else { "continuous" },
        "states": states,
        "moves": moves,
        "initial_states": initial,
        "deadlock_states": deadlocks,
        "variables": json_object(survey.variables.iter().map(|(name, kind)| (&**name, (&**kind).into()))),
        "labels": source.label_names().collect::<Json>(),
        "rewards": source.reward_names(),
        "properties": source.property_names().collect::<Json>(),
        "errors": json_object(faults(survey, source).filter_map(|(name, fault)| Some((name, fault?.into())))),
    })
}

pub(super) fn page(survey: &Survey, source: &Source, title: &str) -> Page {
    let size = match (survey.counts, survey.magnitude) {
        (Some([states, moves, initial, deadlocks]), _) => format!(
            "{} and {}; {initial} initial, and {deadlocks} with no move",
            counted(states as u64, "state"),
            counted(moves as u64, "move")
        ),
        (None, Some(magnitude)) => {
            format!("too many to count at once, and under 1e{}", rounded(magnitude.ceil(), 9))
        }
        (None, None) => "too many to count at once, and perhaps infinitely many".into(),
    };
    let variables: Vec<String> =
        survey.variables.iter().map(|(name, kind)| format!("{name}: {kind}")).collect();
    let mut rows = vec![
        ("states", size),
        ("commands", survey.commands.to_string()),
        ("variables", variables.join(", ")),
        ("labels", source.label_names().collect::<Vec<_>>().join(", ")),
        ("rewards", source.reward_names().join(", ")),
    ];
    rows.extend(source.property_names().map(|name| ("property", name.to_owned())));
    rows.retain(|(_, value)| !value.is_empty());
    let rows = rows.into_iter().map(|(part, value)| vec![Cell::text(part), Cell::text(value)]);
    let note = |(name, fault): (&str, Option<String>)| {
        Some(format!("{name} cannot be answered: {}", fault?))
    };
    Page {
        heading: vec![format!("{title}: valid")],
        tables: vec![Table::new(["part", "value"], rows)],
        notes: faults(survey, source).filter_map(note).collect(),
        digits: 6,
    }
}
