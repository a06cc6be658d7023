//! A model in the PRISM language, with its properties.

use std::path::Path;
use std::sync::Arc;

use knotq_model::limits;
use knotq_prism::Source;

use crate::load::Content;
use crate::{Error, Model, Result};

impl Model {
    /// Reads a DTMC or a CTMC in the PRISM language. Its constants are its parameters, and those
    /// that it leaves open need a value before it is solved.
    ///
    /// ```
    /// use knotq::{Model, Options};
    ///
    /// let coin = "dtmc const double p; module coin up : bool; [] !up -> p : (up'=true) + 1-p : true; endmodule";
    /// let model = Model::from_prism(coin)?.with_properties(r#""soon": P=? [ F<=2 up ]"#)?;
    /// let solution = knotq::solve(&model.with("p", 0.5)?, &Options::new())?;
    /// assert_eq!(solution.measure("soon").unwrap().to_f64(), 0.75);
    /// # Ok::<(), knotq::Error>(())
    /// ```
    ///
    /// # Errors
    /// If it cannot be parsed, or is of another type.
    pub fn from_prism(text: &str) -> Result<Self> {
        Self::from_prism_in(text, None)
    }

    pub(crate) fn from_prism_in(text: &str, file: Option<String>) -> Result<Self> {
        let text: Arc<str> = text.trim_start_matches('\u{feff}').into();
        let source =
            Source::parse(Arc::clone(&text), file).map_err(|error| Error::in_text(error, &text))?;
        Ok(Self::new(Ok(Content::Program(Arc::new(source)))))
    }

    /// A PRISM model with more properties, which become its usual measures. The text is as in a
    /// file of properties, and may declare constants and labels.
    ///
    /// # Errors
    /// If a declaration is invalid, or it is another kind of model. A fault within a property is
    /// told only when that is asked for.
    pub fn with_properties(&self, text: &str) -> Result<Self> {
        self.with_properties_in(text, None)
    }

    /// The same, from a file.
    pub fn with_properties_from(&self, path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let read = knotq_formats::text::read_all(crate::error::open(path)?, limits::FILE_BYTES);
        let (text, _) = read.map_err(|error| Error::from(error).in_file(path.display()))?;
        let model = self.with_properties_in(&text, Some(path.display().to_string()))?;
        Ok(model.read_from(vec![path.into()]))
    }

    fn with_properties_in(&self, text: &str, file: Option<String>) -> Result<Self> {
        let Some(source) = self.program() else {
            let kind = self.kind();
            let fault =
                format!("properties are for models in the PRISM language, and this is a {kind}");
            return Err(Error::input(fault).with_help("name what you want with --measure"));
        };
        let mut source = Source::clone(source);
        let added = source.add_properties(text.trim_start_matches('\u{feff}').into(), file);
        let model = Self { content: Ok(Content::Program(Arc::new(source))), ..self.clone() };
        added.map_err(|error| model.explain(error))?;
        Ok(model)
    }
}
