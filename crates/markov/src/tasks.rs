//! How many entries of a vector are worth a task of their own.
//!
//! Handing a task to another thread has a fixed cost, so the less work an entry is, the more
//! entries a task takes. No result depends on these sizes.

/// Where an entry is only written or copied.
pub(crate) const WRITES_PER_TASK: usize = 1 << 16;
/// Where an entry is a few operations, such as a look-up or a comparison.
pub(crate) const ENTRIES_PER_TASK: usize = 1 << 14;
/// Where an entry is a pass over a state's moves, or a few operations in wide numbers.
pub(crate) const ROWS_PER_TASK: usize = 1 << 12;
