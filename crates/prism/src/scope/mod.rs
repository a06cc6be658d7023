//! What names stand for.

mod properties;

use std::collections::HashMap;

use knotq_expr::{Function, Operator, Scope as _, converted};
use knotq_markov::Rational;

use crate::syntax::{Constant, Declarations, Expression, Extension, Name};
use crate::{
    Error, Operation, Real, Result, Source, Span, Term, Type, Variable, error_at, require_distinct,
    unknown_at,
};

/// With its formulas written out, an expression may be this deep, which any thread's stack can hold.
const MAX_DEPTH: usize = 400;
/// Formulas that each use the last twice grow without end. This stops them within the memory.
const MAX_PARTS: usize = 20_000_000;

/// The labels that every model has.
const BUILT_IN: [(&str, Operation); 2] =
    [("init", Operation::IsInitial), ("deadlock", Operation::IsDeadlocked)];

type Typed = knotq_expr::Typed<Operation>;

#[derive(Clone)]
enum Meaning<'a> {
    /// A variable, or a constant whose value has been found.
    Known(Typed),
    Constant(&'a Constant),
    Formula(&'a Expression),
}

pub(crate) struct Scope<'a> {
    source: &'a Source,
    meanings: HashMap<String, Meaning<'a>>,
    /// That of the module whose text is being read.
    pub renaming: HashMap<&'a str, &'a str>,
    /// The names whose definitions are being read.
    open: Vec<String>,
    depth: usize,
    parts: usize,
}

impl knotq_expr::Scope for Scope<'_> {
    type Extension = Extension;
    type Operation = Operation;
    type Error = Error;

    /// A formula is written out before renaming, so the names within it are renamed and its own is not.
    fn name(&mut self, name: &str, span: &Span) -> Result<Typed> {
        let is_formula = matches!(self.meanings.get(name), Some(Meaning::Formula(_)));
        let name = if is_formula { name } else { self.renamed(name) };
        match self.meanings.get(name).cloned() {
            Some(Meaning::Known(typed)) => Ok(typed),
            Some(Meaning::Constant(constant)) => self.constant(constant, span),
            Some(Meaning::Formula(value)) => self.defined(name, span, value),
            None => Err(self.unknown_name(name, span)),
        }
    }

    fn extension(&mut self, extension: &Extension, span: &Span) -> Result<Typed> {
        match extension {
            Extension::Quoted(name) => self.quoted(name, span),
            Extension::Label(name) => {
                let fault = "is known only from the whole chain, so the model cannot use it";
                let typed = Some(self.quoted(name, span)?).filter(|(term, _)| term.is_plain());
                typed.ok_or_else(|| error_at(span, format!("\"{name}\" {fault}")))
            }
            Extension::Query(subject, bound) => self.query(subject, bound.as_ref(), span),
            Extension::Filter(filter, of, states) => self.filter(*filter, of, states),
            Extension::Temporal(..) => {
                Err(error_at(span, "this is an LTL formula, which is not supported")
                    .help("a path has one of X, U, F, G, W and R, over formulas of states"))
            }
        }
    }

    /// A module's renaming may exchange functions that take the same arguments.
    fn function(&self, typed: Function, span: &Span) -> Result<Function> {
        use Function::{Apply, Round};
        let old = Function::ALL.iter().find(|(_, it)| *it == typed).map_or("", |&(name, _)| name);
        let new = self.renamed(old);
        let is_extreme = |function| matches!(function, Apply(Operator::Min | Operator::Max));
        match (typed, Function::ALL.iter().find(|(name, _)| *name == new).map(|&(_, it)| it)) {
            (Round(_), Some(meant @ Round(_))) => Ok(meant),
            (_, Some(it)) if it == typed || (is_extreme(typed) && is_extreme(it)) => Ok(it),
            _ => Err(error_at(span, format!("the function {old} cannot be renamed to {new}"))),
        }
    }

    fn resolve(&mut self, expression: &Expression) -> Result<Typed> {
        let excess = |fault: String| {
            error_at(&expression.span, format!("with its formulas written out, the model {fault}"))
        };
        if self.depth == MAX_DEPTH {
            return Err(excess(format!("is nested over {MAX_DEPTH} deep")));
        }
        if self.parts == MAX_PARTS {
            return Err(excess(format!("has over {MAX_PARTS} parts")));
        }
        (self.depth, self.parts) = (self.depth + 1, self.parts + 1);
        let typed = knotq_expr::resolve_parts(self, expression);
        self.depth -= 1;
        typed
    }
}

impl<'a> Scope<'a> {
    /// With the constants and the formulas of a source.
    pub fn new(source: &'a Source) -> Result<Self> {
        let Declarations { constants, formulas, labels, .. } = &*source.declarations;
        let constants = constants.iter().map(|it| (&it.name, Meaning::Constant(it)));
        let formulas = formulas.iter().map(|it| (&it.name, Meaning::Formula(&it.value)));
        let named: Vec<_> = constants.chain(formulas).collect();
        require_distinct(named.iter().map(|&(name, _)| name), "constant or formula")?;
        let labels = || labels.iter().map(|label| &label.name);
        require_distinct(labels(), "label")?;
        if let Some(Name { text, span }) = labels().find(|name| built_in(&name.text).is_some()) {
            return Err(error_at(span, format!("the label \"{text}\" is built in")));
        }
        let meanings = named.into_iter().map(|(name, it)| (name.text.clone(), it)).collect();
        Ok(Self { meanings, ..Self::without_names(source) })
    }

    pub fn without_names(source: &'a Source) -> Self {
        let (meanings, renaming, open) = Default::default();
        Self { source, meanings, renaming, open, depth: 0, parts: 0 }
    }

    /// Tells whether its name was free.
    pub fn add_variable(&mut self, variable: &Variable, field: usize) -> bool {
        let meaning = Meaning::Known((Term::Variable(field, variable.range[0]), variable.kind));
        self.meanings.insert(variable.name.clone(), meaning).is_none()
    }

    pub fn renamed<'n>(&self, name: &'n str) -> &'n str
    where
        'a: 'n,
    {
        self.renaming.get(name).copied().unwrap_or(name)
    }

    pub fn field_of(&self, Name { text, span }: &Name) -> Result<usize> {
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
        if self.source.label_names().any(|label| label == name) {
            return error.help(format!("a label is written in quotes, as \"{name}\""));
        }
        error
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

    /// Likewise for a constant or a label, which unlike a formula means the same in a renamed module.
    fn defined_once(&mut self, name: &str, span: &Span, value: &Expression) -> Result<Typed> {
        let renaming = std::mem::take(&mut self.renaming);
        let typed = self.defined(name, span, value);
        self.renaming = renaming;
        typed
    }

    fn constant(&mut self, constant: &Constant, used: &Span) -> Result<Typed> {
        let (Name { text: name, span }, kind) = (&constant.name, constant.kind);
        let term = match (self.source.settings.get(name), &constant.value) {
            (Some((_, term)), _) => term.clone(),
            (None, Some(value)) => {
                let term = converted(self.defined_once(name, used, value)?, kind, &value.span)?;
                match (kind, constant_value(&term, &value.span)) {
                    (Type::Real, Ok(real)) => real.into(),
                    // A rate of 1/0 does no harm behind a guard, so the fault is left for a state that meets it.
                    // It is no single number, so like a formula it is read and counted at each use.
                    (Type::Real, Err(_)) if !depends_on_the_state(&term) => {
                        return Ok((term, kind));
                    }
                    (_, real) => Term::Whole(whole(&real?)),
                }
            }
            (None, None) => {
                return Err(error_at(span, format!("the constant {name} has no value"))
                    .help(format!("give it one with --set {name}=…")));
            }
        };
        self.meanings.insert(name.clone(), Meaning::Known((term.clone(), kind)));
        Ok((term, kind))
    }

    /// The names of the source's labels, and of those that are built in.
    pub fn labels(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.source.label_names().chain(BUILT_IN.map(|(name, _)| name))
    }

    /// A label, or else a property.
    fn quoted(&mut self, name: &str, span: &Span) -> Result<Typed> {
        let Declarations { labels, properties, .. } = &*self.source.declarations;
        let quoted = format!("\"{name}\"");
        if let Some(operation) = built_in(name) {
            Ok((Term::Operation(Box::new(operation)), Type::Truth))
        } else if let Some(label) = labels.iter().find(|label| label.name.text == name.trim()) {
            let typed = self.defined_once(&quoted, span, &label.value)?;
            Ok((converted(typed, Type::Truth, &label.value.span)?, Type::Truth))
        } else if let Some(property) = properties.get(name) {
            self.defined(&quoted, span, property.expression.as_ref().map_err(Clone::clone)?)
        } else {
            Err(unknown_at(span, "label", name, self.labels()))
        }
    }

    fn real_constant(&mut self, expression: &Expression) -> Result<Rational> {
        Ok(constant_value(&self.typed(expression, Type::Real)?, &expression.span)?.value)
    }

    pub fn whole_constant(&mut self, expression: &Expression, kind: Type) -> Result<i64> {
        Ok(whole(&constant_value(&self.typed(expression, kind)?, &expression.span)?))
    }
}

fn built_in(label: &str) -> Option<Operation> {
    BUILT_IN.into_iter().find(|(name, _)| *name == label).map(|(_, operation)| operation)
}

/// The value of a term whose type is not real, which was worked out as an `i64`.
fn whole(real: &Real) -> i64 {
    real.value.numerator().try_into().unwrap_or_default()
}

fn depends_on_the_state(term: &Term) -> bool {
    term.subterms().any(|part| matches!(part, Term::Variable(..) | Term::Operation(_)))
}

fn constant_value(term: &Term, span: &Span) -> Result<Real> {
    if depends_on_the_state(term) {
        return Err(error_at(span, "this must be a constant, and it depends on the state"));
    }
    term.real(&[]).map_err(|fault| error_at(span, fault.to_string()))
}
