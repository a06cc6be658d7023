//! A small chain as a Graphviz diagram.

use std::io::{self, Write};

use super::ChainView;
use crate::page::rounded;

pub(super) fn write(view: &ChainView<'_>, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "digraph chain {{\n  rankdir=LR;\n  node [shape=box, style=rounded];")?;
    for state in 0..view.states {
        let has = |wanted: &str| view.labels_of(state).any(|label| view.labels[label].0 == wanted);
        let name = view
            .name_or_number(state)
            .replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;");
        let marks = [("init", ", penwidth=2"), ("deadlock", ", color=\"#d55e00\", peripheries=2")];
        let marks: String =
            marks.iter().filter(|(label, _)| has(label)).map(|(_, mark)| *mark).collect();
        writeln!(out, "  s{state} [label=\"{name}\"{marks}];")?;
        (view.row)(state).iter().try_for_each(|&(to, value)| {
            writeln!(out, "  s{state} -> s{to} [label=\"{}\"];", rounded(value, 4))
        })?;
    }
    writeln!(out, "}}")
}
