//! A model of any kind, with the document that it was read from.

use crate::fields::{Object, TIME_UNIT};
use crate::json::Json;
use crate::{Error, Network, Result, Ring, Tandem, Warning};

/// The parameters of a model, checked.
#[derive(Clone, Debug)]
pub enum Description {
    /// A network with blocking after service.
    Network(Network),
    /// Two servers with feedback.
    Tandem(Tandem),
    /// A slotted ring.
    Ring(Ring),
}

impl Description {
    /// The value of the key `model`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Network(_) => "network",
            Self::Tandem(_) => "tandem",
            Self::Ring(_) => "ring",
        }
    }
}

/// A valid model. A change edits its document and reads that again, so one set of rules checks both.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) document: Json,
    description: Description,
    summary: Option<String>,
    time_unit: Option<String>,
    warnings: Vec<Warning>,
}

impl Model {
    /// Reads a model file's text.
    ///
    /// # Errors
    /// With the place in `text`, if it is not a valid model.
    pub fn parse(text: &str) -> Result<Self> {
        Self::from_document(Json::parse(text)?)
    }

    pub(crate) fn from_document(document: Json) -> Result<Self> {
        const KINDS: [&str; 3] = ["network", "tandem", "ring"];
        let object = Object::new(&document, "a model")?;
        let kind = object
            .require("model")
            .map_err(|error| error.help(format!("add \"model\", one of: {}", KINDS.join(", "))))?;
        let mut warnings = Vec::new();
        let description =
            match object.text("model")?.unwrap_or_default().trim().to_lowercase().as_str() {
                "network" => Description::Network(Network::read(&object, &mut warnings)?),
                "tandem" => Description::Tandem(Tandem::read(&object)?),
                "ring" => Description::Ring(Ring::read(&object)?),
                other => return Err(Error::unknown("model", other, KINDS).at(&kind.span)),
            };
        let summary = object.text("description")?.map(str::to_owned);
        let unit = object.text(TIME_UNIT)?.map(str::trim).filter(|unit| !unit.is_empty());
        let time_unit = unit.map(str::to_owned);
        Ok(Self { document, description, summary, time_unit, warnings })
    }

    /// Its parameters.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// What its author wrote under `description`.
    pub fn summary(&self) -> Option<&str> {
        self.summary.as_deref()
    }

    /// What its author wrote under `time_unit`. It only labels results.
    pub fn time_unit(&self) -> Option<&str> {
        self.time_unit.as_deref()
    }

    /// What was corrected on reading.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// A model file that holds this model, changes included.
    pub fn to_json(&self) -> String {
        self.document.to_string()
    }
}
