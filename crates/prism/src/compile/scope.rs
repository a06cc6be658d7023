//! What names stand for.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use knotq_markov::Rational;

use super::require_distinct;
use crate::syntax::{Constant, Expression, Name};
use crate::{
    Error, Operation, Real, Result, Source, Span, Term, Type, Variable, error_at, unknown_at,
};

/// With formulas written out, an expression may be this deep, and a model may have so many parts.
const MAX_DEPTH: usize = 400;
const MAX_PARTS: usize = 20_000_000;

pub(super) type Typed = (Term, Type);

#[derive(Clone)]
enum Meaning<'a> {
    /// A variable, or a constant whose value has been found.
    Known(Typed),
    Constant(&'a Constant),
    Formula(&'a Expression),
}

#[derive(Default)]
pub(crate) struct Scope<'a> {
    pub(super) source: Option<&'a Source>,
    meanings: HashMap<String, Meaning<'a>>,
    /// That of the module whose text is being read.
    pub(super) renaming: HashMap<&'a str, &'a str>,
    /// The names whose definitions are being read.
    open: Vec<String>,
    depth: usize,
    parts: usize,
    unknown: Option<String>,
}

impl<'a> Scope<'a> {
    /// With the constants and the formulas of a source.
    pub fn new(source: &'a Source) -> Result<Self> {
        let names = source
            .constants()
            .map(|constant| &constant.name)
            .chain(source.formulas().map(|formula| &formula.name));
        require_distinct(names, "constant or formula")?;
        require_distinct(source.labels().map(|label| &label.name), "label")?;
        if let Some(label) =
            source.labels().find(|label| matches!(&*label.name.text, "init" | "deadlock"))
        {
            return Err(error_at(
                &label.name.span,
                format!("the label \"{}\" is built in", label.name.text),
            ));
        }
        let mut scope = Self::without_names(source);
        scope.meanings.extend(
            source
                .constants()
                .map(|constant| (constant.name.text.clone(), Meaning::Constant(constant))),
        );
        scope.meanings.extend(
            source
                .formulas()
                .map(|formula| (formula.name.text.clone(), Meaning::Formula(&formula.value))),
        );
        Ok(scope)
    }

    pub fn without_names(source: &'a Source) -> Self {
        Self { source: Some(source), ..Self::default() }
    }

    pub fn of_parameters(values: &BTreeMap<String, Rational>) -> Self {
        let known = |(name, value): (&String, &Rational)| {
            (name.clone(), Meaning::Known((Term::Real(Arc::new(value.clone().into())), Type::Real)))
        };
        Self { meanings: values.iter().map(known).collect(), ..Self::default() }
    }

    /// The name that an expression failed on, if that is why it did.
    pub fn take_unknown(&mut self) -> Option<String> {
        self.unknown.take()
    }

    /// Tells whether its name was free.
    pub(super) fn add_variable(&mut self, variable: &Variable, field: usize) -> bool {
        let meaning = Meaning::Known((Term::Variable(field, variable.range[0]), variable.kind));
        self.meanings.insert(variable.name.clone(), meaning).is_none()
    }

    pub fn know_variables(&mut self, variables: &[Variable]) {
        for (field, variable) in variables.iter().enumerate() {
            self.add_variable(variable, field);
        }
    }

    pub(super) fn renamed<'n>(&self, name: &'n str) -> &'n str
    where
        'a: 'n,
    {
        self.renaming.get(name).copied().unwrap_or(name)
    }

    pub(super) fn field_of(&self, Name { text, span }: &Name) -> Result<usize> {
        let name = self.renamed(text);
        match self.meanings.get(name) {
            Some(Meaning::Known((Term::Variable(field, _), _))) => Ok(*field),
            Some(_) => Err(error_at(span, format!("`{name}` is no variable, so it cannot change"))),
            None => Err(self.unknown_name(name, span)),
        }
    }

    fn unknown_name(&self, name: &str, span: &Span) -> Error {
        let mut known: Vec<&String> = self.meanings.keys().collect();
        known.sort();
        let error = unknown_at(span, "name", name, known);
        if self.source.is_some_and(|source| source.label_names().any(|label| label == name)) {
            return error.help(format!("a label is written in quotes, as \"{name}\""));
        }
        error
    }

    /// Counts one more part of an expression, and reads it.
    pub(super) fn deeper(
        &mut self,
        span: &Span,
        read: impl FnOnce(&mut Self) -> Result<Typed>,
    ) -> Result<Typed> {
        if self.depth == MAX_DEPTH || self.parts == MAX_PARTS {
            let fault = if self.depth == MAX_DEPTH {
                format!("is nested over {MAX_DEPTH} deep")
            } else {
                format!("has over {MAX_PARTS} parts")
            };
            return Err(error_at(
                span,
                format!("with its formulas written out, the model {fault}"),
            ));
        }
        (self.depth, self.parts) = (self.depth + 1, self.parts + 1);
        let typed = read(self);
        self.depth -= 1;
        typed
    }

    /// A formula is written out before renaming, so the names within it are renamed and its own is not.
    pub(super) fn name(&mut self, name: &str, span: &Span) -> Result<Typed> {
        let name = if matches!(self.meanings.get(name), Some(Meaning::Formula(_))) {
            name
        } else {
            self.renamed(name)
        };
        match self.meanings.get(name).cloned() {
            Some(Meaning::Known(typed)) => Ok(typed),
            Some(Meaning::Constant(_)) => self.constant_named(name, span),
            Some(Meaning::Formula(value)) => self.defined(name, span, value),
            None => {
                self.unknown = Some(name.to_owned());
                Err(self.unknown_name(name, span))
            }
        }
    }

    /// Reads the `value` that a name stands for.
    fn defined(&mut self, name: &str, span: &Span, value: &Expression) -> Result<Typed> {
        if self.open.iter().any(|other| other == name) {
            return Err(error_at(span, format!("{name} is defined by itself")));
        }
        self.open.push(name.to_owned());
        let typed = self.resolve(value);
        self.open.pop();
        typed
    }

    fn defined_without_renaming(
        &mut self,
        name: &str,
        span: &Span,
        value: &Expression,
    ) -> Result<Typed> {
        let renaming = std::mem::take(&mut self.renaming);
        let typed = self.defined(name, span, value);
        self.renaming = renaming;
        typed
    }

    pub fn constant_named(&mut self, name: &str, span: &Span) -> Result<Typed> {
        let Some(&Meaning::Constant(constant)) = self.meanings.get(name) else {
            return self.name(name, span);
        };
        let term = match (self.source.and_then(|source| source.settings.get(name)), &constant.value)
        {
            (Some((_, term)), _) => term.clone(),
            (None, Some(value)) => {
                let typed = self.defined_without_renaming(name, span, value)?;
                let term = super::typing::converted(typed, constant.kind, &value.span)?;
                match (constant.kind, constant_value(&term, &value.span)) {
                    (Type::Real, Ok(real)) => Term::Real(Arc::new(real)),
                    // A rate of 1/0 does no harm behind a guard, so the fault is left for a state that meets it.
                    // It is no single number, so like a formula it is read and counted at each use.
                    (Type::Real, Err(_)) if !depends_on_the_state(&term) => {
                        return Ok((term, Type::Real));
                    }
                    (_, real) => {
                        Term::Whole(real?.value.numerator().try_into().unwrap_or_default())
                    }
                }
            }
            (None, None) => {
                return Err(error_at(
                    &constant.name.span,
                    format!("the constant {name} has no value"),
                )
                .help(format!("give it one with --set {name}=…")));
            }
        };
        self.meanings.insert(name.to_owned(), Meaning::Known((term.clone(), constant.kind)));
        Ok((term, constant.kind))
    }

    /// A label, or else a property.
    pub(super) fn quoted(&mut self, name: &str, span: &Span) -> Result<Typed> {
        let built_in = [("init", Operation::IsInitial), ("deadlock", Operation::IsDeadlocked)];
        if let Some((_, operation)) = built_in.into_iter().find(|(word, _)| *word == name) {
            return Ok((Term::Operation(Box::new(operation)), Type::Truth));
        }
        let (source, quoted) = (
            self.source.ok_or_else(|| error_at(span, "there are no labels here"))?,
            format!("\"{name}\""),
        );
        if let Some(label) = source.labels().find(|label| label.name.text == name.trim()) {
            // Unlike a formula, a label means the same in a renamed module.
            let typed = self.defined_without_renaming(&quoted, span, &label.value)?;
            return Ok((
                super::typing::converted(typed, Type::Truth, &label.value.span)?,
                Type::Truth,
            ));
        }
        match source.properties().find(|property| property.name == name) {
            Some(property) => {
                self.defined(&quoted, span, property.expression.as_ref().map_err(Clone::clone)?)
            }
            None => {
                let known = source.label_names().chain(["init", "deadlock"]);
                Err(unknown_at(span, "label", name, known))
            }
        }
    }

    pub(super) fn real_constant(&mut self, expression: &Expression) -> Result<Rational> {
        Ok(constant_value(&self.typed(expression, Type::Real)?, &expression.span)?.value)
    }

    pub(super) fn whole_constant(&mut self, expression: &Expression, kind: Type) -> Result<i64> {
        let value = constant_value(&self.typed(expression, kind)?, &expression.span)?.value;
        Ok(value.numerator().try_into().unwrap_or_default())
    }
}

fn depends_on_the_state(term: &Term) -> bool {
    term.contains(&mut |part| matches!(part, Term::Variable(..) | Term::Operation(_)))
}

fn constant_value(term: &Term, span: &Span) -> Result<Real> {
    if depends_on_the_state(term) {
        return Err(error_at(span, "this must be a constant, and it depends on the state"));
    }
    term.real(&[]).map_err(|fault| error_at(span, fault.to_string()))
}
