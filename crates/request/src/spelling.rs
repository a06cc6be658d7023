//! The names of options, as the users of each front end write them.

/// How an error names an option.
#[derive(Clone, Copy, Debug)]
pub enum Spelling {
    /// As in `--max-events`.
    Flags,
    /// As in `max_events`.
    Keywords,
}

impl Spelling {
    pub(crate) fn of(self, option: &str) -> String {
        match self {
            Self::Flags => format!("--{}", option.replace('_', "-")),
            Self::Keywords => option.to_owned(),
        }
    }

    pub(crate) fn with_value(self, option: &str, value: &str) -> String {
        match self {
            Self::Flags => format!("{} {value}", self.of(option)),
            Self::Keywords => format!("{option}=\"{value}\""),
        }
    }
}
