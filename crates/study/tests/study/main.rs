//! Sweeps, sensitivity tables and searches, as users call them.

mod budgets;
mod exact;
mod resuming;
mod searches;
mod simulated;
#[path = "../../../../tests/support.rs"]
mod support;
