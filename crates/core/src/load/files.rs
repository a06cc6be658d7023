//! Reading a model from a file or a text, whatever its kind, and the properties of a PRISM model.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use knotq_formats::chain::{self, Parsed, files_read};
use knotq_formats::text::Lines;
use knotq_model::limits;
use knotq_prism::Source;

use crate::load::Content;
use crate::load::form::Parametric;
use crate::{ChainOptions, Error, Example, Model, Options, Result};

impl Model {
    /// Reads a model's JSON.
    ///
    /// # Errors
    /// Here and below: if the model is invalid, with the place of the fault.
    pub fn from_json(text: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}');
        let described = knotq_model::Model::parse(text)
            .map_err(|error| Error::in_text(error, &Arc::from(text)))?;
        Ok(Self::new(Ok(Content::Described(Arc::new(described)))))
    }

    /// Reads a model's JSON, or a model in the PRISM language, in any usual encoding.
    pub fn from_reader(source: impl Read) -> Result<Self> {
        Self::from_text_file(source, None)
    }

    fn from_text_file(source: impl Read, path: Option<&Path>) -> Result<Self> {
        let (text, guessed) = knotq_formats::text::read_all(source, limits::FILE_BYTES)?;
        let ends_in = |extensions| path.is_some_and(|path| has_extension(path, extensions));
        let mut model = if ends_in(&["prism", "sm", "pm", "nm"]) || looks_like_prism(&text) {
            Self::from_prism_in(&text, path)?
        } else if ends_in(&["props", "pctl", "csl"]) {
            Self::from_json(&text).map_err(|_| {
                Error::input("this file holds properties, and no model")
                    .with_help("name the model first, and give this file to --properties")
            })?
        } else {
            Self::from_json(&text)?
        };
        model.warnings.extend(guessed.map(|warning| warning.to_string()));
        Ok(model)
    }

    /// Reads a model's JSON, a PRISM model in `.prism`, `.sm` or `.pm`, or a chain in `.tra`, `.drn`,
    /// `.umb`, `.mtx`, `.csv`, `.tsv`, `.txt`, `.dat`, `.xlsx`, `.npy` or `.npz`.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_path_with(path, &ChainOptions::new(), &Options::new())
    }

    /// One of the [`examples`](crate::examples).
    pub fn example(name: &str) -> Result<Self> {
        Self::from_reader(Example::named(name)?.text().as_bytes())
    }

    /// Reads a model's JSON or a chain file, as [`from_path`](Self::from_path) does, with options
    /// for a chain. `limits` bounds the memory and hears of progress.
    ///
    /// # Errors
    /// If the file is invalid, or an option does not apply to it.
    pub fn from_path_with(
        path: impl AsRef<Path>,
        options: &ChainOptions,
        limits: &Options,
    ) -> Result<Self> {
        let path = path.as_ref();
        let read = || match (crate::error::open(path)?, chain::Source::of_path(path)) {
            (file, Some(source)) if !holds_json(path) => {
                match chain::read(file, path, source, &limits.resources.settings)? {
                    Parsed::Numbers(draft) => Self::from_draft(draft, options),
                    Parsed::Formulas(form) => Parametric::new(form, path, options).into_model(),
                }
            }
            (file, _) => Self::from_text_file(file, Some(path))?.with_ends(options),
        };
        Ok(read().map_err(|error| error.in_file(path.display()))?.read_from(files_read(path)))
    }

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

    fn from_prism_in(text: &str, file: Option<&Path>) -> Result<Self> {
        let text: Arc<str> = text.trim_start_matches('\u{feff}').into();
        let source = Source::parse(Arc::clone(&text), file.map(|it| it.display().to_string()));
        let source = source.map_err(|error| Error::in_text(error, &text))?;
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
        let model = self.with_properties_in(&text, Some(path))?;
        Ok(model.read_from(vec![path.into()]))
    }

    fn with_properties_in(&self, text: &str, file: Option<&Path>) -> Result<Self> {
        let Some(source) = self.program() else {
            let kind = self.kind();
            let fault =
                format!("properties are for models in the PRISM language, and this is a {kind}");
            return Err(Error::input(fault).with_help("name what you want with --measure"));
        };
        let mut source = Source::clone(source);
        let file = file.map(|it| it.display().to_string());
        let added = source.add_properties(text.trim_start_matches('\u{feff}').into(), file);
        let model = Self { content: Ok(Content::Program(Arc::new(source))), ..self.clone() };
        added.map_err(|error| model.explain(error))?;
        Ok(model)
    }
}

/// Some editors add `.txt` to whatever they save, and `.dat` may hold anything.
fn holds_json(path: &Path) -> bool {
    let starts_as_json = || {
        let mut lines = Lines::new(std::fs::File::open(path).ok()?).ok()?;
        while lines.advance().ok()? {
            let line = lines.line().trim_start();
            if !(line.is_empty() || line.starts_with("//") || line.starts_with('#')) {
                return Some(line.starts_with('{') || line.starts_with("/*"));
            }
        }
        None
    };
    path.is_file() && has_extension(path, &["txt", "dat"]) && starts_as_json() == Some(true)
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|it| own.eq_ignore_ascii_case(it)))
}

/// For a text with no extension to tell by.
fn looks_like_prism(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim_start);
    let first = lines.find(|line| !line.is_empty() && !line.starts_with("//"));
    text.contains("endmodule") && first.is_some_and(|line| !line.starts_with('{'))
}
