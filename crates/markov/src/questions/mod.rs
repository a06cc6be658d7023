//! What can be asked of a chain. Each file adds methods to [`Chain`](crate::Chain) or to
//! [`Absorption`](crate::Absorption).

pub(crate) mod absorption;
mod long_run;
pub(crate) mod matrices;
mod variance;
mod walk;
