//! The example models, which are built in.

use crate::Result;

/// One of the files in the project's `models` folder.
#[derive(Clone, Copy, Debug)]
pub struct Example {
    name: &'static str,
    text: &'static str,
}

macro_rules! examples {
    ($($name:literal $ending:literal),* $(,)?) => {
        &[$(Example { name: $name, text: include_str!(concat!("../../models/", $name, $ending)) }),*]
    };
}

/// The example models. `hospital` is too large for a chain, and the last two are in the PRISM language.
///
/// ```
/// assert!(knotq::examples().iter().any(|example| example.name() == "tandem"));
/// ```
pub fn examples() -> &'static [Example] {
    examples![
        "two-node" ".json",
        "one-node" ".json",
        "multi-server" ".json",
        "three-node" ".json",
        "ward" ".json",
        "urgent-ward" ".json",
        "call-centre" ".json",
        "rework-cell" ".json",
        "machining-line" ".json",
        "conwip-loop" ".json",
        "tandem" ".json",
        "tandem-sensitivity" ".json",
        "ring" ".json",
        "central-server" ".json",
        "four-clusters" ".json",
        "eight-clusters" ".json",
        "hospital" ".json",
        "raid6" ".prism",
        "stop-and-wait" ".prism",
    ]
}

impl Example {
    /// The example with this name among the [`examples`].
    ///
    /// # Errors
    /// If there is none.
    pub fn named(name: &str) -> Result<Self> {
        let all = || examples().iter();
        let found = all().find(|example| {
            example.name == name.trim_end_matches(".json").trim_end_matches(".prism")
        });
        Ok(*found
            .ok_or_else(|| knotq_model::Error::unknown("example", name, all().map(Self::name)))?)
    }

    /// Its name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The text of its file.
    pub fn text(&self) -> &'static str {
        self.text
    }
}
