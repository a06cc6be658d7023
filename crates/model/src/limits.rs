//! Limits on what a model file may hold, far above what a real one does.

/// Bytes in a model file.
pub const FILE_BYTES: u64 = 256 << 20;
/// Levels of lists and objects within each other. A valid model has under ten.
pub const NESTING: usize = 16;
/// Servers, waiting places or customers at one node, and nodes in a ring.
pub const COUNT: u32 = 1_000_000_000;
/// Nodes in a network.
pub const NODES: usize = 10_000;
/// Classes in a network.
pub const CLASSES: usize = 100;
/// Phases of an Erlang or two-moment time.
pub const PHASES: u32 = 10_000;
/// Phases of a time that is given by its generator.
pub const LISTED_PHASES: usize = 100;
/// Nodes in a ring whose nodes differ.
pub const LISTED_NODES: usize = 10_000_000;
/// Points in a sweep, and points that a search may try.
pub const POINTS: usize = 10_000_000;
