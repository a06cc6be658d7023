//! The solvers against closed forms and against textbook elimination in fractions.

mod closed_forms;
mod differential;
mod enclosure;
mod families;
mod fractions;
mod iterative;
mod late;
mod precise;
mod random;
mod reference;
mod structure;
mod transient;
