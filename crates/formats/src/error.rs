//! What is wrong with a file, where, and what to do about it.

/// A fault in a file.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    /// What is wrong.
    pub message: String,
    /// What to do.
    pub help: Option<String>,
    /// The line, from 1.
    pub line: Option<u64>,
    /// The file, if it is not the one that was asked for but one beside it.
    pub file: Option<String>,
    /// The limit that was met, if the file itself is not at fault.
    pub limit: Option<Box<knotq_markov::Error>>,
}

/// The result of reading a file.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// An error with no advice and no place.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, line: None, file: None, limit: None }
    }

    /// An error that a file which ends early would explain.
    pub(crate) fn cut_short(message: impl Into<String>) -> Self {
        Self::new(message).help("is the file cut short?")
    }

    /// Names the file, which lies beside the one that was asked for.
    pub(crate) fn in_file(self, path: &std::path::Path) -> Self {
        Self { file: Some(path.display().to_string()), ..self }
    }

    /// Puts the part of the file before the message.
    pub(crate) fn within(self, part: impl std::fmt::Display) -> Self {
        Self { message: format!("{part} {}", self.message), ..self }
    }

    /// Adds what to do.
    #[must_use]
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Adds the line.
    #[must_use]
    pub fn on_line(self, line: u64) -> Self {
        Self { line: Some(line), ..self }
    }
}

impl From<knotq_markov::Error> for Error {
    fn from(error: knotq_markov::Error) -> Self {
        Self { limit: Some(Box::new(error.clone())), ..Self::new(error.to_string()) }
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::new(format!("cannot be read: {error}"))
    }
}

/// A piece of a file for a message: in backquotes, short, and with nothing that steers a terminal.
pub(crate) fn quoted(text: &str) -> String {
    let shown = text.chars().take(60).map(|sign| if sign.is_control() { '\u{fffd}' } else { sign });
    format!("`{}`", shown.chain(text.chars().nth(60).map(|_| '…')).collect::<String>())
}

/// Some names for a message, each as [`quoted`] gives it.
pub(crate) fn quoted_list(names: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 8;
    let shown: Vec<_> = names.iter().take(SHOWN).map(|name| quoted(name.as_ref())).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
