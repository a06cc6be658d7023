//! A tornado for each measure of a sensitivity table.

use knotq_core::Result;
use knotq_core::report::Presentation;
use knotq_core::report::pictures::figure;
use knotq_core::report::wording::Wording;
use knotq_markov::Wide;
use knotq_plot::{Figure, Panel, Scale, Swing, Tornado};

use super::{Block, Sensitivity, lack};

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
        let bar = |block: &Block| {
            let swings = [lowest, highest].map(|end| swing(block, end, percents[end], name));
            (wording.words(&block.path), swings)
        };
        let mut bars = Vec::from_iter(table.blocks.iter().map(bar));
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

/// The end of a bar for the percentage in some `place`. A count does not move by just that, so its bar
/// tells what it has become. One that would stay as it is moves by 1.
fn swing(block: &Block, place: usize, percent: f64, name: &str) -> Swing {
    let (mut row, is_count) = (&block.rows[place], block.neighbours.is_some());
    if let Some([below, above]) = block.neighbours.as_ref().filter(|_| percent != 0.0) {
        let middle = |path: &str| Some(below.parameter(path)?.midpoint(above.parameter(path)?));
        if row.parameters.iter().all(|(path, _)| row.parameter(path) == middle(path)) {
            row = if percent < 0.0 { below } else { above };
        }
    }
    let note = match (row.measure(name), &row.parameters[..]) {
        (None, _) => lack(row, name).unwrap_or_default().into(),
        (Some(found), _) if found.to_wide().is_none() => "infinite".into(),
        (Some(_), [(_, count)]) if is_count => format!("with {count}"),
        _ => String::new(),
    };
    Swing { value: row.finite(name), note }
}
