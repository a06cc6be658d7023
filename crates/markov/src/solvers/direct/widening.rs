//! Eliminating in doubles, and telling when their range has run out.

use num_traits::Zero;

use super::element::Element;
use super::front::Front;
use crate::Wide;
use crate::numbers::{power_of_two, vectorised};

/// No rate or product in a front of doubles is below this.
const SMALLEST: f64 = power_of_two(-900);
/// No rate in a front of doubles is above this, so that dividing the smallest by a sum of the
/// others cannot underflow either.
const LARGEST_RATE: f64 = power_of_two(80);
/// A cost above this is so near to overflow that the front is done again in wide numbers.
const LARGEST_COST: f64 = power_of_two(900);
/// The values with which a substitution in doubles may start and end.
const SAFE: std::ops::Range<f64> = power_of_two(-500)..power_of_two(1000);
/// The largest factor that a substitution may apply to a sum. A term that underflowed is then below
/// 2⁻⁶²², which is far less than a rounding of a safe value.
const LONGEST_STAY: f64 = power_of_two(400);

/// Something that is held in the narrow form of a number, which is faster, or in the wide one.
pub(super) enum Form<Narrow, Wide> {
    Narrow(Narrow),
    Wide(Wide),
}

/// A number that never leaves its range, with a narrow form that is faster but may.
pub(crate) trait Widening: Element {
    type Narrow: Element;
    /// The form in which factors are kept, if they do not fit the narrow one.
    type Stored: Copy + Send + Sync;

    fn narrow(self) -> Option<Self::Narrow>;

    fn store(self) -> Option<Self::Stored>;

    fn restore(stored: Self::Stored) -> Self;

    fn widen(narrow: Self::Narrow) -> Self;

    /// Whether a front was eliminated in the narrow form with no overflow and no underflow.
    fn stayed_in_range(front: &Front<Self::Narrow>) -> bool;

    /// Applies a linear map to `values` in the narrow form, if that is safe, and tells whether it
    /// was. The map only adds products, and multiplies each sum by one of `factors` at most.
    fn map_narrowly(
        _values: &mut [Self],
        _scratch: &mut Vec<Self::Narrow>,
        _factors: impl Iterator<Item = Self::Narrow>,
        _map: impl FnOnce(&mut [Self::Narrow]),
    ) -> bool {
        false
    }
}

/// A wide number in three quarters of the room. Its exponent may have eleven digits.
#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
pub(crate) struct Packed {
    mantissa: f64,
    steps: i32,
}

impl Widening for Wide {
    type Narrow = f64;
    type Stored = Packed;

    #[inline(always)]
    fn store(self) -> Option<Packed> {
        let (mantissa, steps) = self.to_parts();
        Some(Packed { mantissa, steps: steps.try_into().ok()? })
    }

    #[inline(always)]
    fn restore(Packed { mantissa, steps }: Packed) -> Self {
        Self::from_parts((mantissa, steps.into()))
    }

    fn narrow(self) -> Option<f64> {
        self.to_f64().filter(|value| (SMALLEST..LARGEST_RATE).contains(value))
    }

    #[inline(always)]
    fn widen(narrow: f64) -> Self {
        narrow.into()
    }

    /// A sum that ends well above the least double has lost nothing that matters to underflow.
    fn map_narrowly(
        values: &mut [Self],
        scratch: &mut Vec<f64>,
        mut factors: impl Iterator<Item = f64>,
        map: impl FnOnce(&mut [f64]),
    ) -> bool {
        let nonzero = values.iter().filter(|value| !value.is_zero());
        let Some(scale) = nonzero.map(|value| value.to_parts().1).max() else { return true };
        let scaled = |value: &Self| {
            let (mantissa, steps) = value.to_parts();
            Self::from_parts((mantissa, steps - scale)).saturating_f64()
        };
        scratch.clear();
        scratch.extend(values.iter().map(scaled));
        let is_kept = |(value, narrow): (&Self, &f64)| value.is_zero() || SAFE.contains(narrow);
        if !values.iter().zip(&*scratch).all(is_kept) || factors.any(|stay| stay > LONGEST_STAY) {
            return false;
        }
        map(scratch);
        if !scratch.iter().all(|narrow| SAFE.contains(narrow)) {
            return false;
        }
        for (value, &narrow) in values.iter_mut().zip(&*scratch) {
            *value = Self::from_parts((narrow, scale));
        }
        true
    }

    /// Every product formed was of an entry in a pivot's column and one in its row. Both are still
    /// there, so the smallest of each tell whether any product can have underflowed.
    fn stayed_in_range(front: &Front<f64>) -> bool {
        let pivots = front.shape.pivots;
        let costs_fit = front.rows().all(|row| row[front.shape.cost_column()] < LARGEST_COST);
        costs_fit
            && vectorised(
                #[inline(always)]
                || {
                    let mut in_column = vec![u64::MAX; pivots];
                    for (index, row) in front.rows().enumerate() {
                        for (least, &cell) in in_column.iter_mut().zip(&row[..index.min(pivots)]) {
                            *least = rank(cell).min(*least);
                        }
                    }
                    let mut safe = true;
                    for ((index, row), in_column) in front.rows().enumerate().zip(in_column) {
                        let in_row = row[index + 1..]
                            .iter()
                            .fold(u64::MAX, |least, &cell| rank(cell).min(least));
                        safe &= unrank(in_column) * unrank(in_row) >= SMALLEST;
                    }
                    safe
                },
            )
    }
}

/// Orders positive doubles as they are, with zero last, in a form that vectorises.
#[inline(always)]
fn rank(value: f64) -> u64 {
    value.to_bits().wrapping_sub(1)
}

#[inline(always)]
fn unrank(rank: u64) -> f64 {
    rank.checked_add(1).map_or(f64::INFINITY, f64::from_bits)
}
