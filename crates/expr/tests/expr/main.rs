//! Numbers and expressions, against values that are found another way.

mod cells;
mod decimals;
mod formulas;
mod reals;
mod seeded;
