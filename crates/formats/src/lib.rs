//! Bytes to and from chains, tables and simulation output.
//!
//! This crate is a part of `knotq`, and makes no promise of stability of its own.

pub mod chain;
mod error;
pub mod output;
pub mod page;
pub mod replace;
mod table;
pub mod text;
mod warning;

pub use self::error::{Error, Result};
pub use self::warning::Warning;
