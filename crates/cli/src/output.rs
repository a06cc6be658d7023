//! Writing results, to standard output or to a file that is never left half written.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use knotq::{Format, Picture, Report};
use knotq_core::report::{Extras, write_html};
use knotq_formats::replace::Replacement;
use knotq_request::{Job, picture_writer};

use crate::failure::{Failure, Outcome};

pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome<()> {
    let mut stdout = BufWriter::new(io::stdout().lock());
    let written = write(&mut stdout).and_then(|()| stdout.flush());
    written.map_err(|error| Failure::writing("the output", &error))
}

pub fn save(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome<()> {
    let saved = Replacement::create(path)
        .and_then(|mut file| write(&mut file).and_then(|()| file.finish()));
    saved.map_err(|error| Failure::writing(path.display(), &error))
}

/// This command, as it would be typed at a shell.
fn command_line() -> String {
    let is_plain = |sign: char| sign.is_alphanumeric() || "-_.,:=/+@%".contains(sign);
    let quoted = |word: std::ffi::OsString| match word.to_string_lossy() {
        word if !word.is_empty() && word.chars().all(is_plain) => format!(" {word}"),
        word => format!(" '{}'", word.replace('\'', r"'\''")),
    };
    format!("knotq{}", String::from_iter(std::env::args_os().skip(1).map(quoted)))
}

/// Where a job's results and warnings go.
pub struct Output<'a>(pub &'a Job);

impl Output<'_> {
    pub fn is_html(&self) -> bool {
        self.0.request.chosen_format() == Format::Html
    }

    /// The plot for a page of HTML, if that is the format. A result that has none goes without.
    pub fn picture_of(&self, result: &impl Report) -> Option<Picture> {
        self.is_html().then(|| result.plot(&self.0.plot).ok()).flatten()
    }

    /// Writes a result, and saves its plot if a file was named for that.
    pub fn write(&self, result: &impl Report) -> Outcome<()> {
        self.write_with(result, self.picture_of(result), None)
    }

    /// The same, with the picture that a page of HTML is to have, or a remark on why it has none.
    pub fn write_with(
        &self,
        result: &impl Report,
        picture: Option<Picture>,
        remark: Option<&str>,
    ) -> Outcome<()> {
        let Job { request, plot, .. } = self.0;
        let (picture, title) = (picture.as_ref(), plot.title.as_deref());
        let extras = Extras { picture, title, remark, command: None };
        match &request.output {
            Some(path) => save(path, |file| self.render(result, extras, file))?,
            None => print(|out| self.render(result, extras, out))?,
        }
        let Some(path) = &request.plot else { return Ok(()) };
        let bytes = picture_writer(path)?(&result.plot(plot)?);
        save(path, |file| file.write_all(&bytes))
    }

    /// A result that lacks some measures or points goes to standard output, and never replaces a file.
    pub fn print_partial(&self, result: &impl Report) {
        // The failure that left it partial is the one to report.
        let _ = print(|out| self.render(result, Extras::default(), out));
    }

    fn render(&self, result: &impl Report, extras: Extras, out: &mut dyn Write) -> io::Result<()> {
        let digits = self.0.request.digits.map(usize::from);
        match self.0.request.chosen_format() {
            Format::Html => {
                write_html(result, out, digits, Extras { command: Some(&command_line()), ..extras })
            }
            format => result.write_to(out, format, digits),
        }
    }

    pub fn warn_of(&self, warnings: &[String]) {
        for warning in warnings {
            self.tell(&format!("warning: {warning}"));
        }
    }

    /// For warnings that text on the screen holds as notes. Elsewhere they could go unseen.
    pub fn warn_of_notes(&self, warnings: &[String]) {
        if self.0.request.chosen_format() != Format::Text || self.0.request.output.is_some() {
            self.warn_of(warnings);
        }
    }

    pub fn tell(&self, line: &str) {
        if !self.0.request.quiet {
            // A line that cannot be shown is no reason to stop.
            let _ = writeln!(io::stderr(), "{line}");
        }
    }
}
