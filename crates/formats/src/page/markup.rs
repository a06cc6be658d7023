//! Tables as Markdown, as LaTeX and as parts of a page of HTML.

use std::io::{self, Write};

use maud::{Markup, html};

use super::{Cell, LazyTable, Page, printable};

impl Page {
    /// Writes the page and a `last` table in GitHub's Markdown.
    pub fn write_markdown(
        &self,
        last: Option<LazyTable<'_>>,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let paragraphs = |lines: &[String]| {
            lines.iter().map(|line| markdown_text(line) + "\n").collect::<Vec<_>>().join("\n")
        };
        self.write_blocks(last, out, paragraphs, markdown_table)
    }

    /// Writes the tables for LaTeX's booktabs package, with the other lines as comments.
    pub fn write_latex(&self, last: Option<LazyTable<'_>>, out: &mut dyn Write) -> io::Result<()> {
        let comments = |lines: &[String]| {
            lines.iter().map(|line| format!("% {}\n", printable(line))).collect()
        };
        self.write_blocks(last, out, comments, latex_table)
    }
}

fn markdown_table(table: &LazyTable<'_>, digits: usize, out: &mut dyn Write) -> io::Result<()> {
    let mut line = |cells: Vec<String>| writeln!(out, "| {} |", cells.join(" | "));
    let cell = |cell: &Cell| match cell {
        Cell::Text(text) => markdown_text(text),
        _ => cell.written(Some(digits)),
    };
    let rule = |is_numeric| if is_numeric { "---:" } else { "---" }.to_owned();
    line(table.columns.iter().map(|name| markdown_text(name)).collect())?;
    line(table.are_numeric().into_iter().map(rule).collect())?;
    table.rows().try_for_each(|row| line(row.iter().map(cell).collect()))
}

fn markdown_text(text: &str) -> String {
    let characters: Vec<char> = printable(text).chars().collect();
    let in_word = |index: Option<usize>| {
        index.and_then(|index| characters.get(index)).is_some_and(|c| c.is_alphanumeric())
    };
    let escape = |(index, &character): (usize, &char)| match character {
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '&' => "&amp;".into(),
        // Within a word, an underscore starts no emphasis.
        '_' if in_word(index.checked_sub(1)) && in_word(Some(index + 1)) => "_".into(),
        '\\' | '|' | '*' | '_' | '`' | '[' | ']' | '~' | '#' | '$' => format!("\\{character}"),
        _ => character.to_string(),
    };
    characters.iter().enumerate().map(escape).collect()
}

fn latex_table(table: &LazyTable<'_>, digits: usize, out: &mut dyn Write) -> io::Result<()> {
    let line = |cells: Vec<String>| format!("{} \\\\\n", cells.join(" & "));
    let cell = |cell: &Cell| match (cell, cell.written(Some(digits))) {
        (Cell::Empty | Cell::Text(_), text) => latex_text(&text),
        (_, text) if text == "inf" => r"$\infty$".into(),
        (_, text) => match text.split_once('e') {
            Some((significand, exponent)) => format!(r"${significand} \times 10^{{{exponent}}}$"),
            None => format!("${text}$"),
        },
    };
    let side = |is_numeric| if is_numeric { 'r' } else { 'l' };
    let alignment: String = table.are_numeric().into_iter().map(side).collect();
    let header = line(table.columns.iter().map(|name| latex_text(name)).collect());
    writeln!(out, "\\begin{{tabular}}{{{alignment}}}\n\\toprule\n{header}\\midrule")?;
    for row in table.rows() {
        out.write_all(line(row.iter().map(cell).collect()).as_bytes())?;
    }
    writeln!(out, "\\bottomrule\n\\end{{tabular}}")
}

fn latex_text(text: &str) -> String {
    let escape = |character| match character {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{character}"),
        // At the start of a row, these would be read as options of the line break before it.
        '[' | '*' => format!("{{{character}}}"),
        '\\' => r"\textbackslash{}".into(),
        '~' => r"\textasciitilde{}".into(),
        '^' => r"\textasciicircum{}".into(),
        '<' => r"\textless{}".into(),
        '>' => r"\textgreater{}".into(),
        '|' => r"\textbar{}".into(),
        '→' => r"$\to$".into(),
        _ => character.to_string(),
    };
    printable(text).chars().map(escape).collect()
}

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
        let header = html! { thead { tr { (header) } } }.0;
        writeln!(out, "<div class=\"wide\"><table>\n{header}\n<tbody>")?;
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
