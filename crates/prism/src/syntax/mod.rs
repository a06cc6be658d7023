//! From text to trees: what the PRISM language has besides the expressions of `knotq_expr`.

mod model;
mod operators;
mod properties;
mod system;

use knotq_expr::Language;
pub(crate) use knotq_expr::Name;

pub(crate) use self::model::{
    Command, Constant, Declarations, Definition, ModelFile, Module, Rewards, VariableDeclaration,
};
pub(crate) use self::operators::{Bounds, Extension, RewardName, Subject, Temporal};
pub(crate) use self::system::Composition;
use crate::{Error, Result};

pub(crate) type Expression = knotq_expr::Expression<Extension>;
pub(crate) type Form = knotq_expr::Form<Extension>;
type Parser<'a> = knotq_expr::Parser<'a, Mode>;

/// Which words are operators.
#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Model,
    /// `P`, `S`, `R`, labels and filters.
    Property,
    /// Those, and `X`, `F`, `G`, `U`, `W` and `R`.
    Path,
}

impl Language for Mode {
    type Extension = Extension;
    type Error = Error;
    #[rustfmt::skip]
    const KEYWORDS: &[&str] = &[
        "bool", "const", "ctmc", "double", "dtmc", "endinit", "endmodule", "endrewards", "endsystem",
        "false", "formula", "global", "init", "int", "label", "module", "rewards", "system", "true",
    ];

    fn operand(parser: &mut Parser<'_>) -> Result<Option<Form>> {
        let extension = match (parser.quoted(), parser.language) {
            (Some(label), Self::Model) => Some(Extension::Label(label.text)),
            (Some(name), _) => Some(Extension::Quoted(name.text)),
            (None, Self::Model) => None,
            (None, _) => operators::operand(parser)?,
        };
        Ok(extension.map(Form::from))
    }

    fn expression(parser: &mut Parser<'_>) -> Result<Expression> {
        if parser.language == Self::Path { operators::path(parser) } else { parser.conditional() }
    }
}

impl Mode {
    /// Reads something one level deeper, in this mode.
    fn read<'a, T>(
        self,
        parser: &mut Parser<'a>,
        read: impl FnOnce(&mut Parser<'a>) -> Result<T>,
    ) -> Result<T> {
        let outer = std::mem::replace(&mut parser.language, self);
        let inner = parser.nested(read);
        parser.language = outer;
        inner
    }
}

/// An expression in which no word is an operator, such as a time.
fn plain(parser: &mut Parser<'_>) -> Result<Expression> {
    Mode::Model.read(parser, Parser::conditional)
}

/// An old name, an `arrow` and a new name.
fn renaming(parser: &mut Parser<'_>, arrow: &[&str]) -> Result<[Name; 2]> {
    let old = parser.name("a name to replace")?;
    if !parser.take_all(arrow) {
        return Err(parser.expected(&format!("`{}`", arrow.concat())));
    }
    Ok([old, parser.name("a new name")?])
}

/// A whole text as one property. It starts at this `offset` in its source.
pub(crate) fn parse_property(text: &str, offset: usize) -> Result<Expression> {
    Parser::new(text, offset, Mode::Property)?.whole()
}
