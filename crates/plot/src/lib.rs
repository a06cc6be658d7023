//! Plots and diagrams, which need no fonts or libraries on the machine.
//!
//! A [`Figure`] or a [`Diagram`] says what is shown. Laying it out gives a [`Picture`] of lines, shapes
//! and text, which is the same in every kind of file.
//!
//! This crate is a part of `knotq`, and makes no promise of stability of its own.

mod axis;
mod diagram;
mod figure;
mod files;
mod font;
mod frame;
mod layout;
mod legend;
mod look;
mod palette;
mod panels;
mod picture;
mod style;

pub use self::axis::label;
pub use self::diagram::{Diagram, Link, Station};
pub use self::figure::{Bars, Figure, Heat, Lines, Mark, Panel, Series, Shares, Swing, Tornado};
pub use self::look::{Plot, Scale, Style};
pub use self::picture::Picture;
