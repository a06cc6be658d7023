//! Reading an expression.
//!
//! A name may hold spaces, brackets and signs, so there are no tokens. Each piece of text is first
//! tried as one name, and only then split at the operators that have a space on each side.

use knotq_core::{Error, Result};
use knotq_markov::Wide;
use knotq_model::{Description, Measure, Parameter, Query, parse_number};

use super::amount::{Amount, Operator};
use super::expression::Expression;
use super::space::Space;

/// Deeper brackets are refused, which keeps the recursion within any stack.
const DEEPEST: usize = 100;
/// The operators, with those that bind least first.
const LEVELS: [[(&str, Operator); 2]; 2] = [
    [(" + ", Operator::Plus), (" - ", Operator::Minus)],
    [(" * ", Operator::Times), (" / ", Operator::Over)],
];

/// The expressions that a text stands for: one, or for a name such as `*.utilization`, one for each node.
pub(super) fn each(text: &str, space: &Space) -> Result<Vec<Expression>> {
    named(text.trim(), space).or_else(|_| Ok(vec![one(text, space)?]))
}

/// The expression that a text stands for, which must be one number at every point.
pub(super) fn one(text: &str, space: &Space) -> Result<Expression> {
    within(text, space, 0)
}

fn within(text: &str, space: &Space, depth: usize) -> Result<Expression> {
    if depth > DEEPEST {
        return Err(Error::input(format!("an expression is nested over {DEEPEST} deep")));
    }
    let text = text.trim();
    let not_a_name = match named(text, space) {
        Ok(mut all) if !text.starts_with("*.") => return Ok(all.swap_remove(0)),
        Ok(_) => return Err(stands_for_many(text, space)),
        Err(error) => error,
    };
    for level in LEVELS {
        let (first, rest) = split(text, level);
        if !rest.is_empty() {
            let first = Box::new(within(first, space, depth + 1)?);
            let rest = rest
                .into_iter()
                .map(|(operator, term)| Ok((operator, within(term, space, depth + 1)?)));
            return Ok(Expression::Series(first, rest.collect::<Result<_>>()?));
        }
    }
    let inside = |opening: &str| text.strip_prefix(opening)?.strip_suffix(')');
    if let Some(inner) = inside("(") {
        return within(inner, space, depth + 1);
    }
    if let Some(name) = inside("sum(") {
        let mut terms = named(name.trim(), space)?;
        // An unlimited queue is no part of a budget.
        terms.retain(
            |term| !matches!(term, Expression::Constant(amount) if amount.to_wide().is_none()),
        );
        return Ok(Expression::sum(terms));
    }
    if let Some(negated) = text.strip_prefix('-') {
        let term = (Operator::Minus, within(negated, space, depth + 1)?);
        return Ok(Expression::Series(Box::new(Expression::sum([])), vec![term]));
    }
    Err(explained(not_a_name, text))
}

/// The text before the first of these operators outside brackets, and each with the text after it.
fn split<'a>(text: &'a str, level: [(&str, Operator); 2]) -> (&'a str, Vec<(Operator, &'a str)>) {
    let (mut depth, mut cuts) = (0i64, Vec::new());
    for (at, sign) in text.char_indices() {
        depth += i64::from(sign == '(') - i64::from(sign == ')');
        if depth == 0
            && let Some(&(_, operator)) =
                level.iter().find(|(symbol, _)| text[at..].starts_with(symbol))
        {
            cuts.push((at, operator));
        }
    }
    let end = |cut: usize| cuts.get(cut).map_or(text.len(), |&(at, _)| at);
    // The space after an operator stays with its term, as it may also stand before the next.
    let rest = cuts
        .iter()
        .enumerate()
        .map(|(cut, &(at, operator))| (operator, &text[at + 2..end(cut + 1)]));
    (&text[..end(0)], rest.collect())
}

/// A number, or the measures or parameters of one name. There is at least one.
fn named(text: &str, space: &Space) -> Result<Vec<Expression>> {
    if text == "inf" {
        return Ok(vec![Expression::Constant(Amount::given(None))]);
    }
    let not_a_number = match parse_number(text) {
        Ok(number) => {
            return Ok(vec![Expression::Constant(Amount::given(Some(Wide::from(&number))))]);
        }
        Err(error) => Error::from(error),
    };
    let model = &space.model;
    let measures = match model.parameters_if_any() {
        Some(description) => {
            description.expanded(text).into_iter().map(|name| measure(name, description)).collect()
        }
        None => model.query(text).map(|_| vec![Expression::Measure(text.to_owned())]),
    };
    let not_a_measure = match measures {
        Ok(measures) => return Ok(measures),
        Err(error) => error,
    };
    let not_a_parameter = match model.parameters_at(text) {
        Ok(parameters) => {
            return Ok(parameters.iter().map(|named| parameter(named, space)).collect());
        }
        Err(error) => error,
    };
    let suggests =
        |error: &Error| error.help().is_some_and(|help| help.starts_with("did you mean"));
    if !text.contains(char::is_alphabetic) {
        Err(not_a_number)
    } else if suggests(&not_a_parameter) && !suggests(&not_a_measure) {
        Err(not_a_parameter)
    } else {
        Err(not_a_measure)
    }
}

fn measure(name: String, description: &Description) -> Result<Expression> {
    if description.measure(&name)?.query != Query::EachDeadlockType {
        return Ok(Expression::Measure(name));
    }
    let types = knotq_analysis::deadlock_types(description);
    let example = Measure::first_deadlock_name(types.first().map_or("A+B", String::as_str));
    Err(Error::input(format!("{name} stands for one measure for each type of deadlock"))
        .with_help(format!("name one of them, such as {example}")))
}

fn parameter(named: &Parameter, space: &Space) -> Expression {
    let mut sources = Vec::new();
    for (index, range) in space.ranges.iter().enumerate() {
        if range.parameters.iter().any(|varied| varied.path == named.path) {
            return Expression::Coordinate(index);
        }
        if space.model.is_derived(&named.path)
            || range.parameters.iter().any(|varied| varied.whole == named.whole)
        {
            sources.push(index);
        }
    }
    if sources.is_empty() {
        Expression::Constant(Amount::given(named.value.as_ref().map(Wide::from)))
    } else {
        Expression::Dependent(named.path.clone(), sources)
    }
}

fn stands_for_many(name: &str, space: &Space) -> Error {
    let first = space
        .model
        .parameters_if_any()
        .map(|description| description.expanded(name).swap_remove(0));
    let example = first.map(|first| format!(", such as {first}")).unwrap_or_default();
    Error::input(format!(
        "{name} stands for one measure at each node, and an objective or a term must be one"
    ))
    .with_help(format!(
        "name one of them{example}, add them up with sum({name}), or bound them all with --require"
    ))
}

/// Adds the likely cause to the error for a text that is neither a name nor arithmetic.
fn explained(error: Error, text: &str) -> Error {
    if text.is_empty() {
        Error::input("an expression lacks a term")
            .with_help("write it like '2 * A.servers + B.servers'")
    } else if text.matches('(').count() != text.matches(')').count() {
        Error::input(format!("the brackets of `{text}` do not match"))
    } else if text.trim_start_matches("*.").contains(['+', '*', '/', '-'])
        && !text.contains("deadlock_probability.")
    {
        error.with_help("an operator needs a space on each side, as in '2 * A.servers + B.servers'")
    } else {
        error
    }
}
