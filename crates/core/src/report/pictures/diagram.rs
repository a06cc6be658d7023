//! The diagram of a model: its layout, with the cycles that can deadlock marked.

use knotq_formats::page::rounded;
use knotq_model::{Layout, Lettering, to_f64};
use knotq_plot::{Diagram, Link, Station};

use crate::{Error, Model, ModelInternals, Result};

pub(crate) fn of_model(model: &Model) -> Result<Diagram> {
    let help = "`knotq export --to chain.dot` draws the states of a small chain";
    let refused = |fault: &str| Error::input(fault).with_help(help);
    let Some(description) = model.parameters_if_any() else {
        return Err(refused("only a network, or another model in JSON, has a layout to draw"));
    };
    let lettering =
        Lettering { brief: |number| rounded(to_f64(number), 3), time_unit: model.time_unit() };
    let Some(Layout { stations, links }) = description.layout(lettering)? else {
        return Err(refused(&format!("a {} has no layout to draw", model.kind())));
    };
    let knots = knotq_analysis::of(description).deadlocks(true).knots;
    let nodes: Vec<Option<usize>> = stations.iter().map(|station| station.node).collect();
    let share_a_knot = |places: [usize; 2]| {
        let has =
            |knot: &[usize], place: usize| nodes[place].is_some_and(|node| knot.contains(&node));
        knots.iter().any(|knot| places.iter().all(|&place| has(knot, place)))
    };
    let station = |(place, knotq_model::Station { name, details, arrivals, exits, .. })| Station {
        name,
        details,
        arrivals,
        exits,
        can_jam: share_a_knot([place; 2]),
    };
    let link = |(ends, label)| Link { ends, label, can_jam: share_a_knot(ends) };
    Ok(Diagram {
        stations: stations.into_iter().enumerate().map(station).collect(),
        links: links.into_iter().map(link).collect(),
    })
}
