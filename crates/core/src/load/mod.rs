//! From a file, a text or a matrix to a model.

pub(crate) mod chain;
pub(crate) mod examples;
pub(crate) mod form;
pub(crate) mod model;
pub(crate) mod numerals;
pub(crate) mod parameters;
pub(crate) mod program;
