//! A file of properties. One that cannot be read fails alone, and only when it is asked for.

use knotq_model::shorten;

use super::model::StatedProperty;
use super::{Declarations, Expression, Mode, Parser};
use crate::{Result, error_at};

impl Declarations {
    /// Adds those of a text that starts at this `offset` in its source. A property may be repeated.
    pub fn read_properties(&mut self, text: &str, offset: usize) -> Result<()> {
        let mut parser = Parser::new(text, offset, Mode::Property)?;
        while !parser.is_done() {
            if parser.take(";") || self.read_one(&mut parser)? {
                continue;
            }
            let name = if parser.ahead(1) == ":" { parser.quoted() } else { None };
            if name.is_some() {
                parser.advance();
            }
            let (start, expression) = (parser.position(), property(&mut parser));
            let span = parser.span_from(start);
            let text = &text[span.start - offset..span.end - offset];
            let one_line = || text.lines().map(str::trim).collect::<Vec<_>>().join(" ");
            let name = name.map_or_else(one_line, |name| name.text);
            let stated = StatedProperty { text: text.to_owned(), expression };
            if self.properties.entry(name.clone()).or_insert(stated).text != text {
                let fault = format!("two properties are named `{}`", shorten(&name));
                return Err(error_at(&span, fault));
            }
        }
        Ok(())
    }
}

/// Reads up to a semicolon or a new line, whatever comes of it.
fn property(parser: &mut Parser<'_>) -> Result<Expression> {
    let (start, expression) = (parser.position(), parser.expression());
    let is_at_end = |parser: &Parser<'_>| parser.is_done() || parser.sees(&[";"]);
    let error = match expression {
        Ok(expression) if is_at_end(parser) || parser.peek().starts_line => return Ok(expression),
        Ok(_) => parser.expected("`;`"),
        Err(error) => error,
    };
    // The next property starts on a line after the fault, once the brackets close or with a name.
    let (fault, mut open) = (parser.position().max(start + 1), 0);
    parser.seek(start);
    while !is_at_end(parser) {
        let is_named = parser.ahead(1) == ":" && parser.peek().text.starts_with('"');
        if parser.peek().starts_line && parser.position() >= fault && (open <= 0 || is_named) {
            break;
        }
        open += match parser.advance().text {
            "(" | "[" => 1,
            ")" | "]" => -1,
            _ => 0,
        };
    }
    Err(error)
}
