//! The library as its users call it.

mod chains;
mod check;
mod hard_input;
mod network;
mod parallel;
mod ring;
mod simulate;
mod studies;
mod support;
mod tandem;
mod validate;
mod validate_faults;
mod validate_rules;
