//! The unified Markov binary format, `.umb`, of PRISM and Storm: a tar file of arrays with an index.

mod parts;
mod reading;
mod valuations;
mod writing;

pub(super) use self::reading::read;
pub(super) use self::writing::write;

const VERSION: u64 = 1;
const INDEX: &str = "index.json";
const INITIAL: &str = "state-is-initial.bin";
const EXIT_RATES: &str = "state-to-exit-rate.bin";
const BRANCHES: &str = "choice-to-branches.bin";
const TARGETS: &str = "branch-to-target.bin";
const CHANCES: &str = "branch-to-probability.bin";
const VALUATIONS: &str = "valuations/states/valuations.bin";
/// The format has no names of states, and Storm refuses annotations that are strings. So they stand
/// under this key among the parameters of the tool, where anything may.
const NAMES: &str = "state-names";
