//! A tornado for each measure of a sensitivity table.

use knotq_core::Result;
use knotq_core::report::Presentation;
use knotq_core::report::pictures::figure;
use knotq_core::report::wording::Wording;
use knotq_markov::Wide;
use knotq_plot::{Figure, Panel, Scale, Swing, Tornado};

use super::{Sensitivity, lack};
use crate::Row;

/// More bars would leave a panel no room for their labels.
const MOST_BARS: usize = 14;

pub(super) fn of_sensitivity(table: &Sensitivity) -> Result<Figure> {
    let (percents, wording) = (table.percents(), Wording::of(table.model()));
    let by_size = |a: &usize, b: &usize| percents[*a].total_cmp(&percents[*b]);
    let lowest = (0..percents.len()).min_by(by_size).unwrap_or(0);
    let highest = (0..percents.len()).max_by(by_size).unwrap_or(0);
    let mut panels = Vec::new();
    for name in table.measures() {
        let Some(base) = table.base().finite(name) else { continue };
        let mut bars = Vec::new();
        for ((path, is_count, low), (.., high)) in table.moved(lowest).zip(table.moved(highest)) {
            bars.push((wording.words(path), [low, high].map(|row| swing(row, name, is_count))));
        }
        let reach = |(_, swings): &(String, [Swing; 2])| {
            let values = swings.iter().filter_map(|swing| swing.value);
            values.map(|value| (value - base).abs()).sum::<Wide>().log10()
        };
        bars.sort_by(|a, b| reach(b).total_cmp(&reach(a)));
        let mut label = wording.label(name);
        if bars.len() > MOST_BARS {
            label += &format!("; the {MOST_BARS} largest of {} effects", bars.len());
            bars.truncate(MOST_BARS);
        }
        let ends = [lowest, highest].map(|end| format!("{:+}%", percents[end]));
        panels.push(Panel::Tornado(Tornado { name: label, base, ends, bars }));
    }
    figure(panels, Scale::Auto)
}

/// A count does not move by just the percentage, so its bar tells what it has become.
fn swing(row: &Row, name: &str, is_count: bool) -> Swing {
    let note = match (row.measure(name), &row.parameters[..]) {
        (None, _) => lack(row, name).unwrap_or_default().into(),
        (Some(found), _) if found.to_wide().is_none() => "infinite".into(),
        (Some(_), [(_, count)]) if is_count => format!("with {count}"),
        _ => String::new(),
    };
    Swing { value: row.finite(name), note }
}
