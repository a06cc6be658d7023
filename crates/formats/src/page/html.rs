//! Tables and lines as parts of a page of HTML.

use std::io::{self, Write};

use maud::{Markup, html};

use super::{Cell, LazyTable, printable};

/// A paragraph for each line.
pub fn html_paragraphs(lines: impl IntoIterator<Item = impl AsRef<str>>) -> Markup {
    html! { @for line in lines { p { (printable(line.as_ref())) } "\n" } }
}

impl LazyTable<'_> {
    /// Writes it as a table of HTML, a row at a time. Its numbers have the class `n`.
    pub fn write_html(&self, digits: usize, out: &mut dyn Write) -> io::Result<()> {
        let classes = Vec::from_iter(self.are_numeric().into_iter().map(|is| is.then_some("n")));
        let header = html! {
            @for (name, class) in self.columns.iter().zip(&classes) {
                th scope="col" class=[class] { (printable(name)) }
            }
        };
        writeln!(
            out,
            "<div class=\"wide\"><table>\n<thead><tr>{}</tr></thead>\n<tbody>",
            header.0
        )?;
        let text = |cell: &Cell| match cell {
            Cell::Infinite => "∞".into(),
            _ => printable(&cell.written(Some(digits))),
        };
        for row in self.rows() {
            let cells = row.iter().zip(&classes);
            let row =
                html! { tr { @for (cell, class) in cells { td class=[class] { (text(cell)) } } } };
            writeln!(out, "{}", row.0)?;
        }
        writeln!(out, "</tbody>\n</table></div>")
    }
}
