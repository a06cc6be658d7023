//! The simulator against the exact solver. Only this crate has both.

mod agreement;
mod coverage;
mod distributions;
mod doubts;
mod method;
mod parallel;
mod rare;
#[path = "../../../../tests/support.rs"]
mod support;
