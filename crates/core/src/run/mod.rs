//! Solving, checking, simulating or exporting one model.

pub mod advice;
pub(crate) mod check;
pub(crate) mod export;
pub(crate) mod failures;
pub mod remote;
pub mod simulate;
pub mod solve;
