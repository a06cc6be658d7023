//! Chains that have no end, but repeat themselves from some level on: quasi-birth-and-death processes
//! (Neuts, "Matrix-Geometric Solutions in Stochastic Models").
//!
//! Such a chain is given *folded*: each state of its top level, a *phase*, also stands for those above
//! it. The time spent k levels above the top is then that at the top times Rᵏ.

mod levels;
mod long_run;
mod passage;
mod reduction;

pub use self::levels::{Fold, FoldedChain};
pub use self::long_run::{Geometric, Remaining};
pub use self::passage::FoldedPassage;
