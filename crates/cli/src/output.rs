//! Writing results, to standard output or to a file that is never left half written.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use knotq::{Checkpoint, Extras, Format, Picture, Report};
use knotq_formats::replace::Replacement;

use crate::arguments::Common;
use crate::failure::{Failure, Outcome};

pub fn print(text: &str) -> Outcome<()> {
    print_with(|out| out.write_all(text.as_bytes()))
}

fn print_with(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome<()> {
    let mut stdout = BufWriter::new(io::stdout().lock());
    write(&mut stdout)
        .and_then(|()| stdout.flush())
        .map_err(|error| Failure::writing("the output", &error))
}

pub fn create(path: &Path) -> Outcome<Replacement> {
    Replacement::create(path).map_err(|error| Failure::writing(path.display(), &error))
}

pub fn finish(file: Replacement, path: &Path) -> Outcome<()> {
    file.finish().map_err(|error| Failure::writing(path.display(), &error))
}

pub fn save(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome<()> {
    let mut file = create(path)?;
    write(&mut file).map_err(|error| Failure::writing(path.display(), &error))?;
    finish(file, path)
}

/// This command, as it would be typed at a shell.
fn command_line() -> String {
    let mut words = vec!["knotq".to_owned()];
    for word in std::env::args_os().skip(1) {
        let word = word.to_string_lossy();
        let is_plain = !word.is_empty()
            && word.chars().all(|sign| sign.is_alphanumeric() || "-_.,:=/+@%".contains(sign));
        words.push(if is_plain {
            word.into_owned()
        } else {
            format!("'{}'", word.replace('\'', r"'\''"))
        });
    }
    words.join(" ")
}

impl Common {
    fn chosen_format(&self) -> Format {
        self.format.or_else(|| Format::of_path(self.output.as_ref()?)).unwrap_or_default()
    }

    pub fn is_html(&self) -> bool {
        self.chosen_format() == Format::Html
    }

    /// The plot for a page of HTML, if that is the format. A result that has none goes without.
    pub fn picture_of(&self, result: &impl Report, look: &knotq::Plot) -> Option<Picture> {
        self.is_html().then(|| result.plot(look).ok()).flatten()
    }

    pub fn write(&self, result: &impl Report) -> Outcome<()> {
        self.write_with(result, None, &knotq::Plot::default(), None)
    }

    /// The same, with the picture and the title that a page of HTML is to have, or a remark on why it has no picture.
    pub fn write_with(
        &self,
        result: &impl Report,
        picture: Option<Picture>,
        look: &knotq::Plot,
        remark: Option<&str>,
    ) -> Outcome<()> {
        let extras = Extras {
            picture: picture.as_ref(),
            title: look.title.as_deref(),
            remark,
            command: None,
        };
        match &self.output {
            Some(path) => save(path, |file| self.render(result, extras, file)),
            None => print_with(|out| self.render(result, extras, out)),
        }
    }

    /// A result that lacks some measures or points goes to standard output, and never replaces a file.
    pub fn print_partial(&self, result: &impl Report) {
        // The failure that left it partial is the one to report.
        let _ = print_with(|out| self.render(result, Extras::default(), out));
    }

    fn render(
        &self,
        result: &impl Report,
        extras: Extras<'_>,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let digits = self.digits.map(usize::from);
        match self.chosen_format() {
            Format::Html => {
                result.write_html(out, digits, Extras { command: Some(&command_line()), ..extras })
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
        if self.chosen_format() != Format::Text || self.output.is_some() {
            self.warn_of(warnings);
        }
    }

    pub fn tell_of_resuming(&self, checkpoint: &Checkpoint) {
        if checkpoint.resumed() > 0 {
            self.tell(&format!(
                "note: went on from the finished points ({}) of an earlier run",
                checkpoint.resumed()
            ));
        }
    }

    fn tell(&self, line: &str) {
        if !self.quiet {
            // A line that cannot be shown is no reason to stop.
            let _ = writeln!(io::stderr(), "{line}");
        }
    }
}
