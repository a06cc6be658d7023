//! The one error type of the library.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::Solution;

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
    help: Option<String>,
    file: Option<String>,
    line: Option<u64>,
    excerpt: Option<(Arc<str>, Range<usize>)>,
    partial: Option<Solution>,
    shortage: Option<Shortage>,
    is_slip: bool,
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
    #[doc(hidden)]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            help: None,
            file: None,
            line: None,
            excerpt: None,
            partial: None,
            shortage: None,
            is_slip: false,
        }))
    }

    /// Whether it is of an unknown name that is so near a known one that the help suggests it.
    #[doc(hidden)]
    pub fn is_slip(&self) -> bool {
        self.0.is_slip
    }

    #[doc(hidden)]
    pub fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    #[doc(hidden)]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    pub(crate) fn with_partial(mut self, partial: Solution) -> Self {
        self.0.partial = Some(partial);
        self
    }

    #[doc(hidden)]
    pub fn is_crowded(&self) -> bool {
        self.shortage() == Some(Shortage::Crowded)
    }

    pub(crate) fn shortage(&self) -> Option<Shortage> {
        self.0.shortage
    }

    fn short_of_memory(message: String, shortage: Shortage) -> Self {
        let mut error = Self::new(ErrorKind::TooLarge, message);
        error.0.shortage = Some(shortage);
        error
    }

    #[doc(hidden)]
    pub fn on_line(mut self, line: u64) -> Self {
        self.0.line = Some(line);
        self
    }

    pub(crate) fn reworded(mut self, message: String) -> Self {
        self.0.message = message;
        self
    }

    /// Says what the fault is about.
    #[doc(hidden)]
    pub fn about(mut self, subject: &str) -> Self {
        self.0.message = format!("{subject}: {}", self.0.message);
        self
    }

    /// Names the file at fault, unless one has been named.
    #[doc(hidden)]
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

    /// The measures that hold, if [`solve`](crate::solve) found some of them but not all.
    ///
    /// ```
    /// use knotq::{Model, Options};
    ///
    /// // Nobody arrives at a closed network, so nobody is lost.
    /// let options = Options::new().measures(["mean_customers", "loss_probability"]);
    /// let error = knotq::solve(&Model::example("central-server")?, &options).unwrap_err();
    /// let partial = error.partial().unwrap();
    /// assert!(partial.measure("mean_customers").is_some());
    /// assert_eq!(partial.errors().next().unwrap().0, "loss_probability");
    /// # Ok::<(), knotq::Error>(())
    /// ```
    pub fn partial(&self) -> Option<&Solution> {
        self.0.partial.as_ref()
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

#[doc(hidden)]
impl From<knotq_model::Error> for Error {
    fn from(error: knotq_model::Error) -> Self {
        let mut converted = Self::input(error.message);
        (converted.0.help, converted.0.is_slip) = (error.help, error.is_slip);
        converted
    }
}

#[doc(hidden)]
impl From<knotq_formats::Error> for Error {
    fn from(error: knotq_formats::Error) -> Self {
        if let Some(limit) = error.limit {
            return (*limit).into();
        }
        let mut converted = Self::input(error.message);
        (converted.0.help, converted.0.line, converted.0.file) =
            (error.help, error.line, error.file);
        converted
    }
}

#[doc(hidden)]
impl From<knotq_analysis::Error> for Error {
    fn from(error: knotq_analysis::Error) -> Self {
        match error {
            knotq_analysis::Error::Model(error) => error.into(),
            knotq_analysis::Error::Chain(error) => error.into(),
        }
    }
}

#[doc(hidden)]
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
