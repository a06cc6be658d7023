//! From an expression to a term and its type.

use std::convert::Infallible;

use crate::{
    Comparison, Error, ErrorKind, Expression, Form, Function, Operation, Operator, Real, Span,
    Term, Type,
};

/// A term with its type.
pub type Typed<O> = (Term<O>, Type);

type Resolved<S> = Result<Typed<<S as Scope>::Operation>, <S as Scope>::Error>;
type Tree<S> = Expression<<S as Scope>::Extension>;

/// What the names of a language stand for.
pub trait Scope: Sized {
    /// The forms that only this language has.
    type Extension;
    /// What those may become.
    type Operation: Operation;
    /// Its errors.
    type Error: From<Error>;

    /// What a name stands for.
    fn name(&mut self, name: &str, span: &Span) -> Resolved<Self>;

    /// What one of the language's own forms stands for.
    fn extension(&mut self, extension: &Self::Extension, span: &Span) -> Resolved<Self>;

    /// The function that is meant, which takes the same arguments as the one that was typed.
    fn function(&self, typed: Function, _: &Span) -> Result<Function, Self::Error> {
        Ok(typed)
    }

    /// An expression as a term. It is called for every part, so a scope can set limits here.
    fn resolve(&mut self, expression: &Tree<Self>) -> Resolved<Self> {
        resolve_parts(self, expression)
    }

    /// An expression that must be of a type.
    fn typed(
        &mut self,
        expression: &Tree<Self>,
        wanted: Type,
    ) -> Result<Term<Self::Operation>, Self::Error> {
        Ok(converted(self.resolve(expression)?, wanted, &expression.span)?)
    }

    /// An expression that must be a number, whole or real.
    fn number(&mut self, expression: &Tree<Self>) -> Resolved<Self> {
        let (term, kind) = self.resolve(expression)?;
        Ok((converted((term, kind), Type::Real, &expression.span)?, kind))
    }
}

/// A term that is to be of a type. A whole number serves as a real one.
///
/// # Errors
/// If it is of another type.
pub fn converted<O>((term, found): Typed<O>, wanted: Type, span: &Span) -> Result<Term<O>, Error> {
    match (found, wanted) {
        (Type::Truth, Type::Real) => Err(ErrorKind::NotANumber.at(span)),
        _ if found == wanted || wanted == Type::Real => Ok(term),
        _ => Err(ErrorKind::WrongType { wanted, found }.at(span)),
    }
}

/// Has a scope [resolve](Scope::resolve) the parts of an expression, and puts them together.
///
/// # Errors
/// If a name is unknown or a type is wrong.
pub fn resolve_parts<S: Scope>(scope: &mut S, Expression { form, span }: &Tree<S>) -> Resolved<S> {
    let truth = |term| (term, Type::Truth);
    let mut truths = |operands: &[Tree<S>]| -> Result<Vec<_>, _> {
        operands.iter().map(|operand| scope.typed(operand, Type::Truth)).collect()
    };
    match form {
        Form::Truth(value) => Ok(truth(Term::Whole((*value).into()))),
        Form::Whole(value) => Ok((Term::Whole(*value), Type::Whole)),
        Form::Decimal(value) => Ok((Real::from(value.clone()).into(), Type::Real)),
        Form::Name(name) => scope.name(name, span),
        Form::Not(inner) => scope.typed(inner, Type::Truth).map(Term::negated).map(truth),
        Form::All(operands) => truths(operands).map(Term::all).map(truth),
        Form::Any(operands) => truths(operands).map(Term::any).map(truth),
        Form::Chain(first, rest) => chain(scope, first, rest.iter().map(|(by, term)| (*by, term))),
        Form::Call(function, first, rest) => match scope.function(*function, span)? {
            Function::Apply(operator) => {
                chain(scope, first, rest.iter().map(|term| (operator, term)))
            }
            Function::Round(rounding) => scope
                .typed(first, Type::Real)
                .map(|term| (Term::Rounded(rounding, Box::new(term)).folded(), Type::Whole)),
        },
        Form::Compare(comparison, sides) => compared(scope, *comparison, sides),
        Form::Cases(cases, last) => chosen(scope, cases, last),
        Form::Extension(extension) => scope.extension(extension, span),
    }
}

/// The type that a value must have to stand beside one of this `kind`.
fn beside(kind: Type) -> Type {
    if kind == Type::Truth { Type::Truth } else { Type::Real }
}

fn chain<'a, S: Scope<Extension: 'a>>(
    scope: &mut S,
    first: &Tree<S>,
    rest: impl Iterator<Item = (Operator, &'a Tree<S>)>,
) -> Resolved<S> {
    let (mut term, mut kind) = scope.number(first)?;
    for (operator, operand) in rest {
        let (other, other_kind) = scope.number(operand)?;
        if operator == Operator::Modulo && (kind, other_kind) != (Type::Whole, Type::Whole) {
            let amiss = if kind == Type::Real { first } else { operand };
            return Err(ErrorKind::RealModulo.at(&amiss.span).into());
        }
        if other_kind == Type::Real || matches!(operator, Operator::Over | Operator::Log) {
            kind = Type::Real;
        }
        term = if let (Operator::Minus, Term::Operation(operation)) = (operator, &other)
            && term.constant().is_some_and(|left| left.value.is_one())
            && let Some(complement) = operation.complement()
        {
            Term::Operation(Box::new(complement))
        } else {
            term.applied(operator, other, kind)
        };
    }
    Ok((term, kind))
}

fn compared<S: Scope>(scope: &mut S, by: Comparison, [left, right]: &[Tree<S>; 2]) -> Resolved<S> {
    let is_equation = matches!(by, Comparison::Equal | Comparison::Unequal);
    let (left, kind) = if is_equation { scope.resolve(left)? } else { scope.number(left)? };
    Ok((Term::compared(by, [left, scope.typed(right, beside(kind))?]), Type::Truth))
}

fn chosen<S: Scope>(scope: &mut S, cases: &[(Tree<S>, Tree<S>)], last: &Tree<S>) -> Resolved<S> {
    let ((mut otherwise, mut kind), mut kept) = (scope.resolve(last)?, Vec::new());
    for (condition, value) in cases.iter().rev() {
        let condition = scope.typed(condition, Type::Truth)?;
        let (term, its_kind) = scope.resolve(value)?;
        let term = converted((term, its_kind), beside(kind), &value.span)?;
        if its_kind == Type::Real {
            kind = Type::Real;
        }
        match condition {
            Term::Whole(0) => {}
            Term::Whole(_) => (otherwise, kept) = (term, Vec::new()),
            _ => kept.push((condition, term)),
        }
    }
    if kept.is_empty() {
        return Ok((otherwise, kind));
    }
    kept.reverse();
    Ok((Term::Cases(kind, kept, Box::new(otherwise)), kind))
}

/// A scope in which every name is a real number, and takes a slot. It holds the name of each slot.
#[derive(Default)]
pub(crate) struct Slots(pub Vec<String>);

impl Scope for Slots {
    type Extension = Infallible;
    type Operation = Infallible;
    type Error = Error;

    fn name(&mut self, name: &str, _: &Span) -> Resolved<Self> {
        self.0.push(name.to_owned());
        Ok((Term::Slot(self.0.len() - 1), Type::Real))
    }

    fn extension(&mut self, extension: &Infallible, _: &Span) -> Resolved<Self> {
        match *extension {}
    }
}
