//! The library as its users call it.

mod arrays;
mod bounds;
mod chains;
mod check;
mod exchange;
mod fits;
mod forms;
mod hard_input;
mod layouts;
mod limits;
mod lines;
mod network;
mod partial;
mod prism;
mod prism_cut;
mod prism_edges;
mod questions;
mod released_api;
mod ring;
mod round_trip;
mod routing;
mod services;
mod stability;
mod stays;
mod stiff;
#[path = "../../../../tests/support.rs"]
mod support;
mod tandem;
mod unlimited;
mod waits;
