//! What only properties have: the operators `P`, `S`, `R` and `T`, paths and filters.

use super::{Expression, Form, Mode, Name, Parser, plain};
use crate::{Comparison, Earning, Filter, Result, error_at};

/// The operands that only this language has.
#[derive(Clone, Debug)]
pub(crate) enum Extension {
    /// A label, or a property by its name.
    Quoted(String),
    /// A label within the model.
    Label(String),
    /// With its bound, of which `=?` has none.
    Query(Subject, Option<(Comparison, Expression)>),
    /// Of a property, over some states.
    Filter(Filter, Expression, Expression),
    /// With its operands.
    Temporal(Temporal, Bounds, Expression, Expression),
}

impl From<Extension> for Form {
    fn from(extension: Extension) -> Self {
        Self::Extension(Box::new(extension))
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Subject {
    Chance(Expression),
    LongRun(Expression),
    Reward(RewardName, Earning<Expression, Expression>),
}

#[derive(Clone, Debug)]
pub(crate) enum RewardName {
    Named(Name),
    /// From 1.
    Numbered(Expression),
    Time,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Temporal {
    Next,
    Until,
    WeakUntil,
    Release,
}

/// The ends of a stretch of time, each with whether it is left out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bounds {
    pub lower: Option<(Expression, bool)>,
    pub upper: Option<(Expression, bool)>,
}

/// Each with what stands for its left operand: `F a` is `true U a`, and `G a` is `false R a`.
const PREFIXES: [(&str, (Temporal, bool)); 3] = [
    ("X", (Temporal::Next, true)),
    ("F", (Temporal::Until, true)),
    ("G", (Temporal::Release, false)),
];
const INFIXES: [(&str, Temporal); 3] =
    [("U", Temporal::Until), ("W", Temporal::WeakUntil), ("R", Temporal::Release)];
const FILTERS: [(&str, Filter); 17] = [
    ("min", Filter::Min),
    ("max", Filter::Max),
    ("count", Filter::Count),
    ("sum", Filter::Sum),
    ("+", Filter::Sum),
    ("avg", Filter::Mean),
    ("first", Filter::First),
    ("range", Filter::Range),
    ("forall", Filter::ForAll),
    ("&", Filter::ForAll),
    ("exists", Filter::Exists),
    ("|", Filter::Exists),
    ("state", Filter::State),
    ("argmin", Filter::ArgMin),
    ("argmax", Filter::ArgMax),
    ("print", Filter::Print),
    ("printall", Filter::Print),
];

pub(super) fn path(parser: &mut Parser<'_>) -> Result<Expression> {
    let (start, left) = (parser.position(), prefixed_path(parser)?);
    let Some(operator) = parser.take_from(&INFIXES) else { return Ok(left) };
    let path = Extension::Temporal(operator, bounds(parser)?, left, parser.expression()?);
    Ok(parser.formed(start, path.into()))
}

fn prefixed_path(parser: &mut Parser<'_>) -> Result<Expression> {
    let start = parser.position();
    let Some(path) = prefix(parser)? else { return parser.conditional() };
    Ok(parser.formed(start, path.into()))
}

/// `X`, `F` or `G` with its operand, if one comes next.
fn prefix(parser: &mut Parser<'_>) -> Result<Option<Extension>> {
    let Some((operator, left)) = parser.take_from(&PREFIXES) else { return Ok(None) };
    let left = parser.formed(parser.position(), Form::Truth(left));
    Ok(Some(Extension::Temporal(operator, bounds(parser)?, left, parser.nested(prefixed_path)?)))
}

fn bounds(parser: &mut Parser<'_>) -> Result<Bounds> {
    if parser.sees(&["{"]) || parser.sees(&["^"]) {
        return Err(error_at(&parser.peek().span, "bounds on rewards are not supported")
            .help("bound the time, or count the reward in a variable"));
    }
    if parser.take("[") {
        let lower = Some((parser.until(",", plain)?, false));
        return Ok(Bounds { lower, upper: Some((parser.until("]", plain)?, false)) });
    }
    let side = parser.take_from(&Comparison::ORDERS);
    let Some(side) = side.or_else(|| parser.take("=").then_some(Comparison::Equal)) else {
        return Ok(Bounds::default());
    };
    let is_open = matches!(side, Comparison::Less | Comparison::Greater);
    let end = Some((Mode::Model.read(parser, Parser::sum)?, is_open));
    Ok(match side {
        Comparison::Less | Comparison::AtMost => Bounds { lower: None, upper: end },
        Comparison::Greater | Comparison::AtLeast => Bounds { lower: end, upper: None },
        Comparison::Equal | Comparison::Unequal => Bounds { lower: end.clone(), upper: end },
    })
}

/// A filter or an operator, if one comes next.
pub(super) fn operand(parser: &mut Parser<'_>) -> Result<Option<Extension>> {
    let (word, span) = (parser.peek().text, parser.peek().span.clone());
    let refused = |what: &str| Err(error_at(&span, format!("{what} are not supported")));
    // A chain has no choices, so the least and the most are one.
    let letter = word.strip_suffix("min").or(word.strip_suffix("max")).unwrap_or(word);
    match (letter, parser.ahead(1)) {
        ("E" | "A", "[") => refused("the operators E and A of CTL"),
        ("multi", "(") => refused("multi-objective properties"),
        ("P" | "S" | "R" | "T" | "LRA", _) if starts_query(parser, letter) => {
            parser.advance();
            Mode::Property.read(parser, |parser| query(parser, letter)).map(Some)
        }
        _ if parser.take_all(&["filter", "("]) => Mode::Property.read(parser, filter).map(Some),
        _ if parser.language == Mode::Path => prefix(parser),
        _ => Ok(None),
    }
}

/// These letters may also be names, as `T` often is. An operator's bound ends at a bracket.
fn starts_query(parser: &Parser<'_>, letter: &str) -> bool {
    /// In tokens. It keeps a text that is full of such letters from costing the square of its length.
    const LONGEST_BOUND: usize = 100;
    const BEYOND_A_BOUND: [&str; 16] =
        ["[", "]", "&", "|", ";", "<", ">", "<=", ">=", "=", "{", "F", "G", "U", "W", "R"];
    match parser.ahead(1) {
        "=" => parser.ahead(2) == "?",
        "{" => letter == "R",
        "min" | "max" => true,
        "<" | "<=" | ">=" | ">" => {
            let mut bound = parser.upcoming().take(LONGEST_BOUND).skip(2).map(|token| token.text);
            bound.find(|text| BEYOND_A_BOUND.contains(text)) == Some("[")
        }
        _ => false,
    }
}

fn filter(parser: &mut Parser<'_>) -> Result<Extension> {
    let filter = parser
        .take_from(&FILTERS)
        .ok_or_else(|| parser.expected("a filter such as min, max, avg, count or forall"))?;
    parser.expect(",")?;
    let property = parser.expression()?;
    let all = parser.formed(parser.position(), Form::Truth(true));
    let states = parser.until(")", |it| if it.take(",") { it.expression() } else { Ok(all) })?;
    Ok(Extension::Filter(filter, property, states))
}

fn query(parser: &mut Parser<'_>, letter: &str) -> Result<Extension> {
    let start = parser.position();
    let rewards = if letter == "T" { RewardName::Time } else { reward_name(parser)? };
    parser.take_from(&[("min", ()), ("max", ())]);
    let bound = match parser.take_from(&Comparison::ORDERS) {
        Some(side) => Some((side, Mode::Model.read(parser, Parser::sum)?)),
        None if parser.take_all(&["=", "?"]) => None,
        None => return Err(parser.expected("`=?` or a bound")),
    };
    parser.expect("[")?;
    let subject = match letter {
        "P" => Subject::Chance(Mode::Path.read(parser, path)?),
        "S" | "LRA" => Subject::LongRun(parser.expression()?),
        _ => Subject::Reward(rewards, earning(parser)?),
    };
    let filter = parser.until("]", |parser| old_filter(parser, bound.is_some()))?;
    let query = Extension::Query(subject, bound);
    let Some((filter, states)) = filter else { return Ok(query) };
    Ok(Extension::Filter(filter, parser.formed(start, query.into()), states))
}

fn reward_name(parser: &mut Parser<'_>) -> Result<RewardName> {
    if !parser.take("{") {
        return Ok(RewardName::Numbered(parser.formed(parser.position(), Form::Whole(1))));
    }
    parser.until("}", |parser| match parser.quoted() {
        Some(name) => Ok(RewardName::Named(name)),
        None => plain(parser).map(RewardName::Numbered),
    })
}

fn earning(parser: &mut Parser<'_>) -> Result<Earning<Expression, Expression>> {
    // A discount would follow the letter that comes next.
    if parser.sees(&[parser.peek().text, "{", "discount", "="]) {
        let span = parser.upcoming().nth(2).map_or(0..0, |word| word.span);
        return Err(error_at(&span, "a discount within a property is not supported").help(
            "ask for the measure reward_to_absorption or cumulative_reward, with --discount",
        ));
    }
    if parser.take_all(&["C", "<="]) {
        plain(parser).map(Earning::UpTo)
    } else if parser.take_all(&["I", "="]) {
        plain(parser).map(Earning::At)
    } else if parser.take("C") {
        Ok(Earning::Total)
    } else if parser.take("S") || parser.take("LRA") {
        Ok(Earning::LongRun)
    } else {
        Mode::Path.read(parser, path).map(Earning::Until)
    }
}

/// A filter in the older form `{states}{max}`.
fn old_filter(parser: &mut Parser<'_>, is_truth: bool) -> Result<Option<(Filter, Expression)>> {
    if !parser.take("{") {
        return Ok(None);
    }
    let states = parser.until("}", Parser::expression)?;
    let mut filter = if is_truth { Filter::ForAll } else { Filter::State };
    while parser.take("{") {
        let end = parser.take_from(&[("min", Filter::Min), ("max", Filter::Max)]);
        let end = end.ok_or_else(|| parser.expected("min or max"))?;
        filter = match filter {
            Filter::ForAll => Filter::ForAll,
            _ if filter == Filter::State || filter == end => end,
            _ => Filter::Range,
        };
        parser.expect("}")?;
    }
    Ok(Some((filter, states)))
}
