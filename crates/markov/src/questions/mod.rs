//! What can be asked of a chain. Most files add methods to [`Chain`](crate::Chain) or to
//! [`Absorption`](crate::Absorption).

pub(crate) mod absorption;
mod at_time;
mod by_state;
pub(crate) mod exact;
mod long_run;
pub(crate) mod matrices;
mod passage_time;
mod rewards;
mod variance;
mod walk;
