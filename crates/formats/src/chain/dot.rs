//! A small chain as a Graphviz diagram.

use std::io::{self, Write};

use knotq_markov::Wide;

use super::{ChainView, Earnings};
use crate::page::rounded;

pub(super) fn write(view: &ChainView<'_>, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "digraph chain {{\n  rankdir=LR;\n  node [shape=box, style=rounded];")?;
    for state in 0..view.states {
        let has = |wanted: &str| view.labels_of(state).any(|label| view.labels[label].0 == wanted);
        let name = escaped(&view.name_or_number(state));
        let earned = rewards(view, |earnings| earnings.of_states[state]);
        let marks = [("init", ", penwidth=2"), ("deadlock", ", color=\"#d55e00\", peripheries=2")];
        let marks: String =
            marks.iter().filter(|(label, _)| has(label)).map(|(_, mark)| *mark).collect();
        writeln!(out, "  s{state} [label=\"{name}{earned}\"{marks}];")?;
        for (to, value) in (view.row)(state) {
            let earned = rewards(view, |earnings| earnings.of_move(state, to));
            writeln!(out, "  s{state} -> s{to} [label=\"{}{earned}\"];", rounded(value, 4))?;
        }
    }
    writeln!(out, "}}")
}

/// A line of a label for each reward that is not 0.
fn rewards(view: &ChainView<'_>, value: impl Fn(&Earnings) -> Wide) -> String {
    let earning = view.rewards.iter().filter(|(_, earnings)| value(earnings) != Wide::default());
    earning.map(|(name, one)| format!("\\n{}: {}", escaped(name), rounded(value(one), 4))).collect()
}

fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}
