//! The library as its users call it.

mod arrays;
mod bounds;
mod chains;
mod check;
mod exchange;
mod hard_input;
mod layouts;
mod limits;
mod network;
mod parallel;
mod partial;
mod questions;
mod released_api;
mod ring;
mod round_trip;
mod searches;
mod simulate;
mod stiff;
mod studies;
mod support;
mod tandem;
mod times;
mod validate;
mod validate_faults;
mod validate_rare;
mod validate_rules;
