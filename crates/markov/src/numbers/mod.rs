//! The kinds of number, and sums that keep their digits.

mod enclosure;
mod real;
mod scalar;
mod simd;
mod total;
mod wide;

pub use self::enclosure::Enclosure;
pub(crate) use self::real::{Real, TINY, first_largest, rescale};
pub use self::scalar::{Answer, Scalar, WORST_ERROR, Weight, is_vouched_for};
pub(crate) use self::scalar::{ROUNDOFF, dense};
pub(crate) use self::simd::vectorised;
pub use self::total::Total;
pub(crate) use self::total::{REWARD_ROUNDINGS, TERM_ERROR, relative_to_truth, share_of};
pub(crate) use self::total::{kahan_add, reward_sum, signed_sum, two_sum, vouched};
pub use self::wide::Wide;
pub(crate) use self::wide::power_of_two;
