//! What a model's diagram shows, before it is drawn.

use crate::Number;

/// The boxes and arrows of a diagram.
#[derive(Debug, Default)]
pub struct Layout {
    /// From left to right.
    pub stations: Vec<Station>,
    /// Each by the places of its two stations, with its label. At most one leads from each to each.
    pub links: Vec<([usize; 2], String)>,
}

/// One box.
#[derive(Debug, Default)]
pub struct Station {
    /// Its place among the model's nodes, if it can be part of a deadlock.
    pub node: Option<usize>,
    /// Its name.
    pub name: String,
    /// A few short lines on its size.
    pub details: Vec<String>,
    /// What comes to it from outside, if anything does.
    pub arrivals: Option<String>,
    /// What leaves the model from it, if anything does.
    pub exits: Option<String>,
}

/// How a diagram writes its numbers.
#[derive(Clone, Copy, Debug)]
pub struct Lettering<'a> {
    /// A number, to a few digits.
    pub brief: fn(&Number) -> String,
    /// The model's unit of time, if it states one.
    pub time_unit: Option<&'a str>,
}
