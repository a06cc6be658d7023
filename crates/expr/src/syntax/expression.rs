//! The grammar of expressions, by precedence climbing.

use super::tokens::Kind;
use super::{Expression, Form, Language, Parser};
use crate::{Comparison, Decimal, ErrorKind, Function, Operator};

type Parsed<L> = Result<Expression<<L as Language>::Extension>, <L as Language>::Error>;

#[derive(Clone, Copy)]
enum Infix {
    Implies,
    Equivalent,
    Or,
    And,
    Compare(Comparison),
    Apply(Operator),
}

/// The precedence of `=`, which `!` stands just outside of, and that of `+`.
const EQUALITY: u8 = 4;
const SUM: u8 = 6;

/// An operator with its precedence, which is PRISM's. The higher binds first.
fn infix(symbol: &str) -> Option<(Infix, u8)> {
    Some(match symbol {
        "=>" => (Infix::Implies, 0),
        "<=>" => (Infix::Equivalent, 1),
        "|" => (Infix::Or, 2),
        "&" => (Infix::And, 3),
        "=" => (Infix::Compare(Comparison::Equal), EQUALITY),
        "!=" => (Infix::Compare(Comparison::Unequal), EQUALITY),
        "+" => (Infix::Apply(Operator::Plus), SUM),
        "-" => (Infix::Apply(Operator::Minus), SUM),
        "*" => (Infix::Apply(Operator::Times), 7),
        "/" => (Infix::Apply(Operator::Over), 7),
        "^" => (Infix::Apply(Operator::Power), 8),
        _ => (Infix::Compare(Comparison::ORDERS.iter().find(|order| order.0 == symbol)?.1), 5),
    })
}

impl<L: Language> Parser<'_, L> {
    /// Reads all that is left as one expression.
    pub fn whole(&mut self) -> Parsed<L> {
        let expression = self.expression()?;
        if self.is_done() { Ok(expression) } else { Err(self.expected("an operator")) }
    }

    /// Reads an expression of the language.
    pub fn expression(&mut self) -> Parsed<L> {
        self.nested(L::expression)
    }

    /// Reads an expression with any of the shared operators, of which `? :` binds last.
    pub fn conditional(&mut self) -> Parsed<L> {
        let (start, mut cases, mut last) = (self.position(), Vec::new(), self.operators(0)?);
        while self.take("?") {
            cases.push((last, self.until(":", |parser| parser.nested(Self::conditional))?));
            last = self.operators(0)?;
        }
        if cases.is_empty() {
            return Ok(last);
        }
        Ok(self.formed(start, Form::Cases(cases, Box::new(last))))
    }

    /// Reads arithmetic, and stops at any comparison.
    pub fn sum(&mut self) -> Parsed<L> {
        self.operators(SUM)
    }

    /// The expression that has been read since a position.
    pub fn formed(&self, start: usize, form: Form<L::Extension>) -> Expression<L::Extension> {
        Expression { form, span: self.span_from(start) }
    }

    /// Reads operands with the operators between them, as long as those have the `least` precedence.
    fn operators(&mut self, least: u8) -> Parsed<L> {
        let (start, depth, is_negative) = (self.position(), self.depth, self.sees(&["-"]));
        let mut left = self.operand()?;
        if is_negative && !L::MINUS_BINDS_FIRST && self.sees(&["^"]) {
            return Err(self.error(ErrorKind::MinusBeforePower));
        }
        while let Some((infix, precedence)) = infix(self.next.text)
            && precedence >= least
        {
            let form = self.joined(left, infix, |parser| parser.operators(precedence + 1))?;
            left = self.formed(start, form);
        }
        self.depth = depth;
        Ok(left)
    }

    /// Takes the operator that comes next, and joins `left` with what `right` then reads.
    fn joined(
        &mut self,
        left: Expression<L::Extension>,
        infix: Infix,
        right: impl Fn(&mut Self) -> Parsed<L>,
    ) -> Result<Form<L::Extension>, L::Error> {
        let symbol = self.advance().text;
        if matches!(infix, Infix::Equivalent | Infix::Compare(_)) {
            // These form no list, so each repeat makes the tree deeper.
            self.descend()?;
        }
        let mut row =
            |left| Ok::<_, L::Error>([left].into_iter().chain(self.list(symbol, &right)?));
        Ok(match infix {
            Infix::And => Form::All(row(left)?.collect()),
            Infix::Or => Form::Any(row(left)?.collect()),
            Infix::Implies => {
                let mut premises: Vec<_> = row(left)?.collect();
                let conclusion = premises.pop();
                let denied = |premise| wrapped(premise, |inner| Form::Not(Box::new(inner)));
                Form::Any(premises.into_iter().map(denied).chain(conclusion).collect())
            }
            Infix::Equivalent => {
                let as_truth = |side| wrapped(side, |inner| Form::All(vec![inner]));
                Form::Compare(Comparison::Equal, Box::new([left, right(self)?].map(as_truth)))
            }
            Infix::Compare(comparison) => Form::Compare(comparison, Box::new([left, right(self)?])),
            Infix::Apply(operator) => {
                let (first, mut rest) = match left.form {
                    Form::Chain(first, rest) => (first, rest),
                    _ => (Box::new(left), Vec::new()),
                };
                rest.push((operator, right(self)?));
                // PRISM's manual and its parser group `a^b^c` in opposite ways, so neither is guessed.
                if operator == Operator::Power && self.sees(&["^"]) {
                    return Err(self.error(ErrorKind::PowerOfPower));
                }
                Form::Chain(first, rest)
            }
        })
    }

    fn operand(&mut self) -> Parsed<L> {
        let (start, token) = (self.position(), self.next.clone());
        let form = if let Some(form) = L::operand(self)? {
            form
        } else if self.take("(") {
            self.until(")", Self::expression)?.form
        } else if self.take("!") {
            Form::Not(Box::new(self.nested(|parser| parser.operators(EQUALITY))?))
        } else if self.take("-") {
            let zero = Box::new(self.formed(start, Form::Whole(0)));
            Form::Chain(zero, vec![(Operator::Minus, self.nested(Self::operand)?)])
        } else if let Some(truth) = self.take_from(&[("true", true), ("false", false)]) {
            Form::Truth(truth)
        } else if token.kind == Kind::Whole {
            let too_large = |_| ErrorKind::HugeWhole.at(&token.span);
            Form::Whole(self.advance().text.parse().map_err(too_large)?)
        } else if token.kind == Kind::Decimal {
            let bad = |fault| ErrorKind::BadNumber(token.text.to_owned(), fault).at(&token.span);
            Form::Decimal(Decimal::read(self.advance().text).map_err(bad)?.exact())
        } else if let Some(call) = self.call()? {
            call
        } else {
            Form::Name(self.name("an expression")?.text)
        };
        Ok(self.formed(start, form))
    }

    /// A call, if one comes next. Only known names are functions, so PRISM's `F<=T (…)` is no call.
    fn call(&mut self) -> Result<Option<Form<L::Extension>>, L::Error> {
        let (start, is_old_style) = (self.position(), self.take_all(&["func", "("]));
        let (name, function) = match Function::ALL.iter().find(|(name, _)| self.sees(&[name])) {
            Some(&known) if is_old_style || self.ahead(1) == "(" => known,
            None if is_old_style => return Err(self.expected("the name of a function")),
            _ => return Ok(None),
        };
        self.advance();
        self.expect(if is_old_style { "," } else { "(" })?;
        let mut arguments = self.until(")", |parser| parser.list(",", Self::expression))?;
        let wanted = match (function, arguments.len()) {
            (Function::Apply(Operator::Min | Operator::Max), _)
            | (Function::Apply(_), 2)
            | (Function::Round(_), 1) => {
                return Ok(Some(Form::Call(function, Box::new(arguments.remove(0)), arguments)));
            }
            (Function::Apply(_), _) => "two arguments",
            (Function::Round(_), _) => "one argument",
        };
        Err(ErrorKind::Arguments { function: name, wanted }.at(&self.span_from(start)).into())
    }
}

fn wrapped<X>(inner: Expression<X>, form: impl FnOnce(Expression<X>) -> Form<X>) -> Expression<X> {
    Expression { span: inner.span.clone(), form: form(inner) }
}
