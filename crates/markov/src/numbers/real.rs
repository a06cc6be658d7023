//! The numbers that sweeps and steps run in: doubles while their range lasts, and then wide ones.

use std::ops::{Div, Range, Sub};

use num_traits::{One, Zero};
use rayon::prelude::*;

use crate::Wide;
use crate::tasks::ENTRIES_PER_TASK;

/// An entry below this is *tiny*. The product of any other with a rate that has been
/// [narrowed](Real::narrow) is above 1e-240, and so cannot underflow.
pub(crate) const TINY: f64 = 1e-200;
/// The rates that are used as doubles. Beside [`TINY`], they leave room for a further such factor.
const NARROW_RATES: Range<f64> = 1e-40..1e40;
/// The binary places by which a vector's largest entry may drift from 1. Rescaling takes a pass
/// over the vector, and so few places cost little of the range.
const MAX_DRIFT: i64 = 32;

pub(crate) trait Real:
    Copy
    + Default
    + Send
    + Sync
    + PartialOrd
    + Zero
    + One
    + From<f64>
    + Sub<Output = Self>
    + Div<Output = Self>
{
    /// A rate or a chance, if products of such can be trusted in this type.
    fn narrow(value: Wide) -> Option<Self>;

    fn nearest(value: Wide) -> Self;

    fn widen(self) -> Wide;

    fn to_f64(self) -> f64;

    /// Whether an entry of the vector is so small that terms of it may have underflowed.
    fn is_tiny(self) -> bool;

    /// Whether it is positive, and within the range that sweeps can be trusted in.
    fn is_workable(self) -> bool {
        !self.is_tiny() && self.widen().is_positive_and_finite()
    }

    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        if other > self { other } else { self }
    }
}

/// The first of some keys whose size is the largest, with that size, or `none` if no size is above 0.
#[inline(always)]
pub(crate) fn first_largest<K, T: Zero + PartialOrd>(
    none: K,
    sizes: impl Iterator<Item = (K, T)>,
) -> (K, T) {
    sizes.fold((none, T::zero()), |best, next| if next.1 > best.1 { next } else { best })
}

/// Scales by a power of two, which changes no digit, so that the largest entry is near 1.
pub(crate) fn rescale<T: Real>(values: &mut [T]) {
    let largest_of = |part: &[T]| part.iter().copied().fold(T::zero(), T::larger);
    let largest =
        values.par_chunks(ENTRIES_PER_TASK).map(largest_of).reduce(T::zero, T::larger).widen();
    if largest.is_positive_and_finite() && largest.exponent().abs() > MAX_DRIFT {
        for value in values {
            *value = T::nearest(value.widen().shifted(-largest.exponent()));
        }
    }
}

impl Real for f64 {
    fn narrow(value: Wide) -> Option<Self> {
        value.to_f64().filter(|&value| value == 0.0 || NARROW_RATES.contains(&value))
    }

    fn nearest(value: Wide) -> Self {
        value.saturating_f64()
    }

    #[inline(always)]
    fn widen(self) -> Wide {
        self.into()
    }

    #[inline(always)]
    fn to_f64(self) -> f64 {
        self
    }

    #[inline(always)]
    fn is_tiny(self) -> bool {
        (self > 0.0) & (self < TINY)
    }
}

impl Real for Wide {
    fn narrow(value: Wide) -> Option<Self> {
        Some(value)
    }

    fn nearest(value: Wide) -> Self {
        value
    }

    #[inline(always)]
    fn widen(self) -> Wide {
        self
    }

    #[inline(always)]
    fn to_f64(self) -> f64 {
        self.saturating_f64()
    }

    fn is_tiny(self) -> bool {
        false
    }
}
