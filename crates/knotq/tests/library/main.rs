//! The library as its users call it.

mod arrays;
mod bounds;
mod chains;
mod check;
mod hard_input;
mod layouts;
mod network;
mod parallel;
mod partial;
mod ring;
mod searches;
mod simulate;
mod stiff;
mod studies;
mod support;
mod tandem;
mod times;
mod validate;
mod validate_faults;
mod validate_rules;
