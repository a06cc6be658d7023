//! The one error type of the library.

use std::any::Any;
use std::fmt;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A model, a file or an option is invalid, or does not apply.
    Input,
    /// A file could not be opened or written.
    Io,
    /// The work is beyond the memory limit, or a fixed one.
    TooLarge,
    /// No answer could be vouched for.
    Inaccurate,
    /// The progress callback asked to stop.
    Cancelled,
}

/// What went wrong, where, and what to do about it. Printing it gives all three.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    /// What to do, as whoever found the fault put it.
    remedy: Option<String>,
    alternative: Option<Alternative>,
    /// Those two in words.
    help: Option<String>,
    file: Option<String>,
    line: Option<u64>,
    excerpt: Option<(Arc<str>, Range<usize>)>,
    partial: Option<Arc<dyn Partial>>,
    shortage: Option<Shortage>,
    is_slip: bool,
}

/// What was found before a failure. Results hold errors, so an error cannot name their type.
pub(crate) trait Partial: Any + fmt::Debug + Send + Sync + RefUnwindSafe {}

/// Another method that would give what was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alternative {
    /// The model is beyond the exact methods, and runs can estimate what was asked.
    Simulation,
    /// Runs cannot give what was asked, and the model is small enough to solve.
    Exact,
}

impl fmt::Display for Alternative {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Simulation => "estimate it with --method simulation",
            Self::Exact => "use `solve` with its default method",
        })
    }
}

/// How some work lacked memory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shortage {
    /// It only lacked what other work held.
    Crowded,
    /// It needs more than the limit.
    OverLimit,
    /// It needs more than a machine has.
    Hopeless,
}

/// Few machines have more bytes of memory than this.
const LARGEST_MACHINE: f64 = 1e12;

/// The result of anything in this library.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// An error of a program that builds on the library, to be told as the library's own are.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            remedy: None,
            alternative: None,
            help: None,
            file: None,
            line: None,
            excerpt: None,
            partial: None,
            shortage: None,
            is_slip: false,
        }))
    }

    /// The same, of the kind [`Input`](ErrorKind::Input).
    pub fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// Says what to do about it, in place of any earlier advice.
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.remedy = Some(help.into());
        self.with_alternative(None)
    }

    pub(crate) fn with_partial(mut self, partial: impl Partial) -> Self {
        self.0.partial = Some(Arc::new(partial));
        self
    }

    pub(crate) fn found_so_far(&self) -> Option<&dyn Any> {
        Some(self.0.partial.as_deref()?)
    }

    pub(crate) fn shortage(&self) -> Option<Shortage> {
        self.0.shortage
    }

    fn short_of_memory(message: String, shortage: Shortage) -> Self {
        let mut error = Self::new(ErrorKind::TooLarge, message);
        error.0.shortage = Some(shortage);
        error
    }

    /// Names the line at fault, from 1.
    pub fn on_line(mut self, line: u64) -> Self {
        self.0.line = Some(line);
        self
    }

    pub(crate) fn reworded(mut self, message: String) -> Self {
        self.0.message = message;
        self
    }

    /// Says what the fault is about.
    pub fn about(mut self, subject: &str) -> Self {
        self.0.message = format!("{subject}: {}", self.0.message);
        self
    }

    /// Names the file at fault, unless one has been named.
    pub fn in_file(mut self, file: impl fmt::Display) -> Self {
        self.0.file.get_or_insert_with(|| file.to_string());
        self
    }

    /// An error in a model, placed in the `text` that it was read from.
    pub(crate) fn in_text(error: knotq_model::Error, text: &Arc<str>) -> Self {
        let span = error.span.clone();
        let mut error = Self::from(error);
        if let Some(span) = span {
            // Comments were blanked byte by byte, so a place in one may split a letter.
            let span = text.floor_char_boundary(span.start)..text.floor_char_boundary(span.end);
            error.0.line = Some(text[..span.start].matches('\n').count() as u64 + 1);
            error.0.excerpt = Some((Arc::clone(text), span));
        }
        error
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The file at fault.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line at fault, from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// The text of the model, and the bytes of it that are at fault.
    pub fn excerpt(&self) -> Option<(&str, Range<usize>)> {
        self.0.excerpt.as_ref().map(|(text, span)| (&**text, span.clone()))
    }
}

/// What knotq's own crates ask of an error.
pub trait ErrorInternals {
    /// Whether the work only lacked memory that other work held.
    fn is_crowded(&self) -> bool;
    /// Whether it is of an unknown name that is so near a known one that the help suggests it.
    fn is_slip(&self) -> bool;
    /// The other method that its advice ends with, if any.
    fn alternative(&self) -> Option<Alternative>;
    /// Ends its advice with another method, or with none.
    fn with_alternative(self, alternative: Option<Alternative>) -> Self;
}

impl ErrorInternals for Error {
    fn is_crowded(&self) -> bool {
        self.shortage() == Some(Shortage::Crowded)
    }

    fn is_slip(&self) -> bool {
        self.0.is_slip
    }

    fn alternative(&self) -> Option<Alternative> {
        self.0.alternative
    }

    fn with_alternative(mut self, alternative: Option<Alternative>) -> Self {
        self.0.help = match (&self.0.remedy, alternative) {
            (Some(remedy), Some(alternative)) => Some(format!("{remedy}, or {alternative}")),
            (remedy, alternative) => remedy.clone().or(alternative.map(|only| only.to_string())),
        };
        self.0.alternative = alternative;
        self
    }
}

/// The alternate form, `{:#}`, leaves out the advice.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.file(), self.line()) {
            (Some(file), Some(line)) => write!(f, "{file}, line {line}: ")?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(self.message())?;
        match self.help() {
            Some(help) if !f.alternate() => write!(f, " ({help})"),
            _ => Ok(()),
        }
    }
}

impl std::error::Error for Error {}

impl From<knotq_markov::Error> for Error {
    fn from(error: knotq_markov::Error) -> Self {
        use knotq_markov::Error as Chain;
        let message = error.to_string();
        match error {
            Chain::OutOfMemory { needed, .. } if needed > LARGEST_MACHINE => {
                Self::short_of_memory(message, Shortage::Hopeless).with_help("try a smaller model")
            }
            Chain::OutOfMemory { .. } => Self::short_of_memory(message, Shortage::OverLimit)
                .with_help("try a smaller model, or a higher --max-memory"),
            Chain::TooLarge(_) => Self::new(ErrorKind::TooLarge, message),
            Chain::Inaccurate(_) => Self::new(ErrorKind::Inaccurate, message),
            Chain::Cancelled => Self::new(ErrorKind::Cancelled, message),
            Chain::Crowded => Self::short_of_memory(message, Shortage::Crowded),
            _ => Self::input(message),
        }
    }
}

impl From<knotq_model::Error> for Error {
    fn from(error: knotq_model::Error) -> Self {
        let mut converted =
            error.help.into_iter().fold(Self::input(error.message), Self::with_help);
        converted.0.is_slip = error.is_slip;
        converted
    }
}

impl From<knotq_formats::Error> for Error {
    fn from(error: knotq_formats::Error) -> Self {
        if let Some(limit) = error.limit {
            return (*limit).into();
        }
        let mut converted =
            error.help.into_iter().fold(Self::input(error.message), Self::with_help);
        (converted.0.line, converted.0.file) = (error.line, error.file);
        converted
    }
}

impl From<knotq_analysis::Error> for Error {
    fn from(error: knotq_analysis::Error) -> Self {
        match error {
            knotq_analysis::Error::Model(error) => error.into(),
            knotq_analysis::Error::Chain(error) => error.into(),
            knotq_analysis::Error::Infinite(error) => {
                Self::from(error).with_alternative(Some(Alternative::Simulation))
            }
            knotq_analysis::Error::Undefined(_) => {
                Self::input(error.to_string()).with_help("leave it out")
            }
            knotq_analysis::Error::NoFraction => {
                Self::input(error.to_string()).with_help("leave out --exact")
            }
            knotq_analysis::Error::Unsure(_) => {
                knotq_markov::Error::Inaccurate(error.to_string()).into()
            }
        }
    }
}

impl From<knotq_sim::Error> for Error {
    fn from(error: knotq_sim::Error) -> Self {
        match error {
            knotq_sim::Error::Model(error) => error.into(),
            knotq_sim::Error::Cancelled => knotq_markov::Error::Cancelled.into(),
        }
    }
}

/// Opens a file to read.
pub fn open(path: &std::path::Path) -> Result<std::fs::File> {
    let failed = |reason: &dyn fmt::Display| {
        Error::new(ErrorKind::Io, format!("cannot be opened: {reason}")).in_file(path.display())
    };
    if path.is_dir() {
        return Err(failed(&"it is a folder"));
    }
    std::fs::File::open(path).map_err(|error| failed(&error))
}
