//! Reading the output of other people's simulations.

mod estimates;
mod records;
mod times;

pub use self::estimates::{Reported, read_estimates};
pub use self::records::{Record, Stay, read_records};
pub use self::times::{Times, read_times};
