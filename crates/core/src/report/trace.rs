//! Showing how a deadlock came about: in one run, or on average in the split runs.

use knotq_formats::page::{Cell, Table, rounded};
use knotq_model::Unit;
use knotq_sim::{Milestones, Server, Slide, Story};
use serde_json::{Value as Json, json};

use crate::Model;
use crate::report::wording::Wording;

/// Each blocked server, with the name of the node that it waits for.
fn blocked(story: &Story) -> impl Iterator<Item = (&Server, &String)> {
    let servers = story.servers.iter();
    servers.filter_map(|server| Some((server, &story.names[server.awaits?])))
}

pub(super) fn story_json(story: &Story) -> Json {
    let event = |(time, event): &(f64, String)| json!({"time": time, "event": event});
    let server = |(server, awaited): (&Server, &String)| {
        json!({
            "node": story.names[server.node],
            "server": server.index + 1,
            "customer": server.customer,
            "waits_for": awaited,
            "in_knot": server.in_knot,
        })
    };
    json!({
        "events": story.events.iter().map(event).collect::<Json>(),
        "blocked": blocked(story).map(server).collect::<Json>(),
    })
}

pub(super) fn story_tables(story: &Story, model: &Model) -> [Table; 2] {
    let event =
        |(time, event): &(f64, String)| vec![Cell::Figure(rounded(*time, 9)), Cell::text(event)];
    let server = |(server, awaited): (&Server, &String)| {
        vec![
            Cell::Figure(server.customer.to_string()),
            Cell::text(story.label(server)),
            Cell::text(awaited),
            Cell::text(if server.in_knot { "yes" } else { "no" }),
        ]
    };
    let time = Wording::of(model).with_unit("time", Unit::Time);
    let events =
        Table::new([&time, "last events of the first run"], story.events.iter().map(event));
    let columns = ["customer", "blocked at", "waits for", "in the knot"];
    [events, Table::new(columns, blocked(story).map(server))]
}

pub(super) fn slide_json(slide: &Slide) -> Json {
    let node = |node: &Milestones| {
        json!({
            "node": node.node,
            "fills_first": node.fills_first,
            "full_before": node.full_before,
            "blocked_before": node.blocked_before,
        })
    };
    json!({
        "type": slide.name,
        "slide_time": slide.duration,
        "nodes": slide.nodes.iter().map(node).collect::<Json>(),
    })
}

pub(super) fn slide_table(slide: &Slide) -> Table {
    let row = |node: &Milestones| {
        vec![
            Cell::text(&node.node),
            Cell::Figure(format!("{:.0}%", 100.0 * node.fills_first)),
            Cell::brief(node.full_before, 2),
            Cell::brief(node.blocked_before, 2),
        ]
    };
    let columns = ["node", "fills first", "first full", "first blocked"];
    Table::new(columns, slide.nodes.iter().map(row))
}

pub(super) fn slide_note(slide: &Slide, model: &Model) -> String {
    let duration = rounded(slide.duration, 2);
    let duration = match model.time_unit() {
        Some(unit) => format!("{duration} {unit}"),
        None => format!("a time of {duration}"),
    };
    format!(
        "The likeliest deadlock is {}. Once the network has left normal running, it forms in \
         {duration} on average. The times in the table are counted back from the deadlock.",
        slide.name
    )
}
