//! Numbers and expressions as they are typed: in PRISM models, in cells, and in searches.
//!
//! A [`Parser`] makes an [`Expression`] of a text. A [`Scope`] looks up its names and checks its types,
//! which gives a [`Term`]. That is evaluated in whole numbers, in fractions, or in any [`Arithmetic`].
//!
//! This crate is a part of `knotq`, and makes no promise of stability of its own.

mod cell;
mod decimal;
mod enclosure;
mod error;
mod extended;
mod formula;
mod operator;
mod real;
mod syntax;
mod term;
mod typing;

pub use self::cell::Cell;
pub use self::decimal::{BadNumber, Decimal, Figures};
pub use self::enclosure::{enclose, to_whole};
pub use self::error::{Error, ErrorKind, Fault, shorten};
pub use self::formula::Formula;
pub use self::operator::{Comparison, Function, Operator, Rounding, Type};
pub use self::real::{Arithmetic, Real};
pub use self::syntax::{Expression, Form, Language, Name, Parser, Token};
pub use self::term::{Inputs, Operation, Term};
pub use self::typing::{Scope, Typed, converted, resolve_parts};

/// A stretch of text, in bytes.
pub type Span = std::ops::Range<usize>;
