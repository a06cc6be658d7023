//! What `check` says of a bare chain.

use knotq_analysis::ListedChain;
use knotq_formats::page::{Cell, Page, Table};
use knotq_markov::Class;
use serde_json::{Value as Json, json};

use crate::report::counted;

/// The most states that a class's row names.
const SHOWN: usize = 8;

pub(super) fn json(listed: &ListedChain, classes: &[Class]) -> Json {
    let names = |states: &[usize]| {
        states.iter().map(|&state| listed.file.names.of(state)).collect::<Vec<_>>()
    };
    let class = |class: &Class| json!({"states": names(&class.states), "closed": class.closed, "period": class.period});
    json!({
        "model": "chain",
        "states": listed.file.states,
        "time": if listed.is_discrete() { "discrete" } else { "continuous" },
        "classes": classes.iter().map(class).collect::<Json>(),
        "absorbing_states": names(&listed.chain.absorbing_states().collect::<Vec<_>>()),
        "labels": listed.file.labels.iter().map(|(name, _)| &**name).collect::<Json>(),
        "rewards": listed.file.rewards.iter().map(|reward| &*reward.name).collect::<Json>(),
        "layout": listed.file.reading,
        "assumptions": listed.warnings(),
    })
}

pub(super) fn page(listed: &ListedChain, classes: &[Class]) -> Page {
    let row = |class: &Class| {
        let kind = if !class.closed {
            "transient"
        } else if class.states.len() == 1 {
            "absorbing"
        } else {
            "closed"
        };
        let names = class
            .states
            .iter()
            .take(SHOWN)
            .map(|&state| listed.file.names.of(state))
            .chain(class.states.get(SHOWN).map(|_| "…".into()));
        let period = class.period.map_or(Cell::Empty, |period| Cell::Figure(period.to_string()));
        vec![
            Cell::text(kind),
            Cell::Figure(class.states.len().to_string()),
            period,
            Cell::text(names.collect::<Vec<_>>().join(", ")),
        ]
    };
    let line = |what: &str, names: Vec<&str>| {
        (!names.is_empty()).then(|| format!("{what}: {}", names.join(", ")))
    };
    let labels = line("Labels", listed.file.labels.iter().map(|(name, _)| &**name).collect());
    let rewards = line("Rewards", listed.file.rewards.iter().map(|reward| &*reward.name).collect());
    let layout = listed.file.reading.iter().map(|reading| format!("Read as {reading}."));
    let assumptions = listed.warnings().into_iter().map(|warning| format!("Note: {warning}."));
    Page {
        heading: vec![format!(
            "{}, {}: valid",
            listed.title(),
            counted(listed.file.states as u64, "state")
        )],
        tables: vec![Table::new(["class", "size", "period", "states"], classes.iter().map(row))],
        notes: labels.into_iter().chain(rewards).chain(layout).chain(assumptions).collect(),
        digits: 6,
    }
}
