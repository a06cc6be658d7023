//! The kinds of number, and sums that keep their digits.

pub(crate) mod enclosure;
pub(crate) mod real;
pub(crate) mod scalar;
pub(crate) mod simd;
pub(crate) mod total;
pub(crate) mod wide;
