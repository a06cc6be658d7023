//! Numbers as they are typed.
//!
//! This crate is a part of `knotq`, and makes no promise of stability of its own.

mod decimal;

pub use self::decimal::{BadNumber, Decimal, Figures};
