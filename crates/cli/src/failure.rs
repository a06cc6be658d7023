//! Telling the user what went wrong.

use std::io::{self, Write};
use std::process::ExitCode;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

/// Why a command did not simply succeed.
#[derive(Debug)]
pub enum Failure {
    Library(knotq::Error),
    /// The work was done, but its result could not be written.
    Unwritten(String),
    /// Whoever read the output has gone, which is no fault.
    ClosedPipe,
    /// The result was written, and its answer is no: nothing meets the requirements, or the output disagrees.
    No,
}

pub type Outcome<T> = Result<T, Failure>;

impl From<knotq::Error> for Failure {
    fn from(error: knotq::Error) -> Self {
        Self::Library(error)
    }
}

impl Failure {
    pub fn writing(destination: impl std::fmt::Display, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Unwritten(format!("cannot write {destination}: {error}")),
        }
    }

    pub fn report(self) -> ExitCode {
        let text = match self {
            Self::ClosedPipe => return ExitCode::SUCCESS,
            Self::No => return ExitCode::from(1),
            Self::Unwritten(message) => format!("{message}\n"),
            Self::Library(error) => {
                let help = error.help().map(|help| format!("help: {help}\n")).unwrap_or_default();
                format!("{error:#}\n{}{help}", quote(&error).unwrap_or_default())
            }
        };
        // There is nowhere left to tell of a failure to tell.
        let _ = write!(io::stderr(), "error: {text}");
        ExitCode::from(2)
    }
}

/// The line of the fault, with a mark under it.
fn quote(error: &knotq::Error) -> Option<String> {
    let (text, span) = error.excerpt()?;
    let faulty = text.get(span.clone())?;
    let first_line = span.start..span.start + faulty.find(['\r', '\n']).unwrap_or(faulty.len());
    let snippet = Snippet::source(text).annotation(AnnotationKind::Primary.span(first_line));
    let report = [Group::with_level(Level::ERROR).element(snippet)];
    Some(Renderer::plain().render(&report) + "\n")
}
