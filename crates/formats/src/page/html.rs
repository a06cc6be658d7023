//! Tables and lines as parts of a page of HTML. Every word from a user is escaped.

use std::io::{self, Write};

use super::plain::printable;
use super::{Cell, LazyTable};

/// Text that stays text within an element.
pub fn html_text(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// A paragraph for each line.
pub fn html_paragraphs(lines: &[String]) -> String {
    lines.iter().map(|line| format!("<p>{}</p>\n", html_text(&printable(line)))).collect()
}

impl LazyTable<'_> {
    /// Writes it as a table of HTML, whose numbers have the class `n`.
    pub fn write_html(&self, digits: usize, out: &mut dyn Write) -> io::Result<()> {
        let class = |is_numeric| if is_numeric { " class=\"n\"" } else { "" };
        let classes: Vec<&str> = self.are_numeric().into_iter().map(class).collect();
        write!(out, "<table>\n<thead><tr>")?;
        for (name, class) in self.columns.iter().zip(&classes) {
            write!(out, "<th scope=\"col\"{class}>{}</th>", html_text(&printable(name)))?;
        }
        writeln!(out, "</tr></thead>\n<tbody>")?;
        for row in self.rows() {
            write!(out, "<tr>")?;
            for (cell, class) in row.iter().zip(&classes) {
                write!(out, "<td{class}>{}</td>", content(cell, digits))?;
            }
            writeln!(out, "</tr>")?;
        }
        writeln!(out, "</tbody>\n</table>")
    }
}

fn content(cell: &Cell, digits: usize) -> String {
    match cell {
        Cell::Infinite => "∞".into(),
        _ => html_text(&printable(&cell.written(Some(digits)))),
    }
}
