//! Verdicts on right and on faulty simulation output, as users ask for them.

mod distributions;
mod faults;
mod lines;
mod rare;
mod rules;
mod services;
#[path = "../../../../tests/support.rs"]
mod support;
mod times;
mod verdicts;
