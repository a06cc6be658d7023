//! The library as its users call it.

mod chains;
mod check;
mod hard_input;
mod network;
mod parallel;
mod ring;
mod simulate;
mod stiff;
mod studies;
mod support;
mod tandem;
mod validate;
