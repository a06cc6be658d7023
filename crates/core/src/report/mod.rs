//! Writing results, for people and for programs.

mod html;
mod long;
mod marks;
mod nodes;
pub mod pictures;
mod simulation;
mod solution;
mod structure;
mod trace;
mod values;
pub mod wording;

use std::io::{self, Write};
use std::path::Path;
use std::str::FromStr;

use knotq_formats::page::{Cell, LazyTable, Page, Table};
use knotq_plot::{Picture, Plot};
use serde_json::Value as Json;

use crate::report::wording::Wording;
use crate::{Error, Model};
pub use knotq_model::counted;

pub use self::html::{Extras, write_html};
pub use self::long::{LazyJson, LongPart};
pub use self::nodes::shows_waits;
pub use self::simulation::{effort, json_estimates};
pub use self::values::{
    accuracy, cell, digits_within, fit_accuracy, fit_note, fitted_cell, json_fractions,
    json_number, json_object, json_value, with_warnings,
};

/// A way to write a result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Aligned tables with a heading and notes.
    #[default]
    Text,
    /// Every digit, under keys that do not change between releases.
    Json,
    /// One table, for a spreadsheet or a data frame.
    Csv,
    /// GitHub's Markdown.
    Markdown,
    /// Tables for LaTeX's booktabs package.
    Latex,
    /// One page that needs nothing else: the model and its diagram, the tables, and the plot.
    Html,
}

impl Format {
    /// Each format with its name and its extension.
    const NAMED: [(Self, &str, &str); 6] = [
        (Self::Text, "text", "txt"),
        (Self::Json, "json", "json"),
        (Self::Csv, "csv", "csv"),
        (Self::Markdown, "markdown", "md"),
        (Self::Latex, "latex", "tex"),
        (Self::Html, "html", "htm"),
    ];

    /// The format that a file's extension stands for.
    pub fn of_path(path: impl AsRef<Path>) -> Option<Self> {
        path.as_ref().extension()?.to_str()?.parse().ok()
    }
}

impl FromStr for Format {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.to_lowercase();
        let named =
            Self::NAMED.iter().find(|(_, name, extension)| [*name, *extension].contains(&&*lower));
        let advice = || knotq_model::suggest(text, Self::NAMED.map(|(_, name, _)| name));
        named
            .map(|&(format, ..)| format)
            .ok_or_else(|| format!("unknown format `{text}`: {}", advice()))
    }
}

/// A result that can be written in any [`Format`]. Printing one gives its text.
///
/// ```
/// use knotq::{Format, Model, Options, Report};
///
/// let solution = knotq::solve(&Model::example("one-node")?, &Options::new().measure("mean_time_to_deadlock"))?;
/// assert_eq!(solution.render_rounded(Format::Csv, 3), "measure,value\nmean_time_to_deadlock,1.82\n");
/// # Ok::<(), knotq::Error>(())
/// ```
pub trait Report: Presentation {
    /// The result as a file's text. JSON and CSV keep every digit.
    fn render(&self, format: Format) -> String {
        rendered(self, format, None)
    }

    /// The same, with numbers to so many significant digits, from 1 to 17. JSON still keeps all.
    fn render_rounded(&self, format: Format, digits: usize) -> String {
        rendered(self, format, Some(digits))
    }

    /// Writes the same text piece by piece, so that a long table is never held in memory. Give it a
    /// buffered writer.
    ///
    /// # Errors
    /// If the writer fails.
    fn write_to(
        &self,
        out: &mut dyn Write,
        format: Format,
        digits: Option<usize>,
    ) -> io::Result<()> {
        let digits = digits.map(|digits| digits.clamp(1, 17));
        let page = || page_of(self, digits);
        match format {
            Format::Text => page().write_text(long_table(self), out),
            Format::Json => write_json(self, out),
            Format::Csv => match self.long_part() {
                Some(long) => long.table(true).write_csv(digits, out),
                None => self.flat_table().lazy().write_csv(digits, out),
            },
            Format::Markdown => page().write_markdown(long_table(self), out),
            Format::Latex => page().write_latex(long_table(self), out),
            Format::Html => {
                let picture = self.picture(&Plot::default()).ok();
                let extras = Extras { picture: picture.as_ref(), ..Extras::default() };
                write_html(self, out, digits, extras)
            }
        }
    }

    /// The result as a plot. That of a solution or a validation needs [`Options::curves`](crate::Options::curves),
    /// and that of a [`check`](crate::check) is the model's diagram.
    ///
    /// ```
    /// use knotq::{Grid, Model, Options, Plot, Report};
    ///
    /// let grid = Grid::new().vary("arrival_rate", "0.5:5:0.5");
    /// let table = knotq::sweep(&Model::example("tandem")?, &grid, &Options::new().measure("throughput"))?;
    /// let mut plot = Plot::default();
    /// plot.title = Some("More load, less work done".into());
    /// assert!(table.plot(&plot)?.to_pdf().starts_with(b"%PDF"));
    /// # Ok::<(), knotq::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the result has nothing to plot, or too much, or a range is invalid.
    fn plot(&self, plot: &Plot) -> crate::Result<Picture> {
        match plot.fault() {
            Some(fault) => Err(Error::input(fault)),
            None => self.picture(plot),
        }
    }
}

/// How a result is laid out. Out of users' reach, so that it seals [`Report`].
pub trait Presentation {
    /// What it is a result of.
    fn model(&self) -> &Model;

    /// Its plot, for choices that are valid.
    fn picture(&self, _: &Plot) -> crate::Result<Picture> {
        Err(Error::input("this result has no plot"))
    }

    /// Whether its plot is the model's diagram, which a page has anyway.
    fn plots_the_model(&self) -> bool {
        false
    }

    /// For programs.
    fn json(&self) -> Json;

    /// For people.
    fn page(&self) -> Page;

    /// What the JSON and the page leave out, as it grows with the states or the points.
    fn long_part(&self) -> Option<&dyn LongPart> {
        None
    }

    /// The one table that CSV holds, if there is no long part.
    fn flat_table(&self) -> Table {
        self.page().tables.pop().unwrap_or_default()
    }
}

/// Makes a type with a [`Presentation`] a [`Report`] that prints as text.
#[macro_export]
macro_rules! impl_report {
    ($result:ty) => {
        impl $crate::Report for $result {}

        impl std::fmt::Display for $result {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str($crate::Report::render(self, $crate::Format::Text).trim_end())
            }
        }
    };
}
pub use impl_report as report;

fn rendered(result: &(impl Report + ?Sized), format: Format, digits: Option<usize>) -> String {
    let mut bytes = Vec::new();
    result.write_to(&mut bytes, format, digits).expect("memory takes any write");
    String::from_utf8(bytes).expect("every format is text")
}

/// The result's own JSON, with its long part, and with the warnings of reading the model before its own.
fn write_json(result: &(impl Presentation + ?Sized), out: &mut dyn Write) -> io::Result<()> {
    let (mut json, model) = (result.json(), result.model());
    if let Some(unit) = model.time_unit() {
        json["time_unit"] = unit.into();
    }
    if !model.warnings().is_empty() {
        json["warnings"] = all_warnings(model, &json).into();
    }
    let Json::Object(own) = json else { unreachable!("every result is an object") };
    let mut members =
        Vec::from_iter(own.into_iter().map(|(key, value)| (key, LazyJson::Whole(value))));
    members.extend(result.long_part().map(LongPart::member).map(|(key, list)| (key.into(), list)));
    serde_json::to_writer_pretty(&mut *out, &LazyJson::Object(members))?;
    writeln!(out)
}

/// The warnings of reading a model, and then the others in the JSON of its result.
fn all_warnings(model: &Model, json: &Json) -> Vec<String> {
    let mut warnings = model.warnings().to_vec();
    for own in json["warnings"].as_array().into_iter().flatten().filter_map(Json::as_str) {
        if !warnings.iter().any(|known| known == own) {
            warnings.push(own.to_owned());
        }
    }
    warnings
}

/// The last table of a result's page, with the unit after each name that has one.
fn long_table(result: &(impl Presentation + ?Sized)) -> Option<LazyTable<'_>> {
    let (mut table, wording) = (result.long_part()?.table(false), Wording::of(result.model()));
    for column in table.columns.iter_mut().filter(|_| result.model().time_unit().is_some()) {
        *column = wording.name_with_unit(column);
    }
    Some(table)
}

/// A result's page, with the unit after each name that has one.
fn page_of(result: &(impl Presentation + ?Sized), digits: Option<usize>) -> Page {
    /// The columns that hold names.
    const NAMING: [&str; 4] = ["measure", "parameter", "name", "not estimated"];
    let (mut page, wording) = (result.page(), Wording::of(result.model()));
    for table in page.tables.iter_mut().filter(|_| result.model().time_unit().is_some()) {
        for (index, column) in table.columns.iter_mut().enumerate() {
            if NAMING.contains(&column.as_str()) {
                for row in &mut table.rows {
                    if let Cell::Text(name) = &mut row[index] {
                        *name = wording.name_with_unit(name);
                    }
                }
            }
            *column = wording.name_with_unit(column);
        }
    }
    Page { digits: digits.unwrap_or(page.digits), ..page }
}
