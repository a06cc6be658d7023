//! A model's text with its properties, and the values that its constants have been given.

use std::collections::BTreeMap;
use std::sync::Arc;

use knotq_markov::Time;

use crate::syntax::{Declarations, ModelFile};
use crate::{Result, Span, Term};

/// One text that was read.
#[derive(Clone, Debug)]
pub struct Document {
    /// The name of its file, if it has one.
    pub file: Option<String>,
    /// All of it.
    pub text: Arc<str>,
    offset: usize,
}

/// A model that has been parsed. It can be compiled once its constants have values.
#[derive(Clone, Debug)]
pub struct Source {
    /// The model's, and then those of properties. They follow each other in one range of offsets.
    documents: Vec<Document>,
    pub(crate) model: Arc<ModelFile>,
    /// Those of all its texts.
    pub(crate) declarations: Arc<Declarations>,
    /// The values that replace or supply those of the texts, as typed and as read.
    pub(crate) settings: BTreeMap<String, (String, Term)>,
}

impl Source {
    /// Parses a model.
    ///
    /// # Errors
    /// If it is no DTMC or CTMC in the PRISM language. The span is within the text.
    pub fn parse(text: Arc<str>, file: Option<String>) -> Result<Self> {
        let model = Arc::new(ModelFile::parse(&text)?);
        Ok(Self {
            documents: vec![Document { file, text, offset: 0 }],
            declarations: Arc::new(model.declarations.clone()),
            model,
            settings: BTreeMap::new(),
        })
    }

    /// Adds the properties of a text.
    ///
    /// # Errors
    /// If one of its declarations is invalid, or a name is taken. The source can [locate](Self::locate) that.
    pub fn add_properties(&mut self, text: Arc<str>, file: Option<String>) -> Result<()> {
        let offset = self.end();
        self.documents.push(Document { file, text: Arc::clone(&text), offset });
        Arc::make_mut(&mut self.declarations).read_properties(&text, offset)
    }

    /// An offset beyond all its texts.
    pub(crate) fn end(&self) -> usize {
        self.documents.last().map_or(0, |last| last.offset + last.text.len() + 1)
    }

    /// The text that a span lies in, and its place there.
    pub fn locate(&self, span: &Span) -> Option<(&Document, Span)> {
        let document = self.documents.iter().rfind(|document| document.offset <= span.start)?;
        let within = span.start - document.offset..span.end - document.offset;
        (within.end <= document.text.len()).then_some((document, within))
    }

    /// The model's text, and then those of its properties.
    pub fn documents(&self) -> &[Document] {
        &self.documents
    }

    /// Each constant that was given a value, with its text.
    pub fn settings(&self) -> impl Iterator<Item = (&str, &str)> {
        self.settings.iter().map(|(name, (text, _))| (&**name, &**text))
    }

    /// The kind of time.
    pub fn time(&self) -> Time {
        self.model.time.unwrap_or(Time::Continuous)
    }

    /// The name of each property, or else its text.
    pub fn property_names(&self) -> impl Iterator<Item = &str> {
        self.declarations.properties.keys().map(String::as_str)
    }

    /// The names of its labels.
    pub fn label_names(&self) -> impl Iterator<Item = &str> {
        self.declarations.labels.iter().map(|label| &*label.name.text)
    }

    /// The names of its reward structures. One without a name has its number.
    pub fn reward_names(&self) -> Vec<String> {
        let names = self.model.rewards.iter().map(|rewards| rewards.name.as_ref()).zip(1usize..);
        names.map(|(name, number)| name.map_or(number.to_string(), |it| it.text.clone())).collect()
    }
}
