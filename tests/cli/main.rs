//! The real binary, end to end.

mod advice;
mod docs;
mod imports;
mod input;
#[cfg(target_os = "linux")]
mod interrupt;
mod output;
mod partial;
mod plots;
mod promises;
mod report;
mod simulate;
mod solve;
mod support;
mod tables;
mod unlimited;
mod warnings;
