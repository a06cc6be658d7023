//! The constants of a source, as parameters.

use knotq_expr::Scope as _;
use knotq_model::{Parameter, parse_number, shorten};

use crate::scope::Scope;
use crate::syntax::Constant;
use crate::{Error, Real, Result, Source, Term, Type};

impl Source {
    /// Gives a constant a value.
    ///
    /// # Errors
    /// If there is no such constant, or the value is not of its type.
    pub fn set(&mut self, name: &str, text: &str) -> Result<()> {
        let (Constant { name, kind, .. }, text) = (self.constant(name)?, text.trim());
        let amiss = || Error::new(format!("{} must be {kind}, not {}", name.text, shorten(text)));
        let value = match kind {
            Type::Truth => match &*text.to_lowercase() {
                "true" | "1" => Term::TRUE,
                "false" | "0" => Term::FALSE,
                _ => return Err(amiss().help("write true or false")),
            },
            Type::Whole => {
                let number = parse_number(text).ok().filter(|it| it.is_int()).ok_or_else(amiss)?;
                Term::Whole(number.numerator().try_into().map_err(|_| amiss())?)
            }
            Type::Real => Real::from(parse_number(text).map_err(|_| amiss())?).into(),
        };
        self.settings.insert(name.text.clone(), (text.to_owned(), value));
        Ok(())
    }

    fn constant(&self, name: &str) -> Result<&Constant> {
        let constants = &self.declarations.constants;
        let found = constants.iter().find(|constant| constant.name.text == name.trim());
        found.ok_or_else(|| {
            Error::unknown("constant", name, constants.iter().map(|it| &it.name.text))
        })
    }

    /// A constant as a parameter. It has no value while it, or one that it rests on, was given none.
    ///
    /// # Errors
    /// If there is no such constant.
    pub fn parameter(&self, name: &str) -> Result<Parameter> {
        let Constant { name, kind, .. } = self.constant(name)?;
        let typed = Scope::new(self)?.name(&name.text, &name.span).ok();
        let value = typed.and_then(|(term, _)| term.constant()).map(|real| real.value);
        Ok(Parameter::independent(name.text.clone(), value, *kind != Type::Real))
    }

    /// Whether a constant is worked out from others.
    pub fn is_derived(&self, name: &str) -> bool {
        let value = self.constant(name).ok().and_then(|constant| constant.value.as_ref());
        !self.settings.contains_key(name)
            && value.is_some_and(|value| Scope::without_names(self).resolve(value).is_err())
    }

    /// The real constants that are not 0 and rest on no others.
    pub fn free_parameters(&self) -> Vec<String> {
        let constants = self.declarations.constants.iter();
        let parameters = constants.filter_map(|it| self.parameter(&it.name.text).ok());
        let is_free = |Parameter { path, value, is_count, .. }: &Parameter| {
            !is_count && !self.is_derived(path) && value.as_ref().is_some_and(|it| !it.is_zero())
        };
        parameters.filter(is_free).map(|parameter| parameter.path).collect()
    }
}
