//! A result as one page of HTML, which needs nothing else.

use std::io::{self, Write};

use knotq_formats::page::html_paragraphs;
use knotq_plot::{Picture, Plot};
use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::Model;
use crate::load::Texts;
use crate::report::{Presentation, all_warnings, long_table, page_of, pictures};

/// The page may load nothing and run nothing, whatever it holds.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";
/// A longer model than this many bytes is not quoted.
const LONGEST_MODEL: usize = 50_000;
/// Stands for the tables, which may be too long to hold in memory. No escaped text can look like it.
const TABLES: &str = "<!-- tables -->";

/// What a page has that its result does not know.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    /// The plot.
    pub picture: Option<&'a Picture>,
    /// Why it has none, if it would have had.
    pub remark: Option<&'a str>,
    /// Its heading, in place of the model's kind and size.
    pub title: Option<&'a str>,
    /// The command that made it.
    pub command: Option<&'a str>,
}

/// Writes a result as [`Format::Html`](crate::Format::Html) does, with a plot and a command of the caller's.
pub fn write_html(
    result: &(impl Presentation + ?Sized),
    out: &mut dyn Write,
    digits: Option<usize>,
    extras: Extras<'_>,
) -> io::Result<()> {
    let (model, page, json) = (result.model(), page_of(result, digits), result.json());
    let title = extras.title.map_or_else(|| model.title(), str::to_owned);
    // A page stands alone, so it shows what is otherwise told beside a result.
    let mut warnings = all_warnings(model, &json);
    for (name, error) in json["errors"].as_object().into_iter().flatten() {
        warnings.extend(error.as_str().map(|error| format!("{name}: {error}")));
    }
    warnings.retain(|warning| !page.notes.contains(warning));
    let document = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(include_str!("report.css"))) }
            }
            body {
                h1 { (title) }
                (html_paragraphs(model.description()))
                @if let Ok(diagram) = pictures::of_model(model) {
                    figure {
                        (svg(&diagram.picture(&Plot::default())))
                        figcaption { "The model, with any parameters that were set." }
                    }
                }
                h2 { "Result" }
                (html_paragraphs(page.heading.iter().filter(|line| **line != title)))
                @if !warnings.is_empty() { div.warnings { (html_paragraphs(&warnings)) } }
                (PreEscaped(TABLES))
                (html_paragraphs(&page.notes))
                (html_paragraphs(extras.remark))
                @if let Some(picture) = extras.picture.filter(|_| !result.plots_the_model()) { figure { (svg(picture)) } }
                @if let Some(command) = extras.command { h2 { "To make this again" } pre { (command) } }
                @for (heading, text) in sources(model) {
                    @if text.len() <= LONGEST_MODEL { h2 { (heading) } pre { (text.trim_end()) } }
                }
                footer { "Made by knotq " (env!("CARGO_PKG_VERSION")) }
            }
        }
    };
    let (before, after) = document.0.split_once(TABLES).expect("the page has a place for them");
    write!(out, "{before}")?;
    let mut tables = page.tables_and(long_table(result));
    tables.try_for_each(|table| table.write_html(page.digits, out))?;
    writeln!(out, "{after}")
}

/// Within HTML the name of SVG's namespace is not needed, and would look like an address.
fn svg(picture: &Picture) -> Markup {
    PreEscaped(picture.to_svg().replacen(" xmlns=\"http://www.w3.org/2000/svg\"", "", 1))
}

/// The text of a model with its changes, and that of any properties, each with its heading.
fn sources(model: &Model) -> Vec<(&'static str, String)> {
    const MODEL: &str = "The model";
    match model.texts() {
        None => Vec::new(),
        Some(Texts::Json(json)) => vec![(MODEL, in_lines(&json))],
        Some(Texts::Prism(text, properties, values)) => {
            let values = values.iter().map(|(name, value)| format!("\n\n// With {name} = {value}"));
            let text = text.trim_end().to_owned() + &String::from_iter(values);
            let joined = Vec::from_iter(properties.iter().map(|text| text.trim_end())).join("\n");
            let properties = (!properties.is_empty()).then_some(("Its properties", joined));
            [(MODEL, text)].into_iter().chain(properties).collect()
        }
    }
}

/// Breaks a line of JSON before each key of the model, and before each of its nodes and classes.
fn in_lines(json: &str) -> String {
    let (mut lines, mut depth) = (String::new(), 0);
    let (mut is_quoted, mut is_escaped) = (false, false);
    for (at, character) in json.char_indices() {
        lines.push(character);
        match character {
            _ if is_escaped => is_escaped = false,
            '\\' => is_escaped = true,
            '"' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            '{' | '[' => depth += 1,
            '}' | ']' => depth -= 1,
            ',' if depth == 1 => lines.push('\n'),
            ',' if depth == 2 && json[at..].starts_with(", {") => lines.push_str("\n  "),
            _ => {}
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    #[test]
    fn json_is_broken_between_its_parts_and_never_within_a_text() {
        let json = r#"{"a": "x\", {", "b": [{"c": 1, "d": 2}, {}]}"#;
        let lines = [r#"{"a": "x\", {","#, r#" "b": [{"c": 1, "d": 2},"#, "   {}]}"];
        assert_eq!(super::in_lines(json), lines.join("\n"));
    }
}
