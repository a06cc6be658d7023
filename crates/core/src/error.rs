//! The one error type of the library.

use std::any::Any;
use std::fmt;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::Alternative;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A model, a file or an option is invalid, or does not apply.
    #[default]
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
pub struct Error(pub(crate) Box<Details>);

#[derive(Clone, Debug, Default)]
pub(crate) struct Details {
    kind: ErrorKind,
    pub message: String,
    /// What to do, as whoever found the fault put it.
    remedy: Option<String>,
    alternative: Option<Alternative>,
    /// Those two in words.
    help: Option<String>,
    file: Option<String>,
    line: Option<u64>,
    excerpt: Option<(Arc<str>, Range<usize>)>,
    pub partial: Option<Arc<dyn Partial>>,
    pub shortage: Option<Shortage>,
    is_slip: bool,
    runaway: Option<Runaway>,
}

/// How an unlimited queue stood in the way of an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Runaway {
    /// It grows for ever.
    Certain,
    /// It may, or no cut could be found that holds it.
    Possible,
}

/// What was found before a failure. Results hold errors, so an error cannot name their type.
pub(crate) trait Partial: Any + fmt::Debug + Send + Sync + RefUnwindSafe {}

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
        Self(Box::new(Details { kind, message: message.into(), ..Details::default() }))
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

    /// An error in the input, as the crate that read it put it.
    fn helped(message: String, help: Option<String>) -> Self {
        help.into_iter().fold(Self::input(message), Self::with_help)
    }

    /// If work lacked memory, advises it as suits a need beyond any machine, or only beyond the limit.
    pub(crate) fn or_smaller(self, if_hopeless: &str, if_over_limit: &str) -> Self {
        match self.0.shortage {
            Some(Shortage::Hopeless) => self.with_help(if_hopeless),
            Some(Shortage::OverLimit) => self.with_help(if_over_limit),
            Some(Shortage::Crowded) | None => self,
        }
    }

    /// Names the line at fault, from 1.
    pub fn on_line(mut self, line: u64) -> Self {
        self.0.line = Some(line);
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
    /// Whether it is the fault of an unlimited queue, and how.
    fn runaway(&self) -> Option<Runaway>;
    /// Says that it is, or is not.
    fn with_runaway(self, runaway: Option<Runaway>) -> Self;
}

impl ErrorInternals for Error {
    fn is_crowded(&self) -> bool {
        self.0.shortage == Some(Shortage::Crowded)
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

    fn runaway(&self) -> Option<Runaway> {
        self.0.runaway
    }

    fn with_runaway(mut self, runaway: Option<Runaway>) -> Self {
        self.0.runaway = runaway;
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
        let short = |shortage| (ErrorKind::TooLarge, Some(shortage));
        let (kind, shortage) = match error {
            Chain::OutOfMemory { needed, .. } if needed > LARGEST_MACHINE => {
                short(Shortage::Hopeless)
            }
            Chain::OutOfMemory { .. } => short(Shortage::OverLimit),
            Chain::Crowded => short(Shortage::Crowded),
            Chain::TooLarge(_) => (ErrorKind::TooLarge, None),
            Chain::Inaccurate(_) => (ErrorKind::Inaccurate, None),
            Chain::Cancelled => (ErrorKind::Cancelled, None),
            _ => (ErrorKind::Input, None),
        };
        let mut converted = Self::new(kind, error.to_string());
        converted.0.shortage = shortage;
        converted.or_smaller("try a smaller model", "try a smaller model, or a higher --max-memory")
    }
}

impl From<knotq_model::Error> for Error {
    fn from(error: knotq_model::Error) -> Self {
        let mut converted = Self::helped(error.message, error.help);
        converted.0.is_slip = error.is_slip;
        converted
    }
}

impl From<knotq_formats::Error> for Error {
    fn from(error: knotq_formats::Error) -> Self {
        if let Some(limit) = error.limit {
            return (*limit).into();
        }
        let mut converted = Self::helped(error.message, error.help);
        (converted.0.line, converted.0.file) = (error.line, error.file);
        converted
    }
}

impl From<knotq_analysis::Error> for Error {
    fn from(error: knotq_analysis::Error) -> Self {
        use knotq_analysis::Error::{
            Chain, Infinite, Model, NoFraction, Undefined, Unstable, Unsure,
        };
        match error {
            Model(error) => error.into(),
            Unstable(error) => Self::from(error).with_runaway(Some(Runaway::Certain)),
            Chain(error) => error.into(),
            Infinite(error) => Self::from(error)
                .with_runaway(Some(Runaway::Possible))
                .with_alternative(Some(Alternative::Simulation)),
            Undefined(_) => Self::input(error.to_string()).with_help("leave it out"),
            NoFraction => Self::input(error.to_string()).with_help("leave out --exact"),
            Unsure(_) => knotq_markov::Error::Inaccurate(error.to_string()).into(),
        }
    }
}

impl From<knotq_sim::Error> for Error {
    fn from(error: knotq_sim::Error) -> Self {
        match error {
            knotq_sim::Error::Model(error) | knotq_sim::Error::Overflow(error) => error.into(),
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
