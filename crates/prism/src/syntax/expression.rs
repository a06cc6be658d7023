//! Expressions. Operators of one precedence form a list, so a long sum is no deep tree.

use knotq_model::{Number, parse_number};

use super::operators::{Bounds, Query, Temporal};
use super::tokens::Kind;
use super::{Mode, Parser};
use crate::{Comparison, Filter, Operator, Result, Rounding, Span, error_at};

#[derive(Clone, Debug)]
pub(crate) struct Expression {
    pub form: Form,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    Truth(bool),
    Whole(i64),
    Decimal(Number),
    Name(String),
    /// A label, or a property by its name.
    Quoted(String),
    /// A label within the model.
    Label(String),
    Negative(Box<Expression>),
    Not(Box<Expression>),
    All(Vec<Expression>),
    Any(Vec<Expression>),
    /// All but the last imply the last.
    Implies(Vec<Expression>),
    /// From left to right. `min` and its like are operators too.
    Chain(Box<Expression>, Vec<(Operator, Expression)>),
    Compare(Comparison, Box<[Expression; 2]>),
    Equivalent(Box<[Expression; 2]>),
    Rounded(Rounding, Box<Expression>),
    /// The value of the first condition that holds, or else the last.
    Cases(Vec<(Expression, Expression)>, Box<Expression>),
    Query(Box<Query>),
    Filter(Filter, Box<Expression>, Option<Box<Expression>>),
    /// With its one or two operands.
    Temporal(Temporal, Box<Bounds>, Vec<Expression>),
}

pub(super) const ORDERS: [(&str, Comparison); 4] = [
    ("<", Comparison::Less),
    ("<=", Comparison::AtMost),
    (">=", Comparison::AtLeast),
    (">", Comparison::Greater),
];
const EQUALITIES: [(&str, Comparison); 2] = [("=", Comparison::Equal), ("!=", Comparison::Unequal)];
pub(crate) const ROUNDINGS: [(&str, Rounding); 3] =
    [("floor", Rounding::Down), ("ceil", Rounding::Up), ("round", Rounding::Nearest)];
pub(crate) const FUNCTIONS: [(&str, Operator); 5] = [
    ("min", Operator::Min),
    ("max", Operator::Max),
    ("pow", Operator::Power),
    ("mod", Operator::Modulo),
    ("log", Operator::Log),
];

type Parse<'a> = fn(&mut Parser<'a>) -> Result<Expression>;

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.nested(self.mode, |parser| {
            if parser.mode == Mode::Path { parser.path() } else { parser.cases() }
        })
    }

    pub(super) fn formed(&self, start: usize, form: Form) -> Expression {
        Expression { form, span: self.span_from(start) }
    }

    pub(super) fn cases(&mut self) -> Result<Expression> {
        let (start, mut cases, mut last) = (self.position(), Vec::new(), self.implication()?);
        while self.take("?") {
            let value = self.nested(self.mode, Self::cases)?;
            self.expect(":")?;
            cases.push((last, value));
            last = self.implication()?;
        }
        Ok(if cases.is_empty() {
            last
        } else {
            self.formed(start, Form::Cases(cases, Box::new(last)))
        })
    }

    fn implication(&mut self) -> Result<Expression> {
        self.joined("=>", Self::equivalence, Form::Implies)
    }

    fn equivalence(&mut self) -> Result<Expression> {
        self.paired(&[("<=>", ())], Self::disjunction, |(), sides| Form::Equivalent(sides))
    }

    fn disjunction(&mut self) -> Result<Expression> {
        self.joined("|", |parser| parser.joined("&", Self::negation, Form::All), Form::Any)
    }

    fn negation(&mut self) -> Result<Expression> {
        let start = self.position();
        if self.take("!") {
            let operand = self.nested(self.mode, Self::negation)?;
            return Ok(self.formed(start, Form::Not(Box::new(operand))));
        }
        self.paired(
            &EQUALITIES,
            |parser| parser.paired(&ORDERS, Self::sum, Form::Compare),
            Form::Compare,
        )
    }

    pub(super) fn sum(&mut self) -> Result<Expression> {
        self.chained(&[("+", Operator::Plus), ("-", Operator::Minus)], Self::product)
    }

    fn product(&mut self) -> Result<Expression> {
        self.chained(&[("*", Operator::Times), ("/", Operator::Over)], Self::power)
    }

    /// PRISM's manual and its parser group `a^b^c` in opposite ways, so neither is guessed.
    fn power(&mut self) -> Result<Expression> {
        let (start, base) = (self.position(), self.signed()?);
        if !self.take("^") {
            return Ok(base);
        }
        let exponent = self.signed()?;
        if self.peek().text == "^" {
            return Err(error_at(&self.peek().span, "a power of a power needs brackets")
                .help("write (a^b)^c or a^(b^c)"));
        }
        Ok(self.formed(start, Form::Chain(Box::new(base), vec![(Operator::Power, exponent)])))
    }

    fn signed(&mut self) -> Result<Expression> {
        let start = self.position();
        if self.peek().text == "!" {
            return self.negation();
        }
        if !self.take("-") {
            return self.operand();
        }
        let operand = self.nested(self.mode, Self::signed)?;
        Ok(self.formed(start, Form::Negative(Box::new(operand))))
    }

    fn joined(
        &mut self,
        symbol: &str,
        operand: Parse<'a>,
        form: fn(Vec<Expression>) -> Form,
    ) -> Result<Expression> {
        let (start, first) = (self.position(), operand(self)?);
        if !self.take(symbol) {
            return Ok(first);
        }
        let mut operands = vec![first];
        operands.extend(self.list(symbol, operand)?);
        Ok(self.formed(start, form(operands)))
    }

    fn chained(
        &mut self,
        operators: &[(&str, Operator)],
        operand: Parse<'a>,
    ) -> Result<Expression> {
        let (start, first, mut rest) = (self.position(), operand(self)?, Vec::new());
        while let Some(operator) = self.take_from(operators) {
            rest.push((operator, operand(self)?));
        }
        Ok(if rest.is_empty() {
            first
        } else {
            self.formed(start, Form::Chain(Box::new(first), rest))
        })
    }

    /// Operators that take two sides, and are seldom repeated. Each repeat counts as a level.
    fn paired<T: Copy>(
        &mut self,
        operators: &[(&str, T)],
        operand: Parse<'a>,
        form: fn(T, Box<[Expression; 2]>) -> Form,
    ) -> Result<Expression> {
        let (start, depth, mut left) = (self.position(), self.depth, operand(self)?);
        while let Some(operator) = self.take_from(operators) {
            let right = self.nested(self.mode, operand)?;
            left = self.formed(start, form(operator, Box::new([left, right])));
            self.depth += 1;
        }
        self.depth = depth;
        Ok(left)
    }

    fn operand(&mut self) -> Result<Expression> {
        let (start, token) = (self.position(), self.peek().clone());
        if self.take("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            return Ok(self.formed(start, inner.form));
        }
        let form = if let Some(truth) = self.take_from(&[("true", true), ("false", false)]) {
            Form::Truth(truth)
        } else if token.kind == Kind::Whole {
            let too_large = |_| {
                error_at(&token.span, "this whole number is too large")
                    .help("write it with a decimal point")
            };
            Form::Whole(self.advance().text.parse().map_err(too_large)?)
        } else if token.kind == Kind::Decimal {
            Form::Decimal(
                parse_number(self.advance().text)
                    .map_err(|error| error_at(&token.span, error.message))?,
            )
        } else if let Some(call) = self.call()? {
            call
        } else if self.mode >= Mode::Property
            && let Some(form) = self.property_operand()?
        {
            form
        } else if let Some(label) = self.quoted() {
            Form::Label(label.text)
        } else {
            Form::Name(self.name("an expression")?.text)
        };
        Ok(self.formed(start, form))
    }

    /// A call of a function, if one comes next. Only known names are any, so `F<=T (…)` is none.
    fn call(&mut self) -> Result<Option<Form>> {
        let start = self.position();
        let is_old_style = self.take_all(&["func", "("]);
        let opening = if is_old_style { "," } else { "(" };
        if self.ahead(1).text != opening && !is_old_style {
            return Ok(None);
        }
        let (name, rounding) = (self.peek().text, self.take_from(&ROUNDINGS));
        let operator = if rounding.is_none() { self.take_from(&FUNCTIONS) } else { None };
        if rounding.is_none() && operator.is_none() {
            return if is_old_style {
                Err(self.expected("the name of a function"))
            } else {
                Ok(None)
            };
        }
        self.expect(opening)?;
        let first = Box::new(self.expression()?);
        let rest = if self.take(",") { self.list(",", Self::expression)? } else { Vec::new() };
        self.expect(")")?;
        let miscounted =
            |count: &str| Err(error_at(&self.span_from(start), format!("{name} takes {count}")));
        match (rounding, operator, rest.len()) {
            (Some(rounding), _, 0) => Ok(Some(Form::Rounded(rounding, first))),
            (_, Some(operator @ (Operator::Min | Operator::Max)), _) | (_, Some(operator), 1) => {
                Ok(Some(Form::Chain(
                    first,
                    rest.into_iter().map(|operand| (operator, operand)).collect(),
                )))
            }
            (Some(_), ..) => miscounted("one argument"),
            _ => miscounted("two arguments"),
        }
    }
}
